"""The JSON Schema of scenes, made from the declarations of their settings."""

import inspect
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from starlings.catalogue import DEFAULT_MODEL
from starlings.engine.ecs.flock import FlockSettings
from starlings.engine.scene.cues import CueSettings
from starlings.engine.scene.plugins import Registry
from starlings.engine.scene.reader import FORMAT, SceneSettings
from starlings.engine.scene.writer import as_value
from starlings.engine.schedule.clock import Clock
from starlings.engine.schedule.system import choices_of, rule_setting
from starlings.engine.settings.groups import Setting, Settings, settings_of

Schema: TypeAlias = dict[str, Any]
_Tables: TypeAlias = Mapping[str, Mapping[str, Any]]  # what each model's preset says, by model

_TYPES = {float: "number", int: "integer", bool: "boolean", str: "string"}


def scene_schema(registry: Registry, presets: _Tables) -> Schema:
    """Draft 7, which editors know best. It accepts every scene that the reader does, and some more."""
    flock_presets = _within(presets, "flock")
    flock = _table(FlockSettings, flock_presets, "object")
    flock["description"] = "A flock: its model, its size, and the components that differ from the model's."
    flock["properties"]["model"] = {
        "description": "The preset of components and settings that the flock starts from.",
        "enum": [*presets],
        "default": DEFAULT_MODEL,
    }
    for name, component in sorted(registry.components.items()):
        flock["properties"][name] = _table(component, _within(flock_presets, name))
        if setting := rule_setting(component):
            flock["properties"][name]["properties"][setting]["enum"] = choices_of(
                component, setting, registry.systems
            )

    scene = _table(SceneSettings, {}, "object")
    parts = scene["properties"]
    parts["format"]["maximum"] = FORMAT
    parts["clock"] = _table(Clock, _within(presets, "clock"), "object")
    parts["flocks"] = {
        "description": "Each flock has a named table, such as [flocks.starlings].",
        "type": "object",
        "minProperties": 1,
        "additionalProperties": flock,
    }
    parts |= {name: _table(resource, {}) for name, resource in sorted(registry.resources.items())}
    for name, prop in sorted(registry.props.items()):
        parts[name] = {
            "description": f"Each has a named table, such as [{name}.first].",
            "type": ["object", "boolean"],
            "additionalProperties": _table(prop, {}),
        }
    cue, changing = _table(CueSettings, {}, "object"), set(parts) - set(settings_of(SceneSettings))
    flock["type"], flock["not"] = ["object", "boolean"], {"const": True}
    cue["properties"] |= {name: {"$ref": f"#/properties/{name}"} for name in sorted(changing)}
    cue["properties"]["from"] = {"description": "The values that its numbers ease from.", "type": "object"}
    parts["timeline"] = {
        "description": "Cues.",
        "type": ["array", "boolean"],
        "items": cue | {"required": ["at"]},
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A starlings scene",
        **scene,
        "required": ["flocks"],
    }


def _within(tables: _Tables, key: str) -> _Tables:
    return {model: table[key] for model, table in tables.items() if isinstance(table.get(key), dict)}


def _table(group: type[Settings], presets: _Tables, kind: Any = ("object", "boolean")) -> Schema:
    """`true` in place of a table adds the part as it comes, and `false` takes it away."""
    return {
        "description": " ".join(inspect.cleandoc(group.__doc__ or "").partition("\n\n")[0].split()),
        "type": kind if isinstance(kind, str) else [*kind],
        "properties": {
            name: _setting(declared, {model: p[name] for model, p in presets.items() if name in p})
            for name, declared in settings_of(group).items()
        },
        "additionalProperties": False,
    }


def _setting(declared: Setting, by_model: Mapping[str, Any]) -> Schema:
    one: Schema = {"type": _TYPES[declared.kind]}
    if declared.choices:
        one["enum"] = [*declared.choices]
    bounds = {"minimum": declared.minimum, "exclusiveMinimum": declared.above, "maximum": declared.maximum}
    one |= {word: bound for word, bound in bounds.items() if bound is not None and math.isfinite(bound)}
    lengths = declared.lengths or (0,)
    rows = {"type": "array", "minItems": 1}
    forms: dict[str, Schema] = {
        "one": one,
        "tuple": {"type": "array", "items": one, "minItems": min(lengths), "maxItems": max(lengths)},
        "list": {"anyOf": [{"type": "array", "items": one}, one]},
        "grid": rows | {"items": rows | {"items": one}},
    }
    schema = {"description": _description(declared, by_model), **forms[declared.form]}
    if declared.per_bird:
        schema = {"description": schema.pop("description"), "anyOf": [schema, *_distributions(schema)]}
    default = by_model.get(DEFAULT_MODEL, declared.default)
    # JSON has no infinity.
    if not isinstance(default, Mapping | None) and (declared.kind is str or np.isfinite(default).all()):
        schema["default"] = np.asarray(default).tolist()
    return schema


def _distributions(value: Schema) -> list[Schema]:
    """The tables that make a setting differ between birds."""
    forms: list[dict[str, Schema]] = [
        {"between": {"type": "array", "items": value, "minItems": 2, "maxItems": 2}},
        {"mean": value, "deviation": {"type": "number", "minimum": 0}},
        {
            "ids": {"type": "array", "items": {"type": "integer"}},
            "values": {"type": "array", "items": value},
            "others": value,
        },
    ]
    return [
        {"type": "object", "properties": form, "required": [*form], "additionalProperties": False}
        for form in forms
    ]


def _description(declared: Setting, by_model: Mapping[str, Any]) -> str:
    """The first line is what the setting means, and the rest is what an editor adds to that."""
    meaning = " ".join(declared.help.split())
    if declared.choices:
        meaning += f" {declared.range[0].upper()}{declared.range[1:]}."
    elif declared.unit:
        meaning += f" In {'degrees' if declared.unit == '°' else declared.unit}."
    lines = [meaning.strip()]
    if declared.range and not declared.choices:
        lines.append(f"It must be {declared.range}.")
    for switch, allowed in declared.when.items():
        lines.append(f"Only with {switch} = {' or '.join(map(_literal, allowed))}.")
    defaults = [] if declared.default is None else [_literal(declared.default)]
    defaults += [f"{_literal(v)} in {model}" for model, v in by_model.items() if _literal(v) not in defaults]
    if defaults:
        lines.append(f"Default: {'; '.join(defaults)}.")
    return "\n".join(lines)


def _literal(value: Any) -> str:
    return as_value(value if isinstance(value, Mapping) else np.asarray(value))
