"""A flock's spatial index, and the neighbours that its last search found."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from starlings.engine.component import Body
from starlings.engine.errors import StarlingsError
from starlings.engine.guards import uninterrupted
from starlings.engine.kernels import kernel
from starlings.engine.lanes import WIDTH, Array, blocks, load, minimum, present, spread, total, where
from starlings.engine.spatial.links import Links, new_links
from starlings.engine.spatial.lists import NeighbourLists, lists_from, renumbered
from starlings.engine.spatial.order import spatial_order
from starlings.engine.spatial.ranking import NO_ANSWERS, NO_ROWS, Query, Tables, new_tables, rank_blocks
from starlings.engine.spatial.sweep import new_scratch
from starlings.engine.spatial.tree import Boxes, Period, Tree, new_tree, refit
from starlings.engine.spatial.within import CLAIM, Search, link_all, link_blocks, links_made, new_claims
from starlings.engine.storage import allocate
from starlings.engine.table import Table
from starlings.engine.threads import HEAVY, SEAT, share

# A search costs in proportion to the leaves' size. Rows are sorted once that has wasted what a sort costs:
# this share of a search, of so many birds more than there are.
_SORT, _SORT_OVERHEAD = 0.6, 1000
# A shrinking flock hides the growth of its leaves, so age counts too.
_OLD = 50
# Sorting costs about as much as this many queries that each visit every row.
_FEW_QUERIES, _TOO_LOOSE = 64, 3.0
_USUAL_LINKS = 8  # for each bird


class Wear(NamedTuple):
    """What decides when the rows are next sorted."""

    age: int
    waste: float
    sorted_sizes: Array


class LastSearch(NamedTuple):
    lists: NeighbourLists
    period: Period
    stale: bool  # whether rows have come, gone or moved since


class Index:
    def __init__(self, table: Table, body: Body) -> None:
        self._table, self._body = table, body
        self._tree = new_tree(0)
        self._sorted_sizes = allocate(0)  # each leaf's, when the rows were last sorted
        self._age, self._waste = 0, 0.0  # since then
        self._linked = 0  # about how many links there are
        self._links, self._claims, self._scratch = new_links(0, 0), new_claims(), new_scratch(self._tree)
        self._each: tuple[int, int] | None = None  # birds and k, if the links are laid out for k each
        self._tables: dict[int, Tables] = {}
        self._searched = False
        self.period: Period = None
        self._lists: NeighbourLists | None = None
        self._origins: Array | None = None  # each row's number at the search, if rows have changed since

    @property
    def lists(self) -> NeighbourLists:
        if self._lists is None:
            size = self._table.size
            if not self._searched:
                self._lists = NeighbourLists(np.zeros(size + 1, np.int64), np.zeros(0, np.int64))
            elif self._origins is None:
                self._lists = lists_from(self._links, size)
            else:
                self._lists = renumbered(lists_from(self._links, len(self._links.start)), self._origins)
            for array in self._lists:  # numba checks no bounds, so a stray write could crash a later read.
                array.flags.writeable = False
        return self._lists

    @property
    def links(self) -> Links:
        """The neighbours in the form that the built-in kernels read."""
        if not self._searched or self._origins is not None:
            raise StarlingsError(
                "these birds' neighbours have not been searched for. Give the flock a neighbourhood table, "
                "and read the links in a reaction's phases, after find_neighbours."
            )
        return self._links

    @property
    def grain(self) -> int:
        """The fewest blocks worth a thread, for a kernel that visits each link."""
        links = max(self._linked, 1) / max(self._table.size, 1)
        return math.ceil(HEAVY * min(_USUAL_LINKS / links, 1))

    def fitted_tree(self, queries: int) -> Tree | None:
        """The tree, fitted to the rows as they stand; or None if so many queries would repay a sort."""
        self._refit()
        usable = queries <= _FEW_QUERIES or _growth(self._tree.leaves, self._sorted_sizes) < _TOO_LOOSE
        return self._tree if usable else None

    def forget(self) -> None:
        """Drop the last search, as when the flock has no more use for one."""
        self._searched, self._origins, self._lists = False, None, None

    def fit_new(self, radius: Array, k: int, period: Period) -> None:
        """Set each `radius` of 0 to hold the k nearest, or all the others. It may set more than those."""
        self._rank(radius, k, period, only_new=True, rows=NO_ROWS)

    def search_nearest(
        self, radius: Array, count: Array, centrality: Array, *, k: int, surround: float, period: Period
    ) -> None:
        """Link each bird to its k nearest, and fill in the columns. Old radii serve as guesses."""
        size = len(radius)
        k = max(min(k, size - 1), 0)
        if self._each != (size, k):
            links = new_links(blocks(size), size * k)
            links.start[:size], links.counts[:size] = np.arange(size) * k, k
            self._links, self._each = links, (size, k)
        self.forget()
        self._rank(radius, k, period, only_new=False, rows=self._links.rows)
        count.fill(k)
        self._linked = size * k
        if surround and k:
            self._claims.fill(0)
            search = Search(self._body.position, radius, False, surround, count, centrality)
            self._link(search, period, self._links)
        else:
            centrality.fill(0)
        self._searched, self.period = True, period

    def search(
        self, radius: Array, count: Array, centrality: Array, *, surround: float, period: Period
    ) -> None:
        """Link each bird to all within its `radius`, and fill in the other columns."""
        self._refit()
        size, links = blocks(len(radius)), self._links
        if self._each or len(links.start) != size * WIDTH:
            room = len(links.rows) * size // max(len(links.start) // WIDTH, size, 1)
            self._links, self._each = new_links(size, max(size * WIDTH * _USUAL_LINKS + CLAIM, room)), None
        self.forget()
        search = Search(self._body.position, radius, True, surround, count, centrality)
        self._links = link_all(partial(self._link, search, period), self._links, self._claims)
        self._linked = links_made(self._claims)
        self._searched, self.period = True, period

    def _link(self, search: Search, period: Period, links: Links) -> bool:
        """Whether the links ran out of room."""
        space = links, self._claims, self._scratch
        size = blocks(len(search.radius))
        return bool(share(link_blocks, size, self.grain, SEAT, self._tree, search, period, *space) > 0)

    def _rank(self, radius: Array, k: int, period: Period, only_new: bool, rows: Array) -> None:
        if (k := min(k, len(radius) - 1)) < 1:
            radius.fill(0)
            return
        self._refit()
        if k not in self._tables:
            self._tables = {k: new_tables(k)}
        position = self._body.position
        query = Query(position, self._table.ids, position, True, only_new, k, radius, rows, *NO_ANSWERS)
        space = self._scratch, self._tables[k]
        share(rank_blocks, blocks(len(radius)), HEAVY, SEAT, self._tree, query, period, *space)

    def tidy(self) -> None:
        """Put the flock's rows back in spatial order, if they have drifted far enough from it."""
        if self._table.size <= WIDTH:
            return
        self._refit()
        self._age += 1
        self._waste += max(_growth(self._tree.leaves, self._sorted_sizes) - 1, 0)
        if self._age < _OLD and self._waste < _SORT * (1 + _SORT_OVERHEAD / self._table.size):
            return
        self._reorder(spatial_order(self._body.position))
        self._refit()
        leaves = self._tree.leaves
        self._sorted_sizes, self._age, self._waste = (leaves.high - leaves.low).sum(axis=1), 0, 0.0

    @uninterrupted
    def _reorder(self, rows: Array) -> None:
        self.rows_moving(rows)
        self._table.keep(rows)

    def rows_moving(self, rows: Array) -> None:
        """Note that these rows are about to become the first, in this order; −1 is a new bird."""
        self._lists = None
        if self._searched:
            self._origins = rows if self._origins is None else np.append(self._origins, -1)[rows]

    def wear(self) -> Wear:
        return Wear(self._age, self._waste, self._sorted_sizes)

    def resume_wear(self, wear: Wear) -> None:
        self._age, self._waste, self._sorted_sizes = wear.age, wear.waste, wear.sorted_sizes.copy()

    def last_search(self) -> LastSearch | None:
        return LastSearch(self.lists, self.period, self._origins is not None) if self._searched else None

    def resume_search(self, search: LastSearch) -> None:
        (start, rows), size = search.lists, self._table.size
        counts = np.diff(start)
        # A bird that has run out of neighbours reads on, as far as the fullest of its block does.
        links = new_links(blocks(size), len(rows) + int(counts.max(initial=0)))
        links.start[:size], links.counts[:size] = start[:-1], counts
        links.rows[: len(rows)], links.rows[len(rows) :] = rows, 0
        self.forget()
        self._links, self._each, self._linked = links, None, len(rows)
        self._searched, self.period = True, search.period
        self._origins = np.arange(size) if search.stale else None

    def _refit(self) -> None:
        if len(self._tree.leaves.low) != blocks(self._table.size):
            tree = new_tree(self._table.size)
            self._tree, self._scratch = tree, new_scratch(tree)
        refit(self._tree, self._body.position)


@kernel
def _growth(leaves: Boxes, sorted_sizes: Array) -> float:
    """The leaves' mean size as a multiple of what it was. New leaves are held to the first one's."""
    if not len(sorted_sizes):
        return np.inf
    # In a small flock, a leaf that has grown vast, as across a seam, costs little more than any other.
    growth, most = spread(0), max(len(leaves.low) / 50, 2 * _TOO_LOOSE)
    for twig in range((len(leaves.low) + WIDTH - 1) // WIDTH):
        sides, known = load(leaves.high, twig) - load(leaves.low, twig), present(len(sorted_sizes), twig)
        before = where(known, load(sorted_sizes, twig), sorted_sizes[0])
        ratio = (sides.x + sides.y + sides.z + 1e-6) / (before + 1e-6)
        growth += where(present(len(leaves.low), twig), minimum(ratio, most), 0.0)
    return float(total(growth)) / len(leaves.low)
