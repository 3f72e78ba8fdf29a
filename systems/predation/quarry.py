"""Who hunts whom, and which birds are exposed."""

import numpy as np

from starlings.components import Hunt, Neighbourhood
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.world import World
from starlings.systems.vectors.rows import length, shared_box, shortest, unit


def hunts(hunter: Flock, prey: Flock) -> bool:
    if Hunt not in hunter:
        return False
    named = hunter[Hunt].prey
    return Hunt not in prey if named is None else prey.name in named


def prey_of(hunter: Flock, world: World) -> list[Flock]:
    return [flock for flock in world.flocks.values() if len(flock) and hunts(hunter, flock)]


def exposure(flock: Flock, rows: Column) -> Column:
    """Some birds' centrality. Where the flock does not measure it, it is taken from their neighbours alone.

    A bird with no neighbours is wholly exposed.
    """
    if Neighbourhood not in flock:
        return np.ones(len(rows))
    neighbourhood = flock[Neighbourhood]
    if neighbourhood.centrality_range:
        return np.where(neighbourhood.count[rows] > 0, neighbourhood.centrality[rows], 1.0)
    lists = flock.neighbours.lists
    counts = lists.start[rows + 1] - lists.start[rows]
    owner = np.repeat(np.arange(len(rows)), counts)
    others = lists.rows[np.arange(len(owner)) + (lists.start[rows + 1] - counts.cumsum())[owner]]
    ways = unit(shortest(flock.positions[others] - flock.positions[rows[owner]], shared_box(flock, flock)))
    totals = np.column_stack([np.bincount(owner, axis, len(rows)) for axis in ways.T])
    return np.where(counts > 0, length(totals)[:, 0] / np.maximum(counts, 1), 1.0)
