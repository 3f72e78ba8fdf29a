"""Turning towards places, or away. A pull would speed a bird up or stall it, and a turn does neither."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from starlings.components import Attractor, Flight, Repeller
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.systems.vectors.tuples import (
    Vector,
    cross,
    dot,
    left_of,
    moved,
    period_of,
    read,
    scaled,
    split,
    turned,
    wrapped,
    write,
)

_FULL_TURN = math.radians(45)  # A bird that is this far off course turns as fast as it may.
_PITCH_GAIN = 3.0  # Height is held more firmly than course, because a banked bird sinks.
_STEEPEST_ON_WINGS, _STEEPEST = math.radians(25), math.radians(80)


class Lure(NamedTuple):
    """A place to turn towards, or at a negative rate away from."""

    position: Sequence[float]  # With no z, it is level with every bird.
    reach: float
    turn_rate: float  # °/s


class _Pilot(NamedTuple):
    dt: float
    mass: float
    steepest: float
    least_speed: float  # It speeds up if it is slower.


@system(phase="steer", after="control_speed", check=False)
def seek_attractors(flight: Flight, attractors: list[Attractor], flock: Flock, tick: Tick) -> None:
    """Turn towards the attractors that are in reach."""
    turn_to(_lures(attractors, flock, 1), flight, flock, tick)


@system(phase="steer", after="control_speed", check=False)
def shun_repellers(flight: Flight, repellers: list[Repeller], flock: Flock, tick: Tick) -> None:
    """Turn away from the repellers that are in reach."""
    turn_to(_lures(repellers, flock, -1), flight, flock, tick)


def _lures(props: Sequence[Attractor | Repeller], flock: Flock, sign: int) -> list[Lure]:
    heeded = [prop for prop in props if not prop.flocks or flock.name in prop.flocks]
    return [Lure(prop.position, prop.reach, sign * prop.strength) for prop in heeded]


def turn_to(lures: list[Lure], flight: Flight, flock: Flock, tick: Tick) -> None:
    """Add the force that turns each bird towards the sum of the lures' directions."""
    if not lures:
        return
    table = [
        (*(*place, 0.0)[:3], len(place) == flock.dimensions == 3, reach**-2, math.radians(rate))
        for place, reach, rate in lures
    ]
    # With no speed control, turning alone would leave a flock that has come to rest there for ever.
    least_speed = flight.cruise_speed if flight.speed_relaxation == math.inf else 0.0
    pilot = _Pilot(
        tick.dt, flight.mass, _STEEPEST_ON_WINGS if flight.aerodynamics else _STEEPEST, least_speed
    )
    columns = flock.positions, flock.velocities, flight.steering_force
    _turn(np.array(table, np.float64), pilot, period_of(flock.period), *columns)


@kernel(inline=True)
def summed_lure(lures: Column, position: Vector, period: Vector) -> tuple[Vector, float]:
    """The way to go, as long as the rate of turn; and the share of the lures that have a height."""
    total, weights, with_height = (0.0, 0.0, 0.0), 0.0, 0.0
    for lure in range(len(lures)):
        has_height, fading, rate = lures[lure, 3], lures[lure, 4], lures[lure, 5]
        x, y, z = wrapped(moved(read(lures, lure), position, -1.0), period)
        offset = x, y, z * has_height
        squared = dot(offset, offset)
        if squared > 0 and squared * fading < 1:
            weight = rate * (1 - squared * fading)
            total = moved(total, offset, weight / math.sqrt(squared))
            weights, with_height = weights + abs(weight), with_height + abs(weight) * has_height
    return total, with_height / max(weights, 1e-30)


@kernel(inline=True)
def correction(error: float, gain: float, rate: float, dt: float) -> float:
    """The turn in one reaction: in proportion to the error up to a limit, and never past it."""
    angle = min(gain * rate * dt * min(abs(error) / _FULL_TURN, 1.0), abs(error))
    return math.copysign(angle, error)


@kernel
def _turn(
    lures: Column, pilot: _Pilot, period: Vector, positions: Column, velocities: Column, forces: Column
) -> None:
    for row in range(len(positions)):
        lure, heeds_height = summed_lure(lures, read(positions, row), period)
        rate, wanted = split(lure)
        if rate < 1e-12:
            continue
        # Course and climb are corrected apart, so that a bird wheels round and does not loop the loop.
        speed, forward = split(read(velocities, row))
        left = left_of(forward)
        up, level = cross(forward, left), (left[1], -left[0], 0.0)
        off_course = math.atan2(dot(wanted, left), dot(wanted, level))
        pitch = math.asin(min(max(forward[2], -1.0), 1.0))
        climb = min(max(math.asin(min(max(wanted[2], -1.0), 1.0)), -pilot.steepest), pilot.steepest)
        yaw = correction(off_course, 1.0, rate, pilot.dt) * dot(forward, level)
        rise = correction(climb - pitch, _PITCH_GAIN, rate, pilot.dt) * heeds_height

        angle, side = split(moved(scaled(left, yaw), up, rise))
        change = scaled(moved(turned(forward, side, angle), forward, -1.0), speed)
        change = moved(change, wanted, min(rate * pilot.dt, 1.0) * max(pilot.least_speed - speed, 0.0))
        write(forces, row, moved(read(forces, row), change, pilot.mass / pilot.dt))
