"""Catch NaN and infinity where they enter, before they spread through a flock."""

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.errors import InvalidValueError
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


def as_points(name: str, values: ArrayLike, dimensions: int) -> Array:
    """An argument as `(n, 3)` float32. One point may stand alone, and in 2D z may be left out."""
    try:
        points = np.asarray(values)
        if points.dtype.kind not in "iuf":
            raise TypeError(f"it holds {points.dtype}")
    except (TypeError, ValueError) as error:
        raise InvalidValueError(f"{name} must be an array of numbers: {error}.") from None
    shape = points.shape
    points = points.reshape(0, 3) if shape == (0,) else np.atleast_2d(points)
    if points.ndim != 2 or points.shape[1] not in (3, dimensions):
        wanted = "(n, 3)" if dimensions == 3 else "(n, 2) or (n, 3)"
        raise InvalidValueError(f"{name} must have shape {wanted}, not {shape}.")
    with np.errstate(over="ignore"):
        good = np.abs(points.astype(np.float64)).sum(axis=1) < LARGEST
    if not good.all():
        row = int(good.argmin())
        raise InvalidValueError(
            f"{name}[{row}] is {points[row].tolist()}. Values must be finite and below {LARGEST:g}."
        )
    padded = np.zeros((len(points), 3), np.float32)
    padded[:, : points.shape[1]] = points
    return padded
