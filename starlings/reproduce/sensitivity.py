"""How the all-leader model depends on its leaders' three limits (Cristiani et al. 2021, section 5)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from starlings.reproduce.flights import Runs
from starlings.reproduce.leaders import HEADER, WHOLE, all_leader, led_by, row, together
from starlings.reproduce.report import Claim, Report, Table

_VALUES = {
    "persistence_distance": (10, 20, 40, 80),
    "persistence_time": (10, 100, 700),
    "refractory_time": (200, 800, 3200),
}
_NONE = "rate", 0
FLIGHTS = {
    (name, value): led_by(all_leader("3d"), **{name: value})
    for name, value in (_NONE, *((name, value) for name, values in _VALUES.items() for value in values))
}
# A rest shows only once many birds have finished both a spell of leading and the rest after it.
FLIGHTS |= {key: replace(FLIGHTS[key], seconds=6000.0) for key in FLIGHTS if key[0] == "refractory_time"}


def report(runs: Mapping[tuple[str, int], Runs]) -> Report:
    near, usual, far = (together(runs["persistence_distance", value]) for value in (10, 20, 80))
    brief, longer, longest = (
        runs["persistence_time", value].mean("turning") / runs[_NONE].mean("turning")
        for value in (10, 100, 700)
    )
    eager, slow = (runs["refractory_time", value].mean("leaders") for value in (200, 3200))
    claims = [
        Claim("No split at a persistence distance of 10", "yes", f"{near:.0%} in one flock", near >= WHOLE),
        Claim("None at 20", "yes, up to 40", f"{usual:.0%} in one flock", usual >= WHOLE),
        Claim("A split at 80", "yes", f"{far:.0%} in one flock", far < WHOLE),
        Claim(
            "A persistence time of 10 is like no leaders", "yes", f"{brief:.1f} times the turning", brief < 2
        ),
        Claim("So is 100", "yes", f"{longer:.1f} times", longer < 2),
        Claim("700 turns the flock more than 10", "yes", f"{longest:.1f} times", longest > brief),
        Claim(
            "A shorter refractory time gives more leaders",
            "yes",
            f"{eager:.1%} against {slow:.1%}",
            eager > slow,
        ),
    ]
    table = Table(
        ["leadership", *HEADER], [[f"{name} = {value}", *row(each)] for (name, value), each in runs.items()]
    )
    method = (
        "400 birds in 3D, measured as in the experiment on leaders, with one setting changed at a time. "
        "Refractory times are watched for 6,000 time units."
    )
    return Report(method, [table], claims, [partial(_plot, runs, name) for name in _VALUES])


def _plot(runs: Mapping[tuple[str, int], Runs], name: str, axes: Any) -> None:
    values = _VALUES[name]
    axes.plot(
        values, [runs[name, value].mean("turning") for value in values], "o-", label="turning, degrees/s"
    )
    axes.plot(values, [together(runs[name, value]) for value in values], "s-", label="share in one flock")
    axes.set(xlabel=name.replace("_", " "), xscale="log", ylim=(0, None))
    axes.set_xticks(values, map(str, values))
    axes.minorticks_off()
