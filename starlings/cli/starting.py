"""The commands that help to write a scene."""

import json
import os
import re
from pathlib import Path
from typing import Annotated

import typer

from starlings.catalogue import presets, registry_with
from starlings.cli.console import say
from starlings.cli.options import Plugins
from starlings.engine.errors import StarlingsError
from starlings.engine.scene.text import read_text
from starlings.files.atomic import create, refuse_to_overwrite, replacing
from starlings.files.scene.commenting import commented
from starlings.files.scene.schema import Schema, scene_schema
from starlings.loading import find_scene, open_scene

_SCHEMA = "starlings.schema.json"
_OPENING = f"""#:schema ./{_SCHEMA}
# The line above lets an editor complete, explain and check every setting.
# Watch this scene with `starlings play FILE`. Units are SI, angles are in degrees, and z is up.

"""


def new(
    path: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The scene to write.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="SCENE", help="Start from a bundled scene, or a file.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Write a commented scene to start from, and a schema for editors. It never replaces a file."""
    if path.suffix.lower() != ".toml":
        raise StarlingsError(f"A scene is TOML, which {path} does not suggest. End its name with .toml.")
    model = Path(__file__).with_name("starter.toml") if source is None else source
    open_scene(model, plugins=plugins or [])
    text = read_text(*find_scene(model)).removeprefix(_OPENING)
    described = _schema_with(plugins)
    create(path, _OPENING + commented(re.sub(r"\A#:schema .*\n", "", text), described))
    print(f"Wrote {path}")

    beside, wanted = path.with_name(_SCHEMA), _as_json(described)
    if not os.path.lexists(beside):
        create(beside, wanted)
        print(f"Wrote {beside}")
    elif not _holds(beside, wanted):
        say(f"{beside} is for another release or other plugins. `starlings schema -o FILE` renews it.")


def schema(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.json", help="By default, it is printed.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Give the JSON Schema of scenes, with which an editor completes and checks them."""
    if output is not None and output.suffix.lower() != ".json":
        raise StarlingsError(f"A schema is JSON, which {output} does not suggest. End its name with .json.")
    refuse_to_overwrite([output], plugins or [])
    text = _as_json(_schema_with(plugins))
    if output is None:
        print(text, end="")
        return
    with replacing(output) as draft:
        draft.write_text(text, encoding="utf-8")
    print(f"Wrote {output}")


def _as_json(described: Schema) -> str:
    return json.dumps(described, indent=2, allow_nan=False) + "\n"


def _holds(path: Path, text: str) -> bool:
    try:
        return path.is_file() and path.read_text(encoding="utf-8") == text
    except (OSError, UnicodeError):
        return False


def _schema_with(plugins: list[Path] | None) -> Schema:
    registry = registry_with(plugins or [])
    return scene_schema(registry, presets(registry))
