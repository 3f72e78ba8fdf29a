"""Lengths, directions and offsets of rows of vectors, in NumPy."""

import numpy as np

from starlings.components import Air
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.systems.vectors.tuples import OPEN, Vector, period_of

UP = np.array([0.0, 0.0, 1.0])
_TINY = 1e-12


def dot(a: Column, b: Column) -> Column:
    """`(n, 1)`, so that it scales rows of vectors."""
    products: Column = (a * b).sum(axis=1, keepdims=True)
    return products


def length(vectors: Column) -> Column:
    x, y, z = vectors.T
    sizes: Column = np.sqrt(x * x + y * y + z * z)[:, None]
    return sizes


def nonzero_length(vectors: Column) -> Column:
    """A length that can divide."""
    return np.maximum(length(vectors), 1e-9)


def unit(vectors: Column, otherwise: Column | Vector = (0.0, 0.0, 0.0)) -> Column:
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


def shared_box(one: Flock, other: Flock) -> Vector:
    """The sides of the wrapped box that both fly in. In different boxes, neither sees across a seam."""
    return period_of(one.period if one.period == other.period else None)


def shortest(offsets: Column, box: Vector) -> Column:
    return offsets if box == OPEN else offsets - np.rint(offsets / box) * box
