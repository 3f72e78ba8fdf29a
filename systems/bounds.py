"""Keep a flock to its bounds: turn back from a box or a sphere, or wrap round a box."""

import math
from typing import NamedTuple

from starlings.components import Air, Bounds, Flight, Transform
from starlings.engine.axes import heading, level_left, turned
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    Vectors,
    blocks,
    clamp,
    dot,
    length,
    load,
    maximum,
    minimum,
    spread,
    store,
    unit,
    vector,
    where,
)
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share
from starlings.systems.airspeed import air_velocities
from starlings.systems.integration import integrate

# Birds look this many turning radii ahead: one to turn in, and one to ease into the turn.
_FORESIGHT = 2.0


class _Fence(NamedTuple):
    round: bool
    half: tuple[float, float, float]
    foresight: float  # s
    angle: float  # the greatest turn in one reaction
    cruise_speed: float
    stiffness: float  # the force that changes the velocity by 1 m/s in one reaction


@system(phase="steer", check=False)
def keep_in_bounds(
    transform: Transform, flight: Flight, bounds: Bounds, air: Air | None, flock: Flock, tick: Tick
) -> None:
    """Turn away from a wall ahead, or back towards one behind."""
    if bounds.kind in ("box", "sphere"):
        (x, y, z), rate = bounds._sides(), math.radians(bounds.turn_rate)
        angle = min(rate * tick.dt, math.pi / 4)
        foresight = _FORESIGHT * tick.dt / angle
        fence = _Fence(
            bounds.kind == "sphere",
            (x / 2, y / 2, z / 2),
            foresight,
            angle,
            flight.cruise_speed,
            flight.mass / tick.dt,
        )
        motion = transform.position, transform.velocity, air_velocities(air, flock)
        share(_turn_back, blocks(len(flock)), LIGHT, fence, *motion, flight.steering_force)


@system(phase="integrate", after=integrate, check=False)
def wrap_round(transform: Transform, bounds: Bounds) -> None:
    """Bring a bird that has left a wrapped box in through the opposite face."""
    if period := bounds._period():
        share(_wrap, blocks(len(transform.position)), LIGHT, period, transform.position)


@kernel(inline=True)
def way_in(point: Vectors, fence: _Fence, margin: Floats) -> Vectors:
    """From a point to the nearest one that is inside by a margin, or as far inside as can be."""
    half = maximum(vector(fence.half[0], fence.half[1], fence.half[2]) - margin, 0.0)
    if fence.round:
        return unit(point) * minimum(half.x - length(point), 0.0)
    return clamp(point, -half, half) - point


@kernel
def _turn_back(
    first: int, last: int, fence: _Fence, positions: Array, tracks: Array, velocities: Array, force: Array
) -> None:
    # This turns rather than pushes: a push against a bird at its least speed would never turn it round.
    for block in range(first, last):
        position, velocity = load(positions, block), load(velocities, block)
        # A bird meets a wall by its track over the ground, but it turns in the air.
        ahead = fence.foresight * load(tracks, block)
        reach = maximum(length(ahead), length(fence.foresight * velocity))
        home = way_in(position, fence, spread(0))
        trespass = length(home) + length(way_in(position + ahead, fence, spread(0)))
        # The way to turn does not depend on the heading, or a corner's walls would funnel birds into it.
        inward, forward = unit(way_in(position, fence, reach)), heading(velocity)
        across = inward - dot(inward, forward) * forward
        sideways = where(dot(across, across) > 1e-6, unit(across), level_left(forward))
        urgency = minimum(4 * trespass / maximum(reach, 1e-20), 1.0)
        angle = fence.angle * urgency * minimum(1 - dot(inward, forward), 1.0)
        turn = where(angle > 0, turned(velocity, sideways, angle) - velocity, 0.0)
        # Turning alone would leave a bird that is at rest outside there for ever.
        urge = fence.angle * maximum(fence.cruise_speed - length(velocity), 0.0) * unit(home)
        store(force, block, load(force, block) + fence.stiffness * (turn + urge))


@kernel
def _wrap(first: int, last: int, period: Period, positions: Array) -> None:
    for block in range(first, last):
        store(positions, block, offset_to(load(positions, block), vector(0, 0, 0), period))
