"""Find every bird within each bird's own radius. A block descends the tree as one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from starlings.engine import memory
from starlings.engine.kernels import kernel
from starlings.engine.lanes import WIDTH, Array, load, present, reserve, spread, store, where
from starlings.engine.spatial.links import FEWER_LINKS, LINK_BYTES, Links, new_links
from starlings.engine.spatial.sweep import (
    Scratch,
    Spheres,
    centrality_from,
    list_hits,
    room_for,
    scratch_of,
    sweep,
)
from starlings.engine.spatial.tree import Period, Tree, find_leaves
from starlings.engine.team import LINE, Seat
from starlings.engine.threads import seats

CLAIM = 4096  # Threads claim room for links in at least such lots.
_MOST = 1  # the place in the claims of the room past which a search gives up
_SPARE = 1.25


class Search(NamedTuple):
    position: Array
    radius: Array
    linking: bool  # If not, it only measures centrality.
    surround: float  # Centrality is taken over this multiple of the radius; 0 skips it.
    counts: Array  # written, if linking
    centrality: Array  # written


def new_claims() -> Array:
    """How much room for links is claimed; and then, a line each, where each thread's lot begins and ends."""
    return np.zeros((seats() + 1) * LINE, np.int64)


def link_all(link: Callable[[Links], bool], links: Links, claims: Array) -> Links:
    """Search, with `link`, until the links have room: these or larger ones.

    A search that overflows goes on counting, but not far. In a dense flock that would take n² time.
    """
    most, free = 2 * len(links.rows) + memory.SMALL // LINK_BYTES, None
    while True:
        claims.fill(0)
        claims[_MOST] = most
        if not link(links):
            return links
        if claims[0] <= most:
            links = new_links(len(links.start) // WIDTH, int(claims[0] * _SPARE))
        elif free is not None:
            problem = f"The neighbours would need more than the {memory.in_bytes(free)} of free memory"
            raise memory.NotEnoughMemoryError(problem, FEWER_LINKS)
        else:
            free = memory.available()
            most = max(int(free / LINK_BYTES / _SPARE), most)


def links_made(claims: Array) -> int:
    """About how many links a search made: the room that it claimed, less what is left of each lot."""
    room: list[int] = claims.tolist()
    return room[0] - sum(room[LINE + 1 :: LINE]) + sum(room[LINE::LINE])


@kernel
def link_blocks(
    first: int,
    last: int,
    seat: Seat,
    tree: Tree,
    search: Search,
    period: Period,
    links: Links,
    claims: Array,
    every: Scratch,
) -> int:
    """Search from some blocks. Gives 1 if the links need more room, which `claims[0]` then counts."""
    if claims[0] > claims[_MOST]:
        return 1
    position, scratch, short = search.position, scratch_of(every, seat), 0
    for block in range(first, last):
        radius = load(search.radius, block)
        inner = where(present(len(position), block), radius * radius, -1.0)
        outer = inner * max(search.surround * search.surround, 1.0)
        leaves = find_leaves(tree, load(position, block), outer, period, scratch.reached)
        spheres = Spheres(position, block, True, inner if search.linking else spread(-1), outer)
        if search.surround:
            found = sweep(position, spheres, leaves, len(position), True, period, scratch)
        else:
            found = sweep(position, spheres, leaves, len(position), False, period, scratch)
        store(search.centrality, block, centrality_from(scratch) if search.surround else spread(0))
        if search.linking:
            store(search.counts, block, load(scratch.counts, 0))
            needed = room_for(scratch)
            start = _claim(claims, seat, needed)
            if start + needed <= len(links.rows):
                list_hits(scratch, found, links, block, start, needed)
            elif claims[0] > claims[_MOST]:
                return 1
            else:
                short = 1
    return short


@kernel(inline=True)
def _claim(claims: Array, seat: Seat, needed: int) -> int:
    """Where so many entries may go. One counter for every block would be fought over."""
    lot = (seat.number + 1) * LINE
    if claims[lot] + needed > claims[lot + 1]:
        size = max(CLAIM, 8 * needed)
        claims[lot] = reserve(claims, size)
        claims[lot + 1] = claims[lot] + size
    claims[lot] += needed
    return int(claims[lot] - needed)
