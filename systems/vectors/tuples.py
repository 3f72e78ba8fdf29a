"""One bird's vectors, as tuples of float64, for kernels that take a bird at a time."""

import math
from typing import TypeAlias

import numpy as np

from starlings.engine.component import Column
from starlings.engine.kernels import kernel

Vector: TypeAlias = tuple[float, float, float]

AHEAD: Vector = (1.0, 0.0, 0.0)
UP: Vector = (0.0, 0.0, 1.0)
OPEN: Vector = (1e30, 1e30, 1e30)  # A box too large to wrap, so that one compiled kernel serves both.


@kernel(inline=True)
def read(column: Column, row: int) -> Vector:
    return np.float64(column[row, 0]), np.float64(column[row, 1]), np.float64(column[row, 2])


@kernel(inline=True)
def write(column: Column, row: int, value: Vector) -> None:
    column[row, 0], column[row, 1], column[row, 2] = value


@kernel(inline=True)
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel(inline=True)
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel(inline=True)
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel(inline=True)
def moved(start: Vector, way: Vector, distance: float) -> Vector:
    return start[0] + way[0] * distance, start[1] + way[1] * distance, start[2] + way[2] * distance


@kernel(inline=True)
def split(a: Vector) -> tuple[float, Vector]:
    """Length and direction. A vector of no length points along x, as a bird at rest does."""
    length = math.sqrt(dot(a, a))
    return length, scaled(a, 1 / length) if length > 1e-30 else AHEAD


@kernel(inline=True)
def left_of(forward: Vector) -> Vector:
    """To the left, parallel to the ground. For a bird flying straight up or down, along y."""
    length, left = split((-forward[1], forward[0], 0.0))
    return left if length > 1e-12 else (0.0, 1.0, 0.0)


@kernel(inline=True)
def turned(forward: Vector, side: Vector, angle: float) -> Vector:
    """A direction, turned towards another that is square to it."""
    return moved(scaled(forward, math.cos(angle)), side, math.sin(angle))


@kernel(inline=True)
def wrapped(offset: Vector, period: Vector) -> Vector:
    """The copy that is nearest to the origin in a wrapped box."""
    x, y, z = offset
    return (
        x - period[0] * np.rint(x / period[0]),
        y - period[1] * np.rint(y / period[1]),
        z - period[2] * np.rint(z / period[2]),
    )


@kernel(inline=True)
def between(start: Column, row: int, end: Column, other: int, box: Vector) -> Vector:
    """From a row of some points to a row of others, by the shortest way."""
    return wrapped(moved(read(end, other), read(start, row), -1.0), box)


@kernel(inline=True)
def squared_distance(start: Column, row: int, end: Column, other: int, box: Vector) -> float:
    gap = between(start, row, end, other, box)
    return dot(gap, gap)


def period_of(sides: Vector | None) -> Vector:
    return sides or OPEN
