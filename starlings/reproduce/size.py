"""What changes with flock size (Hildenbrandt et al. 2010; Hemelrijk and Hildenbrandt 2011, Figure 7)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from starlings import analysis
from starlings.engine.compute.simd import Array
from starlings.reproduce.flights import Flight, Runs, Series, main_flock, series_of, slope
from starlings.reproduce.report import Claim, Report, Table, spread

_SIZES = {6.5: (100, 200, 500, 1000, 2000, 5000), 50: (200, 500, 1000, 2000)}
_COLUMNS = {
    "distance": ("nearest neighbour, m", ".2f"),
    "length": ("length, m", ".1f"),
    "correlation": ("correlation length, m", ".1f"),
    "global": ("global polarisation", ".3f"),
    "local": ("local polarisation", ".4f"),
}


def observe(flight: Flight) -> Series:
    rows = []
    for birds in map(main_flock, flight.snapshots()):
        positions, velocities = birds.positions, birds.velocities
        distances = analysis.nearest_neighbour_distances(positions)[analysis.interior(positions)]
        rows.append(
            {
                "distance": distances.mean() if len(distances) else None,
                "length": analysis.flock_length(positions),
                "correlation": analysis.velocity_correlation(positions, velocities, pairs=200_000).length,
                "global": analysis.global_polarisation(velocities),
                "local": analysis.local_polarisation(positions, velocities),
            }
        )
    return series_of(rows)


FLIGHTS = {
    (neighbours, count): Flight(
        "stardisplay", observe, 120.0, 2.0, 20.0, {"count": count, "neighbourhood.neighbours": neighbours}
    )
    for neighbours, counts in _SIZES.items()
    for count in counts
}


def report(runs: Mapping[tuple[float, int], Runs]) -> Report:
    def by_size(name: str, neighbours: float = 6.5) -> Array:
        return np.array([runs[neighbours, count].mean(name) for count in _SIZES[neighbours]])

    few, many = (slope(by_size("length", n), by_size("correlation", n)) for n in _SIZES)
    distance, whole, local = by_size("distance"), by_size("global"), by_size("local")
    change, crowded = np.ptp(distance) / distance.mean(), by_size("global", 50)
    ordinary = np.array([runs[6.5, count].mean("global") for count in _SIZES[50]])
    claims = [
        Claim(
            "Density is independent of size",
            "100 to 5,000 birds",
            f"distance spans {change:.0%}",
            change < 0.1,
        ),
        Claim("Correlation length grows with length", "slope 0.44; Rome 0.35", f"slope {few:.2f}", few > 0),
        Claim(
            "Its slope is within 0.09 of Rome's",
            "0.09 off",
            f"{abs(few - 0.35):.2f} off",
            abs(few - 0.35) < 0.09,
        ),
        Claim("It is steeper with 50 neighbours", "slope 0.79", f"slope {many:.2f}", many > 1.2 * few),
        Claim(
            "Global polarisation falls with size",
            "yes",
            f"{whole[0]:.3f} to {whole[-1]:.3f}",
            whole[-1] < whole[0],
        ),
        Claim(
            "Local polarisation does not",
            "yes",
            f"{local[0]:.4f} to {local[-1]:.4f}",
            np.ptp(local) < np.ptp(whole) / 4,
        ),
        Claim(
            "50 neighbours raise it",
            "yes",
            f"{ordinary.mean():.3f} to {crowded.mean():.3f}",
            crowded.mean() > ordinary.mean(),
        ),
    ]
    rows = [
        [
            f"{neighbours:g}",
            f"{count:,}",
            *(spread(each.mean(name), form) for name, (_, form) in _COLUMNS.items()),
        ]
        for (neighbours, count), each in runs.items()
    ]
    table = Table(["neighbours", "birds", *(label for label, _ in _COLUMNS.values())], rows)
    panels = [partial(_plot_by_size, runs, name) for name in ("distance", "global")]
    method = "Means over two minutes for the largest sub-flock, with default settings."
    return Report(method, [table], claims, [*panels, partial(_plot_correlation, runs)])


def _plot_by_size(runs: Mapping[tuple[float, int], Runs], name: str, axes: Any) -> None:
    for neighbours, counts in _SIZES.items():
        axes.plot(
            counts, [runs[neighbours, n].mean(name) for n in counts], "o-", label=f"{neighbours} neighbours"
        )
    axes.set(xlabel="birds", ylabel=_COLUMNS[name][0], xscale="log")


def _plot_correlation(runs: Mapping[tuple[float, int], Runs], axes: Any) -> None:
    for neighbours, counts in _SIZES.items():
        points = ([runs[neighbours, n].mean(name) for n in counts] for name in ("length", "correlation"))
        axes.plot(*points, "o", label=f"{neighbours} neighbours")
    for label, gradient, style in (("Rome", 0.35, "-"), ("the paper's model", 0.44, "--")):
        axes.axline((0, 0), slope=gradient, color="0.6", linestyle=style, label=label)
    axes.set(xlabel="flock length, m", ylabel=_COLUMNS["correlation"][0])
