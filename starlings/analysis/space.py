"""Who is near whom, in open space or in a box whose opposite faces are joined."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from starlings.analysis.arrays import as_sides, as_vectors, distinct
from starlings.engine.compute.maths import wrap
from starlings.engine.compute.simd import Array


class Space:
    """Birds' positions, ready for searching. Measures of the same birds can share one."""

    def __init__(self, positions: ArrayLike, period: ArrayLike | None = None) -> None:
        self.sides = None if period is None else as_sides(period)
        self.points = as_vectors("positions", positions)
        if self.sides is not None:
            self.points %= self.sides
            self.points[self.points == self.sides] = 0  # The remainder of a tiny negative number rounds up.
        self._found = np.empty((len(self), 0)), np.empty((len(self), 0), np.int64)

    def __len__(self) -> int:
        return len(self.points)

    def tree(self, rows: Array) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points[rows], boxsize=self.sides, balanced_tree=False)

    def offsets(self, rows: Array) -> Array:
        """The shortest way from each bird to the one in its entry of `rows`."""
        offsets: Array = self.points[rows] - self.points
        return offsets if self.sides is None else wrap(offsets, self.sides)

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return distinct(self.points)

    def places(self) -> tuple["Space", Array]:
        """The space with one bird at each occupied point, and the row there that stands for each bird."""
        points, place = self._distinct
        return (
            (self, np.arange(len(self))) if len(points) == len(self) else (Space(points, self.sides), place)
        )

    def nearest(self, k: int) -> tuple[Array, Array]:
        """The distances and rows of each bird's k nearest others, or of all the others if they are fewer."""
        k = max(min(k, len(self) - 1), 0)
        if k > self._found[0].shape[1]:
            self._found = self._search(k)
        return self._found[0][:, :k], self._found[1][:, :k]

    def _search(self, k: int) -> tuple[Array, Array]:
        # A tree cannot split a pile of coincident birds and would scan it whole, so it gets k + 1 of each.
        order = np.argsort(self._distinct[1], kind="stable")
        place = self._distinct[1][order]
        kept = order[np.arange(len(self)) - np.searchsorted(place, place) <= k]
        distances, found = self.tree(kept).query(self.points, k + 1)
        rows = kept[found]
        others = rows != np.arange(len(self))[:, None]
        others[others.all(axis=1), -1] = False
        return distances[others].reshape(-1, k), rows[others].reshape(-1, k)


def unwrap(positions: ArrayLike, period: ArrayLike | None) -> Array:
    """Join up a flock that lies across a wrapped box's faces, by cutting each axis at its widest gap."""
    points = as_vectors("positions", positions)
    if period is None or not len(points):
        return points
    for along, side in zip(points.T, as_sides(period), strict=True):
        along -= side * np.floor(along / side + 0.5)
        ordered = np.sort(along)
        start = ordered[np.diff(ordered, prepend=ordered[-1] - side).argmax()]
        along[along < start] += side
        along -= side * np.floor(along.mean() / side + 0.5)
    return points
