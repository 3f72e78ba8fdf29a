"""Ten flocks over Rome (Hildenbrandt et al. 2010, Table 2 and Figure 7)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from starlings import analysis
from starlings.engine.compute.simd import Array
from starlings.reproduce.flights import Flight, Runs, Series, main_flock, series_of
from starlings.reproduce.report import Claim, Report, Table
from starlings.reproduce.rome_flocks import EVENTS, SKEWS, Figures

_DISTANCES, _COSINES = np.linspace(0, 2, 41), np.linspace(-1, 1, 21)
_VOXEL = 2.05  # m, as in the authors' program
_BEARINGS_KNOWN = "32-06", "17-06", "25-10", "25-11"
_LABELS = {
    "speed": "speed, m/s",
    "distance": "nearest neighbour, m",
    "volume": "volume, m3",
    "i1": "thickness I1, m",
    "i2_i1": "I2/I1",
    "i3_i1": "I3/I1",
    "balance": "balance shift",
    "i1_g": "abs I1.G",
    "v_g": "abs V.G",
    "v_i1": "abs V.I1",
}


def observe(flight: Flight) -> Series:
    from scipy.spatial import ConvexHull

    rows = []
    for birds in map(main_flock, flight.snapshots()):
        positions, velocities = birds.positions, birds.velocities
        distances = analysis.nearest_neighbour_distances(positions)[analysis.interior(positions)]
        i1, i2, i3, _ = analysis.principal_axes(positions)
        cosines = np.cos(analysis.bearing_angles(positions, velocities))
        rows.append(
            {
                "speed": np.linalg.norm(velocities.mean(axis=0)),
                "distance": distances.mean(),
                "skew": analysis.skew(distances),
                "balance": analysis.balance_shift(positions, velocities),
                "volume": analysis.voxel_volume(positions, cell=_VOXEL),
                "hull": ConvexHull(positions).volume,
                "i1": i1,
                "i2_i1": i2 / i1,
                "i3_i1": i3 / i1,
                **analysis.orientation(positions, velocities)._asdict(),
                "distances": np.histogram(distances, _DISTANCES)[0] / len(distances) / _DISTANCES[1],
                "cosines": np.histogram(cosines, _COSINES, density=True)[0],
            }
        )
    return series_of(rows)


FLIGHTS = {
    name: Flight("stardisplay", observe, 120.0, 2.0, 20.0, event.settings) for name, event in EVENTS.items()
}


def errors(runs: Mapping[str, Runs], figure: str, ours: str | None = None) -> Array:
    """Each flock's error against Rome, as a share."""
    return np.array(
        [abs(runs[name].mean(ours or figure) / getattr(EVENTS[name].rome, figure) - 1) for name in runs]
    )


def report(runs: Mapping[str, Runs]) -> Report:
    def table(*figures: str) -> Table:
        rows = [[name, *(_three(runs[name], name, figure) for figure in figures)] for name in runs]
        return Table(["flock", *(_LABELS[figure] for figure in figures)], rows)

    method = (
        "Only the table's size, cruise speed and separation radius are set. Figures are means over two "
        "minutes for the largest sub-flock, and distances are those of interior birds. "
        "Voxels are 2.05 m wide. Each cell has ours "
        "/ the paper's model / Rome."
    )
    tables = table("distance", "i1", "volume"), table("speed", "i2_i1", "i3_i1"), table(*[*_LABELS][6:])
    panels = [partial(_plot_against_rome, runs, figure) for figure in ("distance", "i1", "volume", "i3_i1")]
    distributions = partial(_plot_distances, runs), partial(_plot_bearings, runs)
    return Report(method, tables, _claims(runs), [*panels, *distributions])


def _three(runs: Runs, name: str, figure: str) -> str:
    values = runs.mean(figure), getattr(EVENTS[name].model, figure), getattr(EVENTS[name].rome, figure)
    return " / ".join(format(value, {"volume": ".0f", "speed": ".1f"}.get(figure, ".2f")) for value in values)


def _claims(runs: Mapping[str, Runs]) -> list[Claim]:
    model, rome = (
        Figures(*np.array([getattr(EVENTS[n], side) for n in runs]).T) for side in ("model", "rome")
    )
    theirs = Figures(*np.abs(np.divide(model, np.where(np.array(rome) == 0, np.nan, rome)) - 1))
    distance, their_distance = errors(runs, "distance"), np.array(theirs.distance)
    claims = [
        Claim(
            "Each distance is within 15% of Rome's",
            f"{their_distance.max():.0%}",
            f"{distance.max():.0%}",
            distance.max() < 0.15,
        ),
        Claim(
            "On average it is within 7%",
            f"{their_distance.mean():.1%}",
            f"{distance.mean():.1%}",
            distance.mean() < 0.07,
        ),
    ]
    for figure in ("i2_i1", "i3_i1"):
        mean, real = np.mean([runs[name].mean(figure) for name in runs]), np.array(getattr(rome, figure))
        text = f"Mean {_LABELS[figure]} is within Rome's {real.min():.2f} to {real.max():.2f}"
        claims.append(
            Claim(
                text, f"{np.mean(getattr(model, figure)):.2f}", f"{mean:.2f}", real.min() < mean < real.max()
            )
        )
    for text, figure, ours in (
        ("distance", "distance", None),
        ("thickness", "i1", None),
        ("volume, by voxels", "volume", None),
        ("volume, by convex hull", "volume", "hull"),
    ):
        error, their = errors(runs, figure, ours).mean(), np.mean(getattr(theirs, figure))
        claims.append(
            Claim(f"Our mean error beats the paper's: {text}", f"{their:.0%}", f"{error:.0%}", error < their)
        )
    for name in (name for name in SKEWS if name in runs):
        skew, paper = runs[name].mean("skew"), "{:+.2f}; Rome {:+.2f}".format(*SKEWS[name])
        claims.append(Claim(f"Distances are skewed to the right in {name}", paper, f"{skew:+.2f}", skew > 0))
    shares = np.mean(
        [runs[name].pooled("cosines").mean(axis=0) for name in runs if name in _BEARINGS_KNOWN], axis=0
    )
    ends = shares[[0, 1, -2, -1]].mean() / shares[8:12].mean()
    text = "Nearest neighbours are rarer ahead and behind than beside"
    return [*claims, Claim(text, "yes", f"{ends:.2f} times as common", ends < 1)]


def _plot_against_rome(runs: Mapping[str, Runs], figure: str, axes: Any) -> None:
    rome = [getattr(EVENTS[name].rome, figure) for name in runs]
    axes.plot([min(rome), max(rome)], [min(rome), max(rome)], color="0.7", label="Rome")
    axes.plot(rome, [runs[name].mean(figure) for name in runs], "o", label="ours")
    axes.plot(rome, [getattr(EVENTS[name].model, figure) for name in runs], "x", label="the paper's model")
    if figure == "volume":
        axes.plot(rome, [runs[name].mean("hull") for name in runs], "^", label="ours, convex hull")
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="over Rome", ylabel=_LABELS[figure])


def _plot_distances(runs: Mapping[str, Runs], axes: Any) -> None:
    for name in SKEWS:
        axes.stairs(runs[name].pooled("distances").mean(axis=0), _DISTANCES, label=name)
    axes.set(xlabel=_LABELS["distance"], ylabel="density")


def _plot_bearings(runs: Mapping[str, Runs], axes: Any) -> None:
    for name in _BEARINGS_KNOWN:
        axes.stairs(runs[name].pooled("cosines").mean(axis=0), _COSINES, label=name)
    axes.set(xlabel="cosine of the nearest neighbour's bearing", ylabel="density")
