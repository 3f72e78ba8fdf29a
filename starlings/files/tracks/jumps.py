"""Tracks that jump: a lost bird that is written as (0, 0), ids that change hands, and wild positions."""

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.files.tracks.cells import Cells, on_lines
from starlings.files.tracks.samples import Samples

_JUMP = 8.0  # times the speed that most steps keep under
_FRAMES = 20  # that are looked at for ids that change hands
_MUDDLED = 0.25  # the share of their steps that must seem to


def _jumps(samples: Samples, positions: Array, trusted: Array) -> Array:
    """For each sample but the last, whether the step to the next is implausible beside the trusted steps."""
    speeds = np.zeros(len(positions) - 1, np.float32)
    for axis in positions.T:
        np.hypot(speeds, np.diff(axis), out=speeds)
    np.divide(speeds, np.diff(samples.times), out=speeds, where=samples.linked)
    speeds *= samples.linked
    moving = speeds[trusted & (speeds > 0)]
    return np.asarray(speeds > (_JUMP * np.quantile(moving, 0.75, method="lower") if len(moving) else np.inf))


def lost_at_origin(samples: Samples, positions: Array) -> Array:
    """A mask of the runs of samples at exactly (0, 0) that a bird jumps to or from."""
    zero: Array = (positions[:, 0] == 0) & (positions[:, 1] == 0)
    if not zero.any():
        return zero
    runs = np.append(0, np.cumsum(~(zero[1:] & zero[:-1] & (np.diff(samples.birds) == 0))))
    steps = np.flatnonzero(_jumps(samples, positions, ~(zero[1:] | zero[:-1])))
    return np.asarray(zero & np.isin(runs, runs[np.append(steps, steps + 1)]))


def note_jumps(samples: Samples, positions: Array, ids: Cells, notes: list[str]) -> None:
    if len(swapped := _swapped(samples, positions)):
        notes.append(
            f"Birds jump to each other's places {on_lines(ids.lines[samples.rows[swapped]])}, so speeds and "
            f"headings may be wrong. If {ids.heading.text!r} only counts detections, "
            "name the tracks with --column id=HEADER."
        )
    elif len(rows := samples.rows[1:][_jumps(samples, positions, samples.linked)]):
        notes.append(
            f"A track jumps {on_lines(ids.lines[rows])}, which inflates speeds. "
            "Empty the positions that are wrong, or give a new id where a track changes birds."
        )


def _swapped(samples: Samples, positions: Array) -> Array:
    """Samples that are far nearer to where another bird should be than their own, if there are many."""
    from scipy.spatial import KDTree

    odd, looked_at, times = [np.empty(0, np.int64)], 0, samples.times[:-1]
    for time in np.unique(times[:: len(times) // _FRAMES + 1]):
        if len(rows := np.flatnonzero(samples.linked & (times == time))) > 1:
            before, after = positions[rows], positions[rows + 1]
            expected = before + (after - before).mean(axis=0)
            nearest = KDTree(expected).query(after)[0]
            odd.append(rows[np.linalg.norm(after - expected, axis=1) > 3 * nearest + 1e-9] + 1)
            looked_at += len(rows)
    return np.concatenate(odd if sum(map(len, odd)) > _MUDDLED * looked_at else odd[:1])
