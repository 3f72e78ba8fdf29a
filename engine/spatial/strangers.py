"""Find each bird's nearest among the birds of other flocks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.parallel.calls import HEAVY, LIGHT, WORKER, kernel_call, perform
from starlings.engine.compute.parallel.jobs import LINE, Worker
from starlings.engine.compute.parallel.pool import pool_size
from starlings.engine.compute.primitives import vector, where
from starlings.engine.compute.simd import (
    WIDTH,
    Array,
    Floats,
    Mask,
    Vectors,
    array_at,
    at,
    bits,
    blocks,
    lane,
    lane_numbers,
    load,
    splat,
    store,
    valid_mask,
)
from starlings.engine.compute.storage import address_of, allocate
from starlings.engine.compute.vectors import Period, dot, set_vector, shortest, vector_at
from starlings.engine.spatial.descent import NOBODY, Best, descend
from starlings.engine.spatial.tree import BRANCHES_WORTH_A_THREAD, refit_branches

SMALL = 256  # The birds of a flock with no more are compared one by one, and it needs no tree.


class Strangers(NamedTuple):
    """Another flock."""

    ids: Array
    position: Array
    velocity: Array
    wraps: bool  # whether it is seen across the seams
    tree: Any  # its Tree; or None if it is small


class Found(NamedTuple):
    """The nearest stranger so far, for each bird."""

    ids: Array
    offset: Array
    velocity: Array
    squared: Array  # its distance, or else the bird's reach


def nearest_strangers(position: Array, reach: Array, period: Period, others: Sequence[Strangers]) -> Found:
    """`reach` has a number for each bird, or one for all.

    Of two strangers that are as near, the lower id wins.
    """
    size = len(position)
    found = Found(allocate(size, None, np.int64), allocate(size, 3), allocate(size, 3), allocate(size))
    small = [other for other in others if other.tree is None]
    table = np.array([_row_for(other) for other in small], np.int64).reshape(-1, 7)
    grain = max(LIGHT * 16 // (16 + sum(len(other.ids) for other in small)), 1)
    call = kernel_call(_among_small, blocks(size), (position, reach, period, table, found), grain)
    call.keeps = call.keeps, small
    perform(call)
    for other in others:
        if other.tree is not None:
            branches = len(other.tree.branches.low)
            perform(
                kernel_call(refit_branches, branches, (other.tree, other.position), BRANCHES_WORTH_A_THREAD)
            )
            best = np.zeros((pool_size(), LINE), np.uint32), np.zeros((pool_size(), LINE), np.float32)
            arguments = WORKER, position, period if other.wraps else None, other, found, *best
            perform(kernel_call(_in_tree, blocks(size), arguments, HEAVY))
    return found


def _row_for(other: Strangers) -> tuple[int, ...]:
    columns = [(address_of(each), each.strides[1] // 4) for each in (other.position, other.velocity)]
    return len(other.ids), other.wraps, address_of(other.ids), *columns[0], *columns[1]


@kernel
def _among_small(
    first: int, last: int, position: Array, reach: Array, period: Period, table: Array, found: Found
) -> None:
    """A row of the table has a flock's size, whether it wraps, and the addresses of its columns."""
    for block in range(first, last):
        here, real = load(position, block), valid_mask(len(position), block)
        radius = load(reach, block) if len(reach) > 1 else splat(reach[0])
        best = radius * radius
        flocks = rows = splat(-1)
        for other in range(len(table)):
            points, stride = array_at(table[other, 3], 3 * table[other, 4], np.float32), table[other, 4]
            for row in range(table[other, 0]):
                offset = splat(vector(points[row], points[row + stride], points[row + 2 * stride])) - here
                offset = shortest(offset, period) if table[other, 1] else offset
                squared = dot(offset, offset)
                if bits(real & (squared == best) & (rows >= 0)):
                    tied = _with_higher_ids(table, flocks, rows, other, row) & (squared == best)
                    best = where(tied, np.inf, best)
                nearer = squared < best
                best, flocks, rows = (
                    where(nearer, squared, best),
                    where(nearer, other, flocks),
                    where(nearer, row, rows),
                )
        store(found.squared, block, best)
        store(found.offset, block, splat(vector(0, 0, 0)))
        store(found.velocity, block, splat(vector(0, 0, 0)))
        for bird in range(block * WIDTH, min((block + 1) * WIDTH, len(position))):
            found.ids[bird], other, row = -1, int(lane(flocks, bird % WIDTH)), int(lane(rows, bird % WIDTH))
            if row >= 0:
                found.ids[bird] = _id_of(table, other, row)
                straight = _vector_in(table[other, 3], table[other, 4], row) - vector_at(position, bird)
                set_vector(found.offset, bird, shortest(straight, period) if table[other, 1] else straight)
                set_vector(found.velocity, bird, _vector_in(table[other, 5], table[other, 6], row))


@kernel(inline=True)
def _id_of(table: Array, other: int, row: int) -> int:
    return int(array_at(table[other, 2], row + 1, np.int64)[row])


@kernel(inline=True)
def _vector_in(address: int, stride: int, row: int) -> Vectors:
    values = array_at(address, 3 * stride, np.float32)
    return vector(values[row], values[row + stride], values[row + 2 * stride])


@kernel(inline=True)
def _with_higher_ids(table: Array, flocks: Floats, rows: Floats, other: int, row: int) -> Mask:
    """The lanes whose stranger has a higher id than this one."""
    higher = splat(0) != 0
    for place in range(WIDTH):
        held = int(lane(rows, place))
        if held >= 0 and _id_of(table, int(lane(flocks, place)), held) > _id_of(table, other, row):
            higher |= lane_numbers() == place
    return higher


@kernel
def _in_tree(
    first: int,
    last: int,
    worker: Worker,
    position: Array,
    period: Period,
    other: Strangers,
    found: Found,
    rows: Array,
    distances: Array,
) -> None:
    best = Best(rows[worker.number, :1], distances[worker.number, :1], True)
    for bird in range(first * WIDTH, min(last * WIDTH, len(position))):
        descend(
            other.tree, other.position, other.ids, at(position, bird), -1, period, best, found.squared[bird]
        )
        row = best.rows[0]
        if row != NOBODY and (best.squared[0], other.ids[row]) < (found.squared[bird], found.ids[bird]):
            found.ids[bird], found.squared[bird] = other.ids[row], best.squared[0]
            set_vector(
                found.offset,
                bird,
                shortest(vector_at(other.position, row) - vector_at(position, bird), period),
            )
            set_vector(found.velocity, bird, vector_at(other.velocity, row))
