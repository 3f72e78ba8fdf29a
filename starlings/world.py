"""A world with the built-in systems and models."""

import os
from collections.abc import Iterable
from typing import Any, Self

from starlings.catalogue import ALWAYS, built_ins, presets, registry_with
from starlings.engine import world as engine
from starlings.engine.arguments import require
from starlings.engine.clock import Clock
from starlings.engine.component import Component
from starlings.engine.errors import InvalidValueError, NotFoundError, suggest
from starlings.engine.flock import Flock, FlockSettings
from starlings.engine.guards import exclusive
from starlings.engine.plugins import Plugin
from starlings.engine.scene.reader import DEFAULT_MODEL, SceneSettings
from starlings.engine.settings import fill_in
from starlings.files.atomic import as_path
from starlings.files.state.writer import write_state
from starlings.systems.placement import place_birds


class World(engine.World):
    """A simulation. It starts empty; `starlings.load` makes one from a scene.

    `step` is the length of a tick in seconds. `plugins` are Python files, modules or systems.
    """

    def __init__(
        self, *, seed: int = 0, step: float = 0.005, plugins: Plugin | Iterable[Plugin] = ()
    ) -> None:
        self._begin(SceneSettings(seed=seed).seed, Clock(step=step))
        self.add_systems(*registry_with(plugins).systems)

    @classmethod
    def _bare(cls, seed: int, clock: Clock) -> Self:
        """One with no systems yet, for a scene to fill."""
        world = cls.__new__(cls)
        world._begin(seed, clock)
        return world

    def _begin(self, seed: int, clock: Clock) -> None:
        super().__init__(seed=seed, clock=clock)
        for kind in ALWAYS:
            self.add_resource(kind())

    def add_flock(
        self,
        name: str,
        *components: Component,
        model: str = DEFAULT_MODEL,
        count: int = 0,
        dimensions: int = 3,
        reaction_time: float | None = None,
        without: type[Component] | Iterable[type[Component]] = (),
    ) -> Flock:
        """Add a flock of a model, with `count` birds in flight.

        Each of `components` joins the model's, or replaces the one of its class; any setting that it has not
        been given is then the model's. `reaction_time` is by default the model's, to the nearest tick.
        """
        if not isinstance(model, str) or model not in presets():
            raise NotFoundError(f'There is no model called "{model}". {suggest(str(model), presets())}')
        preset, step = presets()[model], self.clock.step
        if reaction_time is None:
            wanted = preset["flock"].get("reaction_time", preset["clock"]["step"])
            reaction_time = max(round(wanted / step), 1) * step
        own = FlockSettings(count=count, dimensions=dimensions, reaction_time=reaction_time)
        left_out = _classes(without)
        flock = self._add_flock(name, _parts_of(preset["flock"], components, left_out), own, left_out)
        place_birds(flock, own.count, self.seed)
        return flock

    @exclusive
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the world as it stands, for `starlings.restore`. An old file stays until the new is whole."""
        self._refuse_if_stepping("world.save")
        write_state(self, as_path(path, "world.save"))


def _classes(without: object) -> list[type]:
    kinds: list[Any] = (
        list(without) if isinstance(without, Iterable) and not isinstance(without, str | Flock) else [without]
    )
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, Component)):
            raise InvalidValueError(f"without takes components' classes, as in without=Roost, not {kind!r}.")
    return kinds


def _parts_of(preset: dict[str, object], given: Iterable[Component], left_out: list[type]) -> list[Component]:
    parts = list(given)
    for part in parts:
        require(part, Component, "add_flock")
    for name, kind in built_ins().components.items():
        if isinstance(values := preset.get(name), dict):
            own = next((part for part in parts if isinstance(part, kind)), None)
            if own is None and kind not in left_out:
                parts.append(kind(**values))
            elif own is not None and own._flock is None:
                fill_in(own, values)
    return parts
