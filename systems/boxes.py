"""A tree of bounding boxes over props, so that a bird can pass over most of them unseen.

It is one table. A row has a box's low corner, its high corner, and the first and the number of its children.
Row 0 is the root, and `DEPTH` levels lie below it. The children of the last level are the props themselves.
"""

import numpy as np

from starlings.engine.api import Column, Grid

ENDLESS = 1e30  # the extent of a box along an axis on which it has no end
DEPTH = 3
FIRST, COUNT = 6, 7
_FAN = 8
_CELL, _BITS = 4.0, 21  # Props are ordered by the cube of so many metres that each is in.


def z_order(centres: Column) -> Column:
    """An order that keeps near points together. That of any two does not depend on the others."""
    cells = (centres / _CELL + 2 ** (_BITS - 1)).clip(0, 2**_BITS - 1).astype(np.int64)
    # Each step moves half of the bits up, until there are two gaps after each.
    for shift, mask in (
        (32, 0x1F00000000FFFF),
        (16, 0x1F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        cells = (cells | cells << shift) & mask
    return np.argsort(cells @ (1, 2, 4), kind="stable")


def tree_of(low: Column, high: Column) -> Grid:
    """The tree over boxes that are in spatial order."""
    if not len(low):
        return np.zeros((1, 8))
    levels: list[Grid] = []
    for fan in (*[_FAN] * DEPTH, len(low)):
        first = np.arange(0, len(low), fan)
        count = np.minimum(len(low) - first, fan)
        low, high = np.minimum.reduceat(low, first), np.maximum.reduceat(high, first)
        levels.insert(0, np.column_stack([low, high, first, count]))
    start = 0
    for level in levels[:-1]:
        start += len(level)
        level[:, FIRST] += start
    return np.vstack(levels)
