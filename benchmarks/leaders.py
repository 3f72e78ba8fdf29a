"""What leaders do to a flock: the table of docs/models.md."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import starlings

SEEDS = range(5)
SAMPLES = 120
SETTLING = 20  # samples that are left out


class Flight(NamedTuple):
    turning: float  # degrees a second, of the flock's mean velocity
    together: float  # the least share of the birds in one flock, at any sample
    polarisation: float  # at the end


class Trial(NamedTuple):
    scene: str
    seconds: float
    hop: float  # Birds joined by hops shorter than this are one flock: about four times their spacing.
    settings: dict[str, Any]

    def fly(self, seed: int, **leadership: Any) -> Flight:
        (name,) = starlings.load(self.scene).flocks
        settings = self.settings | {f"leadership.{key}": value for key, value in leadership.items()}
        overrides = {f"flocks.{name}.{key}": value for key, value in settings.items()}
        world = starlings.load(self.scene, seed=seed, overrides=overrides)
        flock, interval = world.flocks[name], self.seconds / SAMPLES
        courses, shares = [], []
        for _ in range(SAMPLES):
            world.step(round(interval / world.clock.step))
            courses.append(flock.velocities.mean(axis=0, dtype=float))
            shares.append(largest_share(flock.positions, self.hop))
        headings = unit(np.array(courses[SETTLING:]))
        turns = np.arccos((headings[1:] * headings[:-1]).sum(axis=1).clip(-1, 1))
        polarisation = np.linalg.norm(unit(flock.velocities).mean(axis=0))
        return Flight(np.degrees(turns.mean()) / interval, min(shares[SETTLING:]), float(polarisation))

    def flights(self, seeds: range = SEEDS, **leadership: Any) -> Flight:
        """Each figure as an array, by seed."""
        return Flight(*np.array([self.fly(seed, **leadership) for seed in seeds]).T)


STARDISPLAY = Trial("relay", 120.0, 6.0, {})
BOIDS = Trial("shoot-off", 60.0, 6.0, {"bounds": False})
ALL_LEADER_2D = Trial("all-leader-2d", 1200.0, 50.0, {})
ALL_LEADER_3D = Trial("all-leader-3d", 1200.0, 50.0, {})

ROWS: list[tuple[Trial, dict[str, Any]]] = [
    (BOIDS, {"strength": 0}),
    (BOIDS, {}),
    (BOIDS, {"strength": 3}),
    (BOIDS, {"strength": 10}),
    (ALL_LEADER_2D, {"rule": "none"}),
    (ALL_LEADER_2D, {}),
    (ALL_LEADER_3D, {"rule": "none"}),
    (ALL_LEADER_3D, {}),
    (Trial("all-leader-large", 1200.0, 50.0, {}), {}),
    (Trial("all-leader-split", 1200.0, 50.0, {}), {}),
    (STARDISPLAY, {"rule": "none"}),
    (STARDISPLAY, {}),
    (STARDISPLAY, {"copy_rate": 0, "rate": 0.01}),
    (STARDISPLAY, {"rule": "all-leader", "rate": 0.01}),
    (STARDISPLAY, {"rule": "shoot-off"}),
]


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def largest_share(positions: np.ndarray, hop: float) -> float:
    pairs = KDTree(positions).query_pairs(hop, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(positions),) * 2)
    return np.bincount(connected_components(graph, directed=False)[1]).max() / len(positions)


if __name__ == "__main__":
    print("| scene | leadership | turning, °/s | in one flock | polarisation |\n|---|---|---|---|---|")
    for trial, changes in ROWS:
        turning, together, polarisation = trial.flights(**changes)
        said = ", ".join(f"{key} {value}" for key, value in changes.items()) or "as it is"
        print(
            f"| `{trial.scene}` | {said} | {turning.mean():.2f} ({turning.min():.2f} to {turning.max():.2f}) "
            f"| {together.mean():.0%} ({together.min():.0%} to {together.max():.0%}) "
            f"| {polarisation.mean():.2f} |",
            flush=True,
        )
