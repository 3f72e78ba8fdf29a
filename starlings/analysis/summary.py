"""A flock's state in a few lines."""

import numpy as np

from starlings.components import Budget, Flight, Leadership, Neighbourhood, Transform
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
    if Leadership in flock and flock[Leadership].rule != "none":
        figures["leaders"] = f"{flock[Leadership].leading.sum():,}"
    return figures | _costs(flock[Budget]) if Budget in flock and Flight in flock else figures


def _costs(budget: Budget) -> dict[str, str]:
    spin = budget.angular_momentum.astype(np.float64)
    each, total = np.linalg.norm(spin, axis=1).mean(), np.linalg.norm(spin.sum(axis=0))
    return {
        "mechanical power": f"{budget.mechanical_power.mean():.2f} W",
        "metabolic power": f"{budget.metabolic_power.mean():.2f} W",
        "mechanical energy": f"{budget.mechanical_energy.mean():.1f} J",
        "metabolic energy": f"{budget.metabolic_energy.mean():.1f} J",
        "angular momentum": f"{each:.3g} kg m2/s; the flock's total {total:.3g}",
        "force": f"{budget.force.mean():.2f} N; peak {budget.peak_force.max():.2f}",
        "load factor": f"{budget.load_factor.mean():.2f}; peak {budget.peak_load_factor.max():.2f}",
    }
