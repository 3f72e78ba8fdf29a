"""Turning birds towards a direction. A push would never turn a bird that is held to a least speed."""

import math

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import Flight
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel

_TINY = 1e-9
_SHARPEST = 0.7  # the sine of the greatest turn in one reaction


def lengths(vectors: Column) -> Column:
    """`(n, 1)`, and never zero, so that it can divide."""
    x, y, z = vectors.T
    sizes: Column = np.maximum(np.sqrt(x * x + y * y + z * z), _TINY)[:, None]
    return sizes


def turn_towards(flock: Flock, rows: Column, ways: Column, turn_rate: float, dt: float) -> None:
    """Steer some birds, through the air, towards their ways. A way's length, up to 1, scales the rate."""
    flight, ways = flock[Flight], np.array(ways, np.float32, order="C")
    velocities = flock.velocities - flock[Air].velocity if Air in flock else flock.velocities
    ways[:, flock.dimensions :] = 0
    most = min(math.radians(turn_rate) * dt, _SHARPEST)
    flying = np.ascontiguousarray(velocities[rows])
    _turn(rows, flying, ways, most, flight.cruise_speed, flight.mass / dt, flight.steering_force)


@kernel(inline=True)
def _direction(x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The unit vector, and the length."""
    size = math.sqrt(x * x + y * y + z * z)
    scale = 1 / max(size, _TINY)
    return x * scale, y * scale, z * scale, size


@kernel
def _turn(
    rows: Column, flying: Column, ways: Column, most: float, cruise: float, stiffness: float, force: Column
) -> None:
    for n in range(len(rows)):
        x, y, z, urgency = _direction(ways[n, 0], ways[n, 1], ways[n, 2])
        ahead_x, ahead_y, ahead_z, speed = _direction(flying[n, 0], flying[n, 1], flying[n, 2])
        if speed < _TINY:
            ahead_x, ahead_y, ahead_z = x, y, z
        along = x * ahead_x + y * ahead_y + z * ahead_z
        side_x, side_y, side_z, across = _direction(
            x - along * ahead_x, y - along * ahead_y, z - along * ahead_z
        )
        if across < 1e-4 and along < 0:  # Straight behind, either side will do: take the left.
            side_x, side_y, side_z, _ = _direction(-ahead_y, ahead_x + abs(ahead_z) * 1e-6, 0.0)
        # The turn eases off as the bird comes round, so that it cannot overshoot.
        effort = most * min(urgency, 1.0)
        sine = effort * (across if along > 0 else 1.0)
        # Turning alone would leave a bird that is at rest where it is.
        gain = speed * (math.sqrt(1 - sine * sine) - 1) + effort * max(cruise / 2 - speed, 0.0)
        force[rows[n], 0] += stiffness * (gain * ahead_x + speed * sine * side_x)
        force[rows[n], 1] += stiffness * (gain * ahead_y + speed * sine * side_y)
        force[rows[n], 2] += stiffness * (gain * ahead_z + speed * sine * side_z)
