"""The greatest distance between two points, found without trying most pairs."""

import math

import numpy as np

from starlings.analysis.arrays import dots
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.simd import WIDTH, Array
from starlings.engine.compute.storage import as_column
from starlings.engine.spatial.order import spatial_order

_ROUNDING = 1 + 1e-12


def diameter(points: Array) -> float:
    """Of two or more distinct points."""
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    squares = dots(points, points)
    offsets = points - points[squares.argmax()]
    best = float(dots(offsets, offsets).max())
    # Only a point near the outside can be an end of a longer pair.
    outer = np.sqrt(squares) + math.sqrt(squares.max()) > math.sqrt(best)
    if not outer.any():
        return math.sqrt(best)
    rows = np.column_stack([points, squares])[outer]
    rows = rows[spatial_order(as_column(rows[:, :3] / np.abs(points).max()))]
    levels = [np.hstack([rows, rows])]
    for _ in range(3):
        starts, (low, high) = np.arange(0, len(levels[-1]), WIDTH), np.hsplit(levels[-1], 2)
        levels.append(np.hstack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)]))
    return math.sqrt(_farthest(best, *levels))


@kernel
def _farthest(best: float, points: Array, leaves: Array, twigs: Array, branches: Array) -> float:
    """Each row is a box: the least, and then the greatest, of x, y, z and the square of the radius."""
    for a in range(len(points)):
        for branch in range(a // WIDTH**3, len(branches)):
            if _reach(points, a, branches, branch) <= best * _ROUNDING:
                continue
            for twig in range(branch * WIDTH, min((branch + 1) * WIDTH, len(twigs))):
                if _reach(points, a, twigs, twig) <= best * _ROUNDING:
                    continue
                for leaf in range(twig * WIDTH, min((twig + 1) * WIDTH, len(leaves))):
                    if _reach(points, a, leaves, leaf) <= best * _ROUNDING:
                        continue
                    for b in range(leaf * WIDTH, min((leaf + 1) * WIDTH, len(points))):
                        best = max(best, _reach(points, a, points, b))
    return best


@kernel(inline=True)
def _reach(points: Array, a: int, boxes: Array, box: int) -> float:
    """A bound on the squared distance from a to any b in a box, which is exact for a box that is a point.

    The box's far corner gives one. On a shell, |a − b|² = 2|a|² + 2|b|² − |a + b|² gives a much closer one.
    """
    corner, shell = 0.0, 2 * (points[a, 3] + boxes[box, 7])
    for axis in range(3):
        here, low, high = points[a, axis], boxes[box, axis], boxes[box, axis + 4]
        far, gap = max(here - low, high - here), max(here + low, -here - high, 0.0)
        corner, shell = corner + far * far, shell - gap * gap
    return float(min(corner, shell * _ROUNDING))
