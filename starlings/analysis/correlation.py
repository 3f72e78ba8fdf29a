"""How far the birds' deviations from the flock's velocity agree (Hemelrijk and Hildenbrandt 2011, eq. 24)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from starlings.analysis.arrays import as_count, as_sides, as_vectors, dots, lengths
from starlings.analysis.shape import flock_length
from starlings.analysis.space import unwrap
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.simd import Array

_BINS = 40
_PAIRS = 2_000_000  # Every pair of 2,000 birds.
_ENOUGH = 500  # pairs in a bin


class Correlation(NamedTuple):
    """C(d) at some distances, from C(0) = 1 on, and the distance at which it first falls to 0."""

    distances: Array
    values: Array
    length: float | None


def velocity_correlation(
    positions: ArrayLike,
    velocities: ArrayLike,
    period: ArrayLike | None = None,
    *,
    bins: int | None = None,
    pairs: int = _PAIRS,
) -> Correlation:
    """The correlation function and its length. It is empty if all birds have the same velocity.

    If there are more pairs of birds than `pairs`, about so many are sampled: the same ones at every call.
    """
    points = unwrap(positions, period)
    return _correlate(points, as_vectors("velocities", velocities, len(points)), period, bins, pairs)


def speed_correlation(
    positions: ArrayLike,
    velocities: ArrayLike,
    period: ArrayLike | None = None,
    *,
    bins: int | None = None,
    pairs: int = _PAIRS,
) -> Correlation:
    """The same, of the birds' deviations from their mean speed (Cavagna et al. 2010)."""
    points = unwrap(positions, period)
    speeds = lengths(as_vectors("velocities", velocities, len(points)))
    return _correlate(points, np.outer(speeds, [1.0, 0.0, 0.0]), period, bins, pairs)


def _correlate(
    points: Array, vectors: Array, period: ArrayLike | None, bins: int | None, pairs: int
) -> Correlation:
    count = len(points)
    bins = min(max(count // 4, 4), _BINS) if bins is None else as_count("bins", bins)
    rounds = max(as_count("pairs", pairs) // max(count, 1), 1)
    nothing = Correlation(np.empty(0), np.empty(0), None)
    if count < 2:
        return nothing
    deviations = vectors - vectors.mean(axis=0)
    variance = dots(deviations, deviations).mean()
    reach = _reach(points)
    if variance <= 1e-13 * dots(vectors, vectors).mean() or not reach:
        return nothing
    # With the birds in a ring, pairing each with those 1, 2, ... n/2 places on gives every pair.
    # Once the ring is shuffled, the first few of these rounds are a fair sample.
    ring = np.random.RandomState(0).permutation(count) if rounds < count // 2 else np.arange(count)
    sides = np.zeros(3) if period is None else as_sides(period)
    sums = np.zeros((bins + 1, 3))
    _add_pairs(points[ring], deviations[ring], sides, min(rounds, count // 2), bins / reach, sums)
    number, distance, product = _merge_sparse(sums[:-1], min(count, _ENOUGH)).T
    distances, values = np.append(0.0, distance / number), np.append(1.0, product / number / variance)
    return Correlation(distances, values, _first_zero(distances, values))


def _reach(points: Array) -> float:
    """The greatest distance to look at: the flock's length, unless strays would stretch the bins."""
    body = 4 * float(np.quantile(lengths(points - np.median(points, axis=0)), 0.9))
    return min(flock_length(points), body or math.inf) * (1 + 1e-9)


@kernel
def _add_pairs(
    points: Array, deviations: Array, sides: Array, rounds: int, scale: float, sums: Array
) -> None:
    """Add each pair's count, distance and product to its bin. The last bin takes those beyond reach."""
    count, beyond, wrapped = len(points), len(sums) - 1.0, sides[0] > 0
    for shift in range(1, rounds + 1):
        for a in range(shift if 2 * shift == count else count):  # Opposite birds would meet twice.
            b = a + shift if a + shift < count else a + shift - count
            squared, product = 0.0, 0.0
            for axis in range(3):
                offset = points[np.uint64(a), axis] - points[np.uint64(b), axis]
                if wrapped:
                    offset = min(abs(offset), sides[axis] - abs(offset))
                squared += offset * offset
                product += deviations[np.uint64(a), axis] * deviations[np.uint64(b), axis]
            distance = math.sqrt(squared)
            row = np.uint64(min(distance * scale, beyond))
            sums[row, 0] += 1.0
            sums[row, 1] += distance
            sums[row, 2] += product


def _merge_sparse(sums: Array, enough: int) -> Array:
    """Join bins until each has enough pairs, so that one near miss between two birds cannot end a domain."""
    merged, rest = [], np.zeros(3)
    for row in sums:
        rest = rest + row
        if rest[0] >= enough:
            merged.append(rest)
            rest = np.zeros(3)
    if rest[0]:
        merged.append(rest + merged.pop() if merged else rest)
    return np.reshape(merged, (-1, 3))


def _first_zero(distances: Array, values: Array) -> float | None:
    if not (after := int((values <= 0).argmax())):
        return None
    return float(np.interp(0.0, values[[after, after - 1]], distances[[after, after - 1]]))
