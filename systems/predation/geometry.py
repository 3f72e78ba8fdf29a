"""Directions and offsets, for rows of vectors and for kernels."""

from typing import TypeAlias

import numpy as np

from starlings.components import Air
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel

Triple: TypeAlias = tuple[float, float, float]

UP = np.array([0.0, 0.0, 1.0])
_TINY = 1e-12


def dot(a: Column, b: Column) -> Column:
    """`(n, 1)`, so that it scales rows of vectors."""
    products: Column = (a * b).sum(axis=1, keepdims=True)
    return products


def length(vectors: Column) -> Column:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Column, otherwise: Column | Triple = (0.0, 0.0, 0.0)) -> Column:
    size = length(vectors)
    return np.where(size > _TINY, vectors / np.maximum(size, _TINY), otherwise)


def across(vectors: Column, direction: Column) -> Column:
    """The part that is square to a unit vector."""
    part: Column = vectors - dot(vectors, direction) * direction
    return part


def heading(velocity: Column) -> Column:
    """Forward. A bird at rest faces along x."""
    return unit(velocity, (1.0, 0.0, 0.0))


def level_left(forward: Column) -> Column:
    """To the left, parallel to the ground. For a bird flying straight up or down, along y."""
    return unit(forward[:, [1, 0, 2]] * (-1.0, 1.0, 0.0), (0.0, 1.0, 0.0))


def through_air(flock: Flock, rows: Column) -> Column:
    """Some birds' velocities through the air."""
    velocity = flock.velocities[rows].astype(np.float64)
    return velocity - flock[Air].velocity[rows] if Air in flock else velocity


def shared_box(one: Flock, other: Flock) -> Triple:
    """The sides of the wrapped box that both fly in; or zeros, and then neither sees across a seam."""
    period = one.period
    return period if period is not None and period == other.period else (0.0, 0.0, 0.0)


def shortest(offsets: Column, box: Triple) -> Column:
    return offsets - np.rint(offsets / box) * box if box[0] else offsets


@kernel(inline=True)
def offset(start: Column, row: int, end: Column, other: int, box: Triple) -> Triple:
    """From a row of some points to a row of others, by the shortest way."""
    x = np.float64(end[other, 0] - start[row, 0])
    y = np.float64(end[other, 1] - start[row, 1])
    z = np.float64(end[other, 2] - start[row, 2])
    if box[0]:
        return (
            x - np.rint(x / box[0]) * box[0],
            y - np.rint(y / box[1]) * box[1],
            z - np.rint(z / box[2]) * box[2],
        )
    return x, y, z


@kernel(inline=True)
def inner(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
