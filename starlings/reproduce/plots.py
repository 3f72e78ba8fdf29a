"""An experiment's figure. This needs the `plots` extra."""

from pathlib import Path

from starlings.files.atomic import replacing
from starlings.reproduce.report import Report

_COLUMNS = 3


def write_plot(report: Report, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    columns = min(len(report.panels), _COLUMNS)
    rows = -(-len(report.panels) // columns)
    figure = Figure(figsize=(max(4 * columns, 7), 3.1 * rows + 0.3), layout="constrained")
    figure.suptitle(title, fontsize="medium")
    for number, draw in enumerate(report.panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        draw(axes)
        axes.legend(fontsize="small", frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=90)
