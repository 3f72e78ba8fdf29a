"""Where a flock perches."""

import numpy as np

from starlings.components import Air, Flight, Perch, Roost, Transform
from starlings.engine.api import Column, Flock
from starlings.engine.vocabulary import only, per_bird, shortest, vector

FLYING, DESCENDING, PERCHED, RISING = range(4)  # the values of `perch.stage`

# A bird faces along its velocity, so a perched one keeps a trace of it, in m/s. It is never moved by it.
_TRACE = 1e-9


def middle_of(perch: Perch, flock: Flock) -> tuple[float, float, float]:
    centres = np.reshape(perch.centre or (flock[Roost].centre if Roost in flock else (0.0, 0.0)), (-1, 2))
    x, y = (
        centres.sum(axis=0, dtype=float) / max(len(centres), 1)
    ).tolist()  # Birds may have roosts of their own.
    return x, y, perch.height if flock.dimensions == 3 else 0.0


def from_site(points: Column, perch: Perch, flock: Flock) -> Column:
    """Points as offsets from the middle of the site."""
    return shortest(points - np.array(middle_of(perch, flock), np.float32), flock.period)


@per_bird
def keep_still(transform: Transform, flight: Flight, perch: Perch, air: Air | None) -> None:
    """Stop the perched birds."""
    with only(perch.stage == PERCHED):
        flight.steering_force = vector(0, 0, 0)
        transform.velocity = _TRACE * vector(perch.facing[0], perch.facing[1], 0)
        if air is not None:  # The reeds shelter it.
            air.velocity = vector(0, 0, 0)
