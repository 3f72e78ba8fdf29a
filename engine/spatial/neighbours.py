"""A flock's spatial index, and the neighbours that its last search found."""

import numpy as np

from starlings.engine.component import Body
from starlings.engine.errors import StarlingsError
from starlings.engine.kernels import kernel
from starlings.engine.lanes import WIDTH, Array, blocks
from starlings.engine.spatial.kth import kth_radius
from starlings.engine.spatial.order import spatial_order
from starlings.engine.spatial.tree import Boxes, Period, new_tree, refit
from starlings.engine.spatial.within import Links, Search, link_blocks, new_scratch
from starlings.engine.storage import allocate
from starlings.engine.table import Table
from starlings.engine.threads import HEAVY, share

# Sorting costs about as much as half a search, so it pays once the leaves have grown by this much.
_LOOSE = 1.12
# A shrinking flock hides the growth of its leaves, so age counts too.
_OLD = 50
_LINKS_PER_BLOCK = 64  # Enough for seven neighbours each.


class Neighbours:
    """Who is whose neighbour in a flock, as of its last search."""

    def __init__(self, table: Table, body: Body) -> None:
        self._table, self._body = table, body
        self._tree = new_tree(0)
        self._sorted_sizes = allocate(0)  # each leaf's, when the rows were last sorted
        self._age = 0
        self._links = _new_links(0, 0)
        self._searched = False
        self._origins: Array | None = None  # each row's number at the search, if rows have changed since

    def pairs(self) -> tuple[Array, Array]:
        """Two arrays of rows, `bird` and `neighbour`, with an entry for each neighbour of each bird.

        They are sorted by bird. Birds spawned since the search are in no pair; despawned ones are left out.
        """
        links = self._links
        sizes = links.last - links.first if self._searched else np.zeros_like(links.first)
        block = np.repeat(np.arange(len(sizes)), sizes)
        used = np.arange(len(block)) + (links.first - (np.cumsum(sizes) - sizes))[block]
        link, place = np.nonzero(links.lanes[used, None] >> np.arange(WIDTH, dtype=np.uint16) & 1)
        bird, neighbour = block[link] * WIDTH + place, links.row[used[link]].astype(np.int64)
        if self._origins is not None:
            now = np.full(len(sizes) * WIDTH + 1, -1)
            now[self._origins] = np.arange(len(self._origins))
            bird, neighbour = now[bird], now[neighbour]
            alive = (bird >= 0) & (neighbour >= 0)
            bird, neighbour = bird[alive], neighbour[alive]
        order = np.lexsort((neighbour, bird))
        return bird[order], neighbour[order]

    @property
    def links(self) -> Links:
        """The neighbours in the form that kernels read."""
        if not self._searched or self._origins is not None:
            raise StarlingsError(
                "these birds' neighbours have not been searched for. Give the flock a neighbourhood table, "
                "and read the links in a reaction's phases, after find_neighbours."
            )
        return self._links

    def fit_radius(self, radius: Array, k: int, period: Period) -> None:
        """Set each `radius` to hold the k nearest, or all the others. Old values serve as guesses."""
        k = min(k, len(radius) - 1)
        if k < 1:
            radius[:] = 0
            return
        self._refit()
        tree, position = self._tree, self._body.position

        def work(first: int, last: int) -> None:
            kth_radius(first, last, tree, position, period, radius, allocate(k * WIDTH), new_scratch(tree))

        share(work, blocks(len(radius)), HEAVY)

    def search(
        self, radius: Array, count: Array, centrality: Array, *, most: int, surround: float, period: Period
    ) -> None:
        """Link each bird to all within its `radius`, or the nearest `most`, and fill in the other columns."""
        self._refit()
        size = len(self._tree.leaves.low)
        search = Search(self._body.position, self._table.ids, radius, most, surround, count, centrality)
        if len(self._links.first) != size:
            room = len(self._links.row)
            self._links = _new_links(
                size, max(size * _LINKS_PER_BLOCK, room * size // max(len(self._links.first), size))
            )
        self._searched, self._origins = False, None
        while not self._searched:
            used = np.zeros(1, np.int64)
            share(self._link, size, HEAVY, search, period, used)
            self._searched = int(used[0]) <= len(self._links.row)
            if not self._searched:
                self._links = _new_links(size, int(used[0]) * 5 // 4)

    def _link(self, first: int, last: int, search: Search, period: Period, used: Array) -> None:
        link_blocks(first, last, self._tree, search, period, self._links, used, new_scratch(self._tree))

    def tidy(self) -> None:
        """Put the flock's rows back in spatial order, if they have drifted far enough from it."""
        if self._table.size <= WIDTH:
            return
        self._refit()
        self._age += 1
        if self._age < _OLD and _growth(self._tree.leaves, self._sorted_sizes) < _LOOSE:
            return
        order = spatial_order(self._body.position)
        self.rows_moving(order)
        self._table.keep(order)
        self._refit()
        leaves = self._tree.leaves
        self._sorted_sizes, self._age = (leaves.high - leaves.low).sum(axis=1), 0

    def rows_moving(self, rows: Array) -> None:
        """Note that these rows are about to become the first, in this order; −1 is a new bird."""
        if self._searched:
            self._origins = rows if self._origins is None else np.append(self._origins, -1)[rows]

    def _refit(self) -> None:
        if len(self._tree.leaves.low) != blocks(self._table.size):
            self._tree = new_tree(self._table.size)
        refit(self._tree, self._body.position)


def _new_links(size: int, room: int) -> Links:
    first, last = np.zeros((2, size), np.int64)
    return Links(first, last, np.empty(room, np.uint32), np.empty(room, np.uint16))


@kernel
def _growth(leaves: Boxes, sorted_sizes: Array) -> float:
    """The leaves' mean size as a multiple of what it was. New leaves are held to the first one's."""
    if not len(sorted_sizes):
        return np.inf
    total = 0.0
    for leaf in range(len(leaves.low)):
        size = np.float32(0)
        for axis in range(3):
            size += leaves.high[leaf, axis] - leaves.low[leaf, axis]
        total += (size + 1e-6) / (sorted_sizes[leaf if leaf < len(sorted_sizes) else 0] + 1e-6)
    return total / len(leaves.low)
