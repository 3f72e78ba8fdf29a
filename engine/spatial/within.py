"""Find every bird within each bird's own radius."""

from typing import NamedTuple

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    WIDTH,
    Array,
    Floats,
    Vectors,
    at,
    bits,
    dot,
    from_bits,
    lane,
    length,
    load,
    lowest_bit,
    maximum,
    present,
    reserve,
    rsqrt,
    spread,
    store,
    vector,
    where,
)
from starlings.engine.spatial.tree import Period, Tree, find_leaves, maybe_touched, offset_to, probe_from


class Links(NamedTuple):
    """Who has whom for a neighbour.

    The birds of a block share most of their neighbours, so each is listed once for the block, with a
    bit for each bird that has it. A kernel then reads a neighbour once and applies it to all lanes:

        for link in range(links.first[block], links.last[block]):
            other, linked = links.row[link], from_bits(links.lanes[link])
    """

    first: Array
    last: Array
    row: Array
    lanes: Array


class Search(NamedTuple):
    position: Array
    ids: Array
    radius: Array
    most: int  # Keep only so many, the nearest; 0 keeps all.
    surround: float  # Centrality is taken over this multiple of the radius; 0 skips it.
    counts: Array  # written
    centrality: Array  # written


class Scratch(NamedTuple):
    leaves: Array
    spare: Array
    row: Array
    lanes: Array


def new_scratch(tree: Tree) -> Scratch:
    """Room for one thread to find every bird from one block. Only what is used is ever touched."""
    size = len(tree.leaves.low) + 1
    lists = np.empty((2, size), np.uint32)
    return Scratch(lists[0], lists[1], np.empty(size * WIDTH, np.uint32), np.empty(size * WIDTH, np.uint16))


@kernel
def link_blocks(
    first: int,
    last: int,
    tree: Tree,
    search: Search,
    period: Period,
    links: Links,
    used: Array,
    scratch: Scratch,
) -> None:
    """Search from some blocks. If `used[0]` ends up past the room in `links`, they must grow."""
    position = search.position
    for block in range(first, last):
        here, radius = load(position, block), load(search.radius, block)
        inner = where(present(len(position), block), radius * radius, -1.0)
        probe = probe_from(tree, block, here, inner * max(search.surround * search.surround, 1.0))

        found, around, directions = 0, spread(0), vector(0, 0, 0)
        for n in range(find_leaves(tree, probe, period, scratch.leaves, scratch.spare)):
            leaf = scratch.leaves[n]
            itself = np.int64(leaf == block)
            candidates = bits(maybe_touched(probe, position, position, leaf, period))
            while candidates:
                place = lowest_bit(candidates)
                candidates &= candidates - 1
                other = leaf * WIDTH + place
                offset = offset_to(at(position, other), here, period)
                squared = dot(offset, offset)
                linked = bits(squared <= inner) & ~(itself << place)
                # Always written and only sometimes kept, because a branch here could not be predicted.
                scratch.row[np.uint64(found)], scratch.lanes[np.uint64(found)] = other, linked
                found += linked != 0
                if search.surround:
                    near = squared <= probe.limit
                    directions = where(near, directions + offset * rsqrt(maximum(squared, 1e-30)), directions)
                    around = where(near, around + 1, around)
        store(search.centrality, block, length(directions) / maximum(around - 1, 1.0))

        count = _count(scratch.lanes, found)
        if search.most and bits(count > search.most):
            found = _keep_nearest(search, period, here, bits(count > search.most), scratch, found)
            count = _count(scratch.lanes, found)
        store(search.counts, block, count)
        _publish(links, used, block, scratch, found)


@kernel(inline=True)
def _count(lanes: Array, found: int) -> Floats:
    count = spread(0)
    for n in range(found):
        count += where(from_bits(lanes[n]), 1.0, 0.0)
    return count


@kernel(inline=True)
def _publish(links: Links, used: Array, block: int, scratch: Scratch, found: int) -> None:
    start = reserve(used, found)
    if start + found <= len(links.row):
        links.first[block], links.last[block] = start, start + found
        for n in range(found):
            links.row[np.uint64(start + n)] = scratch.row[n]
            links.lanes[np.uint64(start + n)] = scratch.lanes[n]


@kernel(inline=True)
def _keep_nearest(
    search: Search, period: Period, here: Vectors, over: int, scratch: Scratch, found: int
) -> int:
    """Cut the lanes in `over` down to the nearest `most`, ties going to the lower id. This is rare."""
    while over:
        place = lowest_bit(over)
        over &= over - 1
        # Each pass finds the next in order of (distance, id); the last drops all that come after.
        kept_distance, kept_id = np.float32(-1), 0
        for done in range(search.most + 1):
            next_distance, next_id = np.float32(np.inf), 0
            for n in range(found):
                if scratch.lanes[n] >> place & 1:
                    offset = offset_to(at(search.position, scratch.row[n]), here, period)
                    distance, bird = lane(dot(offset, offset), place), search.ids[scratch.row[n]]
                    if distance > kept_distance or (distance == kept_distance and bird > kept_id):
                        if done == search.most:
                            scratch.lanes[n] &= ~(1 << place)
                        elif distance < next_distance or (distance == next_distance and bird < next_id):
                            next_distance, next_id = distance, bird
            kept_distance, kept_id = next_distance, next_id
    kept = 0
    for n in range(found):
        scratch.row[kept], scratch.lanes[kept] = scratch.row[n], scratch.lanes[n]
        kept += scratch.lanes[n] != 0
    return kept
