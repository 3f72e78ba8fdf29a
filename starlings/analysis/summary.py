"""A flock's state in a few lines."""

from starlings.analysis.figures import Figures, flight_figures
from starlings.analysis.snapshot import Snapshot
from starlings.analysis.spacing import nearest_neighbour_distances
from starlings.components import Budget, Flight, Leadership, Neighbourhood
from starlings.engine.ecs.flock import Flock


def summarise(flock: Flock) -> dict[str, str]:
    """Labelled figures, with their units. Each is a mean over the birds unless it says otherwise."""
    if not len(flock):
        return {}
    snapshot = Snapshot.of(flock, 0.0)
    figures = flight_figures(snapshot)
    lines = {
        "centre": ", ".join(f"{x:.1f}" for x in flock.positions.mean(0, float)[: flock.dimensions]) + " m",
        "speed": f"{figures['speed']:.2f} m/s",
        "polarisation": f"{figures['polarisation'] or 0:.3f}",
        "bank": f"{figures['absolute_bank']:.1f} degrees",
    }
    if Neighbourhood in flock:
        lines["neighbours"] = f"{flock[Neighbourhood].count.mean():.2f}"
    if len(flock) > 1:
        distances = nearest_neighbour_distances(snapshot.positions, snapshot.period)
        lines["nearest neighbour"] = f"{distances.mean():.2f} m"
    if Leadership in flock and flock[Leadership].rule != "none":
        lines["leaders"] = f"{flock[Leadership].leading.sum():,}"
    return lines | _costs(figures) if Budget in flock and Flight in flock else lines


def _costs(figures: Figures) -> dict[str, str]:
    templates = {
        "mechanical power": "{mechanical_power:.2f} W",
        "metabolic power": "{metabolic_power:.2f} W",
        "mechanical energy": "{mechanical_energy:.1f} J",
        "metabolic energy": "{metabolic_energy:.1f} J",
        "angular momentum": "{angular_momentum:.3g} kg m2/s; the flock's total {total_angular_momentum:.3g}",
        "force": "{force:.2f} N; peak {peak_force:.2f}",
        "load factor": "{load_factor:.2f}; peak {peak_load_factor:.2f}",
    }
    return {label: template.format_map(figures) for label, template in templates.items()}
