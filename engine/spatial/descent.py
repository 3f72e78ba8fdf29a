"""Find one point's k nearest with no guess at how far they are."""

from typing import Any, NamedTuple

import numpy as np

from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.parallel.jobs import Worker
from starlings.engine.compute.primitives import where
from starlings.engine.compute.simd import (
    WIDTH,
    Array,
    Floats,
    Vectors,
    at,
    bits,
    lane_numbers,
    least,
    load,
    lowest_bit,
    valid_mask,
)
from starlings.engine.compute.vectors import Period, dot, shortest
from starlings.engine.spatial.tree import Boxes, Tree, squared_gap

NOBODY = 0xFFFFFFFF  # in place of a row
ROUND_UP = 1 + 3e-7  # Squaring the radius again must not lose the k-th neighbour.


class Best(NamedTuple):
    """The k nearest so far, nearest first, with ties to the lower id."""

    rows: Array
    squared: Array
    named: bool  # If only the distances are wanted, a pile of coincident birds need not be searched for ids.


@kernel(inline=True)
def descend(
    tree: Tree,
    position: Array,
    ids: Array,
    here: Vectors,
    itself: int,
    period: Period,
    best: Best,
    within: Any,
) -> None:
    """Go to the nearest box first, and leave a level when its nearest is beyond the k-th found.

    A place stays NOBODY's if no bird is within that squared distance.
    """
    for rank in range(len(best.rows)):
        best.rows[rank], best.squared[rank] = NOBODY, within
    for trunk in range((len(tree.branches.low) + WIDTH - 1) // WIDTH):
        branches = _gaps(tree.branches, trunk, here, period)
        while _worth_a_look(branches, best):
            branch, branches = _take_nearest(branches, trunk)
            twigs = _gaps(tree.twigs, branch, here, period)
            while _worth_a_look(twigs, best):
                twig, twigs = _take_nearest(twigs, branch)
                leaves = _gaps(tree.leaves, twig, here, period)
                while _worth_a_look(leaves, best):
                    leaf, leaves = _take_nearest(leaves, twig)
                    offset = shortest(load(position, leaf) - here, period)
                    wanted = valid_mask(len(position), leaf) & (lane_numbers() != itself - leaf * WIDTH)
                    _remember(best, ids, leaf, where(wanted, dot(offset, offset), np.inf))


@kernel(inline=True)
def _gaps(boxes: Boxes, node: int, here: Vectors, period: Period) -> Floats:
    gaps = squared_gap(load(boxes.low, node), load(boxes.high, node), here, here, period)
    return where(valid_mask(len(boxes.low), node) & (gaps < np.inf), gaps, np.inf)


@kernel(inline=True)
def _worth_a_look(gaps: Floats, best: Best) -> bool:
    return bool(bits((gaps <= best.squared[-1]) & (gaps < np.inf))) and (best.named or best.squared[-1] > 0)


@kernel(inline=True)
def _take_nearest(gaps: Floats, node: int) -> tuple[int, Floats]:
    place = lowest_bit(bits(gaps == least(gaps)))
    return node * WIDTH + place, where(lane_numbers() == place, np.inf, gaps)


@kernel(inline=True)
def _remember(best: Best, ids: Array, leaf: int, distances: Floats) -> None:
    rows, squared = best.rows, best.squared
    distances = where(distances < np.inf, distances, np.inf)  # NaN would never be the least.
    while _worth_a_look(distances, best):
        distance = least(distances)
        row, distances = _take_nearest(distances, leaf)
        rank = len(rows)
        while rank and (
            rows[rank - 1] == NOBODY or (distance, ids[row]) < (squared[rank - 1], ids[rows[rank - 1]])
        ):
            if rank < len(rows):
                rows[rank], squared[rank] = rows[rank - 1], squared[rank - 1]
            rank -= 1
        if rank < len(rows):
            rows[rank], squared[rank] = row, distance


@kernel
def fit_radii(
    first: int,
    last: int,
    worker: Worker,
    tree: Tree,
    birds: tuple[Array, Array, Array],
    period: Period,
    k: int,
    room: tuple[Array, Array],
) -> None:
    """Set each radius of 0 to hold the bird's k nearest. `room` has a row of each kind for each thread."""
    position, ids, radius = birds
    best = Best(room[0][worker.number][:k], room[1][worker.number][:k], False)
    for row in range(first * WIDTH, min(last * WIDTH, len(position))):
        if not radius[row] > 0:
            descend(tree, position, ids, at(position, row), row, period, best, np.float32(np.inf))
            radius[row] = np.sqrt(best.squared[-1]) * ROUND_UP
