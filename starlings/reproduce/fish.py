"""A school with no aerodynamics (Hemelrijk and Hildenbrandt 2011, Figure 9)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from starlings.reproduce import shape
from starlings.reproduce.flights import Flight, Runs, correlation
from starlings.reproduce.report import Claim, Report, Table, spread

_SCHOOL = {"count": 600, "flight.aerodynamics": False, "flight.roll_in": 0.0, "roost": False}
FLIGHTS = {
    time: Flight("stardisplay", shape.observe, 90.0, 1.0, 30.0, {**_SCHOOL, "flight.speed_relaxation": time})
    for time in (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
}


def report(runs: Mapping[float, Runs]) -> Report:
    speeds, oblong = (np.array([each.mean(name) for each in runs.values()]) for name in ("speeds", "oblong"))
    together = correlation(speeds, oblong)
    claims = [
        Claim("It lengthens as speeds vary more", "yes", f"r = {together:.2f}", together > 0.5),
        Claim(
            "At the steadiest it is about as long as wide", "1.1", f"{oblong[0]:.2f}", 0.7 < oblong[0] < 1.5
        ),
        Claim("At the freest it is three times as long", "3.5", f"{oblong[-1]:.2f}", oblong[-1] > 3),
    ]
    rows = [
        [f"{time:g}", spread(r.each("speeds"), ".1%"), spread(r.each("oblong"))] for time, r in runs.items()
    ]
    method = (
        "The paper gives the school's size, 600, and relaxation times of 0.02 and 0.4. All else is ours: "
        "StarDisplay's birds with no aerodynamics, banking or roost, and these relaxation times."
    )
    table = Table(["relaxation time, s", "speeds differ by", "length over width"], rows)
    return Report(method, [table], claims, [partial(_plot, runs)])


def _plot(runs: Mapping[float, Runs], axes: Any) -> None:
    points = (np.concatenate([each.each(name) for each in runs.values()]) for name in ("speeds", "oblong"))
    axes.plot(*points, "o", label="one seed")
    axes.set(xlabel="coefficient of variation of speed", ylabel="length over width")
