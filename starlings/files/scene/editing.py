"""Change values in a TOML file, and leave every other byte as it was.

Each change rewrites or adds one statement. Given a whole file, tomlkit may move its tables about.
"""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomli
import tomlkit
from tomlkit.exceptions import TOMLKitError

from starlings.engine.errors import StarlingsError
from starlings.engine.scene.layers import merge
from starlings.engine.scene.layers import nested as nested
from starlings.engine.scene.syntax import Statement, loads, statements
from starlings.engine.scene.text import Key, dotted, has_key, marked_encoding
from starlings.engine.scene.writer import as_key, as_value


def edited(data: bytes, changes: Mapping[Key, Any]) -> bytes:
    """A valid file with these values. One that is None is commented out, or taken from its inline table."""

    def change(text: str) -> str:
        for key, value in changes.items():
            text = _with_value(text, key, loads(f"v = {as_value(value)}")["v"] if value is not None else None)
        return text

    return _edit(data, change)


def without_table(data: bytes, key: Key) -> bytes:
    """With each statement of a table commented out, or the table taken from the inline one that holds it."""

    def remove(text: str) -> str:
        for each in reversed([each for each in statements(text) if each.key[: len(key)] == key]):
            text = (
                text[: each.start]
                + re.sub(r"(?m)^(?=.)", "# ", text[each.start : each.end])
                + text[each.end :]
            )
        return _with_value(text, key, None)

    return _edit(data, remove)


def with_cue(data: bytes, cue: Mapping[str, Any]) -> bytes:
    lines = "".join(f"{name} = {as_value(value)}\n" for name, value in cue.items())
    return _edit(data, lambda text: f"{text}\n[[timeline]]\n{lines}")


def _edit(data: bytes, change: Callable[[str], str]) -> bytes:
    """The change is made to plain text, and the file keeps its encoding and its line ends."""
    encoding = marked_encoding(data) or "utf-8"
    whole = data.decode(encoding)
    before = whole.removeprefix("\ufeff")
    text = re.sub("\r\n?", "\n", before)
    unended = "" if text.endswith("\n") else "\n"
    text = _with_line_ends(change(text + unended).removesuffix(unended), before)
    return (whole.removesuffix(before) + text).encode(encoding)


def _with_value(text: str, key: Key, value: Any) -> str:
    document = loads(text)
    if value is None and not has_key(document, key):
        return text
    wanted = merge(document, nested(key, value))
    if value is None:
        del _at(wanted, key[:-1])[key[-1]]
    for attempt in _attempts(text, key, value, wanted):
        with suppress(tomli.TOMLDecodeError):
            if loads(attempt) == wanted:
                return attempt
    raise StarlingsError(f"{dotted(key)} cannot be written into this file's layout. Set it in an editor.")


def _attempts(text: str, key: Key, value: Any, wanted: dict[str, Any]) -> Iterator[str]:
    """Ways to write the change, the neatest first."""
    written = list(statements(text))
    for held in written:
        if held.key != held.table and held.key == key[: len(held.key)]:
            for line in _rewritten(text[held.start : held.end], held, key, value, wanted):
                yield text[: held.start] + line + text[held.end :]
            return
    # A flock's own table is the place for its components' settings; any other has a table to itself.
    least = min(2 if key[0] == "flocks" else len(key) - 1, len(key) - 1)
    near = [s for s in written if s.table == key[: len(s.table)] and _shared(s.key, key) >= least]
    for after in sorted(near, key=lambda s: (_shared(s.key, key), s.start), reverse=True):
        indent = re.split(r"\S", text[after.start : after.end])[0]
        line = f"{indent}{as_key(key[len(after.table) :])} = {as_value(value)}\n"
        yield text[: after.end] + line + text[after.end :]
    line = f"{as_key(key[-1:])} = {as_value(value)}\n"
    if len(key) > 1:
        yield f"{text}\n[{as_key(key[:-1])}]\n{line}"
    else:  # Below the comments that open the file, but not between a heading and its own.
        opening = re.match(r"(?:#.*\n)*\n|(?:#:.*\n)*", text)
        assert opening is not None
        yield opening[0] + line + text[opening.end() :]


def _rewritten(line: str, held: Statement, key: Key, value: Any, wanted: dict[str, Any]) -> Iterator[str]:
    if value is None and held.key == key:
        comment = re.sub(r"(?m)^(?=.)", "# ", line)
        yield comment
        yield f"{comment}{as_key(key[len(held.table) : -1])} = {{}}\n"  # Naming a table is what adds it.
        return
    name = held.name
    # Inside an inline table if that can be done, and otherwise the statement's whole value.
    for path, new in ((key[len(held.key) :], value), ((), _at(wanted, held.key))):
        with suppress(TOMLKitError, TypeError, KeyError, ValueError):
            document = tomlkit.parse("v" + line[len(name) :])
            *tables, last = "v", *path
            while tables and not has_key(document, (*tables, last)) and not _is_table(document, tables):
                last, new = tables.pop(), {last: new}
            table = _at(document, tuple(tables))
            if tables and last not in table and (held_text := table.as_string()) in line:
                body = held_text[:-1].rstrip()  # tomlkit would add it with no spaces.
                pair = f"{as_key((last,))} = {as_value(new)}"
                yield line.replace(held_text, f"{body}, {pair}{held_text[len(body) :]}", 1)
            if new is None:
                del table[last]
            else:
                table[last] = tomlkit.value(as_value(new))
            yield name + document.as_string()[1:]


def _at(document: Any, key: Key) -> Any:
    return _at(document[key[0]], key[1:]) if key else document


def _is_table(document: Any, key: list[str]) -> bool:
    return has_key(document, tuple(key)) and isinstance(_at(document, tuple(key)), dict)


def _shared(one: Key, other: Key) -> int:
    return max(length for length in range(len(one) + 1) if one[:length] == other[:length])


def _with_line_ends(text: str, original: str) -> str:
    """Give each line the end that it had, and a new line the commonest."""
    parts = re.split("(\r\n?|\n)", original)
    old, ends, new = parts[::2], parts[1::2], text.split("\n")
    chosen = [max(("\n", "\r\n", "\r"), key=ends.count)] * (len(new) - 1)
    for _, start, end, new_start, new_end in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
        for was, now in zip(range(start, min(end, len(ends))), range(new_start, new_end), strict=False):
            if now < len(chosen):
                chosen[now] = ends[was]
    return "".join(line + end for line, end in zip(new, [*chosen, ""], strict=True))
