"""The part of a recording's scene that decides the picture. The rest may need plugins, and is not read."""

from collections.abc import Mapping
from typing import Any

import starlings
from starlings.components import (
    Appearance,
    Attractor,
    Bounds,
    Camera,
    Flight,
    Obstacle,
    Overlay,
    Perch,
    Playback,
    Repeller,
    Roost,
    Route,
    Sky,
    Transform,
)
from starlings.engine.errors import StarlingsError
from starlings.engine.plugins import Registry
from starlings.engine.prop import plural_name
from starlings.engine.scene.layers import Layers
from starlings.engine.scene.reader import DEFAULT_MODEL, read_scene
from starlings.engine.scene.text import SceneError, dotted, parse
from starlings.engine.scene.writer import as_toml
from starlings.engine.settings import Settings, settings_of, table_name
from starlings.engine.world import World
from starlings.files.recording import Recording

RESOURCES = Camera, Overlay, Playback, Sky
_PROPS = Obstacle, Attractor, Repeller
_COMPONENTS = Appearance, Bounds, Perch, Roost, Route


def read_looks(recording: Recording, overrides: Mapping[str, Any]) -> World:
    """A world with those resources, props and components, and no birds."""
    place = f"the scene in {recording.path}"
    try:
        scene = parse(recording.scene, place)
    except SceneError:
        raise StarlingsError(
            f"{recording.path} is damaged: its scene is not valid TOML. Use another copy, or record it again."
        ) from None
    kept = {table_name(kind): _known(kind, scene.get(table_name(kind), {}), recording) for kind in RESOURCES}
    for kind in _PROPS:
        if isinstance(props := scene.get(plural_name(kind)), dict):
            kept[plural_name(kind)] = {name: _known(kind, table, recording) for name, table in props.items()}
    kept["flocks"] = {}
    for name, recorded in recording.flocks.items():
        tables = {"appearance": {}, **_table(_table(scene, "flocks"), name)}
        kept["flocks"][name] = {"dimensions": recorded.dimensions} | {
            table_name(part): _known(part, tables[table_name(part)], recording)
            for part in _COMPONENTS
            if table_name(part) in tables
        }
    _refuse_changes_of_flight(Layers(place, "", overrides).data, recording)
    preset = {"clock": {"step": recording.step}, "flock": {"transform": {}, "flight": {}}}
    registry = Registry([Transform, Flight, *_COMPONENTS, *RESOURCES, *_PROPS])
    layers = Layers(place, as_toml(kept), overrides)
    return read_scene(layers, registry, {DEFAULT_MODEL: preset}, starlings.World._bare).world


def _refuse_changes_of_flight(changes: Mapping[str, Any], recording: Recording) -> None:
    tables = [*map(table_name, RESOURCES), *map(plural_name, _PROPS)]
    parts = list(map(table_name, _COMPONENTS))
    keys: list[tuple[str, ...]] = [(key,) for key in changes if key not in (*tables, "flocks")]
    for name in (flocks := _table(changes, "flocks")):
        keys += [("flocks", name, key) for key in _table(flocks, name) if key not in parts]
    if keys:
        raise SceneError(
            f"--set cannot change {dotted(keys[0])}, because {recording.path} has been flown already. "
            f"It can change what is drawn: {', '.join(tables)}, and a flock's {', '.join(parts)}."
        )


def _table(parent: Mapping[str, Any], name: str) -> dict[str, Any]:
    return table if isinstance(table := parent.get(name), dict) else {}


def _known(kind: type[Settings], table: Any, recording: Recording) -> Any:
    """Without the settings of later releases, or those that name a flock which was not recorded."""
    if not isinstance(table, dict):
        return table

    def usable(name: str, value: Any) -> bool:
        if (declared := settings_of(kind).get(name)) is None or not declared.names_flocks:
            return declared is not None
        return all(each in list(recording.flocks) for each in (value if isinstance(value, list) else [value]))

    return {name: value for name, value in table.items() if usable(name, value)}
