"""The course of a turn (Hildenbrandt et al. 2010, Figures 5 and 6)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from starlings import analysis
from starlings.analysis import Snapshot
from starlings.engine.errors import StarlingsError
from starlings.reproduce.flights import Flight, Runs, Series, correlation, main_flock, series_of, variation
from starlings.reproduce.report import Claim, Report
from starlings.reproduce.rome_flocks import EVENTS

_INTERVAL = 0.25
_BEFORE, _AFTER = 16, 32  # looks, on each side of a turn's steepest bank
_HALF_TURN = 10  # looks
_LEAST_BANK = 15.0  # degrees
_WHOLE = 0.9  # A turn counts if the largest sub-flock keeps this share of its birds throughout.
_TIMES = np.arange(-_BEFORE, _AFTER) * _INTERVAL
_LABELS = {
    "steepness": "bank, degrees",
    "curvature": "curvature, 1/m",
    "height": "height, m",
    "level_speed": "horizontal speed, m/s",
    "volume": "volume, m3",
    "i3_i1": "I3/I1",
}


def observe(flight: Flight) -> Series:
    from scipy.signal import find_peaks

    looks = list(flight.snapshots())
    flocks = [main_flock(look) for look in looks]
    series = series_of([_moment(before, birds) for before, birds in zip(looks[:-1], flocks[1:], strict=True)])
    peaks = find_peaks(series["steepness"], height=_LEAST_BANK, distance=_AFTER)[0]
    peaks = peaks[(peaks >= _BEFORE) & (peaks < len(looks) - 1 - _AFTER)]
    windows = peaks[:, None] + np.arange(-_BEFORE, _AFTER)
    whole = np.array([_stays_whole(flocks[window[0] + 1 : window[-1] + 2]) for window in windows], bool)
    peaks, windows = peaks[whole], windows[whole]
    spans = [slice(peak + 1 - _HALF_TURN, peak + 2 + _HALF_TURN) for peak in peaks]
    turns = [_places(looks[span], flocks[span]) for span in spans]
    by_turn = dict(
        zip(("paths", "rigid_paths", "turned", "rotated"), np.reshape(turns, (-1, 4)).T, strict=True)
    )
    return series | by_turn | {f"{name} in turns": values[windows] for name, values in series.items()}


def _stays_whole(flocks: list[Snapshot]) -> bool:
    members, times = np.unique(np.concatenate([birds.ids for birds in flocks]), return_counts=True)
    return bool((times == len(flocks)).sum() >= _WHOLE * len(members))


def _moment(before: Snapshot, birds: Snapshot) -> dict[str, Any]:
    assert birds.bank is not None
    i1, _, i3, _ = analysis.principal_axes(birds.positions)
    earlier = before.velocities[np.isin(before.ids, birds.ids)]
    return {
        "bank": birds.bank.mean(),
        "steepness": abs(np.degrees(birds.bank.mean())),
        "flock_bank": analysis.flock_banking(birds.positions, birds.velocities),
        "curvature": analysis.curvature([earlier.mean(axis=0)], [birds.velocities.mean(axis=0)], _INTERVAL)[
            0
        ],
        "height": birds.positions[:, 2].mean(),
        "level_speed": np.linalg.norm(birds.velocities[:, :2], axis=1).mean(),
        "volume": analysis.voxel_volume(birds.positions),
        "i1": i1,
        "i3_i1": i3 / i1,
    }


def _places(looks: list[Snapshot], flocks: list[Snapshot]) -> list[float]:
    """How unequal the paths are, and would be if the flock wheeled rigidly; how far it turns, and rotates."""
    rows = np.isin(looks[0].ids, np.intersect1d(flocks[0].ids, flocks[-1].ids))
    # Seen from above, as complex numbers.
    places = np.array([look.positions[rows, 0] + 1j * look.positions[rows, 1] for look in looks])
    courses = np.array([complex(*look.velocities[rows, :2].mean(axis=0)) for look in looks])
    centres, angles = places.mean(axis=1, keepdims=True), np.unwrap(np.angle(courses))
    offsets, angles = places - centres, angles - angles[0]
    rigid = centres + offsets[0] * np.exp(1j * angles)[:, None]
    rotated = np.angle((offsets[1:] * offsets[:-1].conj()).sum(axis=1)).sum()
    unequal = [variation(np.abs(np.diff(paths, axis=0)).sum(axis=0)) for paths in (places, rigid)]
    return [*unequal, abs(np.degrees(angles[-1])), np.degrees(rotated) * np.sign(angles[-1])]


FLIGHTS = {"21-06": Flight("stardisplay", observe, 300.0, _INTERVAL, 20.0, EVENTS["21-06"].settings)}


def report(runs: Mapping[str, Runs]) -> Report:
    (flock,) = runs.values()
    if not len(flock.pooled("turned")):
        raise StarlingsError("The flock split in every turn, so there is none to show. Use more seeds.")
    course = {name: flock.pooled(f"{name} in turns").mean(axis=0) for name in (*_LABELS, "i1")}
    height, speed, volume = course["height"], course["level_speed"], course["volume"]
    banking = correlation(flock.pooled("steepness"), flock.pooled("curvature"))
    tilting = correlation(flock.pooled("bank"), flock.pooled("flock_bank"))
    drop, lowest, fastest = height[0] - height.min(), _TIMES[height.argmin()], _TIMES[speed.argmax()]
    regained, squeeze = (height[-1] - height.min()) / drop, 1 - volume.min() / volume[0]
    thickness, length = (
        np.mean([*map(variation, flock.pooled(f"{name} in turns"))]) for name in ("i1", "i3_i1")
    )
    paths, rigid, turned, rotated = (
        flock.pooled(n).mean() for n in ("paths", "rigid_paths", "turned", "rotated")
    )
    claims = [
        Claim("Bank goes with curvature", "yes", f"r = {banking:.2f}", banking > 0.5),
        Claim(
            "Height is lost until after the apex",
            "yes",
            f"{drop:.1f} m, by {lowest:+.1f} s",
            drop > 0 and lowest > 0,
        ),
        Claim(
            "Then speed is gained",
            "yes",
            f"{speed.max() - speed[0]:.2f} m/s, by {fastest:+.1f} s",
            fastest > 0,
        ),
        Claim("Then the height is regained", "yes", f"{regained:.0%} within 8 s", regained > 0.5),
        Claim("The flock is compressed", "yes", f"by {squeeze:.0%}", squeeze > 0.05),
        Claim(
            "Thickness varies less than I3/I1",
            "yes",
            f"{thickness:.0%} against {length:.0%}",
            thickness < length,
        ),
        Claim(
            "Paths are of equal length",
            "yes",
            f"within {paths:.1%}; a rigid wheel needs {rigid:.1%}",
            paths < rigid / 2,
        ),
        Claim(
            "Birds swap places",
            "yes",
            f"it turns {turned:.0f} degrees and rotates {rotated:.0f}",
            abs(rotated) < turned / 2,
        ),
        Claim("The flock banks with its birds", "sometimes", f"r = {tilting:.2f}", tilting > 0.3),
    ]
    method = (
        f"Flock 21-06: the mean of {len(flock.pooled('turned'))} turns in which no part left or joined, "
        "lined up on their steepest bank. Paths and places are over the five seconds around it."
    )
    return Report(method, [], claims, [partial(_plot, flock, name) for name in _LABELS])


def _plot(runs: Runs, name: str, axes: Any) -> None:
    turns = runs.pooled(f"{name} in turns")
    axes.fill_between(_TIMES, *np.quantile(turns, [0.25, 0.75], axis=0), alpha=0.25, label="middle half")
    axes.plot(_TIMES, turns.mean(axis=0), label="mean")
    axes.set(xlabel="seconds from the steepest bank", ylabel=_LABELS[name])
