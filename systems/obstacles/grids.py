"""A grid of cells over an obstacle's triangles, which makes its cost independent of their number.

Each cell lists the triangles that touch it, so that contact is exact. It names the triangle nearest to its
middle, and holds the plane that touches the surface there, which is near enough for steering. And it counts
the occupied cells below it on all three axes, so that an empty box of any size is known at once. All of that
is one array, which goes to the kernels with the height maps.
"""

import math
from typing import NamedTuple

import numpy as np

from starlings.engine.api import Column, kernel
from starlings.engine.vocabulary import Vector, cross, dot, heading, length, vector

# The array's first places. Triangles follow, and then four tables of int32 and one of float32.
ORIGIN, CELL, SHAPE, ENCLOSES, NEAREST, STARTS, LISTS, COUNTS, PLANES, TRIANGLES = 0, 3, 4, *range(7, 14)

INSIDE, OPEN = 1, 2  # the low bits of a cell's nearest triangle

_FEWEST_CELLS, _MOST_CELLS, _CELLS_A_TRIANGLE = 1 << 10, 1 << 20, 16
_MARGIN = np.array([1.2360679775, 1.4142135624, 1.3247179572])  # cells. No middle then lies on a tile's edge.


class Cells(NamedTuple):
    packed: Column
    low: tuple[float, ...]  # the corners of the box round the triangles
    high: tuple[float, ...]


def cells_over(triangles: Column, *, flat: bool, encloses: bool, metre: float) -> Cells | None:
    """`flat` says that they are edges, and `encloses` that those have an inside. None if there are none."""
    if not len(triangles):
        return None
    triangles, axes = np.ascontiguousarray(triangles, np.float64), 2 if flat else 3
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    extent = np.maximum(high - low, 1e-6 * metre)[:axes]
    cell = max(
        min(_side(extent, _CELLS_A_TRIANGLE * len(triangles) + _FEWEST_CELLS), metre),
        _side(extent, _MOST_CELLS),
    )
    origin, shape = low - _MARGIN * cell, np.ones(3, np.int64)
    shape[:axes] = extent // cell + 4
    origin[axes:] = -cell / 2
    grid, size = (*origin.tolist(), cell), int(shape.prod())

    starts, gaps = np.zeros(size + 1, np.int64), np.full(size, np.inf)
    nearest = np.zeros(size, np.int64)
    _list_triangles(triangles.ravel(), grid, shape, starts, np.empty(0, np.int32), nearest, gaps)
    lists = np.empty(np.cumsum(starts, out=starts)[-1], np.int32)
    _list_triangles(triangles.ravel(), grid, shape, starts, lists, nearest, gaps)
    _spread_nearest(triangles.ravel(), grid, shape, nearest, gaps)

    inside = _inside(triangles, origin, cell, shape) if encloses else np.zeros(size, bool)
    beside = occupied = (inside | (np.diff(starts) > 0)).reshape(shape)
    counts = np.pad(occupied, (1, 0)).cumsum(0).cumsum(1).cumsum(2)
    for axis in range(axes):
        beside = beside | np.roll(beside, 1, axis) | np.roll(beside, -1, axis)
    planes = np.empty((size, 4), np.float32)
    _find_planes(triangles.ravel(), grid, shape, nearest, inside, planes)
    tables = [4 * nearest + INSIDE * inside + OPEN * ~beside.ravel(), starts, lists, counts.ravel()]
    tables.append(planes.ravel().view(np.int32))
    places = 2 * (TRIANGLES + triangles.size) + np.cumsum([0, *map(len, tables)])
    words = np.concatenate([*tables, np.zeros(places[-1] % 2, np.int32)], dtype=np.int32, casting="unsafe")
    packed = np.concatenate([grid, shape, [encloses], places[:-1], triangles.ravel(), words.view(np.float64)])
    return Cells(packed, tuple(low.tolist()), tuple(high.tolist()))


def _side(extent: Column, cells: int) -> float:
    """That of the cell of which about so many cover a box and its margin."""
    sides = extent.max() * np.geomspace(1, 1e-6, 200)
    return float(sides[(extent / sides[:, None] + 4).prod(axis=1) <= cells][-1])


def _inside(edges: Column, origin: Column, cell: float, shape: Column) -> Column:
    """Whether an odd number of edges cross the way along x to each cell's middle."""
    start, end = ((edges[:, corner, :2] - origin[:2]) / cell - 0.5 for corner in (0, 1))
    first, last = np.sort(np.ceil([start[:, 1], end[:, 1]]).astype(np.int64), axis=0)
    edge = np.repeat(np.arange(len(edges)), last - first)
    row, step = np.arange(len(edge)) - np.searchsorted(edge, edge) + first[edge], (end - start)[edge]
    column = np.ceil(start[edge, 0] + (row - start[edge, 1]) * step[:, 0] / step[:, 1]).astype(np.int64)
    crossings = np.bincount(column * shape[1] + row, minlength=shape.prod()).reshape(shape[:2])
    return np.asarray(crossings.cumsum(axis=0).ravel() % 2 == 1)


@kernel(inline=True)
def corner_at(numbers: Column, place: int) -> Vector:
    return vector(numbers[place], numbers[place + 1], numbers[place + 2])


@kernel(inline=True)
def _from_edge(start: Vector, end: Vector, point: Vector) -> Vector:
    along, offset = end - start, point - start
    return offset - along * min(max(dot(offset, along) / (dot(along, along) + 1e-300), 0.0), 1.0)


@kernel
def from_triangle(numbers: Column, place: int, point: Vector) -> Vector:
    """The way to a point from the nearest point of the triangle at a place. It may have no area."""
    a, b, c = corner_at(numbers, place), corner_at(numbers, place + 3), corner_at(numbers, place + 6)
    first, second, offset = b - a, c - a, point - a
    normal = cross(first, second)
    area = dot(normal, normal)
    if area > 1e-20 * dot(first, first) * dot(second, second):
        u, v = dot(cross(offset, second), normal), dot(cross(first, offset), normal)
        if u >= 0 and v >= 0 and u + v <= area:
            return normal * (dot(offset, normal) / area)
    best = _from_edge(a, b, point)
    for other in (_from_edge(b, c, point), _from_edge(c, a, point)):
        best = other if dot(other, other) < dot(best, best) else best
    return best


@kernel(inline=True)
def _middle(grid: tuple[float, ...], i: int, j: int, k: int) -> Vector:
    return vector(grid[0], grid[1], grid[2]) + vector(i + 0.5, j + 0.5, k + 0.5) * grid[3]


@kernel(inline=True)
def _span(numbers: Column, place: int, origin: float, cell: float) -> range:
    a, b, c = numbers[place] - origin, numbers[place + 3] - origin, numbers[place + 6] - origin
    return range(int(min(a, b, c) / cell - 1e-6), int(max(a, b, c) / cell + 1e-6) + 1)


@kernel
def _list_triangles(
    numbers: Column,
    grid: tuple[float, ...],
    shape: Column,
    starts: Column,
    lists: Column,
    nearest: Column,
    gaps: Column,
) -> None:
    """With no lists, count each cell's triangles. Then, given the counts' running sum, list them."""
    cell = grid[3]
    reach = cell * (0.87 if shape[2] > 1 else 0.71)  # from a cell's middle to its corners
    for place in range(0, len(numbers), 9):
        layers = _span(numbers, place + 2, grid[2], cell)
        for i in _span(numbers, place, grid[0], cell):
            for j in _span(numbers, place + 1, grid[1], cell):
                k = layers.start
                while k < layers.stop:
                    gap = length(from_triangle(numbers, place, _middle(grid, i, j, k)))
                    number = (i * shape[1] + j) * shape[2] + k
                    if gap <= reach:
                        starts[number] += -1 if len(lists) else 1
                        if len(lists):
                            lists[starts[number]] = place // 9
                        if gap < gaps[number]:
                            nearest[number], gaps[number] = place // 9, gap
                    k += max(int((gap - reach) / cell), 1)


@kernel
def _spread_nearest(
    numbers: Column, grid: tuple[float, ...], shape: Column, nearest: Column, gaps: Column
) -> None:
    """Sweep to and fro, and let each cell take the nearest triangle of a cell before it if that is nearer."""
    for sweep in range(4):
        step = 1 - 2 * (sweep % 2)
        for count in range(len(nearest)):
            number = count if step > 0 else len(nearest) - 1 - count
            i, j, k = number // (shape[1] * shape[2]), number // shape[2] % shape[1], number % shape[2]
            for stride in (1, shape[2], shape[1] * shape[2]):
                other = number - step * stride
                known = 0 <= other < len(nearest) and gaps[other] < math.inf
                if known and (nearest[other] != nearest[number] or gaps[number] == math.inf):
                    gap = length(from_triangle(numbers, 9 * nearest[other], _middle(grid, i, j, k)))
                    if gap < gaps[number]:
                        nearest[number], gaps[number] = nearest[other], gap


@kernel
def _find_planes(
    numbers: Column, grid: tuple[float, ...], shape: Column, nearest: Column, inside: Column, planes: Column
) -> None:
    """Each is an outward normal, and the signed distance of the obstacle's own origin."""
    for number in range(len(nearest)):
        middle = _middle(
            grid, number // (shape[1] * shape[2]), number // shape[2] % shape[1], number % shape[2]
        )
        way = from_triangle(numbers, 9 * nearest[number], middle)
        normal = heading(way) * (-1.0 if inside[number] else 1.0)
        planes[number, 0], planes[number, 1], planes[number, 2] = normal.x, normal.y, normal.z
        planes[number, 3] = dot(normal, way - middle)
