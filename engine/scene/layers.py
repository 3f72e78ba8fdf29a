"""A scene as layers: its file, then overrides. Each value remembers where it came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tomli

from starlings.engine.scene.text import Key, SceneError, dotted, has_key, line_of, parse


@dataclass(frozen=True)
class Layer:
    name: str
    data: dict[str, Any]
    text: str | None = None


def merge(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key; any other value replaces what is under it."""
    merged = dict(under)
    for key, value in over.items():
        below = merged.get(key)
        merged[key] = (
            merge(below if isinstance(below, dict) else {}, value) if isinstance(value, dict) else value
        )
    return merged


def parse_override(assignment: str) -> tuple[str, Any]:
    """Split `KEY=VALUE` from a command line. The value is TOML, but text needs no quotes."""
    key, equals, text = assignment.partition("=")
    if not (key.strip() and equals and text.strip()):
        raise SceneError(f"--set {assignment}: write KEY=VALUE, as in --set flocks.starlings.count=500.")
    try:
        (value,) = tomli.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text.strip()
        # TOML refuses .5, 5. and 007, but on a command line they can only mean numbers.
        if re.fullmatch(r"[-+]?\d{1,99}", value):
            value = int(value)
        elif re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
            value = float(value)
    return key.strip(), value


def _check_keys(table: Mapping[Any, Any]) -> None:
    for key, value in table.items():
        if not isinstance(key, str):
            raise SceneError(f'override: {key!r} is not a key. Write text, like "flocks.starlings.count".')
        if isinstance(value, dict):
            _check_keys(value)


def _override_layer(key: str, value: Any) -> Layer:
    try:
        data = tomli.loads(f"{key} = 0")
    except (ValueError, RecursionError):
        # Outside a file there is no need to quote a name with accents or spaces.
        data = {}
        table = data
        for part in key.split(".")[:-1]:
            table = table.setdefault(part, {})
        table[key.split(".")[-1]] = 0
    table = data
    while table and isinstance(inner := next(iter(table.values())), dict):
        table = inner
    if len(table) != 1 or len(data) != 1:
        raise SceneError(f'override: "{key}" is not a key. Write one like flocks.starlings.count.')
    table[next(iter(table))] = value
    return Layer("override", data)


class Layers:
    """A scene's file with its overrides on top."""

    def __init__(self, name: str, text: str, overrides: Mapping[str, Any]) -> None:
        _check_keys(overrides)
        self._layers = [Layer(name, parse(text, name), text)]
        self._layers += [_override_layer(key, value) for key, value in overrides.items()]
        self.file = self._layers[0].data
        self.data: dict[str, Any] = {}
        for layer in self._layers:
            self.data = merge(self.data, layer.data)

    def rank(self, key: Key) -> int:
        """Where a key was last set: 2 by an override, 1 in the file, and 0 in neither."""
        return max(
            (1 if layer.text is not None else 2 for layer in self._layers if has_key(layer.data, key)),
            default=0,
        )

    def error(self, key: Key, problem: str) -> SceneError:
        """An error placed where the key was last set or, failing that, at the nearest table that holds it."""
        return SceneError(f"{self._place(key)}: {dotted(key)} {problem}")

    def _place(self, key: Key) -> str:
        for length in range(len(key), 0, -1):
            for layer in reversed(self._layers) if length == len(key) else self._layers:
                if has_key(layer.data, key[:length]):
                    return (
                        layer.name
                        if layer.text is None
                        else f"{layer.name}:{line_of(layer.text, key[:length])}"
                    )
        return self._layers[0].name
