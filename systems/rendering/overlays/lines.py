"""Lines in the world, as `(n, 2, 8)` arrays: for each end of each segment, x, y, z, width, and RGBA.

A width is in pixels of a picture 720 high; or, if it is negative, in metres.
"""

import itertools
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.compute.simd import Array

Colour: TypeAlias = tuple[float, float, float]

NO_LINES: Array = np.empty((0, 2, 8), np.float32)
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_EDGES = _CORNERS[[(a, b) for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]]


def width_scale(size: tuple[int, int]) -> float:
    """The pixels in a unit of width. Lines in a small picture stay thick enough to see."""
    return max(size[1] / 720, 0.75)


def segments(ends: ArrayLike, colour: ArrayLike, width: ArrayLike = 1.5, opacity: ArrayLike = 1.0) -> Array:
    """From `(n, 2, 3)` ends. The rest may be given for all, or for each end."""
    points = np.asarray(ends)
    lines = np.empty((len(points), 2, 8), np.float32)
    lines[..., :3], lines[..., 3], lines[..., 4:7], lines[..., 7] = points, width, colour, opacity
    return lines


def joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([NO_LINES, *parts])


def path(points: Array) -> Array:
    """The ends of the segments that join points in turn."""
    return np.stack([points[:-1], points[1:]], axis=1)


def circle(
    centre: ArrayLike, radius: float, plane: ArrayLike = ((1, 0, 0), (0, 1, 0)), sides: int = 72
) -> Array:
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    return path(radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ np.asarray(plane) + centre)


def globe(centre: ArrayLike, radius: float, flat: bool) -> Array:
    """Three great circles, or only the level one."""
    planes = [[0, 1]] if flat else [[0, 1], [0, 2], [1, 2]]
    return np.concatenate([circle(centre, radius, np.eye(3)[plane]) for plane in planes])


def box(centre: ArrayLike, sides: Array) -> Array:
    """The edges of a box, whose sides are the rows of a matrix. With no third side, it is a rectangle."""
    edges: Array = (_EDGES if sides[2].any() else _EDGES[(_EDGES[..., 2] < 0).all(axis=1)]) @ sides + centre
    return edges


def arrow(start: Array, end: Array, sight: Array, head: float) -> Array:
    """A shaft and two barbs, which lie across the line of sight."""
    back = start - end
    back = back * min(head / max(float(np.linalg.norm(back)), 1e-12), 0.4)
    aside = 0.45 * np.cross(back, sight)
    return np.array([(start, end), (end, end + back + aside), (end, end + back - aside)])
