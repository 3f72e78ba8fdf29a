"""What makes a flock's shape vary (Hemelrijk and Hildenbrandt 2011, Figures 6 and 8)."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from starlings import analysis
from starlings.engine.compute.simd import Array
from starlings.reproduce.flights import Flight, Runs, Series, main_flock, series_of, variation
from starlings.reproduce.report import Claim, Report, Table, spread


def observe(flight: Flight) -> Series:
    rows = []
    for birds in map(main_flock, flight.snapshots()):
        positions, velocities = birds.positions, birds.velocities
        i1, i2, i3, _ = analysis.principal_axes(positions)
        rows.append(
            {
                "time": birds.time,
                "i3_i1": i3 / i1,
                "i3_i2": i3 / i2,
                "oblong": analysis.length_over_width(positions, velocities),
                # For each bird, so that a flock which splits does not seem to shrink.
                "volume": (analysis.voxel_volume(positions) or 0) / len(positions),
                "height": positions[:, 2].mean(),
                "speeds": variation(np.linalg.norm(velocities, axis=1)),
            }
        )
    return series_of(rows)


# What the authors' program does and their papers do not say. The strength of alignment is ours.
_AS_PROGRAMMED = {
    "social.field_of_view": 324.0,
    "social.cohesion_scale": "squared",
    "social.alignment_by": "difference",
    "social.alignment": 20.0,
    "social.stagger": 0.05,
    "reaction_time": 0.01,
}
_DEFAULT = Flight("stardisplay", observe, 150.0, 1.0, 50.0, _AS_PROGRAMMED)
FLIGHTS = {
    "default": _DEFAULT,
    "200 birds": _DEFAULT.changed({"count": 200}),
    "50 neighbours": _DEFAULT.changed({"neighbourhood.neighbours": 50}),
    "no roost": _DEFAULT.changed({"roost.horizontal_pull": 0.0}),
    "no banking": _DEFAULT.changed({"flight.roll_in": 0.0}),
    "no speed control": _DEFAULT.changed({"flight.speed_relaxation": math.inf}),
    "no roost or speed control": _DEFAULT.changed(
        {"roost.horizontal_pull": 0.0, "flight.speed_relaxation": math.inf}
    ),
}
_STEADIER = "200 birds", "50 neighbours", "no roost", "no banking"


def change(values: Array) -> float:
    """The mean change within five looks, as a share. Unlike a standard deviation, it ignores a slow drift."""
    return float(np.abs(np.log(values[5:] / values[:-5])).mean())


def _climb(heights: Array) -> float:
    return float(np.abs(heights[5:] - heights[:-5]).mean())


def report(runs: Mapping[str, Runs]) -> Report:
    def varies(name: str, figure: str) -> float:
        return float(runs[name].each(figure, change).mean())

    claims = [
        Claim(
            f"{label} varies less with {name}",
            "yes",
            f"{varies(name, figure):.0%} against {varies('default', figure):.0%}",
            varies(name, figure) < 0.9 * varies("default", figure),
        )
        for name in _STEADIER
        for figure, label in (("i3_i1", "I3/I1"), ("volume", "Volume"))
    ]
    default = runs["default"]
    banked, level = (runs[name].each("height", _climb).mean() for name in ("default", "no banking"))
    held, free = default.mean("speeds"), runs["no speed control"].mean("speeds")
    wide, long = runs["no roost"].mean("oblong"), runs["no roost or speed control"].mean("oblong")
    any_way, forward = default.mean("i3_i2"), default.mean("oblong")
    claims += [
        Claim(
            "Height is steady with no banking",
            "yes",
            f"{level:.2f} m against {banked:.2f}",
            level < banked / 2,
        ),
        Claim("Speeds differ by about 1%", "1.0%", f"{held:.1%}", held < 0.015),
        Claim("With no speed control, little more", "1.5%", f"{free:.1%}", held < free < 0.025),
        Claim(
            "That lengthens a flock which hardly turns", "yes", f"L/W {wide:.2f} to {long:.2f}", long > wide
        ),
        Claim(
            "A flock is oblong, but not forwards",
            "yes",
            f"I3/I2 {any_way:.2f}, L/W {forward:.2f}",
            any_way > forward,
        ),
    ]
    rows = [
        [
            name,
            *(spread(each.each(f, change), ".0%") for f in ("i3_i1", "volume")),
            spread(each.each("oblong")),
        ]
        for name, each in runs.items()
    ]
    table = Table(["flock", "I3/I1 varies by", "volume varies by", "length over width"], rows)
    method = (
        "2,000 birds for 150 s, unless it says otherwise, with the options that follow the authors' program. "
        "Variation is the mean change within five seconds, "
        "for the largest sub-flock; less means by a tenth or more. With no roost, birds still keep their "
        "height."
    )
    labels = {"i3_i1": "I3/I1", "volume": "volume, m3 a bird", "height": "height, m"}
    return Report(method, [table], claims, [partial(_plot, runs, *item) for item in labels.items()])


def _plot(runs: Mapping[str, Runs], figure: str, label: str, axes: Any) -> None:
    for name in ("default", *_STEADIER):
        axes.plot(runs[name][0]["time"][:90], runs[name][0][figure][:90], label=name)
    axes.set(xlabel="seconds, first seed", ylabel=label)
