"""Find a scene, by name or by path, and make a world of it."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from starlings.catalogue import bundled_scenes, presets, registry_with
from starlings.engine.errors import InvalidValueError, suggest
from starlings.engine.plugins import Plugin
from starlings.engine.scene.layers import Layers, merge
from starlings.engine.scene.reader import Scene, read_scene
from starlings.engine.scene.text import SceneError, read_text
from starlings.files.messages import is_stream
from starlings.systems.placement import place_birds
from starlings.world import World

DEFAULT_SCENE = "murmuration"


def load(
    scene: str | os.PathLike[str] = DEFAULT_SCENE,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Plugin | Iterable[Plugin] = (),
) -> World:
    """Make a world from a bundled scene's name or a scene file's path.

    `overrides` maps dotted keys, such as "flocks.starlings.count", to values that replace the scene's.
    `plugins` are Python files, modules or systems. Anything wrong raises StarlingsError.
    """
    return populate(open_scene(scene, seed=seed, overrides=overrides, plugins=plugins))


def populate(checked: Scene[World]) -> World:
    """Spawn a scene's birds."""
    for name, count in checked.counts.items():
        place_birds(checked.world.flocks[name], count, checked.world.seed)
    return checked.world


def open_scene(
    scene: str | os.PathLike[str],
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Plugin | Iterable[Plugin] = (),
    extras: Iterable[str] = (),
) -> Scene[World]:
    """Read and check a scene, short of spawning its birds. Every model gains the components in `extras`."""
    if not isinstance(overrides, Mapping | None):
        raise InvalidValueError('overrides must map keys to values, as in {"flocks.starlings.count": 500}.')
    path, name = find_scene(scene)
    layers = Layers(
        name, read_text(path, name), {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    )
    return check_scene(layers, plugins, extras)


def check_scene(layers: Layers, plugins: Plugin | Iterable[Plugin], extras: Iterable[str]) -> Scene[World]:
    added: dict[str, Any] = {"flock": {name: {} for name in extras}}
    models = {model: merge(preset, added) for model, preset in presets().items()}
    return read_scene(layers, registry_with(plugins), models, World._bare)


def find_scene(scene: str | os.PathLike[str]) -> tuple[Path, str]:
    """The scene's file, and what messages should call it. A bundled name always means the bundled one."""
    if not isinstance(scene, str | os.PathLike):
        raise InvalidValueError(f"A scene is a bundled scene's name or a file's path, not {scene!r}.")
    bundled = bundled_scenes()
    if isinstance(scene, str) and scene in bundled:
        return bundled[scene], f"{scene}.toml"
    name = os.fspath(scene)
    if not os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        if os.path.exists(f"{name}.toml"):  # noqa: PTH110
            raise SceneError(f"{name}: there is no such file. Did you mean {name}.toml?")
        raise SceneError(
            f"{name}: there is no such file or bundled scene. {suggest(Path(name).stem, bundled)}"
        )
    if is_stream(name):
        raise SceneError(
            f"{name} is a recording, not a scene. Give it to play, render, measure or export; "
            "in Python, to Recording."
        )
    return Path(name), name
