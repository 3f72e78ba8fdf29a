"""The table of obstacles' shapes. The kernels, the player and `Obstacle.distance` all go by it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from starlings.components import Obstacle
from starlings.engine.api import Column
from starlings.systems.boxes import ENDLESS
from starlings.systems.obstacles import outlines
from starlings.systems.obstacles.grids import Cells, cells_over
from starlings.systems.obstacles.levels import measure_level

SPHERE, BOX, CYLINDER, PLAIN, HILLS, LEVEL = range(6)  # the kinds of surface that `surfaces` can measure


class Shape(NamedTuple):
    kind: int
    sides: Callable[[Any], tuple[float, float, float]]  # an obstacle's extent along its own axes
    # How far some offsets from its centre are from its surface. For a flat flock they have two axes.
    distance: Callable[[Obstacle, Column], Column]
    colour: tuple[float, float, float]
    turns: bool = False  # whether its heading matters
    is_ground: bool = False  # whether it has no edge and no bottom, and a flock in two dimensions ignores it
    triangles: Callable[[Obstacle], Column] | None = None  # for a shape that is made of them, or of edges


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
    flat = offsets.shape[-1] == 2
    if is_level(box, flat):
        return _from_level(box, offsets)
    own, (length, width, height) = offsets @ axes_of(box, flat)[: 3 - flat, : 3 - flat], _box_sides(box)
    return _from_faces([abs(own[..., 0]) - length / 2, abs(own[..., 1]) - width / 2], own, height)


def _from_faces(walls: list[Column], offsets: Column, height: float) -> Column:
    """The distance from an upright body, given how far each point is beyond each pair of its walls."""
    beyond = np.array(walls if offsets.shape[-1] == 2 else [*walls, abs(offsets[..., 2]) - height / 2])
    return np.asarray(np.linalg.norm(beyond.clip(min=0), axis=0) + beyond.max(axis=0).clip(max=0))


def _box_sides(box: Any) -> tuple[float, float, float]:
    return box.size[0], box.size[1], box.size[2] if len(box.size) == 3 else math.inf


def axes_of(obstacle: Any, flat: bool) -> Column:
    """From its own axes to the world's. For a flat flock, its outline has taken in its tilt."""
    tilted = (
        obstacle.shape in ("box", "mesh")
        and not flat
        and SHAPES[obstacle.shape].sides(obstacle)[2] < math.inf
    )
    heading = obstacle.heading if SHAPES[obstacle.shape].turns else 0.0
    return outlines.rotation(heading, obstacle.tilt if tilted else (0.0, 0.0))


def triangles_of(obstacle: Obstacle, flat: bool) -> Column:
    """A level's triangles or edges, as a flock meets them."""
    tilt = outlines.rotation(0.0, obstacle.tilt)
    if (make := SHAPES[obstacle.shape].triangles) is None:
        return outlines.shadow_of_box((tilt * obstacle.size).T)
    if flat and obstacle.shape == "mesh":
        return outlines.section(make(obstacle) @ tilt.T, -(*obstacle.centre, 0.0)[2])
    return make(obstacle)


def is_level(obstacle: Any, flat: bool) -> bool:
    """Whether it is met as triangles or edges. A tilted box's outline is a polygon."""
    if obstacle.shape == "box":
        return bool(flat and any(obstacle.tilt) and len(obstacle.size) == 3)
    return SHAPES[obstacle.shape].kind == LEVEL


_cells: WeakKeyDictionary[Obstacle, dict[bool, tuple[object, object, Cells | None]]] = WeakKeyDictionary()


def cells_of(obstacle: Obstacle, flat: bool, metre: float | None = None) -> Cells | None:
    """A level's grid. It is built again when its form changes, and not when it only moves."""
    it, is_mesh = obstacle, obstacle.shape == "mesh"
    flat = flat and it.shape in ("mesh", "box")
    data = it.vertices, it.triangles, it.points, it.tiles  # They are held, so that their ids stay theirs.
    key = it.shape, it.size, it.scale, flat and (it.tilt, is_mesh and it.centre[2:]), *map(id, data)
    built = _cells.setdefault(obstacle, {})
    if flat not in built or built[flat][0] != key:
        cells = cells_over(
            triangles_of(it, flat), flat=flat or not is_mesh, encloses=not is_mesh, metre=metre or 1.0
        )
        built[flat] = key, data, cells
    return built[flat][2]


def _from_level(level: Obstacle, offsets: Column) -> Column:
    flat, distances = offsets.shape[-1] == 2, np.full(offsets.shape[:-1], math.inf)
    if (cells := cells_of(level, flat)) is not None:
        half_height = ENDLESS if flat else min(SHAPES[level.shape].sides(level)[2] / 2, ENDLESS)
        points = offsets @ axes_of(level, flat)[: offsets.shape[-1]]
        measure_level(cells.packed, float(half_height), points.ravel(), distances.reshape(-1))
    return distances


def _upright(edges: Callable[[Obstacle], Column]) -> Shape:
    return Shape(LEVEL, lambda it: (0, 0, it.height), _from_level, (0.68, 0.58, 0.48), True, False, edges)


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
    "mesh": Shape(
        LEVEL,
        lambda _: (0, 0, 0),
        _from_level,
        (0.72, 0.66, 0.58),
        True,
        False,
        outlines.mesh_triangles,
    ),
    "polygon": _upright(outlines.polygon_edges),
    "tiles": _upright(outlines.tile_edges),
}
