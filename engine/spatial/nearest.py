"""Find the k nearest birds to any points."""

from typing import NamedTuple

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    WIDTH,
    Array,
    Floats,
    Vectors,
    at,
    bits,
    dot,
    lane_numbers,
    least,
    load,
    lowest_bit,
    present,
    where,
)
from starlings.engine.spatial.order import spatial_order
from starlings.engine.spatial.tree import Boxes, Period, Tree, new_tree, offset_to, refit, squared_gap
from starlings.engine.storage import as_column
from starlings.engine.threads import share

_POINTS_WORTH_A_THREAD = 256


class _Query(NamedTuple):
    position: Array
    ids: Array
    points: Array
    found: Array  # (m, k) ids
    squared: Array  # (m, k)


def nearest(
    position: Array, ids: Array, points: Array, k: int, period: Period = None, tree: Tree | None = None
) -> tuple[Array, Array]:
    """The ids and distances of each point's k nearest, nearest first, ties to the lower id.

    Places beyond the number of birds hold −1 and infinity. `tree` is one that fits the rows as they stand.
    Without it, a copy of the rows is sorted first.
    """
    found, squared = np.full((len(points), k), -1, np.int64), np.full((len(points), k), np.inf, np.float32)
    if len(position) and len(points):
        if tree is None:
            order = spatial_order(position)
            position, ids, tree = as_column(position[order]), ids[order], new_tree(len(position))
            ids.flags.writeable = False  # as a flock's are, so that the kernel compiles once
            refit(tree, position)
        query = _Query(position, ids, as_column(points), found, squared)
        share(_search, len(points), _POINTS_WORTH_A_THREAD, tree, query, spatial_order(query.points), period)
    return found, np.sqrt(squared, out=squared)


@kernel
def _search(first: int, last: int, tree: Tree, query: _Query, order: Array, period: Period) -> None:
    """Descend to the nearest box first, and leave a level when its nearest is beyond the k-th found."""
    for n in range(first, last):
        point = order[n]
        here = at(query.points, point)
        for trunk in range((len(tree.branches.low) + WIDTH - 1) // WIDTH):
            branches = _gaps(tree.branches, trunk, here, period)
            while _worth_a_look(branches, query, point):
                branch, branches = _take_nearest(branches, trunk)
                twigs = _gaps(tree.twigs, branch, here, period)
                while _worth_a_look(twigs, query, point):
                    twig, twigs = _take_nearest(twigs, branch)
                    leaves = _gaps(tree.leaves, twig, here, period)
                    while _worth_a_look(leaves, query, point):
                        leaf, leaves = _take_nearest(leaves, twig)
                        _visit(query, point, leaf, here, period)


@kernel(inline=True)
def _gaps(boxes: Boxes, node: int, here: Vectors, period: Period) -> Floats:
    gaps = squared_gap(load(boxes.low, node), load(boxes.high, node), here, here, period)
    return where(present(len(boxes.low), node), gaps, np.inf)


@kernel(inline=True)
def _worth_a_look(gaps: Floats, query: _Query, point: int) -> bool:
    return bool(bits((gaps <= query.squared[point, -1]) & (gaps < np.inf)))


@kernel(inline=True)
def _take_nearest(gaps: Floats, node: int) -> tuple[int, Floats]:
    place = lowest_bit(bits(gaps == least(gaps)))
    return node * WIDTH + place, where(lane_numbers() == place, np.inf, gaps)


@kernel(inline=True)
def _visit(query: _Query, point: int, leaf: int, here: Vectors, period: Period) -> None:
    offset = offset_to(load(query.position, leaf), here, period)
    distances = where(present(len(query.position), leaf), dot(offset, offset), np.inf)
    found, squared = query.found, query.squared
    while _worth_a_look(distances, query, point):
        distance = least(distances)
        row, distances = _take_nearest(distances, leaf)
        bird, rank = query.ids[row], found.shape[1]
        while rank and (distance, bird) < (squared[point, rank - 1], found[point, rank - 1]):
            rank -= 1
        for later in range(found.shape[1] - 1, rank, -1):
            squared[point, later], found[point, later] = squared[point, later - 1], found[point, later - 1]
        if rank < found.shape[1]:
            squared[point, rank], found[point, rank] = distance, bird
