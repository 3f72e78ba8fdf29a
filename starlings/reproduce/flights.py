"""The runs that experiments are made of."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from starlings.analysis import Snapshot, sub_flocks
from starlings.engine.compute.simd import Array
from starlings.engine.ecs.flock import Flock
from starlings.loading import load, open_scene
from starlings.world import World

Series: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Flight:
    """A run of a bundled scene's one flock, and what to take from it."""

    scene: str
    observe: Callable[["Flight"], Series]
    seconds: float  # for which it is watched
    interval: float  # between looks
    settling: float  # before the first look
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0

    def changed(self, settings: Mapping[str, Any]) -> "Flight":
        return replace(self, settings={**self.settings, **settings})

    def settled(self) -> tuple[World, Flock]:
        (name,) = open_scene(self.scene).flocks
        overrides = {f"flocks.{name}.{key}": value for key, value in self.settings.items()}
        world = load(self.scene, seed=self.seed, overrides=overrides)
        world.step(round(self.settling / world.clock.step))
        return world, world.flocks[name]

    def snapshots(self) -> Iterator[Snapshot]:
        world, flock = self.settled()
        for _ in range(round(self.seconds / self.interval)):
            world.step(round(self.interval / world.clock.step))
            yield Snapshot.of(flock, world.time)


def fly(flight: Flight) -> Series:
    return flight.observe(flight)


class Runs(list[Series]):
    """What one flight gave with each seed."""

    def each(self, name: str, reduce: Callable[[Array], Any] = np.nanmean) -> Array:
        """One figure for each seed."""
        return np.array([reduce(series[name]) for series in self])

    def mean(self, name: str) -> float:
        return float(self.each(name).mean())

    def pooled(self, name: str) -> Array:
        return np.concatenate([series[name] for series in self])


def series_of(rows: Sequence[Mapping[str, Any]]) -> Series:
    """Rows of figures as columns. An undefined figure becomes NaN, which means over time leave out."""
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def main_flock(birds: Snapshot) -> Snapshot:
    """The largest sub-flock."""
    rows = sub_flocks(birds.positions) == 0
    bank = None if birds.bank is None else birds.bank[rows]
    return Snapshot(birds.time, birds.ids[rows], birds.positions[rows], birds.velocities[rows], bank)


def variation(values: Array) -> float:
    """The coefficient of variation."""
    return float(np.nanstd(values) / np.nanmean(values))


def slope(x: Array, y: Array) -> float:
    known = np.isfinite(x) & np.isfinite(y)
    return float(np.polyfit(x[known], y[known], 1)[0])


def correlation(x: Array, y: Array) -> float:
    known = np.isfinite(x) & np.isfinite(y)
    return float(np.corrcoef(x[known], y[known])[0, 1])
