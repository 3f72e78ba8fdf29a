"""A tree of bounding boxes over rows: each leaf is a block, and each node has sixteen children.

The boxes are refitted to the rows as they stand, so a search is exact whatever their order, and fast
when the order is spatial. The tree's size depends on the number of rows alone.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    WIDTH,
    Array,
    Floats,
    Mask,
    Vectors,
    at,
    bits,
    blocks,
    dot,
    greatest,
    least,
    load,
    lowest_bit,
    maximum,
    minimum,
    present,
    rint,
    vector,
    where,
)
from starlings.engine.storage import allocate
from starlings.engine.threads import LIGHT, share

# The sides of a box whose opposite faces are joined, or None for open space.
# All three must be finite and above 0, even that along which a flat flock has no extent.
Period: TypeAlias = tuple[float, float, float] | None


class Boxes(NamedTuple):
    low: Array
    high: Array


class Tree(NamedTuple):
    leaves: Boxes  # 16 rows each
    twigs: Boxes  # 256
    branches: Boxes  # 4,096


def new_tree(rows: int) -> Tree:
    levels = []
    for _ in Tree._fields:
        rows = blocks(rows)
        levels.append(Boxes(allocate(rows, 3), allocate(rows, 3)))
    return Tree(*levels)


def refit(tree: Tree, position: Array) -> None:
    """Fit the boxes to the positions."""
    below = Boxes(position, position)
    for level in tree:
        share(_enclose, len(level.low), LIGHT, below, level)
        below = level


@kernel
def _enclose(first: int, last: int, children: Boxes, parents: Boxes) -> None:
    for node in range(first, last):
        real = present(len(children.low), node)
        low = where(real, load(children.low, node), np.inf)
        high = where(real, load(children.high, node), -np.inf)
        parents.low[node, 0], parents.high[node, 0] = least(low.x), greatest(high.x)
        parents.low[node, 1], parents.high[node, 1] = least(low.y), greatest(high.y)
        parents.low[node, 2], parents.high[node, 2] = least(low.z), greatest(high.z)


@kernel(inline=True)
def offset_to(there: Vectors, here: Vectors, period: Period) -> Vectors:
    """The shortest way from here to there, which may be across a seam."""
    offset = there - here
    if period is None:
        return offset
    sides = vector(period[0], period[1], period[2])
    return offset - sides * rint(offset * (1 / sides))


@kernel(inline=True)
def squared_gap(
    low: Vectors, high: Vectors, other_low: Vectors, other_high: Vectors, period: Period
) -> Floats:
    """The squared distance between boxes. Even rounded, it is no more than that between points in them."""
    gap = maximum(other_low - high, low - other_high)
    if period is not None:
        # The way round the back, shortened by more than rounding could lengthen it.
        span = maximum(high, other_high) - minimum(low, other_low)
        gap = minimum(gap, vector(period[0], period[1], period[2]) * (1 - 1e-6) - span)
    gap = maximum(gap, 0.0)
    return dot(gap, gap)


class Probe(NamedTuple):
    """A block of birds looking about them: sixteen spheres, and a rounded box that holds them all."""

    here: Vectors
    limit: Floats  # each sphere's squared radius; negative in an empty lane
    low: Vectors
    high: Vectors
    widest: float  # the greatest limit


@kernel(inline=True)
def probe_from(tree: Tree, block: int, here: Vectors, limit: Floats) -> Probe:
    return Probe(here, limit, at(tree.leaves.low, block), at(tree.leaves.high, block), greatest(limit))


@kernel(inline=True)
def maybe_touched(probe: Probe, low: Array, high: Array, node: int, period: Period) -> Mask:
    """Which of a node's children, boxes or birds, the probe's rounded box touches."""
    gap = squared_gap(load(low, node), load(high, node), probe.low, probe.high, period)
    return present(len(low), node) & (gap <= probe.widest)


@kernel(inline=True)
def _touches(probe: Probe, boxes: Boxes, node: int, period: Period) -> bool:
    """Whether any one sphere touches a box. This stricter test is what keeps a stray bird cheap."""
    gap = squared_gap(at(boxes.low, node), at(boxes.high, node), probe.here, probe.here, period)
    return bool(bits(gap <= probe.limit))


@kernel(inline=True)
def _descend(probe: Probe, boxes: Boxes, parents: Array, count: int, found: Array, period: Period) -> int:
    total = 0
    for n in range(count):
        parent = parents[n]
        children = bits(maybe_touched(probe, boxes.low, boxes.high, parent, period))
        while children:
            child = parent * WIDTH + lowest_bit(children)
            children &= children - 1
            found[np.uint64(total)] = child
            total += _touches(probe, boxes, child, period)
    return total


@kernel(inline=True)
def find_leaves(tree: Tree, probe: Probe, period: Period, found: Array, spare: Array) -> int:
    """List in `found` the leaves that the probe touches, and count them. Both arrays hold every leaf."""
    count = (len(tree.branches.low) + WIDTH - 1) // WIDTH
    for n in range(count):
        spare[n] = n
    count = _descend(probe, tree.branches, spare, count, found, period)
    count = _descend(probe, tree.twigs, found, count, spare, period)
    return _descend(probe, tree.leaves, spare, count, found, period)
