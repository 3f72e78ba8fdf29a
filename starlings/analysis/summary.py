"""A flock's state in a few lines."""

import numpy as np

from starlings.components import Neighbourhood, Transform
from starlings.engine.flock import Flock


def summarise(flock: Flock) -> dict[str, str]:
    """Labelled figures, with their units. Each is a mean over the birds unless it says otherwise."""
    if not len(flock):
        return {}
    positions, velocities = flock.positions.astype(np.float64), flock.velocities.astype(np.float64)
    speeds = np.linalg.norm(velocities, axis=1)
    headings = velocities / np.maximum(speeds, 1e-30)[:, None]
    figures = {
        "centre": ", ".join(f"{x:.1f}" for x in positions.mean(axis=0)[: flock.dimensions]) + " m",
        "speed": f"{speeds.mean():.2f} m/s",
        "polarisation": f"{np.linalg.norm(headings.mean(axis=0)):.3f}",
        "bank": f"{np.degrees(np.abs(flock[Transform].bank)).mean():.1f} degrees",
    }
    if Neighbourhood in flock:
        figures["neighbours"] = f"{flock[Neighbourhood].count.mean():.2f}"
    if len(flock) > 1:
        figures["nearest neighbour"] = f"{flock.nearest(flock.positions, k=2)[1][:, 1].mean():.2f} m"
    return figures
