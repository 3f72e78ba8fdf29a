"""Flocks with and without leaders (Hartman and Benes 2006; Cristiani et al. 2021), and our relay rule."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from starlings import analysis
from starlings.analysis.arrays import directions
from starlings.reproduce.flights import Flight, Runs, Series, series_of
from starlings.reproduce.report import Claim, Report, Table, spread

WHOLE = 0.9  # A flock has not split while it holds this share of the birds.


def observe(flight: Flight, gap: float) -> Series:
    """`gap` parts sub-flocks. It is fixed, at about four spacings, so that a scattered flock is not one."""
    rows = []
    for before, now in pairwise(flight.snapshots()):
        assert now.leading is not None
        was, course = directions(
            np.array([look.velocities.mean(axis=0, dtype=float) for look in (before, now)])
        )
        rows.append(
            {
                "turning": np.degrees(np.arccos(np.clip(was @ course, -1, 1))) / flight.interval,
                "together": np.mean(analysis.sub_flocks(now.positions, gap=gap) == 0),
                "polarisation": analysis.polarisation(now.velocities),
                "leaders": now.leading.mean(),
                "centre": analysis.barycentre(now.positions),
                "elongation": np.max(analysis.elongations(now.positions)),  # type: ignore[arg-type]
            }
        )
    return series_of(rows)


def observe_new_leaders(flight: Flight) -> Series:
    """For each new leader, whether it was on the border, and how hard it accelerates."""
    border, acceleration, shares = [], [], []
    for before, now in pairwise(flight.snapshots()):
        assert before.leading is not None
        assert now.leading is not None
        new, outer = now.leading & ~before.leading, ~analysis.interior(before.positions)
        border += outer[new].tolist()
        acceleration += (
            np.linalg.norm(now.velocities - before.velocities, axis=1)[new] / flight.interval
        ).tolist()
        shares.append(outer.mean())
    return {
        "border": np.array(border, bool),
        "acceleration": np.array(acceleration),
        "shares": np.array(shares),
    }


def all_leader(scene: str) -> Flight:
    return Flight(f"all-leader-{scene}", partial(observe, gap=50.0), 1000.0, 10.0, 200.0)


def led_by(flight: Flight, **leadership: Any) -> Flight:
    return flight.changed({f"leadership.{key}": value for key, value in leadership.items()})


BOIDS = Flight("shoot-off", partial(observe, gap=6.0), 50.0, 0.5, 10.0, {"bounds": False})
STARLINGS = Flight("relay", partial(observe, gap=6.0), 100.0, 1.0, 20.0)
FLIGHTS = {
    "boids": led_by(BOIDS, strength=0),
    "boids, shoot-off": BOIDS,
    "boids, shoot-off of strength 10": led_by(BOIDS, strength=10),
    "all-leader 2D, no leaders": led_by(all_leader("2d"), rule="none"),
    "all-leader 2D": all_leader("2d"),
    "all-leader 3D, no leaders": led_by(all_leader("3d"), rule="none"),
    "all-leader 3D": all_leader("3d"),
    "all-leader, 2,000": all_leader("large"),
    "all-leader, 2,000, more leaders": all_leader("split"),
    "starlings": led_by(STARLINGS, rule="none"),
    "starlings, shoot-off": led_by(STARLINGS, rule="shoot-off"),
    "starlings, all-leader": led_by(STARLINGS, rule="all-leader", rate=0.01),
    "starlings, relay with no copying": led_by(STARLINGS, copy_rate=0, rate=0.01),
    "starlings, relay": STARLINGS,
    "new shoot-off leaders": Flight("shoot-off", observe_new_leaders, 50.0, 0.1, 10.0, {"bounds": False}),
    # At ten times the rate, so that there are enough to compare.
    "new all-leader leaders": led_by(
        Flight("all-leader-2d", observe_new_leaders, 200.0, 1.0, 100.0), rate=0.002
    ),
}
HEADER = "leaders", "turning, degrees/s", "in one flock", "polarisation"


def row(runs: Runs) -> list[str]:
    figures = (
        runs.each("leaders").mean(keepdims=True),
        runs.each("turning"),
        runs.each("together", np.min),
        runs.each("polarisation").mean(keepdims=True),
    )
    return [spread(values, form) for values, form in zip(figures, (".0%", ".2f", ".0%", ".2f"), strict=True)]


def together(runs: Runs) -> float:
    return float(runs.each("together", np.min).mean())


def report(runs: Mapping[str, Runs]) -> Report:
    def whole(text: str, name: str, expected: bool = True, paper: str = "yes") -> Claim:
        share = together(runs[name])
        return Claim(text, paper, f"{share:.0%} in one flock", (share >= WHOLE) == expected)

    def more(text: str, name: str, plain: str, figure: str, factor: float, paper: str = "yes") -> Claim:
        ratio = runs[name].mean(figure) / runs[plain].mean(figure)
        return Claim(text, paper, f"{ratio:.1f} times", ratio >= factor)

    sprinters, defectors = runs["new shoot-off leaders"], runs["new all-leader leaders"]
    edge, everyone = sprinters.pooled("border").mean(), sprinters.mean("shares")
    border, acceleration = defectors.pooled("border"), defectors.pooled("acceleration")
    kick = acceleration[border].mean() / acceleration[~border].mean()
    agreed = min(
        runs[f"all-leader {d}, no leaders"].each("polarisation", lambda v: v[-1]).min() for d in ("2D", "3D")
    )
    claims = [
        Claim(
            "Shoot-off leaders come from the border",
            "yes",
            f"{edge:.0%} of them, {everyone:.0%} of all birds",
            edge > everyone,
        ),
        whole("The flock takes them back", "boids, shoot-off"),
        whole("A high strength breaks it up", "boids, shoot-off of strength 10", False),
        Claim(
            "All-leader birds agree without leaders",
            "yes",
            f"polarisation ends at {agreed:.3f} or more",
            agreed > 0.99,
        ),
        *(
            more(
                f"Leaders turn the flock in {d}",
                f"all-leader {d}",
                f"all-leader {d}, no leaders",
                "turning",
                3,
            )
            for d in ("2D", "3D")
        ),
        more("Leaders stretch it", "all-leader 2D", "all-leader 2D, no leaders", "elongation", 1.5),
        Claim("Border leaders accelerate more than interior ones", "yes", f"{kick:.1f} times", kick > 1.5),
        whole("2,000 birds stay together", "all-leader, 2,000"),
        whole("With more leaders they split", "all-leader, 2,000, more leaders", False),
        more("Relay doubles starlings' turning", "starlings, relay", "starlings", "turning", 2, "(our rule)"),
        whole("And keeps them together", "starlings, relay", paper="(our rule)"),
    ]
    rows = [[name, *row(each)] for name, each in runs.items() if not name.startswith("new")]
    method = (
        "Boids fly for 60 s with no bounds, all-leader birds for 1,200 time units, and 800 starlings for "
        "120 s with no roost; the first sixth is left out. Turning is that of the mean velocity. In one "
        "flock is the least share of the birds that the largest sub-flock ever held."
    )
    pairs = ("all-leader 2D, no leaders", "all-leader 2D"), ("starlings", "starlings, relay")
    panels = [*(partial(_plot_paths, runs, names) for names in pairs), partial(_plot_kicks, defectors)]
    return Report(method, [Table(["flock", *HEADER], rows)], claims, panels)


def _plot_paths(runs: Mapping[str, Runs], names: tuple[str, str], axes: Any) -> None:
    for colour, name in enumerate(names):
        for seed, series in enumerate(runs[name]):
            axes.plot(
                *(series["centre"] - series["centre"][0]).T[:2],
                color=f"C{colour}",
                label=None if seed else name,
            )
    axes.set(xlabel="barycentre's x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")


def _plot_kicks(runs: Runs, axes: Any) -> None:
    border, acceleration = runs.pooled("border"), runs.pooled("acceleration")
    axes.hist([acceleration[~border], acceleration[border]], bins=15, label=["interior", "border"])
    axes.set(xlabel="a new leader's acceleration", ylabel="leaders")
