"""The values of a varied setting, as they are typed and as they are written in a row."""

import json
import re
from typing import Any

from starlings.engine.errors import InvalidValueError
from starlings.engine.input_hints import printable
from starlings.engine.scene.layers import Layers, parse_override
from starlings.engine.scene.text import Key, dotted
from starlings.files.spreadsheet import as_text

# Brackets and commas, and the strings inside which those do not count.
_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|' r"'[^']*'|[][{},]")


def parse_variation(text: str) -> tuple[Key, list[Any]]:
    """Split `KEY=A,B,C`. Each value is read as `--set` reads one."""

    def refusal(problem: str) -> InvalidValueError:
        return InvalidValueError(f"--vary {text}: {problem}")

    key, equals, listed = text.partition("=")
    if not (key.strip() and equals):
        raise refusal("write KEY=A,B,C, as in --vary flocks.starlings.count=200,400,800.")
    pieces, start, depth = [], 0, 0
    for token in _TOKEN.finditer(listed):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and not depth:
            pieces.append(listed[start : token.start()])
            start = token.end()
    pieces.append(listed[start:])
    if depth:
        raise refusal("its brackets do not match. Close each one, and quote the whole for the shell.")
    if not all(piece.strip() for piece in pieces):
        raise refusal("a value is missing. Put one on each side of every comma.")
    values = [parse_override(f"value={piece}")[1] for piece in pieces]
    seen = set()
    for label in map(cell, values):
        if label in seen:
            raise refusal(f"{label} is there twice. To repeat a run, use --seeds.")
        seen.add(label)
    return split_key(key.strip()), values


def split_key(key: str) -> Key:
    """A dotted key's parts, however it is spaced and quoted."""
    parts, table = [], Layers("", "", {key: None}).data
    while table:
        ((part, table),) = table.items()
        parts.append(part)
    return tuple(parts)


def literal(value: Any) -> str:
    """A value as TOML, with one spelling for equal values: 10.0 is 10, and tables are sorted."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{dotted((key,))} = {literal(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e16 else value)


def cell(value: Any) -> str:
    """A value on one line. Text that a spreadsheet would take for a formula gains an apostrophe."""
    if not (isinstance(value, str) and value.isprintable()):
        return printable(text := literal(value), len(text))
    return as_text(value)
