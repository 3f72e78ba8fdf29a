"""The table of obstacles' shapes. The kernels, the player and `Obstacle.distance` all go by it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from starlings.components import Obstacle
from starlings.engine.api import Column

SPHERE, BOX, CYLINDER, PLAIN, HILLS = range(5)  # the kinds of surface that `surfaces` can measure


class Shape(NamedTuple):
    kind: int
    sides: Callable[[Any], tuple[float, float, float]]  # an obstacle's extent along its own axes
    # How far some offsets from its centre are from its surface. For a flat flock they have two axes.
    distance: Callable[[Obstacle, Column], Column]
    colour: tuple[float, float, float]
    turns: bool = False  # whether its heading matters
    is_ground: bool = False  # whether it has no edge and no bottom, and a flock in two dimensions ignores it


def _relief(ground: Obstacle, offsets: Column) -> Column:
    """A map's heights, bilinear between its points, and as at its edge beyond them."""
    if ground.heights is None or ground.size is None:
        return np.zeros(offsets.shape[:-1])
    cells = np.array(ground.heights.shape[::-1]) - 1
    place = (offsets[..., :2] / ground.size + 0.5).clip(0, 1) * cells
    cell = np.minimum(place.astype(int), cells - 1)
    (i, j), (u, v) = np.moveaxis(cell, -1, 0), np.moveaxis(place - cell, -1, 0)
    south, north = ((1 - u) * ground.heights[row, i] + u * ground.heights[row, i + 1] for row in (j, j + 1))
    return np.asarray((1 - v) * south + v * north)


def _above_ground(ground: Obstacle, offsets: Column) -> Column:
    if offsets.shape[-1] == 2:
        return np.full(offsets.shape[:-1], math.inf)
    return offsets[..., 2] - _relief(ground, offsets)


def _from_sphere(sphere: Obstacle, offsets: Column) -> Column:
    return np.asarray(np.linalg.norm(offsets, axis=-1) - sphere.radius)


def _from_cylinder(cylinder: Obstacle, offsets: Column) -> Column:
    return _from_faces(
        [np.hypot(offsets[..., 0], offsets[..., 1]) - cylinder.radius], offsets, cylinder.height
    )


def _from_box(box: Obstacle, offsets: Column) -> Column:
    x, y, (length, width, height) = offsets[..., 0], offsets[..., 1], _box_sides(box)
    cosine, sine = math.cos(math.radians(box.heading)), math.sin(math.radians(box.heading))
    walls = [abs(cosine * x + sine * y) - length / 2, abs(cosine * y - sine * x) - width / 2]
    return _from_faces(walls, offsets, height)


def _from_faces(walls: list[Column], offsets: Column, height: float) -> Column:
    """The distance from an upright body, given how far each point is beyond each pair of its walls."""
    beyond = np.array(walls if offsets.shape[-1] == 2 else [*walls, abs(offsets[..., 2]) - height / 2])
    return np.asarray(np.linalg.norm(beyond.clip(min=0), axis=0) + beyond.max(axis=0).clip(max=0))


def _box_sides(box: Any) -> tuple[float, float, float]:
    return box.size[0], box.size[1], box.size[2] if len(box.size) == 3 else math.inf


SHAPES = {
    "sphere": Shape(
        SPHERE, lambda it: (2 * it.radius, 2 * it.radius, 2 * it.radius), _from_sphere, (0.82, 0.5, 0.4)
    ),
    "box": Shape(BOX, _box_sides, _from_box, (0.68, 0.52, 0.44), turns=True),
    "cylinder": Shape(
        CYLINDER, lambda it: (2 * it.radius, 2 * it.radius, it.height), _from_cylinder, (0.74, 0.66, 0.58)
    ),
    "ground": Shape(
        PLAIN, lambda _: (math.inf, math.inf, math.inf), _above_ground, (0.37, 0.39, 0.33), is_ground=True
    ),
}
