"""The flight budget that Maini and Baurasia (2018) ask for: energy, angular momentum and force."""

import numpy as np

from starlings.components import Air, Budget, Flight, Transform
from starlings.engine.api import Column, Flock, Tick, system
from starlings.engine.vocabulary import (
    Vector,
    cross,
    dot,
    exp,
    heading,
    length,
    log,
    maximum,
    per_bird,
    shortest,
    vector,
)
from starlings.systems.flight.airspeed import airspeed
from starlings.systems.flight.integration import gravity_in, integrate
from starlings.systems.steering.crowd import gathered

_OVERHEAD = 1.1  # for breathing and circulation


@system(phase="integrate", before=integrate, compiled=True, check=False)
def note_velocity(transform: Transform, budget: Budget) -> None:
    """Force is measured from the change of velocity, which holds for any model of flight."""
    budget.last_velocity = transform.velocity


@system(phase="observe", check=False)
def keep_budget(
    transform: Transform, flight: Flight, budget: Budget, air: Air | None, flock: Flock, tick: Tick
) -> None:
    """Measure what this tick cost each bird."""
    if len(flock):
        centre, drift = (
            _mean(each, flight.mass) for each in (gathered(flock.positions, flock.period), flock.velocities)
        )
        _measure(transform, flight, budget, air, flock, tick, centre, drift)


def _mean(values: Column, mass: Column) -> tuple[float, ...]:
    """By weight."""
    mean = np.average(values, 0, mass.astype(float)) if np.ndim(mass) else values.mean(axis=0, dtype=float)
    return tuple(mean.tolist())


@per_bird
def _measure(
    transform: Transform,
    flight: Flight,
    budget: Budget,
    air: Air | None,
    flock: Flock,
    tick: Tick,
    centre: Vector,
    drift: Vector,
) -> None:
    gained = transform.velocity - budget.last_velocity
    flying = airspeed(transform, air, flock) - gained
    gravity, basal_power = gravity_in(flock), 6.25 * flock.units_per_metre**2 * exp(0.724 * log(flight.mass))
    thrust = flight.mass * gravity / flight.lift_to_drag
    budget.mechanical_power = maximum(thrust + dot(flight.steering_force, heading(flying)), 0.0) * length(
        flying
    )
    budget.metabolic_power = _OVERHEAD * (budget.mechanical_power / budget.efficiency + basal_power)
    budget.mechanical_energy += budget.mechanical_power * tick.dt
    budget.metabolic_energy += budget.metabolic_power * tick.dt

    arm = shortest(transform.position - centre, flock.period)
    budget.angular_momentum = flight.mass * cross(arm, transform.velocity - drift)

    felt = length(gained / tick.dt + vector(0, 0, gravity))
    budget.force, budget.load_factor = flight.mass * felt, felt / gravity
    budget.peak_force = maximum(budget.peak_force, budget.force)
    budget.peak_load_factor = maximum(budget.peak_load_factor, budget.load_factor)
