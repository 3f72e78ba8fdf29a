"""Neighbour search, and centrality (Hildenbrandt et al. 2010, eq. 2, 3 and 7)."""

import numpy as np

from starlings.components import Neighbourhood
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, bits, blocks, clamp, load, present, store, where
from starlings.engine.memory import NotEnoughMemoryError
from starlings.engine.system import system

_CURES = {
    "nearest": "Lower neighbourhood.neighbours or the count.",
    "metric": 'Lower neighbourhood.radius or the count, or set neighbourhood.kind to "nearest".',
    "adaptive": "Spread the birds out, lower neighbourhood.min_radius, neighbours or the count, "
    'or set neighbourhood.kind to "nearest".',
}


@system(phase="sense", check=False)
def find_neighbours(neighbourhood: Neighbourhood, flock: Flock, tick: Tick) -> None:
    """Set each bird's reach, and find the birds within it."""
    try:
        _search(neighbourhood, flock, tick)
    except NotEnoughMemoryError as error:
        neighbourhood.reach.fill(0)  # A reach that was too long would outlast the cure.
        error.cure = _CURES[neighbourhood.kind]
        raise


def _search(neighbourhood: Neighbourhood, flock: Flock, tick: Tick) -> None:
    index, period = flock._index, flock.period
    reach, k = neighbourhood.reach, int(neighbourhood.neighbours + 0.5)
    columns, surround = (reach, neighbourhood.count, neighbourhood.centrality), neighbourhood.centrality_range
    if neighbourhood.kind == "nearest":
        index.search_nearest(*columns, k=k, surround=surround, period=period)
        return
    if neighbourhood.kind == "metric":
        reach.fill(neighbourhood.radius)
    else:
        low, high = neighbourhood.min_radius, neighbourhood.max_radius
        share = min(neighbourhood.adaptation_rate * tick.dt, 1.0)
        if _adapt(blocks(len(reach)), reach, neighbourhood.count, neighbourhood.neighbours, share, low, high):
            # New birds start with the reach that they would take seconds to adapt to.
            new, fitted = ~(reach > 0), reach.copy()
            index.fit_new(fitted, k, period)
            reach[new] = np.clip(fitted[new], low, high)
    index.search(*columns, surround=surround, period=period)


@kernel
def _adapt(
    size: int, reach: Array, count: Array, wanted: float, share: float, low: float, high: float
) -> bool:
    """Grow a reach that found too few and shrink one that found too many (eq. 2). True if any bird is new."""
    new = 0
    for block in range(size):
        radius = load(reach, block)
        aim = high * (1 - load(count, block) * (1 / wanted))
        store(reach, block, where(radius > 0, clamp(radius + share * (aim - radius), low, high), 0.0))
        new |= bits(present(len(reach), block) & ~(radius > 0))
    return new != 0
