"""A flock's rows: the storage behind its ids and its components' columns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from starlings.engine.component import ColumnSpec
from starlings.engine.guards import uninterrupted
from starlings.engine.lanes import Array
from starlings.engine.storage import allocate


@dataclass
class _Field:
    owner: dict[str, Any]  # where the view of the rows in use is kept, under `name`
    name: str
    spec: ColumnSpec
    storage: Array


class Table:
    """Columns that grow, shrink and change order together."""

    ids: Array

    def __init__(self) -> None:
        self.size = 0
        self._room = 0
        self._by_id: Array | None = None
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
        self._set_fields([*self._fields, *fields])

    @uninterrupted
    def remove(self, owner: dict[str, Any]) -> None:
        for field in self._fields:
            if field.owner is owner:
                del owner[field.name]
        self._set_fields([field for field in self._fields if field.owner is not owner])

    @property
    def row_bytes(self) -> int:
        return sum(field.storage.itemsize * math.prod(field.storage.shape[1:]) for field in self._fields)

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
        """Keep only these rows, in this order. Columns stay where they are in memory."""
        for field in self._fields:
            for axis in (field.storage,) if field.storage.ndim == 1 else field.storage.T:
                axis[: len(rows)] = axis.take(rows, mode="clip")
        self._resize(len(rows))
        if self.size < self._room // 4:
            self._reallocate(self.size * 2)
            self._resize(self.size)

    @uninterrupted
    def set_width(self, owner: dict[str, Any], name: str, width: int) -> None:
        field = next(field for field in self._fields if field.owner is owner and field.name == name)
        field.storage = allocate(self._room, width, field.spec.dtype)
        field.storage.fill(field.spec.default)
        field.spec, owner[name] = replace(field.spec, width=width), field.storage[: self.size]

    def clear(self) -> None:
        """Reset the columns that are declared `cleared`."""
        for field in self._cleared:
            field.owner[field.name].fill(field.spec.default)

    def find(self, ids: Array) -> Array:
        """The row of each id, or −1."""
        if not self.size:
            return np.full(len(ids), -1)
        if self._by_id is None:
            self._by_id = np.argsort(self.ids)
        rows = self._by_id[np.searchsorted(self.ids, ids, sorter=self._by_id).clip(max=self.size - 1)]
        return np.where(self.ids[rows] == ids, rows, -1)

    def _set_fields(self, fields: list[_Field]) -> None:
        self._fields, self._cleared = fields, [field for field in fields if field.spec.cleared]

    def _reallocate(self, room: int) -> None:
        # All are allocated before any is replaced, so running out of memory loses nothing.
        fresh = [allocate(room, field.spec.width, field.spec.dtype) for field in self._fields]
        for field, storage in zip(self._fields, fresh, strict=True):
            storage[: self.size] = field.storage[: self.size]
            field.storage = storage
        self._room = room

    def _resize(self, size: int) -> None:
        self.size, self._by_id = size, None
        for field in self._fields:
            field.owner[field.name] = field.storage[:size]
        self.ids = self._fields[0].storage[:size]
        self.ids.flags.writeable = False
