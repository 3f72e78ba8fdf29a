"""Describe a world by names, values and arrays, and write that."""

from pathlib import Path
from typing import Any

import starlings
from starlings.catalogue import ALWAYS
from starlings.engine.errors import StarlingsError
from starlings.engine.flock import Flock
from starlings.engine.kept import Keeper
from starlings.engine.plugins import Registry
from starlings.engine.prop import State
from starlings.engine.scene.reader import Origin
from starlings.engine.settings import Settings, settings_of
from starlings.engine.system import System, is_built_in
from starlings.engine.world import World
from starlings.files.state.archive import write_archive
from starlings.files.state.columns import describe_columns
from starlings.files.state.naming import name_of
from starlings.files.state.values import Encoder, UnsavableError
from starlings.files.state.workings import describe_workings


def write_state(world: World, path: Path) -> None:
    """It refuses a world that could not be restored, and the old file then stays."""
    writer = _Writer()
    try:
        document = writer.world(world)
        Registry(writer.plugins)  # Two classes of one name could not be told apart.
    except StarlingsError as error:
        raise StarlingsError(f"Cannot save {path}: {error}") from None
    write_archive(path, document, writer.encoder.arrays)


class _Writer:
    def __init__(self) -> None:
        self.encoder = Encoder()
        self.plugins: list[Any] = []

    def world(self, world: World) -> dict[str, Any]:
        clock, schedule, resources = world.clock, world.schedule, world._entities.resources
        return {
            "version": starlings.__version__,
            "seed": world.seed,
            "clock": {"settings": self._settings(clock), "ticks": clock.ticks, "remainder": clock._owed},
            "next_id": world._next_id,
            "rendered_at": world._rendered_at,
            "scene": _scene(world[Origin]) if Origin in world else None,
            "systems": [
                self._name(system)
                for system in schedule._added
                if not is_built_in(system) and system.phase != "render"
            ],
            "disabled": sorted(schedule._disabled),
            "resources": [self._group(each) for each in resources.values() if not isinstance(each, State)],
            "without": [self._name(kind) for kind in ALWAYS if kind not in world],
            "props": [{"key": name, **self._group(prop)} for name, prop in world.props.items()],
            "flocks": [self._flock(flock) for flock in world.flocks.values()],
            "removed_flocks": sorted(world._flock_names.difference(world.flocks)),
        }

    def _flock(self, flock: Flock) -> dict[str, Any]:
        # The engine's base classes are in no scene, and nothing brings them.
        refused = [
            kind for kind in flock._parts.refused if not kind.__module__.startswith("starlings.engine.")
        ]
        return {
            "key": flock.name,
            "dimensions": flock.dimensions,
            "reaction_ticks": flock._reaction_ticks,
            "ids": self.encoder.encode(flock.ids, "ids"),
            "components": [
                {**self._group(part), "columns": describe_columns(part, flock, self.encoder)}
                for part in flock
            ],
            "without": sorted(map(self._name, refused), key=lambda entry: list(entry.values())),
            **describe_workings(flock, self.encoder),
        }

    def _name(self, thing: type | System) -> dict[str, str]:
        if not is_built_in(thing):
            self.plugins.append(thing)
        return name_of(thing)

    def _group(self, group: Keeper) -> dict[str, Any]:
        kept = {}
        for name in group._kept:
            try:
                kept[name] = self.encoder.encode(getattr(group, name), name)
            except UnsavableError as error:
                raise StarlingsError(
                    f"{type(group).__name__}.{name} holds {error}. Keep only None, bools, numbers, strings, "
                    "NumPy arrays of numbers, and plain lists, tuples and dicts of those."
                ) from None
        return {**self._name(type(group)), "settings": self._settings(group), "kept": kept}

    def _settings(self, group: Settings) -> dict[str, Any]:
        values = {name: getattr(group, name) for name in settings_of(type(group))}
        return {
            name: self.encoder.encode(list(value) if isinstance(value, tuple) else value, name)
            for name, value in values.items()
        }


def _scene(origin: Origin) -> dict[str, Any]:
    flocks = [
        {"key": name, "model": origin.models[name], "count": count} for name, count in origin.counts.items()
    ]
    return {"description": origin.description, "flocks": flocks}
