"""Turning birds towards a direction. A push would never turn a bird that is held to a least speed."""

import math

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import Flight
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.systems.vectors.tuples import dot, left_of, moved, read, scaled, split, write

_TINY = 1e-9
_SHARPEST = 0.7  # the sine of the greatest turn in one reaction


def turn_towards(flock: Flock, rows: Column, ways: Column, turn_rate: float, dt: float) -> None:
    """Steer some birds, through the air, towards their ways. A way's length, up to 1, scales the rate."""
    flight, ways = flock[Flight], np.array(ways, np.float32, order="C")
    velocities = flock.velocities - flock[Air].velocity if Air in flock else flock.velocities
    ways[:, flock.dimensions :] = 0
    most = min(math.radians(turn_rate) * dt, _SHARPEST)
    flying = np.ascontiguousarray(velocities[rows])
    _turn(rows, flying, ways, most, flight.cruise_speed, flight.mass / dt, flight.steering_force)


@kernel
def _turn(
    rows: Column, flying: Column, ways: Column, most: float, cruise: float, stiffness: float, force: Column
) -> None:
    for n in range(len(rows)):
        (urgency, way), (speed, ahead) = split(read(ways, n)), split(read(flying, n))
        if speed < _TINY:
            ahead = way
        along = dot(way, ahead)
        across, side = split(moved(way, ahead, -along))
        if across < 1e-4 and along < 0:  # Straight behind, either side will do.
            side = left_of(ahead)
        # The turn eases off as the bird comes round, so that it cannot overshoot.
        effort = most * min(urgency, 1.0)
        sine = effort * (across if along > 0 else 1.0)
        # Turning alone would leave a bird that is at rest where it is.
        gain = speed * (math.sqrt(1 - sine * sine) - 1) + effort * max(cruise / 2 - speed, 0.0)
        change = moved(scaled(ahead, gain), side, speed * sine)
        write(force, rows[n], moved(read(force, rows[n]), change, stiffness))
