"""What comes with the package: components, systems, models and scenes."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

from starlings import components, engine, systems
from starlings.engine.plugins import Plugin, Registry
from starlings.engine.prop import Resource
from starlings.engine.scene.text import parse, read_text

# The resources that every world has. Any other is there only if its scene or its program asks for it.
ALWAYS: tuple[type[Resource], ...] = (
    components.Camera,
    components.Overlay,
    components.Playback,
    components.Sky,
)

_BUNDLED = Path(engine.__file__).parent.with_name("scenes")


def built_ins() -> Registry:
    return Registry([components, systems])


def registry_with(plugins: Plugin | Iterable[Plugin], *, built_in: bool = True) -> Registry:
    """The built-ins, the installed plugins, and these."""
    registry = built_ins() if built_in else Registry()
    registry.add_installed()
    several = plugins if isinstance(plugins, Iterable) and not isinstance(plugins, str) else [plugins]
    for plugin in cast(Iterable[Plugin], several):
        registry.add(plugin)
    return registry


def bundled_scenes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


@functools.cache
def presets() -> dict[str, dict[str, Any]]:
    """Each model's preset."""
    paths = sorted((_BUNDLED / "models").glob("*.toml"))
    return {path.stem: parse(read_text(path, path.name), path.name) for path in paths}
