"""Split an Arrow IPC stream into its messages.

nanoarrow decodes them, but it cannot skip one, or tell a file that was cut short from a damaged one.
"""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

_MARKER = b"\xff\xff\xff\xff"
END = _MARKER + bytes(4)

_LARGEST_HEADER = 1 << 26
_SCHEMA, _BATCH = 1, 3
_ALIGNMENT = 64  # the most padding that a writer puts after a buffer


class DamageError(Exception):
    """Bytes that no whole or interrupted write could have left."""


class CutShortError(Exception):
    """The stream stops before its end marker."""

    def __init__(self, spare: int) -> None:
        super().__init__(spare)
        self.spare = spare  # bytes after the last whole message


class Message(NamedTuple):
    start: int
    stop: int
    rows: int

    def read(self, file: BinaryIO) -> bytes:
        file.seek(self.start)
        return file.read(self.stop - self.start)


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether it is a file that starts as an Arrow stream does, which no text can."""
    try:
        if not Path(path).is_file():  # Looking into a pipe would use it up.
            return False
        with Path(path).open("rb") as file:
            return file.read(len(_MARKER)) == _MARKER
    except (OSError, ValueError):
        return False


def messages(file: BinaryIO) -> Iterator[Message]:
    """The schema and then each batch, found without reading their bodies."""
    start, size = 0, file.seek(0, os.SEEK_END)
    file.seek(max(size - len(END), 0))
    ending = file.read(len(END))
    while True:
        file.seek(start)
        prefix = file.read(len(END))
        if prefix == END:
            if start + len(END) < size:
                raise DamageError("more follows its end, as if two files had been joined")
            return
        # After a power cut, a file system may give zeros for what it had not yet stored.
        if len(prefix) < len(END) or not any(prefix + ending):
            raise CutShortError(size - start)
        length = int.from_bytes(prefix[4:], "little")
        if not prefix.startswith(_MARKER) or length > _LARGEST_HEADER:
            raise DamageError(f"no Arrow message starts at byte {start:,}")
        header = file.read(length)
        if len(header) < length:
            if ending == END:
                raise DamageError(f"the Arrow message at byte {start:,} runs past the end")
            raise CutShortError(size - start)
        try:
            body, rows = _sizes(header, _BATCH if start else _SCHEMA)
        except (struct.error, ValueError):
            raise DamageError(f"the Arrow message at byte {start:,} makes no sense") from None
        stop = start + len(prefix) + length + body
        if stop > size:
            raise CutShortError(size - start)
        yield Message(start, stop, rows)
        start = stop


def _sizes(header: bytes, kind: int) -> tuple[int, int]:
    """A message's bytes of body and its rows, from the tables that Arrow's Message.fbs defines."""

    def number(code: str, place: int | None) -> int:
        return 0 if place is None else int(struct.unpack_from(f"<{code}", header, place)[0])

    def follow(place: int | None) -> int:
        if place is None:
            raise ValueError
        return place + number("I", place)

    def field(table: int, index: int) -> int | None:
        layout, slot = table - number("i", table), 4 + 2 * index
        offset = number("H", layout + slot) if slot < number("H", layout) else 0
        return table + offset if offset else None

    message = follow(0)
    if number("B", field(message, 1)) != kind:
        raise ValueError
    body, used, rows = number("Q", field(message, 3)), 0, 0
    if kind == _BATCH:
        batch = follow(field(message, 2))
        rows, buffers = number("Q", field(batch, 0)), follow(field(batch, 2))
        extents = header[buffers + 4 :][: 16 * number("I", buffers)]
        used = max(map(sum, struct.iter_unpack("<QQ", extents)))
    if not (0 <= body - used < _ALIGNMENT and rows <= body):
        raise ValueError
    return body, rows
