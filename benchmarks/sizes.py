"""The plot of cost against flock size."""

from pathlib import Path

import flocks
import numpy as np
from matplotlib.figure import Figure
from peers import yardstick
from timing import duration, in_turn, row

COUNTS = 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000
PICTURE = Path(__file__).parents[1] / "docs" / "performance.png"


def plot() -> None:
    times = []
    for count in COUNTS:
        world = flocks.stardisplay(count)
        reactions = min(max(2_000_000 // count, 8), 200)
        times.append(np.median(in_turn(flocks.period(world, reactions), yardstick(world), rounds=3), axis=1))
        row(f"{count:,}", *map(duration, times[-1]))
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes, (ours, theirs) = figure.add_subplot(), 1e3 * np.transpose(times)
    axes.loglog(COUNTS, theirs, "o-", color="0.55", label="K: pykdtree finds the 7 nearest")
    axes.loglog(COUNTS, ours, "o-", color="C3", label="starlings: a whole reaction period")
    axes.axhline(50, color="black", linestyle=":", label="real time")
    axes.set(xlabel="birds", ylabel="milliseconds")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    figure.savefig(PICTURE, dpi=110)
