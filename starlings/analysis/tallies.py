"""Running totals of a fixed size."""

import math

import numpy as np

from starlings.engine.compute.simd import Array

_STEP = 1e-3  # Distances are counted to a thousandth of their size,
_SHORTEST, _LONGEST = 1e-9, 1e12  # between these.
_BARS = 40
_SHOWN = 0.995  # Strays would stretch the bars.
_KEPT_ROWS = 2_000


class Spread:
    """The mean, deviation and range of each column of some rows, by Welford's method. NaN is passed over."""

    def __init__(self, columns: int) -> None:
        self.rows = 0
        self.counts, self.means, self._squares = np.zeros((3, columns))
        self.least, self.greatest = np.full((2, columns), np.nan)

    def add(self, row: Array) -> None:
        known = ~np.isnan(row)
        self.rows += 1
        self.counts += known
        change = row[known] - self.means[known]
        self.means[known] += change / self.counts[known]
        self._squares[known] += change * (row - self.means)[known]
        self.least, self.greatest = np.fmin(self.least, row), np.fmax(self.greatest, row)

    def deviations(self) -> Array:
        deviations: Array = np.sqrt(self._squares / np.maximum(self.counts, 1))
        return deviations


class Distances:
    """A histogram whose range need not be known at first: it counts in fine logarithmic steps."""

    def __init__(self) -> None:
        self._edges = _SHORTEST * np.exp(np.arange(0, math.log(_LONGEST / _SHORTEST), _STEP))
        self._counts = np.zeros(len(self._edges) + 1, np.int64)  # each of those below an edge, then the rest

    def add(self, distances: Array) -> None:
        np.add.at(self._counts, np.searchsorted(self._edges, distances), 1)

    def histogram(self) -> dict[str, list[float]] | None:
        """Bars of a round width, and the share of all distances in each. The last 0.5% may lie beyond."""
        if not (total := self._counts.sum()):
            return None
        below = np.cumsum(self._counts[:-1]) / total
        top = self._edges[min(int(np.searchsorted(below, _SHOWN)), len(below) - 1)]
        power = math.floor(math.log10(top / _BARS))
        width = next(digit * 10.0**power for digit in (1, 2, 5, 10) if digit * 10.0**power * _BARS >= top)
        edges = np.round(np.arange(math.ceil(top / width) + 1) * width, -power)
        shares = np.diff(np.interp(edges[1:], self._edges, below), prepend=0.0)
        return {"edges": edges.tolist(), "shares": shares.tolist()}


class Timeline:
    """Every row at first; then every second, fourth, eighth... so that a plot's worth is kept."""

    def __init__(self) -> None:
        self.rows: list[Array] = []
        self._seen, self._stride = 0, 1

    def add(self, row: Array) -> None:
        if self._seen % self._stride == 0:
            self.rows.append(row)
        self._seen += 1
        if len(self.rows) > _KEPT_ROWS:
            self.rows, self._stride = self.rows[::2], self._stride * 2
