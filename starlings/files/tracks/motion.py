"""Velocities from positions. Rows are in order of bird and then of time."""

import numpy as np

from starlings.engine.compute.simd import Array

LONGEST_STEP = 5.5  # usual steps, so up to four samples in a row may be lost
_AT_ONCE = 1 << 14  # samples
_ENOUGH_STEPS = 5  # to tell a bird that is sampled slowly from one that is seldom seen


def _medians(groups: Array, values: Array, size: int) -> tuple[Array, Array]:
    """Each group's lower median, and its count."""
    counts, medians = np.bincount(groups, minlength=size), np.full(size, np.inf)
    middles = (np.cumsum(counts) - counts + (counts - 1) // 2)[counts > 0]
    medians[counts > 0] = values[np.lexsort((values, groups))[middles]]
    return medians, counts


def usual_steps(flocks: Array, birds: Array, times: Array) -> Array:
    """For each bird, the median time between its samples; for a short track, that of its flock."""
    same = birds[1:] == birds[:-1]
    steps = np.diff(times)[same]
    own, counts = _medians(birds[1:][same], steps, birds.max() + 1)
    common, _ = _medians(flocks[1:][same], steps, flocks.max() + 1)
    return np.asarray(np.where(counts >= _ENOUGH_STEPS, own, common[flocks[np.append(True, ~same)]]))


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
