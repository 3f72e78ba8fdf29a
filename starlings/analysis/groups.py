"""Sub-flocks: the groups that gaps of some width keep apart."""

import numpy as np
from numpy.typing import ArrayLike

from starlings.analysis.arrays import as_size
from starlings.analysis.space import Space
from starlings.analysis.spacing import NEIGHBOURS
from starlings.engine.compute.simd import Array

# In median nearest-neighbour distances. Birds strewn at random on a plane have 17 others so near.
_GAP = 5.0


def sub_flocks(positions: ArrayLike, period: ArrayLike | None = None, *, gap: float | None = None) -> Array:
    """Each bird's sub-flock, numbered from 0 for the largest. Birds within `gap` of each other share one.

    The gap is five times the median nearest-neighbour distance, unless it is given.
    """
    return sub_flocks_in(Space(positions, period), gap)


def sub_flocks_in(space: Space, gap: float | None = None) -> Array:
    gap = None if gap is None else as_size("gap", gap)
    places, place = space.places()
    if len(places) < 2:
        return np.zeros(len(space), np.int64)
    distances, rows = places.nearest(NEIGHBOURS)
    gap = gap or _GAP * float(np.median(distances[:, 0]))
    # Listing every pair within the gap could take n² memory. Nearest neighbours join most of them at once.
    bird, rank = np.nonzero(distances <= gap)
    labels = _join(np.arange(len(places)), bird, rows[bird, rank])
    unsure = np.flatnonzero(distances[:, -1] <= gap)  # Any other bird has had all of its links found.
    while (bridges := _bridges(places, labels, unsure, gap)).size:
        labels = _join(labels, *bridges)
    _, first, labels, sizes = np.unique(labels[place], True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[labels]


def _join(labels: Array, birds: Array, others: Array) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(birds), bool), (labels[birds], labels[others])), (labels.max() + 1,) * 2)
    joined: Array = connected_components(graph, directed=False)[1][labels]
    return joined


def _bridges(space: Space, labels: Array, rows: Array, gap: float) -> Array:
    """Pairs of `rows` that are within the gap but labelled apart, as `(2, m)`: some, if there are any.

    Two labels differ in at least one bit, so for each bit the birds that have it seek those that lack it.
    """
    pairs = [np.empty((2, 0), np.int64)]
    groups = np.unique(labels[rows], return_inverse=True)[1]
    for bit in range(int(groups.max(initial=0)).bit_length()):
        has = (groups >> bit & 1) == 1
        few, many = sorted((rows[has], rows[~has]), key=len)
        distances, found = space.tree(many).query(space.points[few], distance_upper_bound=gap * (1 + 1e-9))
        near = distances <= gap
        pairs.append(np.stack([few[near], many[found[near]]]))
    return np.concatenate(pairs, axis=1)
