"""A function for one bird, which is traced and compiled for the arguments that it is called with."""

import inspect
import numbers
import operator
import struct
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from starlings.engine.compute.instructions import WIDTH
from starlings.engine.compute.parallel.calls import HEAVY, LIGHT, Call, perform, scope
from starlings.engine.compute.primitives import Vector, axes_of
from starlings.engine.compute.simd import Array, blocks
from starlings.engine.compute.storage import address_of, allocate
from starlings.engine.compute.tracing.codegen import failure_of
from starlings.engine.compute.tracing.columns import Rows, TracedColumn, TracedTable, is_loadable, result_type
from starlings.engine.compute.tracing.control import unfinished
from starlings.engine.compute.tracing.graph import (
    FLOAT64,
    INT64,
    Failure,
    Fetch,
    Trace,
    active,
    as_value,
    current,
)
from starlings.engine.compute.tracing.listing import Store, list_trace
from starlings.engine.compute.tracing.machine import entry_points
from starlings.engine.errors import InvalidValueError, PlacedError, StarlingsError


@dataclass(frozen=True)
class _Variant:
    """The machine code for those arguments that pass the guards."""

    guards: list[tuple[Fetch, Any]]
    inputs: list[tuple[Fetch, bool]]  # and whether each is a float
    pack: int
    main: int
    fields: int
    failures: list[Failure]
    results: list[tuple[int | None, type[np.generic]]]  # the width and type of each array that it returns
    several: bool  # whether it returns a tuple

    def suits(self, arguments: Sequence[Any]) -> bool:
        for fetch, expected in self.guards:  # noqa: SIM110 (A generator would be slower.)
            if fetch(arguments) != expected:
                return False
        return True


class Program:
    """Calling it runs the function for every bird, on all threads, and gives what it returns as arrays.

    It takes numbers, tuples of them, and arrays with a row for each bird. A subclass adds other arguments.
    """

    def __init__(
        self, function: Callable[..., Any], check: bool = False, tables: set[int] | None = None
    ) -> None:
        self.function, self._check = function, check
        self._variants: dict[tuple[type, ...], list[_Variant]] = {}
        self._tables = tables

    def __call__(self, *given: Any, **named: Any) -> Any:
        if active.trace is not None:  # One compiled function is simply traced into another.
            return self.function(*given, **named)
        if named or len(given) != self.function.__code__.co_argcount:
            bound = inspect.signature(self.function).bind(*given, **named)
            bound.apply_defaults()
            given = bound.args
        return self.fill(None, *given)

    def fill(self, out: Sequence[Array] | None, *given: Any) -> Any:
        """The same, with the results written to arrays that `allocate` made, if those are given."""
        if self._tables is None:
            self._tables = self.table_parameters()
        arguments = [self.prepare(each, place in self._tables) for place, each in enumerate(given)]
        variants = self._variants.setdefault(tuple(map(type, arguments)), [])
        rows = self._count_rows(arguments)
        if (variant := next((each for each in variants if each.suits(arguments)), None)) is None:
            variants.append(variant := self._compile(arguments))
        results = out or [allocate(rows, width, dtype) for width, dtype in variant.results]
        if variant.main and rows:
            self._run(variant, [*arguments, *results], rows)
        return tuple(results) if variant.several else results[0] if results else None

    def table_parameters(self) -> set[int]:
        """The places of the arrays that are tables for all birds, and not columns."""
        return set()

    def prepare(self, argument: Any, is_table: bool) -> Any:
        """An argument in a form that compiled code can read.

        A copy would go stale, so it is never replayed.
        """
        if is_table:
            ready = np.ascontiguousarray(argument, np.float64)
            if ready.ndim != 2:
                raise InvalidValueError(f"A Grid needs rows of numbers, and this has shape {ready.shape}.")
            return ready
        if not isinstance(argument, np.ndarray) or not argument.ndim:
            return argument.item() if isinstance(argument, np.generic | np.ndarray) else argument
        if argument.ndim > 2 or argument.dtype.kind not in "biuf":
            raise InvalidValueError(
                f"{self.function.__name__} was given {argument.dtype} of shape {argument.shape}. "
                "Give numbers of shape (n,) or (n, width)."
            )
        if is_loadable(argument):
            return argument
        scope.recorded = None
        return np.array(
            argument,
            np.float32 if argument.dtype.kind == "f" else np.int64 if argument.dtype.kind != "b" else bool,
            order="F",
        )

    def rows_of(self, argument: Any) -> int | None:
        """How many birds an argument has values for, if it has any."""
        return len(argument) if isinstance(argument, np.ndarray) else None

    def view(self, fetch: Fetch, key: Any) -> Any:
        """What the function is given in place of the argument that `fetch` reads."""
        trace = current()
        argument = fetch(trace.arguments)
        if isinstance(argument, np.ndarray):
            trace.guard((key, "form"), lambda arguments: (fetch(arguments).dtype, fetch(arguments).shape[1:]))
            return TracedColumn(key, fetch, padded=False).read()
        return traced_value(fetch, key)

    def scratch(self, arguments: Sequence[Any], size: int) -> Array:
        """Room for the packed fields of neighbours."""
        return allocate(size)

    def grain(self, arguments: Sequence[Any]) -> int:
        """The fewest blocks that are worth a thread, for a function that visits neighbours."""
        return HEAVY

    def describe(self, failure: Failure, arguments: Sequence[Any], row: int) -> str:
        return f"{failure.place}{failure.problem} (row {row})"

    def _count_rows(self, arguments: Sequence[Any]) -> int:
        tables = self._tables or ()
        counts = {self.rows_of(each) for place, each in enumerate(arguments) if place not in tables} - {None}
        if len(counts) != 1:
            sizes = " and ".join(map(str, counts)) or "no"
            raise InvalidValueError(
                f"{self.function.__name__} was given values for {sizes} birds. "
                "Give it components of one flock, or arrays with a row for each bird."
            )
        return counts.pop() or 0

    def _run(self, variant: _Variant, arguments: list[Any], rows: int) -> None:
        size = blocks(rows)
        packed = self.scratch(arguments, size * WIDTH * variant.fields) if variant.pack else None
        words = [rows, 0 if packed is None else address_of(packed)]
        words += [
            _bits(fetch(arguments)) if floating else int(fetch(arguments))
            for fetch, floating in variant.inputs
        ]
        frame, keeps = np.array(words, np.int64), (arguments, packed)

        def on_status(status: int) -> None:
            row, number = failure_of(status)
            message = self.describe(failure := variant.failures[number], arguments, row)
            if failure.fatal:
                raise PlacedError(message)
            warnings.warn(message, stacklevel=1)

        if variant.pack:
            perform(Call(variant.pack, frame, size, LIGHT, None, keeps))
        perform(
            Call(
                variant.main, frame, size, self.grain(arguments) if variant.pack else LIGHT, on_status, keeps
            )
        )

    def _compile(self, arguments: list[Any]) -> _Variant:
        active.trace = trace = Trace(arguments, sys._getframe(), self._check)
        try:
            views = [
                Rows(TracedTable(place, operator.itemgetter(place)))
                if place in (self._tables or ())
                else self.view(operator.itemgetter(place), place)
                for place in range(len(arguments))
            ]
            returned = self.function(*views)
            if trace.region is not trace.body:
                raise unfinished()
            several = isinstance(returned, tuple)
            outputs = returned if several else () if returned is None else (returned,)
            stores = [
                s for each in list(trace.variables) if isinstance(each, TracedColumn) for s in each.stores()
            ]
            results = []
            for place, output in enumerate(outputs, len(arguments)):
                results.append(_store_result(output, place, stores))
            listing, inputs = list_trace(trace, stores)
        finally:
            active.trace = None
        pack, main = entry_points(listing, self.function)
        fetchers = [(value.detail, value.dtype == FLOAT64) for value in inputs]
        guards = [(fetch, expected) for fetch, expected in trace.guards.values()]
        return _Variant(guards, fetchers, pack, main, listing.fields, trace.failures, results, several)


def traced_value(fetch: Fetch, key: Any) -> Any:
    """A number or a tuple of numbers, which can change with no new trace. Text, truths and None cannot."""
    trace = current()
    value = fetch(trace.arguments)
    if isinstance(value, bool | str | None):
        return trace.guard(key, fetch)
    if isinstance(value, numbers.Real):
        trace.guard((key, "type"), lambda arguments: type(fetch(arguments)))
        return trace.input(key, fetch, INT64 if isinstance(value, numbers.Integral) else FLOAT64)
    if not isinstance(value, tuple):
        raise StarlingsError(
            f"a compiled function cannot take a {type(value).__name__}. Give it components, "
            "numbers or arrays."
        )
    trace.guard((key, "length"), lambda arguments: isinstance(each := fetch(arguments), tuple) and len(each))
    items = [traced_value(_item_of(fetch, n), (key, n)) for n in range(len(value))]
    return Vector(*items) if len(items) == 3 and not isinstance(value[0], str) else tuple(items)


def _item_of(fetch: Fetch, n: int) -> Fetch:
    return lambda arguments: fetch(arguments)[n]


def _store_result(output: Any, place: int, stores: list[Store]) -> tuple[int | None, type[np.generic]]:
    trace, width = current(), 3 if isinstance(output, Vector) else None
    values = [as_value(axis) for axis in axes_of(output)][: width or 1]
    dtype = np.float32 if width else result_type(values[0])
    storage = np.dtype(dtype)
    start = trace.input((place, "result"), lambda arguments: address_of(arguments[place]))
    stride = trace.input((place, "stride"), lambda arguments: arguments[place].strides[-1])
    for axis, value in enumerate(values):
        kept = trace.step("splat", value.dtype, True, value)
        stores.append(Store(start + axis * stride, kept, f"{storage.kind}{storage.itemsize}"))
    return width, dtype


def _bits(number: float) -> int:
    return int.from_bytes(_FLOAT.pack(number), sys.byteorder, signed=True)


_FLOAT = struct.Struct("d")
