"""The flight budget that Maini and Baurasia (2018) ask for: energy, angular momentum and force."""

import math
from typing import NamedTuple

import numpy as np

from starlings.components import Air, Budget, Flight, Transform
from starlings.components.flight import GRAVITY
from starlings.engine.axes import heading
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, blocks, cross, dot, length, load, maximum, store, vector
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share
from starlings.systems.airspeed import flow_of, through_air
from starlings.systems.integration import integrate

_OVERHEAD = 1.1  # for breathing and circulation


class _Body(NamedTuple):
    mass: float
    thrust: float
    efficiency: float
    basal_power: float
    dt: float


class _Columns(NamedTuple):
    mechanical_power: Array
    metabolic_power: Array
    angular_momentum: Array
    force: Array
    peak_force: Array
    load_factor: Array
    peak_load_factor: Array
    last_velocity: Array


@system(phase="integrate", before=integrate, check=False)
def note_velocity(transform: Transform, budget: Budget) -> None:
    """Force is measured from the change of velocity, which holds for any model of flight."""
    budget.last_velocity = transform.velocity


@system(phase="observe", check=False)
def keep_budget(flight: Flight, budget: Budget, air: Air | None, flock: Flock, tick: Tick) -> None:
    """Measure what this tick cost each bird."""
    if not len(flock):
        return
    thrust, basal_power = flight.mass * GRAVITY / flight.lift_to_drag, 6.25 * flight.mass**0.724
    body = _Body(flight.mass, thrust, budget.efficiency, basal_power, tick.dt)
    middle = centre_of(flock.positions, flock.period), centre_of(flock.velocities, None)
    columns = _Columns(*(getattr(budget, name) for name in _Columns._fields))
    motion = flock.positions, flock.velocities, flow_of(air, flock), flight.steering_force
    share(_measure, blocks(len(flock)), LIGHT, body, *middle, flock.period, *motion, columns)
    budget.mechanical_energy += budget.mechanical_power * tick.dt
    budget.metabolic_energy += budget.metabolic_power * tick.dt


def centre_of(points: Array, period: Period) -> tuple[float, ...]:
    """The mean. In a wrapped box it is taken over each point's copy that is nearest to the crowd."""
    if period is not None:
        turn = np.array(period, np.float32) / math.tau
        crowd = turn * np.arctan2(np.sin(points / turn).sum(axis=0), np.cos(points / turn).sum(axis=0))
        points = points - np.rint((points - crowd) / period) * period
    return tuple(points.mean(axis=0, dtype=np.float64).tolist())


@kernel
def _measure(
    first: int,
    last: int,
    body: _Body,
    centre: tuple[float, ...],
    drift: tuple[float, ...],
    period: Period,
    positions: Array,
    velocities: Array,
    flow: Array | None,
    steering: Array,
    out: _Columns,
) -> None:
    for block in range(first, last):
        velocity, before = load(velocities, block), load(out.last_velocity, block)
        flying = through_air(before, flow, block)
        push = maximum(body.thrust + dot(load(steering, block), heading(flying)), 0.0)
        power = push * length(flying)
        store(out.mechanical_power, block, power)
        store(out.metabolic_power, block, _OVERHEAD * (power / body.efficiency + body.basal_power))

        arm = offset_to(load(positions, block), vector(centre[0], centre[1], centre[2]), period)
        store(
            out.angular_momentum,
            block,
            body.mass * cross(arm, velocity - vector(drift[0], drift[1], drift[2])),
        )

        felt = length((velocity - before) / body.dt + vector(0, 0, GRAVITY))
        store(out.force, block, body.mass * felt)
        store(out.load_factor, block, felt / GRAVITY)
        store(out.peak_force, block, maximum(load(out.peak_force, block), body.mass * felt))
        store(out.peak_load_factor, block, maximum(load(out.peak_load_factor, block), felt / GRAVITY))
