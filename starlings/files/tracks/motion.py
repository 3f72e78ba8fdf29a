"""Velocities from positions. Rows are in order of bird and then of time."""

import numpy as np

from starlings.engine.compute.simd import Array

LONGEST_STEP = 5.5  # usual steps, so up to four samples in a row may be lost
_AT_ONCE = 1 << 14  # samples
_ENOUGH_STEPS = 5  # to tell a bird that is sampled slowly from one that is seldom seen


def _medians(groups: Array, values: Array, size: int) -> tuple[Array, Array]:
    """Each group's lower median, and its count."""
    counts = np.bincount(groups, minlength=size)
    ordered = np.append(values[np.lexsort((values, groups))], np.inf)
    middles = np.cumsum(counts) - counts + (counts - 1) // 2
    return ordered[np.where(counts > 0, middles, -1)], counts


def usual_steps(flocks: Array, birds: Array, times: Array) -> Array:
    """For each row, the median time between its bird's samples; for a short track, that of its flock."""
    rows = np.flatnonzero(np.diff(birds) == 0)
    steps = times[rows + 1] - times[rows]
    own, counts = _medians(birds[rows], steps, birds.max() + 1)
    common, _ = _medians(flocks[rows], steps, flocks.max() + 1)
    return np.asarray(np.where(counts[birds] >= _ENOUGH_STEPS, own[birds], common[flocks]))


def links(birds: Array, times: Array, usual: Array) -> Array:
    """For each row but the last, whether the next is the same bird with no long gap between."""
    return np.asarray((np.diff(birds) == 0) & (np.diff(times) <= LONGEST_STEP * usual[:-1]))


def derive(times: Array, positions: Array, linked: Array) -> Array:
    """The slope of the parabola through each sample and its two neighbours, however they are spaced.

    At a run's ends the parabola is that of its first or last three samples. A run of two gives a straight
    line, and a lone sample NaN.
    """
    velocities = np.empty_like(positions)
    for first in range(0, len(times), _AT_ONCE):  # A sample's parabola reaches two samples each way.
        start, end = max(first - 2, 0), first + _AT_ONCE + 2
        part = _slopes(times[start:end], positions[start:end], linked[start : end - 1])
        velocities[first : first + _AT_ONCE] = part[first - start :][:_AT_ONCE]
    return velocities


def _slopes(times: Array, positions: Array, linked: Array) -> Array:
    steps = np.where(linked, np.diff(times), np.nan)[:, None]
    # Padded so that row i lies between entries i + 1 and i + 2.
    steps = np.pad(steps, ((2, 2), (0, 0)), constant_values=np.nan)
    slopes = np.pad(np.diff(positions, axis=0), ((2, 2), (0, 0))) / steps
    bends = np.diff(slopes, axis=0) / (steps[:-1] + steps[1:])  # Row i has entry i + 1.
    bend = bends[1:-1]
    has_next, has_last = ~np.isnan(steps[2:-1]), ~np.isnan(steps[1:-2])
    bend = np.nan_to_num(np.where(has_next & has_last, bend, np.where(has_next, bends[2:], bends[:-2])))
    from_next, from_last = slopes[2:-1] - bend * steps[2:-1], slopes[1:-2] + bend * steps[1:-2]
    velocities, pace = (
        np.where(has_next, from_next, from_last),
        np.where(has_next, slopes[2:-1], slopes[1:-2]),
    )
    # A bird that turns back is at rest, and what rounding leaves of its velocity would count as a heading.
    return np.asarray(np.where(abs(velocities) < 1e-6 * abs(pace), 0.0, velocities))
