"""Where a flock perches."""

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import Flight
from starlings.components.perching import PERCHED, Perch
from starlings.components.roost import Roost
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.systems.vectors.rows import shared_box, shortest
from starlings.systems.vectors.tuples import Vector

# A bird faces along its velocity, so a perched one keeps a trace of it, in m/s. It is never moved by it.
_TRACE = 1e-9


def middle_of(perch: Perch, flock: Flock) -> Vector:
    x, y = perch.centre or (flock[Roost].centre if Roost in flock else (0.0, 0.0))
    return x, y, perch_height(perch, flock)


def from_site(points: Column, perch: Perch, flock: Flock) -> Column:
    """Points as offsets from the middle of the site."""
    return shortest(points - np.array(middle_of(perch, flock), np.float32), shared_box(flock, flock))


def perch_height(perch: Perch, flock: Flock) -> float:
    return perch.height if flock.dimensions == 3 else 0.0


def spots_of(perch: Perch) -> Column:
    """The birds' own places, as offsets from the middle of the site."""
    return level(perch.spot * perch.radius)


def keep_still(perch: Perch, flock: Flock) -> None:
    """Stop the perched birds."""
    perched = (perch.stage == PERCHED)[:, None]
    np.copyto(flock[Flight].steering_force, 0, where=perched)
    np.copyto(flock.velocities[:, :2], _TRACE * perch.facing, where=perched)
    np.copyto(flock.velocities[:, 2:], 0, where=perched)
    if Air in flock:  # The reeds shelter it.
        np.copyto(flock[Air].velocity, 0, where=perched)


def level(vectors: Column) -> Column:
    """`(n, 3)`, with z = 0."""
    flat = np.zeros((len(vectors), 3), np.float32, order="F")
    flat[:, :2] = vectors[:, :2]
    return flat
