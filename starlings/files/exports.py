"""A recording as text, for programs that do not read Arrow."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias
from urllib.parse import quote

import numpy as np

from starlings.analysis.snapshot import Snapshot
from starlings.engine.compute.simd import Array
from starlings.files.arrow.batches import column_types, flatten
from starlings.files.arrow.header import RecordedFlock
from starlings.files.spreadsheet import as_text, quoted

_Flocks: TypeAlias = Mapping[str, RecordedFlock]
_Frames: TypeAlias = Iterable[Mapping[str, Snapshot]]

_ROWS_AT_ONCE = 10_000
# Nine digits tell every float32 from its neighbours.
_FORMATS = {"int64": "%d", "bool": "%d", "float32": "%.9g", "float64": "%r"}


def as_csv(flocks: _Flocks, frames: _Frames) -> Iterator[str]:
    """Pieces of a table with a row for each bird in each frame."""
    types = column_types(any(flock.budget for flock in flocks.values()))
    yield ",".join(types) + "\n"
    for frame in frames:
        for name, snapshot in frame.items():
            columns = flatten(snapshot)
            shared = {"flock": quoted(as_text(name)).replace("%", "%%"), "time": repr(snapshot.time)}
            cells = (_FORMATS[types[key]] if key in columns else shared.get(key, "") for key in types)
            yield from _rows(",".join(cells), [columns[key] for key in types if key in columns])


def as_xyz(flocks: _Flocks, frames: _Frames) -> Iterator[str]:
    """Pieces of an extended XYZ file. Its readers want an element for each particle, and X is the dummy."""
    # XYZ has no empty cell, so the budget goes in only if every flock has one.
    types = column_types(all(flock.budget for flock in flocks.values()))
    motion = ["x", "y", "z", "vx", "vy", "vz"]
    rest = [key for key in types if key not in ("flock", "time", *motion)]
    properties = "species:S:1:pos:R:3:velo:R:3:flock:I:1" + "".join(
        f":{key}:{'R' if types[key].startswith('float') else 'I'}:1" for key in rest
    )
    names = " ".join(f'flock_{number}="{quote(name, safe="")}"' for number, name in enumerate(flocks))
    for frame in frames:
        time = next(iter(frame.values())).time
        yield f"{sum(len(snapshot.ids) for snapshot in frame.values())}\n"
        yield f"{_cell(flocks)} Properties={properties} Time={time!r} {names}\n"
        for number, snapshot in enumerate(frame.values()):
            columns = flatten(snapshot)
            before, after = (" ".join(_FORMATS[types[key]] for key in keys) for keys in (motion, rest))
            yield from _rows(f"X {before} {number} {after}", [columns[key] for key in (*motion, *rest)])


def _cell(flocks: _Flocks) -> str:
    """The wrapped box, if all the flocks share one."""
    (dimensions, period), *others = {(flock.dimensions, flock.period) for flock in flocks.values()}
    if others or period is None:
        return 'pbc="F F F"'
    lattice, origin = (
        " ".join(map(repr, v.ravel().tolist())) for v in (np.diag(period), np.divide(period, -2))
    )
    return f'Lattice="{lattice}" Origin="{origin}" pbc="T T {"T" if dimensions == 3 else "F"}"'


def _rows(template: str, columns: list[Array]) -> Iterator[str]:
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        table = np.stack([column[first : first + _ROWS_AT_ONCE] for column in columns], 1, dtype=object)
        yield (template + "\n") * len(table) % tuple(table.ravel())
