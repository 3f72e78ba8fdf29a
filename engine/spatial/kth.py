"""Find the radius that holds each bird's k nearest neighbours."""

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    WIDTH,
    Array,
    Floats,
    at,
    bits,
    dot,
    lane_numbers,
    load,
    lowest_bit,
    maximum,
    minimum,
    present,
    spread,
    sqrt,
    store,
    where,
)
from starlings.engine.spatial.tree import Period, Tree, find_leaves, maybe_touched, offset_to, probe_from
from starlings.engine.spatial.within import Scratch

_GUESS_MARGIN = 1.15  # Neighbours seldom draw further apart than this between two searches.
_ROUND_UP = 1 + 3e-7  # Squaring the radius again must not lose the k-th neighbour.


@kernel
def kth_radius(
    first: int,
    last: int,
    tree: Tree,
    position: Array,
    period: Period,
    radius: Array,
    best: Array,
    scratch: Scratch,
) -> None:
    """Replace each `radius`, a guess or 0, by the distance to the k-th nearest. `best` has k blocks.

    There must be more than k birds. A poor guess costs time and changes nothing.
    """
    k = len(best) // WIDTH
    for block in range(first, last):
        here, real = load(position, block), present(len(position), block)
        guess = load(radius, block) * _GUESS_MARGIN
        limit, enough = guess * guess, spread(np.inf)
        trusted = not bits(real & ~(limit > 0))
        while True:
            if not trusted:
                # The k-th nearest among the rows next door is certainly far enough.
                _forget(best)
                start = max(min(block * WIDTH - k // 2, len(position) - WIDTH - k), 0)
                for other in range(start, min(start + WIDTH + k, len(position))):
                    _remember(best, _squared_distance(position, other, block, here, period))
                enough = load(best, k - 1)
                limit = where(limit > 0, minimum(4 * limit, enough), enough)
            probe = probe_from(tree, block, here, where(real, limit, -1.0))
            _forget(best)
            for n in range(find_leaves(tree, probe, period, scratch.leaves, scratch.spare)):
                leaf = scratch.leaves[n]
                candidates = bits(maybe_touched(probe, position, position, leaf, period))
                while candidates:
                    other = leaf * WIDTH + lowest_bit(candidates)
                    candidates &= candidates - 1
                    _remember(best, _squared_distance(position, other, block, here, period))
            # Only positions that are not finite can make `enough` too little, and then nothing would do.
            if not bits(real & (load(best, k - 1) > limit) & (limit < enough)):
                break
            trusted = False
        store(radius, block, sqrt(load(best, k - 1)) * _ROUND_UP)


@kernel(inline=True)
def _squared_distance(position: Array, other: int, block: int, here: Floats, period: Period) -> Floats:
    offset = offset_to(at(position, other), here, period)
    return where(lane_numbers() == other - block * WIDTH, np.inf, dot(offset, offset))


@kernel(inline=True)
def _forget(best: Array) -> None:
    for rank in range(len(best) // WIDTH):
        store(best, rank, spread(np.inf))


@kernel(inline=True)
def _remember(best: Array, squared: Floats) -> None:
    """Insert a value into each lane's sorted list of the smallest."""
    for rank in range(len(best) // WIDTH):
        held = load(best, rank)
        store(best, rank, minimum(squared, held))
        squared = maximum(squared, held)
