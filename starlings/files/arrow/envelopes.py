"""The headers of Arrow messages, which are FlatBuffers laid out by Arrow's Message.fbs and Schema.fbs.

Each function raises ValueError or struct.error for a header that makes no sense.
"""

import struct
from typing import NamedTuple

_SCHEMA, _BATCH = 1, 3
_ALIGNMENT = 64  # the most padding that a writer puts after a buffer
_MOST_FIELDS = 10_000  # Fields that are each other's children would go on for ever.


class _Table(NamedTuple):
    """Its entries are known by their places in the .fbs file."""

    data: bytes
    start: int

    def place(self, entry: int) -> int | None:
        layout, slot = self.start - self._at("i", self.start), 4 + 2 * entry
        offset = self._at("H", layout + slot) if slot < self._at("H", layout) else 0
        return self.start + offset if offset else None

    def number(self, entry: int, code: str) -> int:
        return 0 if (place := self.place(entry)) is None else self._at(code, place)

    def child(self, entry: int) -> "_Table":
        if (place := self.place(entry)) is None:
            raise ValueError
        return self._follow(place)

    def items(self, entry: int, size: int) -> range:
        """Where each item of a list is."""
        if self.place(entry) is None:
            return range(0)
        start = self.child(entry).start + 4
        return range(start, start + size * self._at("I", start - 4), size)

    def children(self, entry: int) -> list["_Table"]:
        return [self._follow(place) for place in self.items(entry, 4)]

    def _follow(self, place: int) -> "_Table":
        return _Table(self.data, place + self._at("I", place))

    def _at(self, code: str, place: int) -> int:
        if place < 0:
            raise ValueError
        return int(struct.unpack_from(f"<{code}", self.data, place)[0])


def check_schema(header: bytes) -> None:
    """Look for the parts that FlatBuffers lets a writer leave out, and that nanoarrow crashes without."""
    schema, body = _content(header, _SCHEMA)
    fields, pairs = schema.children(1), schema.children(2)
    for field in fields:
        field.child(3)  # its type
        fields += field.children(5)
        pairs += field.children(6)
        if body or len(fields) > _MOST_FIELDS or field.place(4):  # That would be a dictionary.
            raise ValueError
    if not all(pair.place(0) and pair.place(1) for pair in pairs):
        raise ValueError


def batch_sizes(header: bytes) -> tuple[int, int]:
    """A batch's bytes of body, and its rows."""
    batch, body = _content(header, _BATCH)
    rows = batch.number(0, "Q")
    used = max(sum(struct.unpack_from("<QQ", header, place)) for place in batch.items(2, 16))
    if not (0 <= body - used < _ALIGNMENT and rows <= body):
        raise ValueError
    return body, rows


def _content(header: bytes, kind: int) -> tuple[_Table, int]:
    message = _Table(header, struct.unpack_from("<I", header)[0])
    if message.number(1, "B") != kind:
        raise ValueError
    return message.child(2), message.number(3, "Q")
