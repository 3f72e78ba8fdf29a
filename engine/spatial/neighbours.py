"""What a system may ask about its birds' neighbours."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.errors import InvalidValueError
from starlings.engine.guards import exclusive
from starlings.engine.lanes import Array
from starlings.engine.spatial.links import require_room_for_links
from starlings.engine.spatial.lists import NeighbourLists, owners, sum_over

if TYPE_CHECKING:
    from starlings.engine.population import Population


class Neighbours:
    """Who is whose neighbour in a flock, as of its last search.

    Birds spawned since then have no neighbours and are nobody's, and despawned ones are left out.
    """

    def __init__(self, flock: "Population") -> None:
        self._flock, self._lock = flock, flock._lock

    @property
    def count(self) -> Array:
        """`(n,)`: how many neighbours each bird has."""
        return np.diff(self.lists.start)

    @exclusive
    def sum(self, values: ArrayLike) -> Array:
        """For each bird, the sum over its neighbours of a column, or of any `(n,)` or `(n, width)` array."""
        column, size = np.asarray(values), len(self._flock)
        if column.ndim not in (1, 2) or len(column) != size or column.dtype.kind not in "biuf":
            raise InvalidValueError(
                f"A sum or mean over neighbours was given {column.dtype} of shape {column.shape}. "
                f"Give numbers of shape ({size},) or ({size}, width): a row for each bird."
            )
        return sum_over(self.lists, column)

    @exclusive
    def mean(self, values: ArrayLike) -> Array:
        """The same, over their number. A bird with no neighbours gets zero."""
        totals = self.sum(values)
        np.divide(totals.T, np.maximum(self.count, 1), out=totals.T)
        return totals

    @exclusive
    def pairs(self) -> tuple[Array, Array]:
        """Two arrays of rows, `bird` and `neighbour`, with an entry for each neighbour of each bird."""
        require_room_for_links(len(self.lists.rows), 16)
        return owners(self.lists), self.lists.rows.copy()

    @exclusive
    def mean_offset(self) -> Array:
        """`(n, 3)`: from each bird to the middle of its neighbours, by the shortest way in a wrapped box."""
        position, count = self._flock.positions, self.count[:, None]
        if (period := self._flock._index.period) is None:
            totals = self.sum(position.astype(np.float64)) - count * position
        else:
            require_room_for_links(len(self.lists.rows), 80)
            bird, other = self.pairs()
            offsets = position[other] - position[bird]
            offsets -= np.rint(offsets / period) * period
            totals = np.column_stack([np.bincount(bird, axis, len(position)) for axis in offsets.T])
        means: Array = (totals / np.maximum(count, 1)).astype(np.float32)
        return means

    @property
    @exclusive
    def lists(self) -> NeighbourLists:
        """The neighbours in the form that a numba function takes. Read it again in each reaction."""
        return self._flock._index.lists
