"""Flight forces and Euler integration (Hildenbrandt et al. 2010, eq. 15, 16, 21 and 22)."""

import math
from typing import NamedTuple

from starlings.components import Air, Flight, Transform
from starlings.components.flight import GRAVITY, MOST_TICKS_OUT
from starlings.engine.axes import banked_axes, heading
from starlings.engine.clock import Tick
from starlings.engine.finite import in_range
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    WIDTH,
    Array,
    Floats,
    Mask,
    Vectors,
    arctan,
    bits,
    blocks,
    clamp,
    dot,
    length,
    load,
    lowest_bit,
    maximum,
    present,
    sin_cos,
    spread,
    store,
    vector,
    where,
)
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share
from starlings.engine.world import World
from starlings.systems.airspeed import flow_of, over_ground, through_air
from starlings.systems.runaway import runaway, warn_if_far

_TICKS_BETWEEN_WARNINGS = 4096


class Wings(NamedTuple):
    weight: float
    lift: float  # over the squared speed
    drag: float  # over the lift


class _Step(NamedTuple):
    dt: float
    kick: float  # dt over the mass
    flat: bool
    winged: bool
    explicit: bool
    min_speed: float
    max_speed: float
    cruise_speed: float


def wings_of(flight: Flight) -> Wings:
    weight = flight.mass * GRAVITY
    return Wings(weight, weight / flight.cruise_speed**2, 1 / flight.lift_to_drag)


@system(phase="integrate", check=False)
def integrate(
    transform: Transform, flight: Flight, air: Air | None, flock: Flock, world: World, tick: Tick
) -> None:
    """Move each bird on by one tick."""
    columns = transform.position, transform.velocity, transform.bank, flight.steering_force
    manner = flock.dimensions == 2, flight.aerodynamics, flight.integrator == "explicit"
    step = _Step(
        tick.dt, tick.dt / flight.mass, *manner, flight.min_speed, flight.max_speed, flight.cruise_speed
    )
    row = share(_advance, blocks(len(flock)), LIGHT, wings_of(flight), step, flow_of(air, flock), *columns)
    if row >= 0:
        raise runaway(world, flock, flight, row)
    if not tick.number % _TICKS_BETWEEN_WARNINGS:
        warn_if_far(flock, flight, tick.dt)


@kernel(inline=True)
def flight_force(velocity: Vectors, bank: Floats, wings: Wings) -> Vectors:
    """Lift, drag, thrust and gravity. They cancel in level flight at cruise speed (eq. 15 and 16)."""
    forward = heading(velocity)
    sine, cosine = sin_cos(bank)
    _, up = banked_axes(forward, sine, cosine)
    lift = wings.lift * dot(velocity, velocity)
    thrust_less_drag = wings.drag * (wings.weight - lift)
    return lift * up + thrust_less_drag * forward - vector(0, 0, wings.weight)


@kernel(inline=True)
def is_steep(velocity: Vectors) -> Mask:
    """Whether it climbs or dives at more than 45°."""
    return velocity.z * velocity.z > velocity.x * velocity.x + velocity.y * velocity.y


@kernel(inline=True)
def carried_bank(bank: Floats, before: Vectors, after: Vectors) -> Floats:
    """The bank that keeps a bird's back facing the way that it did.

    Bank is measured from level, which swings round fast near the vertical and flips through it. Were the
    bank kept there, lift would swing too, and hold the bird in a vertical climb or spiral dive for ever.
    """
    sine, cosine = sin_cos(bank)
    _, back = banked_axes(heading(before), sine, cosine)
    left, up = banked_axes(heading(after), spread(0), spread(1))
    sine, cosine = dot(back, left), dot(back, up)
    angle = arctan(sine / maximum(abs(cosine), 1e-12))
    return where(cosine >= 0, angle, where(sine > 0, math.pi, -math.pi) - angle)


@kernel(inline=True)
def within_speed_range(velocity: Vectors, step: _Step) -> Vectors:
    speed = length(velocity)
    allowed = clamp(speed, step.min_speed, step.max_speed)
    return where(allowed == speed, velocity, allowed * heading(velocity))


@kernel(inline=True)
def is_within(position: Vectors, extent: Floats) -> Mask:
    return (abs(position.x) < extent) & (abs(position.y) < extent) & (abs(position.z) < extent)


@kernel
def _advance(
    first: int,
    last: int,
    wings: Wings,
    step: _Step,
    flow: Array | None,
    positions: Array,
    velocities: Array,
    banks: Array,
    steering: Array,
) -> int:
    """Returns the row of a bird that would have gone too far or fast for float32 and was not moved, or −1."""
    lost, extent = -1, spread(MOST_TICKS_OUT * step.dt * step.cruise_speed)
    for block in range(first, last):
        was_at, was_moving = load(positions, block), load(velocities, block)
        was_flying, force = through_air(was_moving, flow, block), load(steering, block)
        if step.winged:
            force += flight_force(was_flying, load(banks, block), wings)
        velocity = was_flying + step.kick * force
        if step.flat:
            velocity = vector(velocity.x, velocity.y, 0)
        finite = in_range(velocity)
        if step.min_speed > 0 or step.max_speed < math.inf:
            velocity = within_speed_range(velocity, step)
        moving = over_ground(velocity, flow, block)
        position = was_at + step.dt * (was_moving if step.explicit else moving)

        bad = present(len(positions), block) & ~(is_within(position, extent) & finite)
        if bits(bad):  # A bird that is faster than cruise speed may go further.
            own_extent = MOST_TICKS_OUT * step.dt * length(moving)
            bad &= ~(is_within(position, own_extent) & in_range(position) & finite)
        if bits(bad):
            lost = block * WIDTH + lowest_bit(bits(bad))
            position, velocity = where(bad, was_at, position), where(bad, was_flying, velocity)
            moving = where(bad, was_moving, moving)
        store(positions, block, position)
        store(velocities, block, moving)
        steep = is_steep(was_flying)
        if step.winged and bits(steep):
            bank = load(banks, block)
            store(banks, block, where(steep, carried_bank(bank, was_flying, velocity), bank))
    return lost
