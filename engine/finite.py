"""Catch NaN and infinity where they enter, before they spread through a flock."""

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Mask, Vectors, bits, blocks, load, spread
from starlings.engine.threads import LIGHT, share

# Past this, squared lengths overflow float32.
LARGEST = 1e18


@kernel(inline=True)
def in_range(value: Vectors) -> Mask:
    return abs(value.x) + abs(value.y) + abs(value.z) < LARGEST


def first_bad_row(column: Array, largest: float = np.inf) -> int | None:
    """The first row of a column with NaN, or a value as large as `largest`."""
    if column.dtype.kind != "f" or not column.size:
        return None
    if column.dtype == np.float32:
        axes = column[:, None] if column.ndim == 1 else column
        if share(_any_beyond, blocks(len(column)), 4 * LIGHT, axes, largest) < 1:
            return None
    bad = ~(np.abs(column) < largest).reshape(len(column), -1).all(axis=1)
    return int(bad.argmax()) if bad.any() else None


@kernel
def _any_beyond(first: int, last: int, column: Array, largest: float) -> int:
    good = spread(0) == 0
    for axis in range(column.shape[1]):
        values = column[:, axis]
        for block in range(first, last):
            good &= abs(load(values, block)) < largest
    return int(bits(~good) != 0)
