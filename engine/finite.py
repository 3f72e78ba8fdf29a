"""Catch NaN and infinity where they enter, before they spread through a flock."""

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Mask, Vectors, bits, blocks, load, spread

# Past this, squared lengths overflow float32.
LARGEST = 1e18


@kernel(inline=True)
def in_range(value: Vectors) -> Mask:
    return abs(value.x) + abs(value.y) + abs(value.z) < LARGEST


def first_bad_row(column: Array, largest: float = np.inf) -> int | None:
    """The first row of a column with NaN, or a value as large as `largest`."""
    if column.dtype.kind != "f" or not column.size:
        return None
    axes = (column,) if column.ndim == 1 else column.T
    if column.dtype == np.float32 and all(_all_below(axis, blocks(len(axis)), largest) for axis in axes):
        return None
    bad = ~(np.abs(column) < largest).reshape(len(column), -1).all(axis=1)
    return int(bad.argmax()) if bad.any() else None


@kernel
def _all_below(values: Array, size: int, largest: float) -> bool:
    good = spread(0) == 0
    for block in range(size):
        good &= abs(load(values, block)) < largest
    return not bits(~good)
