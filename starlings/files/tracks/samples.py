"""Put the rows in order, and check that they make tracks and frames."""

from dataclasses import dataclass

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.errors import InvalidValueError
from starlings.files.tracks import motion
from starlings.files.tracks.cells import Cells

# Times this close differ by rounding: a share of the usual step, and at most so many seconds.
_ROUNDING_SHARE, _ROUNDING_SECONDS = 0.05, 1e-3
_INSTANT_SHARE = 0.002  # of the usual step; two samples of one bird this close are one time, written twice
_OUT_OF_STEP = 0.75  # of the usual step; birds that merely miss frames are whole steps apart


@dataclass(frozen=True, eq=False)
class Samples:
    """Sightings in order of flock, bird and time."""

    rows: Array  # of the table
    flocks: Array
    birds: Array  # numbered through all flocks, since each flock may count its ids from 1
    times: Array
    linked: Array  # whether the next sample continues the track


def arrange(rows: Array, flocks: Array, ids: Array, times: Array, names: Cells, clock: Cells) -> Samples:
    """`rows` are the rows to use of the other arguments."""
    rows = rows[np.lexsort((times[rows], ids[rows], flocks[rows]))]
    flocks, times = flocks[rows], times[rows]
    same_bird = (np.diff(flocks) == 0) & (np.diff(ids[rows]) == 0)
    birds = np.cumsum(np.append(False, ~same_bird), dtype=np.int32)
    usual = motion.usual_steps(flocks, birds, times)
    instant = np.clip(_INSTANT_SHARE * usual, 1e-9, _ROUNDING_SECONDS)
    if len(twice := np.flatnonzero(same_bird & (np.diff(times) < instant[birds[1:]]))):
        at = twice[rows[twice + 1].argmin()]
        raise names.error(
            rows[at + 1],
            f"is there twice at {clock.heading.text} {clock.value(rows[at])}: "
            f"see line {names.lines[rows[at]]}. "
            "Delete one row, or give each bird its own id. If the file holds several flocks or trials, name "
            "their column with --column flock=HEADER; if times were rounded, save them with more digits.",
        )
    linked = same_bird & (np.diff(times) <= (motion.LONGEST_STEP * usual)[birds[1:]])
    times = _without_rounding(times, same_bird, float(usual.min()))
    samples = Samples(rows, flocks, birds, times, linked)
    _check_in_step(samples, usual, names, clock)
    return samples


def _without_rounding(times: Array, same_bird: Array, step: float) -> Array:
    """Make one moment of 0.0333 and 0.033333, or of 0.3 and 0.30000000000000004."""
    tolerance = min(_ROUNDING_SHARE * step, _ROUNDING_SECONDS)
    moments = np.unique(times)
    if (starts := np.append(True, np.diff(moments) > tolerance)).all():
        return times
    merged: Array = moments[starts][np.searchsorted(moments[starts], times, "right") - 1]
    if (times - merged > tolerance).any() or (same_bird & (np.diff(merged) == 0)).any():
        return times
    return merged


def _check_in_step(samples: Samples, usual: Array, names: Cells, clock: Cells) -> None:
    """Birds on different clocks would each fly alone in their own frames.

    The sign is two frames less than a step apart that share no bird, while a track runs past one of them.
    """
    order = np.lexsort((samples.times, samples.flocks)).astype(np.int32)
    starts = np.append(True, (np.diff(samples.times[order]) != 0) | (np.diff(samples.flocks[order]) != 0))
    frames = np.empty(len(order), np.int32)
    frames[order] = np.cumsum(starts, dtype=np.int32) - 1
    firsts = order[starts]  # a sample of each frame

    # Entry f of these is about frame f and the next.
    shared, passed = np.zeros((2, len(firsts)), bool)
    leaps = np.diff(frames)
    shared[frames[:-1][(np.diff(samples.birds) == 0) & (leaps == 1)]] = True
    skipping = samples.linked & (leaps > 1)
    passed[frames[:-1][skipping]] = passed[frames[1:][skipping] - 1] = True
    steps = usual[samples.birds[firsts]]
    close = np.diff(samples.times[firsts]) < _OUT_OF_STEP * np.minimum(steps[:-1], steps[1:])
    if (astray := close & passed[:-1] & ~shared[:-1]).any():
        one, other = samples.rows[firsts[astray.argmax() :][:2]]
        raise InvalidValueError(
            f"{clock.path}:{clock.lines[other]}: the birds' times do not line up: "
            f"{names.value(other)!r} is seen at {clock.value(other)}, "
            f"but {names.value(one)!r} at {clock.value(one)} (line {clock.lines[one]}). "
            "A flock is measured at moments that its birds share. Interpolate the tracks to common times, or "
            "use frame numbers with --column frame=HEADER and --frame-rate."
        )
