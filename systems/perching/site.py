"""Where a flock perches."""

import numpy as np

from starlings.components.perching import Perch
from starlings.components.roost import Roost
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.systems.predation.geometry import shared_box, shortest


def from_site(points: Column, perch: Perch, flock: Flock) -> Column:
    """Points as offsets from the middle of the site."""
    centre = perch.centre or (flock[Roost].centre if Roost in flock else (0.0, 0.0))
    return shortest(
        points - np.array([*centre, perch_height(perch, flock)], np.float32), shared_box(flock, flock)
    )


def perch_height(perch: Perch, flock: Flock) -> float:
    return perch.height if flock.dimensions == 3 else 0.0


def spots_of(rows: Column, perch: Perch) -> Column:
    """Some birds' own places, as offsets from the middle of the site."""
    return level(perch.spot[rows] * perch.radius)


def level(vectors: Column) -> Column:
    """`(n, 3)`, with z = 0."""
    return np.column_stack([vectors[:, :2], np.zeros(len(vectors), np.float32)])
