"""One figure that shows a survey: time series above, and distributions and the path below."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from starlings.analysis.survey import Survey
from starlings.engine.compute.simd import Array
from starlings.engine.errors import StarlingsError
from starlings.engine.input_hints import printable

_KINDS = (".png", ".svg", ".pdf")
_LONGEST_TITLE = 160
_COLOURS = ("#0072b2", "#d55e00", "#009e73")  # Colour-blind readers can tell these apart.
_GUIDE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}

# Each panel's title, unit, and figures with their labels.
_SERIES = [
    ("Speed", "m/s", {"speed": "birds", "flock_speed": "barycentre"}),
    ("Polarisation", "", {"polarisation": "all birds", "local_polarisation": "local"}),
    (
        "Nearest neighbour",
        "m",
        {"nearest_neighbour_distance": "all birds", "interior_nearest_neighbour_distance": "interior"},
    ),
    ("Birds", "", {"birds": "all", "largest_sub_flock": "largest sub-flock", "leaders": "leaders"}),
    ("Sides of the largest sub-flock", "m", {"i3": "I3", "i2": "I2", "i1": "I1"}),
    ("Elongation", "m", {"elongation_x": "x", "elongation_y": "y", "elongation_z": "z"}),
    ("Bank to the left", "degrees", {"bank": "birds", "flock_bank": "flock"}),
    ("Curvature", "1/m", {"curvature": "birds", "flock_curvature": "barycentre"}),
]


def check_plot(path: Path) -> None:
    """Raise now, and not after the work, if `draw` could not make this kind of file."""
    if path.suffix.lower() not in _KINDS:
        raise StarlingsError(f"Cannot plot to {path}: its name must end in .png, .svg or .pdf.")
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise StarlingsError('Plots need the "plots" extra. Run `pip install matplotlib`.') from None


def draw(survey: Survey, title: str, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    figure = Figure((16, 10), dpi=110, layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.1))
    figure.suptitle(printable(title, _LONGEST_TITLE), fontsize=15, parse_math=False)
    panels = figure.subplots(3, 4).ravel()
    series, report = survey.series(), survey.report()
    for axes, (name, unit, labels) in zip(panels, _SERIES, strict=False):
        _label(axes, name, "time (s)", unit)
        _draw_series(axes, series, labels)
    _draw_distances(panels[8], report["distributions"])
    _draw_bearings(panels[9], report["distributions"]["bearing_cosine"], survey.dimensions)
    _draw_correlation(panels[10], report["correlation"])
    _draw_path(panels[11], series)
    for axes in panels:
        if not axes.has_data():
            axes.text(
                0.5, 0.5, "undefined for these birds", ha="center", color="0.4", transform=axes.transAxes
            )
            axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
        elif axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=9, framealpha=0.8, edgecolor="none")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A title in a script that the font lacks.
        figure.savefig(path)


def _label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="0.92")


def _draw_series(axes: Any, series: Mapping[str, Array], labels: Mapping[str, str]) -> None:
    for rank, ((name, label), colour) in enumerate(zip(labels.items(), _COLOURS, strict=False)):
        known = np.pad(~np.isnan(series[name]), 1)
        if known.any() and (name != "leaders" or series[name].any()):
            alone = known[1:-1] & ~known[:-2] & ~known[2:]  # A line would not show these.
            style = {
                "marker": "." if alone.any() else "",
                "markevery": alone,
                "linewidth": 1.1 if rank else 2,
            }
            axes.plot(series["time"], series[name], color=colour, label=label, **style)


def _draw_distances(axes: Any, distributions: Mapping[str, Any]) -> None:
    _label(axes, "Distance to the nearest neighbour", "m", "density (1/m)")
    styles: dict[str, dict[str, Any]] = {
        "nearest_neighbour_distance": {"label": "all birds", "fill": True, "alpha": 0.55},
        "interior_nearest_neighbour_distance": {"label": "interior", "linewidth": 1.3},
    }
    for (name, style), colour in zip(styles.items(), _COLOURS, strict=False):
        if bars := distributions[name]:
            axes.stairs(bars["shares"] / np.diff(bars["edges"]), bars["edges"], color=colour, **style)


def _draw_bearings(axes: Any, bars: Mapping[str, Any] | None, dimensions: int) -> None:
    _label(axes, "Bearing of the nearest neighbour", "cosine: −1 is behind, 1 ahead", "density")
    if bars:
        edges = np.array(bars["edges"])
        even = np.diff(edges) / 2 if dimensions == 3 else np.diff(np.arcsin(edges)) / np.pi
        axes.stairs(bars["shares"] / np.diff(edges), edges, color=_COLOURS[0], fill=True, alpha=0.55)
        axes.stairs(even / np.diff(edges), edges, baseline=None, label="no preferred direction", **_GUIDE)
        axes.margins(y=0.2)


def _draw_correlation(axes: Any, correlation: Mapping[str, Any]) -> None:
    _label(axes, "Velocity correlation", "distance over the flock's length", "C")
    if correlation["values"]:
        axes.axhline(0, **_GUIDE)
        axes.plot(correlation["distance_over_length"], correlation["values"], color=_COLOURS[0], linewidth=2)


def _draw_path(axes: Any, series: Mapping[str, Array]) -> None:
    """Dots and not a line, which would cross a wrapped box whenever the flock crosses a seam."""
    _label(axes, "Barycentre, from above", "x (m)", "y (m)")
    if not np.isnan(series["barycentre_x"]).all():
        dots = axes.scatter(series["barycentre_x"], series["barycentre_y"], s=10, c=series["time"])
        axes.set_aspect("equal", adjustable="datalim")
        axes.figure.colorbar(dots, ax=axes, label="time (s)")
