"""A flock's rows as a struct of arrays: the memory behind its ids and its components' columns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.compute.storage import allocate
from starlings.engine.ecs.component import ColumnSpec
from starlings.engine.guards import uninterrupted

_FEW = 8  # So many ids are found sooner by a scan than by sorting.


@dataclass
class _Field:
    owner: dict[str, Any]  # where the view of the rows in use is kept, under `name`
    name: str
    spec: ColumnSpec
    storage: Array


class SavedRows(NamedTuple):
    fields: list[_Field]
    specs: list[ColumnSpec]
    values: list[Array]


class Table:
    """Columns that grow, shrink and change order together."""

    ids: Array

    def __init__(self) -> None:
        self.size = 0
        self.reorderings = np.zeros(1, np.int64)  # Compiled code that moves rows counts here too.
        self._room = 0
        self._by_id: tuple[int, Array] | None = None  # after so many reorderings, the rows in order of id
        self._fields: list[_Field] = []
        self.add(vars(self), {"_ids": ColumnSpec(0, None, np.dtype(np.int64), "", "", False)})
        self._resize(0)

    @uninterrupted
    def add(self, owner: dict[str, Any], specs: Mapping[str, ColumnSpec]) -> None:
        """Add columns of default values. `owner` is kept up to date with a view of each."""
        fields = [
            _Field(owner, name, spec, allocate(self._room, spec.width, spec.dtype))
            for name, spec in specs.items()
        ]
        for field in fields:
            owner[field.name] = field.storage[: self.size]
            owner[field.name].fill(field.spec.default)
        self._fields = [*self._fields, *fields]

    @uninterrupted
    def remove(self, owner: dict[str, Any], name: str | None = None) -> None:
        """Remove one of an owner's columns, or all of them."""
        going = [field for field in self._fields if field.owner is owner and name in (None, field.name)]
        for field in going:
            del owner[field.name]
        self._fields = [field for field in self._fields if all(field is not each for each in going)]

    @property
    def row_bytes(self) -> int:
        return sum(field.storage.itemsize * math.prod(field.storage.shape[1:]) for field in self._fields)

    def columns(self) -> Iterator[tuple[Array, ColumnSpec]]:
        """The memory of each column, with room to spare, and its declaration."""
        return ((field.storage, field.spec) for field in self._fields)

    def room_for(self, rows: int) -> int:
        """The rows that would be allocated anew to hold so many; 0 if they fit."""
        return max(rows, self._room * 3 // 2) if rows > self._room else 0

    def append(self, ids: Array) -> slice:
        """Add rows of default values, and say where they are."""
        rows = slice(self.size, self.size + len(ids))
        if room := self.room_for(rows.stop):
            self._reallocate(room)
        for field in self._fields:
            field.storage[rows] = field.spec.default
        self._fields[0].storage[rows] = ids
        self._resize(rows.stop)
        return rows

    def keep(self, rows: Array) -> None:
        """Keep only these rows, in this order. Columns stay where they are in memory, unless few are left."""
        for field in self._fields:
            for axis in (field.storage,) if field.storage.ndim == 1 else field.storage.T:
                axis[: len(rows)] = axis.take(rows, mode="clip")
        self._shrink(len(rows))

    def discard(self, rows: Array) -> None:
        """Remove some rows. If they are few, the last rows fill their places and the others stay put."""
        if len(rows) > self.size // 256:
            self.keep(np.delete(np.arange(self.size), rows))
            return
        going = set(rows.tolist())
        size = self.size - len(going)
        gaps: Any = sorted(row for row in going if row < size)
        last: Any = sorted(set(range(size, self.size)) - going)
        # NumPy copies one row several times as quickly as a list of one.
        gaps, last = (gaps[0], last[0]) if len(gaps) == 1 else (np.array(gaps, int), np.array(last, int))
        for field in self._fields:
            field.storage[gaps] = field.storage[last]
        self._shrink(size)

    @uninterrupted
    def set_width(self, owner: dict[str, Any], name: str, width: int) -> None:
        field = next(field for field in self._fields if field.owner is owner and field.name == name)
        field.storage = allocate(self._room, width, field.spec.dtype)
        field.storage.fill(field.spec.default)
        field.spec, owner[name] = replace(field.spec, width=width), field.storage[: self.size]

    def find(self, ids: Array) -> Array:
        """The row of each id, or −1."""
        if not self.size:
            return np.full(len(ids), -1)
        if self._by_id is None or self._by_id[0] != self.reorderings[0]:
            if len(ids) <= _FEW:
                return np.array([self.row_of(id) for id in ids], np.int64)
            self._by_id = int(self.reorderings[0]), np.argsort(self.ids)
        order = self._by_id[1]
        rows = order[np.searchsorted(self.ids, ids, sorter=order).clip(max=self.size - 1)]
        return np.where(self.ids[rows] == ids, rows, -1)

    def row_of(self, id: int) -> int:
        """The row of one id, or −1."""
        row = int((self.ids == id).argmax()) if self.size else -1
        return row if row >= 0 and self.ids[row] == id else -1

    def save(self) -> SavedRows:
        fields = self._fields
        return SavedRows(
            fields, [each.spec for each in fields], [each.owner[each.name].copy("K") for each in fields]
        )

    def put_back(self, saved: SavedRows, *, anew: bool, keeping: dict[str, Any]) -> bool:
        """Have the saved columns again, and those of the owner `keeping`. Say whether any view is new."""
        size = len(saved.values[0])
        if anew := anew or self._fields is not saved.fields or size != self.size:
            later = [each for each in self._fields if each.owner is keeping]
            self._fields = (
                saved.fields
                if not later or any(later[0] is each for each in saved.fields)
                else [*saved.fields, *later]
            )
            for field, spec in zip(saved.fields, saved.specs, strict=True):
                field.spec = spec
            self.size, self._room = 0, max(size, self._room)
            for field in self._fields:
                if field.storage.shape != (self._room, field.spec.width)[: field.storage.ndim]:
                    field.storage = allocate(self._room, field.spec.width, field.spec.dtype)
            self._resize(size)
        for field, values in zip(saved.fields, saved.values, strict=True):
            field.owner[field.name][...] = values
        self.reorderings[0] += 1
        return anew

    def _reallocate(self, room: int) -> None:
        # All are allocated before any is replaced, so running out of memory loses nothing.
        fresh = [allocate(room, field.spec.width, field.spec.dtype) for field in self._fields]
        for field, storage in zip(self._fields, fresh, strict=True):
            storage[: self.size] = field.storage[: self.size]
            field.storage = storage
        self._room = room

    def _shrink(self, size: int) -> None:
        self._resize(size)
        if size < self._room // 4:
            self._reallocate(size * 2)
            self._resize(size)

    def _resize(self, size: int) -> None:
        self.size, self._by_id = size, None
        self.reorderings[0] += 1
        for field in self._fields:
            field.owner[field.name] = field.storage[:size]
        self.ids = self._fields[0].storage[:size]
        self.ids.flags.writeable = False
