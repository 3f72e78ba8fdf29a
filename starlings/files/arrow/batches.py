"""A recording's columns, and a frame as one Arrow batch of them."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from starlings.analysis.snapshot import Snapshot
from starlings.engine.compute.finite import LARGEST
from starlings.engine.compute.simd import Array
from starlings.files.arrow.header import Header, RecordedFlock
from starlings.files.arrow.messages import END, DamageError, sealed

# Each array of a Snapshot, as its columns and their type. They are spelt out, and not taken from the
# components, because the format must stay as it is when those change.
_Layout = Mapping[str, tuple[tuple[str, ...], str]]
_STATE: _Layout = {
    "ids": (("id",), "int64"),
    "positions": (("x", "y", "z"), "float32"),
    "velocities": (("vx", "vy", "vz"), "float32"),
    "bank": (("bank",), "float32"),
    "leading": (("leading",), "bool"),
}
_BUDGET: _Layout = {
    **{name: ((name,), "float32") for name in ("mechanical_power", "metabolic_power")},
    **{name: ((name,), "float64") for name in ("mechanical_energy", "metabolic_energy")},
    "angular_momentum": (tuple(f"angular_momentum_{axis}" for axis in "xyz"), "float32"),
    **{name: ((name,), "float32") for name in ("force", "peak_force", "load_factor", "peak_load_factor")},
}
_MOTION = (*_STATE["positions"][0], *_STATE["velocities"][0], "bank")
_LARGEST_BUDGET = 1e30  # the most that the measures take
_ARROW_CODES = {"str": "u", "int64": "l", "float32": "f", "float64": "g", "bool": "b"}
_SHORT_OPENING = 1 << 14  # bytes


def column_types(budget: bool) -> dict[str, str]:
    """Each column's name and type, in order."""
    layout = {**_STATE, **_BUDGET} if budget else _STATE
    arrays = {column: kind for columns, kind in layout.values() for column in columns}
    return {"flock": "str", "id": "int64", "time": "float64"} | arrays


def flatten(snapshot: Snapshot) -> dict[str, Array]:
    """A flock's own columns, which are all but `flock` and `time`."""
    arrays = [(getattr(snapshot, name), columns) for name, (columns, _) in _STATE.items()]
    if snapshot.budget:
        arrays += [(snapshot.budget[name], columns) for name, (columns, _) in _BUDGET.items()]
    return {
        column: axis
        for array, columns in arrays
        for column, axis in zip(columns, np.atleast_2d(array.T), strict=True)
    }


def first_unsound(columns: Mapping[str, Array]) -> str | None:
    """Which value, if any, is NaN or too large to work with."""
    for name, values in columns.items():
        if values.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                good = np.abs(values) < (LARGEST if name in _MOTION else _LARGEST_BUDGET)
            if not good.all():
                return f"{name} is {values[good.argmin()]!s} for bird {columns['id'][good.argmin()]}"
    return None


class Encoder:
    """Gives the bytes of a recording's messages."""

    def __init__(self, header: Header) -> None:
        import nanoarrow as na

        self._types = column_types(header.any_budget)
        arrow = {"str": na.string, "bool": na.bool_}
        self._fields = {
            name: (arrow.get(kind) or getattr(na, kind))(nullable=name not in column_types(budget=False))
            for name, kind in self._types.items()
        }
        self._schema = na.c_schema(na.struct(self._fields)).modify(metadata=header.metadata())

    def opening(self) -> bytes:
        from nanoarrow.c_array_stream import CArrayStream

        return _serialised(CArrayStream.from_c_arrays([], self._schema), with_schema=True)

    def frame(self, time: float, flocks: Mapping[str, Mapping[str, Array]]) -> bytes:
        """One batch, from each flock's flattened columns."""
        import nanoarrow as na

        counts = [len(columns["id"]) for columns in flocks.values()]
        rows, children = sum(counts), []
        for name, kind in self._types.items():
            if name == "flock":
                buffers = [None, *_repeated_text([flock.encode() for flock in flocks], counts)]
            elif name == "time":
                buffers = [None, np.full(rows, time)]
            else:
                parts = [own.get(name, np.zeros(len(own["id"]), kind)) for own in flocks.values()]
                values = np.concatenate([np.empty(0, kind), *parts])
                known = [name in own for own in flocks.values()]
                buffers = [
                    None if all(known) else _bits(np.repeat(known, counts)),
                    _bits(values) if kind == "bool" else values,
                ]
            children.append(na.c_array_from_buffers(self._fields[name], rows, buffers))
        return _serialised(na.c_array_from_buffers(self._schema, rows, [None], children=children))


def _bits(flags: Array) -> Array:
    return np.packbits(flags, bitorder="little")


def _repeated_text(texts: list[bytes], counts: list[int]) -> tuple[Array, Array]:
    """The offsets and bytes of a column that has each text so many times."""
    lengths = np.repeat(np.array([0, *map(len, texts)]), [1, *counts])
    joined = b"".join(text * count for text, count in zip(texts, counts, strict=True))
    return lengths.cumsum(dtype=np.int32), np.frombuffer(joined, np.uint8)


def _serialised(arrays: Any, with_schema: bool = False) -> bytes:
    from nanoarrow.ipc import StreamWriter

    # It goes to memory first, because nanoarrow would swallow a Ctrl-C or a full disk inside its write.
    sink = io.BytesIO()
    writer = StreamWriter.from_writable(sink)
    writer.write_stream(arrays, write_schema=with_schema)
    writer.release()
    return sealed(sink.getvalue())


@contextmanager
def _decoding(data: bytes) -> Iterator[Any]:
    import nanoarrow as na
    from nanoarrow.ipc import InputStream

    try:
        with InputStream.from_readable(data + END) as source, na.c_array_stream(source) as stream:
            yield stream
    except (RuntimeError, ValueError, StopIteration) as error:
        raise DamageError(f"Arrow cannot decode it ({error})") from None


def decode_schema(opening: bytes) -> tuple[dict[bytes, bytes], dict[str, str], bytes]:
    """The metadata, each column's Arrow type, and an opening to decode frames with.

    That leaves out the metadata, which holds the whole scene and can be far larger than a frame.
    """
    from nanoarrow.c_array_stream import CArrayStream

    with _decoding(opening) as stream:
        schema = stream.get_schema()
        metadata = {} if schema.metadata is None else dict(schema.metadata.items())
        short = len(opening) < _SHORT_OPENING
        bare = (
            opening
            if short
            else _serialised(CArrayStream.from_c_arrays([], schema.modify(metadata={})), True)
        )
        return metadata, {child.name: child.format for child in schema.children}, bare


def check_columns(found: Mapping[str, str], header: Header) -> None:
    for name, kind in column_types(header.any_budget).items():
        if found.get(name) != _ARROW_CODES[kind]:
            raise DamageError(f"it has no column {name} of type {kind}")


def decode_frame(data: bytes, header: Header, previous: float | None) -> tuple[float, dict[str, Snapshot]]:
    """The time and flocks of the one batch in a stream, given the time of the frame before."""
    types = column_types(header.any_budget)
    with _decoding(data) as stream:
        batch = next(stream)
        rows, views = len(batch), {child.schema.name: child.view() for child in batch.children}
        if any(len(views[name]) != rows for name in types):
            raise DamageError("its columns differ in length")
        counts = _count_flocks(views["flock"], rows, header)
        columns = {name: _values(views[name], kind, rows) for name, kind in types.items() if kind != "str"}
    times = columns.pop("time")
    time = float(times[0]) if rows else header.timing.time_after(previous)
    earliest = header.timing.start if previous is None else np.nextafter(previous, np.inf)
    if not (earliest <= time < LARGEST and (times == time).all()):
        raise DamageError("its time is out of order")
    edges = np.cumsum([0, *counts])
    return time, {
        name: _snapshot(time, flock, {column: values[first:last] for column, values in columns.items()})
        for (name, flock), first, last in zip(header.flocks.items(), edges, edges[1:], strict=False)
    }


def _values(view: Any, kind: str, rows: int) -> Array:
    def flags(buffer: int) -> Array:
        packed = np.frombuffer(view.buffer(buffer), np.uint8)
        return np.unpackbits(packed, count=rows, bitorder="little").view(bool)

    if not rows:
        return np.empty(0, kind)
    values = flags(1) if kind == "bool" else np.frombuffer(view.buffer(1), kind, rows).copy()
    if view.null_count:
        if values.dtype.kind != "f":
            raise DamageError("values are missing")
        values[~flags(0)] = np.nan
    return values


def _count_flocks(view: Any, rows: int, header: Header) -> list[int]:
    """How many rows each flock has. They come flock by flock, in the header's order."""
    if not rows:
        return [0] * len(header.flocks)
    offsets, text = np.frombuffer(view.buffer(1), np.int32, rows + 1), bytes(view.buffer(2))
    lengths, counts, row = np.diff(offsets), [], 0
    for name in map(str.encode, header.flocks):
        count = _leading_run(lengths[row:] == len(name))
        if name:
            count = _leading_run(np.frombuffer(text, f"V{len(name)}", count, offsets[row]) == np.void(name))
        counts.append(count)
        row += count
    if row < rows:
        raise DamageError("a bird's flock is unknown or out of order")
    return counts


def _leading_run(flags: Array) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


def _snapshot(time: float, flock: RecordedFlock, columns: Mapping[str, Array]) -> Snapshot:
    def gather(layout: _Layout) -> dict[str, Any]:
        return {
            name: np.stack([columns[axis] for axis in axes], axis=1) if len(axes) > 1 else columns[axes[0]]
            for name, (axes, _) in layout.items()
        }

    snapshot = Snapshot(
        time,
        **gather(_STATE),
        dimensions=flock.dimensions,
        period=flock.period,
        budget=gather(_BUDGET) if flock.budget else {},
    )
    if (snapshot.ids[1:] <= snapshot.ids[:-1]).any():
        raise DamageError("its ids are out of order")
    if problem := first_unsound({name: columns[name] for name in flatten(snapshot)}):
        raise DamageError(problem)
    return snapshot
