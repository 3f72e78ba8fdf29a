"""Arrays as a traced function sees them: one bird's row of a column, a neighbour's, or a table."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from starlings.engine.compute.maths import clamp
from starlings.engine.compute.primitives import Number, Vector, axes_of
from starlings.engine.compute.simd import Array
from starlings.engine.compute.storage import address_of
from starlings.engine.compute.tracing.control import active_mask, loop
from starlings.engine.compute.tracing.graph import (
    BOOL,
    FLOAT32,
    FLOAT64,
    INT32,
    INT64,
    Fetch,
    Trace,
    Value,
    as_value,
    convert,
    current,
)
from starlings.engine.compute.tracing.listing import Store
from starlings.engine.errors import StarlingsError

_TYPES = {"b1": BOOL, "f4": FLOAT32, "f8": FLOAT64, "i8": INT64, "u4": INT64, "u8": INT64}
_TYPES |= dict.fromkeys(["i1", "i2", "i4", "u1", "u2"], INT32)


def _type_code(array: Array) -> str:
    return f"{array.dtype.kind}{array.dtype.itemsize}"


def is_loadable(array: Array) -> bool:
    """Whether compiled code can read it in place: its rows must be next to each other in memory."""
    adjacent = len(array) < 2 or array.strides[0] == array.itemsize
    return adjacent and array.dtype.isnative and _type_code(array) in _TYPES


class TracedColumn:
    """An array with a row for each bird. A row is a number, a vector if it has three, or else a tuple."""

    def __init__(self, key: Hashable, fetch: Fetch, *, padded: bool = True) -> None:
        """`padded` says that it has room for whole blocks, as a table's columns do."""
        trace = current()
        self._key, self._fetch, self._padded = key, fetch, padded
        array = fetch(trace.arguments)
        self._storage, self._width = _type_code(array), array.shape[1] if array.ndim == 2 else None
        if self._storage not in _TYPES:
            raise StarlingsError(
                f"a compiled function cannot use a column of {array.dtype}. Make it float32."
            )
        self._dtype = _TYPES[self._storage]
        self.address = trace.input((key, "start"), lambda arguments: address_of(fetch(arguments)))

    def read(self) -> Any:
        """The bird's own row, as the function has left it so far."""
        trace = current()
        if self not in trace.first:
            form = self._storage, self._padded
            loads = [
                trace.load("column", self._dtype, self._place(axis), detail=form) for axis in self._axes()
            ]
            trace.first[self] = self._joined(loads)
        return trace.variables.get(self, trace.first[self])

    def read_first(self) -> Any:
        """The same, as it was before the function began."""
        self.read()
        return current().first[self]

    def read_neighbour(self, visit: Value) -> Any:
        """A neighbour's row, as it was before the function began."""
        values = []
        for axis in self._axes():
            values.append(Value("column", (self._place(axis),), self._dtype, True, visit.region))
            values[-1].neighbour, values[-1].detail = visit, (self._storage, self._padded)
        return self._joined(values)

    def write(self, value: Any, name: str) -> None:
        """Assign to the bird's own row. It is stored when the function ends."""
        self.read()
        if self._width in (None, 3):
            if self._width is None and isinstance(value, Vector | tuple | list):
                raise StarlingsError(f"{name} holds one number for each bird, and was given a vector.")
            if self._width == 3 and isinstance(value, Value):
                raise StarlingsError(f"{name} holds a vector, and was given a number. Use vector(x, y, z).")
            axes = axes_of(value)[: self._width or 1]
            value = self._joined([convert(as_value(axis), self._dtype) for axis in axes])
        else:
            raise StarlingsError(
                f"{name} has {self._width} numbers. Set them one at a time, as in {name}[0]."
            )
        current().variables[self] = value

    def stores(self) -> Iterator[Store]:
        trace = current()
        pairs = zip(self._axes(), axes_of(trace.variables[self]), axes_of(trace.first[self]), strict=False)
        for axis, value, first in pairs:
            if value is not first:
                yield Store(self._place(axis), convert(value, self._dtype, True), self._storage)

    def read_item(self, index: Number) -> Value:
        """One number of a wide row, by an index that all birds share."""
        return current().step("column", self._dtype, True, self._at(index), detail=(self._storage, True))

    def write_item(self, index: Number, value: Number) -> None:
        trace, number = current(), convert(as_value(value), self._dtype, True)
        trace.step(
            "write", self._dtype, True, self._at(index), number, active_mask(trace), detail=self._storage
        )

    def _at(self, index: Number) -> Value:
        trace, index, fetch = current(), as_value(index), self._fetch
        if index.varying:
            raise StarlingsError(
                "a wide column's index cannot differ between birds. Loop with repeat(width)."
            )
        width = trace.input((self._key, "width"), lambda arguments: _width_of(fetch(arguments)))
        address: Value = self.address + convert(index, INT64) % width * self._stride()
        return address

    def _axes(self) -> range:
        return range(self._width or 1)

    def _stride(self) -> Value:
        fetch = self._fetch
        return current().input((self._key, "stride"), lambda arguments: fetch(arguments).strides[1])

    def _place(self, axis: int) -> Value:
        """The address of one axis of the column."""
        address: Value = current().once(
            (self, axis), lambda: self.address + axis * self._stride() if axis else self.address
        )
        return address

    def _joined(self, values: list[Value]) -> Any:
        return values[0] if self._width is None else Vector(*values) if self._width == 3 else tuple(values)


def _width_of(array: Array) -> int:
    if not array.shape[1]:
        raise StarlingsError("a column of width 0 has no values yet. Call set_width first.")
    return int(array.shape[1])


class WideRow:
    """A bird's row of a column that is not three wide. Index it; an index past the end goes round."""

    def __init__(self, column: TracedColumn) -> None:
        self._column = column

    def __getitem__(self, index: Number) -> Number:
        return self._column.read_item(index)

    def __setitem__(self, index: Number, value: Number) -> None:
        self._column.write_item(index, value)

    def __iter__(self) -> Iterator[Number]:
        raise StarlingsError("a wide column cannot be unpacked. Index it, as in column[0].")


class TracedTable(NamedTuple):
    """Rows of float64 that all birds share. A `for` loop gives each row as a tuple."""

    key: Hashable
    fetch: Fetch  # It gives a C-contiguous array, which must outlive the call.

    def rows(self, shape: Any = tuple) -> Iterator[Any]:
        return loop(self.length(), lambda index, present: (shape(self.row(index)), present))

    def length(self) -> Value:
        fetch = self.fetch
        return current().input((self.key, "rows"), lambda arguments: len(fetch(arguments)))

    def row(self, index: Value) -> list[Value]:
        trace, fetch = current(), self.fetch
        width = trace.guard((self.key, "width"), lambda arguments: fetch(arguments).shape[1])
        start = trace.input((self.key, "start"), lambda arguments: address_of(fetch(arguments)))
        return [_element(trace, start, index * width + n) for n in range(width)]


class Rows:
    """A `Grid` in a compiled function. Loop over its rows, or index it; an index is held within the ends."""

    def __init__(self, table: TracedTable) -> None:
        self._table = table

    def __iter__(self) -> Iterator[tuple[Number, ...]]:
        return self._table.rows()

    def __getitem__(self, index: Number) -> tuple[Number, ...]:
        if isinstance(index, tuple | slice) or as_value(index).varying:
            raise StarlingsError("a Grid takes one index, the same for all birds, and gives that row.")
        if self._table.length() < 1:
            raise StarlingsError("this Grid has no rows to index.")
        return tuple(self._table.row(clamp(convert(as_value(index), INT64), 0, self._table.length() - 1)))


def _element(trace: Trace, start: Value, index: Value) -> Value:
    return trace.step("element", FLOAT64, False, start, index)


def result_type(value: Value) -> type[np.generic]:
    """The NumPy type of the array that a returned value fills."""
    wide = value.varying and value.dtype in (INT64, FLOAT64)
    if value.dtype >= FLOAT32:
        return np.float64 if wide else np.float32
    return np.bool if value.dtype == BOOL else np.int64 if wide else np.int32
