"""A flock's spatial index, and the neighbours that its last search found.

A search is a few calls of compiled code, which the schedule may replay with no Python. So whatever a search
changes is kept in arrays: see `Index.state`.
"""

import math
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.parallel.calls import HEAVY, WORKER, Call, kernel_call, perform, scope
from starlings.engine.compute.parallel.jobs import LINE
from starlings.engine.compute.parallel.pool import pool_size
from starlings.engine.compute.simd import WIDTH, Array, blocks
from starlings.engine.compute.storage import address_of, allocate
from starlings.engine.compute.vectors import Period
from starlings.engine.ecs.component import Body, ColumnSpec
from starlings.engine.ecs.table import Table
from starlings.engine.memory import NotEnoughMemoryError
from starlings.engine.spatial.descent import fit_radii
from starlings.engine.spatial.links import Links, new_links, new_rows
from starlings.engine.spatial.lists import NeighbourLists, lists_from, renumbered
from starlings.engine.spatial.ranking import NO_ANSWERS, Query, Tables, new_tables, rank_blocks
from starlings.engine.spatial.sweep import new_scratch
from starlings.engine.spatial.tree import BRANCHES_WORTH_A_THREAD, Tree, new_tree, refit, refit_branches
from starlings.engine.spatial.wear import TOO_LOOSE, Wear, growth
from starlings.engine.spatial.within import (
    CLAIM,
    MOST,
    Search,
    link_blocks,
    links_made,
    most_links,
    new_claims,
    room_needed,
)

# The places in an index's `state`.
SEARCHES = 0  # how many there have been
MOVED = 1  # whether rows have come, gone or moved since the last
DEPENDABLE = 2  # whether it was made in this reaction, by a system that will make one in every reaction
LINK_ROWS = 3  # the address of the links' rows, which changes when they grow

_FEW_QUERIES = 64  # Sorting costs about as much as this many queries that each visit every row.
_USUAL_LINKS = 8  # for each bird
_ORIGIN = ColumnSpec(-1, None, np.dtype(np.int32), "", "", False)


class LastSearch(NamedTuple):
    lists: NeighbourLists
    period: Period
    stale: bool  # whether rows have come, gone or moved since


class SavedIndex(NamedTuple):
    state: Array
    wear: Wear
    period: Period
    links: Links | None
    links_each: tuple[int, int] | None


class Index:
    origins: Array  # a column: once rows have moved, each one's number at the last search, or −1

    def __init__(self, table: Table, body: Body, on_new_links: Callable[[], None]) -> None:
        self._table, self._body, self._on_new_links = table, body, on_new_links
        self.state, self.wear = np.zeros(4, np.int64), Wear.new()
        self.period: Period = None  # of the last search
        self._tree: Tree | None = None
        self._links: Links | None = None
        self._links_each: tuple[int, int] | None = None  # birds and k, if the links are laid out for k each
        self._linked = 0  # about how many links there are
        self._claims, self._tables = new_claims(), dict[int, Tables]()
        self._lists: tuple[object, NeighbourLists] | None = None
        self._packed: list[Array] = []
        self._in_use = False  # whether a recorded call may be reading the links
        table.add(vars(self), {"origins": _ORIGIN})

    @property
    def tree(self) -> Tree:
        """A tree of the right size, which has yet to be fitted."""
        if self._tree is None or len(self._tree.leaves.low) != blocks(self._table.size):
            tree = new_tree(self._table.size)
            self._tree, self._scratch = tree, new_scratch(tree)
        return self._tree

    @property
    def lists(self) -> NeighbourLists:
        moment = self.state[SEARCHES], self._table.reorderings[0]
        if self._lists is None or self._lists[0] != moment:
            size = self._table.size
            if self._links is None:
                lists = NeighbourLists(np.zeros(size + 1, np.int64), np.zeros(0, np.int64))
            elif self.state[MOVED]:
                lists = renumbered(lists_from(self._links, len(self._links.start)), self.origins)
            else:
                lists = lists_from(self._links, size)
            for array in lists:  # numba checks no bounds, so a stray write could crash a later read.
                array.flags.writeable = False
            self._lists = moment, lists
        return self._lists[1]

    @property
    def links(self) -> Links:
        """The neighbours in the form that compiled code reads, for the rows as they stand."""
        if not self.state[DEPENDABLE]:
            scope.recorded = None  # The rows may be sorted before this system next runs.
            if self._links is None or self.state[MOVED]:
                self.link_lists(self.lists, self.period)
        assert self._links is not None
        self._in_use |= scope.recorded is not None
        return self._links

    @property
    def grain(self) -> int:
        """The fewest blocks worth a thread, for code that visits each link."""
        links = max(self._linked, 1) / max(self._table.size, 1)
        return math.ceil(HEAVY * min(_USUAL_LINKS / links, 1))

    def packed(self, size: int) -> Array:
        """Room for so many float32, which all of the flock's compiled systems use in turn."""
        if not self._packed or not size <= len(self._packed[0]) <= 8 * size:
            self._packed = [allocate(size + size // 16)]
        return self._packed[0]

    def fitted_tree(self, queries: int) -> Tree | None:
        """The tree, fitted to the rows as they stand; or None if so many queries would repay a sort."""
        refit(self.tree, self._body.position)
        few = queries <= _FEW_QUERIES or not self._table.size
        usable = few or growth(self.tree.leaves, self.wear) < TOO_LOOSE
        return self.tree if usable else None

    def forget(self) -> None:
        """Drop the last search, as when the flock has no more use for one."""
        self._links = self._links_each = self._lists = None
        self.state[MOVED] = self.state[DEPENDABLE] = 0

    def rows_will_move(self) -> None:
        note_origins(self.state, self.origins)

    def fit_new(self, radius: Array, k: int, period: Period) -> None:
        """Set each `radius` of 0 to hold the k nearest, or all the others."""
        if (k := min(k, len(radius) - 1)) > 0:
            self._begin(np.zeros_like(self.state))
            room = tuple(np.zeros((pool_size(), k + LINE), kind) for kind in (np.uint32, np.float32))
            arguments = WORKER, self.tree, (self._body.position, self._table.ids, radius), period, k, room
            perform(kernel_call(fit_radii, blocks(len(radius)), arguments, HEAVY))

    def link_nearest(self, search: Search, k: int, period: Period, cure: str) -> None:
        """Link each bird to its k nearest, and fill in the columns. Old radii serve as guesses."""
        size = len(search.radius)
        k = max(min(k, size - 1), 0)
        if self._links is None or self._links_each != (size, k):
            with self._curing(search, cure):
                links = new_links(blocks(size), size * k)
            links.start[:size], links.counts[:size] = np.arange(size) * k, k
            self._take(links, (size, k))
        assert self._links is not None
        self._linked, self.period = size * k, period
        search.counts.fill(k)
        for column in (search.imbalance, *((search.inward, search.around) if search.detailed else ())):
            column.fill(0)
        self._begin(self.state)
        if not k:
            search.radius.fill(0)
            return
        self._rank(search.radius, k, period, self._links.rows)
        if search.surround:
            perform(kernel_call(link_blocks, blocks(size), self._link_arguments(search), self.grain))

    def link_within(self, search: Search, period: Period, cure: str) -> None:
        """Link each bird to all within its radius, and fill in the other columns."""
        size, old = blocks(len(search.radius)), self._links
        if old is None or self._links_each or len(old.start) != size * WIDTH:
            room = 0 if old is None else len(old.rows) * size // max(len(old.start) // WIDTH, size, 1)
            with self._curing(search, cure):
                self._take(new_links(size, max(size * WIDTH * _USUAL_LINKS + CLAIM, room)))
        self.period = period
        self._begin(self.state)
        made = kernel_call(link_blocks, size, self._link_arguments(search), self.grain)
        call: Call = weakref.proxy(made)  # A cycle would keep the flock's memory until the collector came.

        def search_again() -> int:
            self._claims[0] = self._claims[MOST + 1 :] = 0
            return call.run(0)

        def grow(status: int) -> None:
            with self._curing(search, cure):
                while status >= 0 and self._links is not None:
                    self._take(self._links._replace(rows=new_rows(room_needed(self._claims, search_again))))
                    call.rebind(link_blocks, self._link_arguments(search))
                    status = search_again()

        call.on_status = grow
        perform(made)
        self._linked = links_made(self._claims)
        call.grain = self.grain

    def link_lists(self, lists: NeighbourLists, period: Period) -> None:
        """Take these for the last search."""
        (start, rows), size = lists, self._table.size
        links = new_links(blocks(size), len(rows))
        links.start[:size], links.counts[:size], links.rows[:] = start[:-1], np.diff(start), rows
        self._take(links)
        self._linked, self.period = len(rows), period
        self.state[SEARCHES] += 1
        self.state[MOVED] = self.state[DEPENDABLE] = 0

    def last_search(self) -> LastSearch | None:
        return None if self._links is None else LastSearch(self.lists, self.period, bool(self.state[MOVED]))

    def save(self) -> SavedIndex:
        if (links := self._links) is not None:
            used = int((links.start + links.counts).max(initial=0))
            links = Links(links.start.copy(), links.counts.copy(), links.rows[:used].copy())
        wear = Wear(self.wear.figures.copy(), self.wear.sizes.copy())
        return SavedIndex(self.state.copy(), wear, self.period, links, self._links_each)

    def put_back(self, saved: SavedIndex) -> bool:
        """Says whether it has had to use other memory, which recorded calls do not know of."""
        old, links, wear = self._links, saved.links, self.wear
        self.wear, self.period = wear.with_room_for(len(saved.wear.sizes)), saved.period
        self.wear.figures[:], self.wear.sizes[: len(saved.wear.sizes)] = saved.wear
        if links is None:
            self.forget()
        else:
            fits = old is not None and len(old.start) == len(links.start) and len(old.rows) >= len(links.rows)
            if not fits or self._links_each != saved.links_each:
                self._take(new_links(blocks(len(links.start)), len(links.rows) + CLAIM), saved.links_each)
            assert self._links is not None
            self._links.start[:], self._links.counts[:] = links.start, links.counts
            self._links.rows[: len(links.rows)] = links.rows
        self.state[:LINK_ROWS] = saved.state[:LINK_ROWS]
        return self._links is not old or self.wear is not wear

    def _take(self, links: Links, each: tuple[int, int] | None = None) -> None:
        if self._in_use and (self._links is None or links.start is not self._links.start):
            self._in_use = False
            self._on_new_links()
        self._links, self._links_each = links, each
        self.state[LINK_ROWS], self._claims[MOST] = address_of(links.rows), most_links(links)

    @contextmanager
    def _curing(self, search: Search, cure: str) -> Iterator[None]:
        try:
            yield
        except NotEnoughMemoryError as error:
            self.forget()
            search.radius.fill(0)  # A radius that was too long would outlast the cure.
            error.cure = cure
            raise

    def _begin(self, state: Array) -> None:
        if not self._table.size:
            state[SEARCHES], state[MOVED], state[DEPENDABLE] = state[SEARCHES] + 1, 0, 1
        arguments = self.tree, self._body.position, self._claims, state
        perform(kernel_call(_begin_search, len(self.tree.branches.low), arguments, BRANCHES_WORTH_A_THREAD))

    def _link_arguments(self, search: Search) -> tuple[Any, ...]:
        return WORKER, self.tree, search, self.period, self._links, self._claims, self._scratch

    def _rank(self, radius: Array, k: int, period: Period, rows: Array) -> None:
        if k not in self._tables:
            self._tables = {k: new_tables(k)}
        position = self._body.position
        query = Query(position, self._table.ids, position, True, k, radius, rows, *NO_ANSWERS)
        arguments = WORKER, self.tree, query, period, self._scratch, self._tables[k]
        perform(kernel_call(rank_blocks, blocks(len(radius)), arguments, HEAVY))


@kernel
def note_origins(state: Array, origins: Array) -> None:
    """Rows are about to move, and the last search knows them by the numbers that they have now."""
    if not state[MOVED]:
        for row in range(len(origins)):
            origins[row] = row
    state[MOVED], state[DEPENDABLE] = 1, 0


@kernel
def _begin_search(first: int, last: int, tree: Tree, position: Array, claims: Array, state: Array) -> None:
    refit_branches(first, last, tree, position)
    if not first:
        state[SEARCHES], state[MOVED], state[DEPENDABLE] = state[SEARCHES] + 1, 0, 1
        for place in range(len(claims)):
            claims[place] = claims[place] if place == MOST else 0
