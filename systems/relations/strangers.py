"""Finding the birds of other flocks."""

import numpy as np

from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.world import World
from starlings.systems.vectors.rows import length, shared_box, shortest


def flocks_called(names: tuple[str, ...], world: World) -> list[Flock]:
    """Those that are still there, and have birds."""
    return [world.flocks[name] for name in names if name in world.flocks and len(world.flocks[name])]


def strangers_within(reach: float, flock: Flock, others: list[Flock]) -> tuple[Column, Column]:
    """The rows of the birds with a bird of the other flocks in reach, and their offsets to the nearest."""
    gaps, offsets = np.full(len(flock), reach), np.zeros_like(flock.positions)
    for other in others:
        if len(rows := _rows_about(other, reach, flock)):
            places = flock.positions[rows]
            ids, _ = other.nearest(places * (1, 1, other.dimensions - 2))
            found = shortest(other.positions[other.rows(ids[:, 0])] - places, shared_box(flock, other))
            distances = length(found)[:, 0]
            nearer = distances < gaps[rows]
            gaps[rows[nearer]], offsets[rows[nearer]] = distances[nearer], found[nearer]
    rows = np.flatnonzero(gaps < reach)
    return rows, offsets[rows]


def _rows_about(other: Flock, reach: float, flock: Flock) -> Column:
    """The birds that are within reach of the box round the other flock. The rest need no search."""
    low, high = other.positions.min(axis=0), other.positions.max(axis=0)
    from_middle = shortest(flock.positions - (low + high) / 2, shared_box(flock, other))
    return np.flatnonzero((np.abs(from_middle) <= (high - low) / 2 + reach).all(axis=1))
