"""Find the k nearest birds to any points."""

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import WIDTH, Array, blocks
from starlings.engine.spatial.order import in_order, spatial_order
from starlings.engine.spatial.ranking import Query, new_tables, rank_blocks
from starlings.engine.spatial.sweep import new_scratch
from starlings.engine.spatial.tree import Period, Tree, new_tree, refit
from starlings.engine.storage import allocate, as_column
from starlings.engine.threads import HEAVY, SEAT, share


def nearest(
    position: Array, ids: Array, points: Array, k: int, period: Period = None, tree: Tree | None = None
) -> tuple[Array, Array]:
    """The ids and distances of each point's k nearest, nearest first, ties to the lower id.

    Places beyond the number of birds hold −1 and infinity. `tree` is one that fits the rows as they stand.
    Without it, a copy of the rows is sorted first.
    """
    found, distances = np.empty((len(points), k), np.int64), np.empty((len(points), k), np.float32)
    k = min(k, len(position))
    found[:, k:], distances[:, k:] = -1, np.inf
    if not (k and len(points)):
        return found, distances
    themselves, points = (
        points.shape == position.shape and np.array_equal(points, position),
        as_column(points),
    )
    order = np.arange(len(points)) if themselves and tree is not None else spatial_order(points)
    points = in_order(points, order)
    if tree is None:
        rows = order if themselves else spatial_order(position := as_column(position))
        position, ids, tree = (
            points if themselves else in_order(position, rows),
            ids[rows],
            new_tree(len(rows)),
        )
        ids.flags.writeable = False  # as a flock's are, so that the kernel compiles once
        refit(tree, position)
    answers = np.empty(len(points) * k, np.uint32), np.empty(len(points) * k, np.float32)
    query = Query(position, ids, points, False, False, k, allocate(len(points)), *answers)
    share(
        rank_blocks, blocks(len(points)), HEAVY, SEAT, tree, query, period, new_scratch(tree), new_tables(k)
    )
    share(_report, len(points), 8 * HEAVY * WIDTH, query, order, found, distances)
    return found, distances


@kernel
def _report(first: int, last: int, query: Query, order: Array, found: Array, distances: Array) -> None:
    for n in range(first, last):
        point = np.uint64(order[n])
        for rank in range(query.k):
            answer = np.uint64(n * query.k + rank)
            found[point, rank] = query.ids[query.rows[answer]]
            distances[point, rank] = np.sqrt(query.squared[answer])
