"""A column of text, which knows the line that each cell came from."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.errors import InvalidValueError
from starlings.files.tracks.header import Heading

# What people, R, pandas, databases and spreadsheets write for no value, in lower case.
_SPELLINGS = (
    ",-,--,\u2013,\u2014,.,?,na,n/a,n.a.,<na>,nan,-nan,nat,null,none,missing,\\n,"
    "#n/a,#nv,#div/0!,#value!,#num!,#ref!,#name?,#null!"
)
MISSING = frozenset(_SPELLINGS.split(","))
_PIECE = 1 << 17  # characters


@dataclass(frozen=True, eq=False)
class Cells:
    path: Path
    heading: Heading
    # The cells joined by zero bytes: an eighth of the memory of a list, and searched in one call.
    text: str
    lines: Array
    files: tuple[tuple[int, Path], ...] = ()  # If they are from several: the row at which each ends.

    def pieces(self) -> Iterator[list[str]]:
        """The cells, some thousands at a time."""
        start = 0
        while start <= len(self.text):
            end = found if (found := self.text.find("\0", start + _PIECE)) >= 0 else len(self.text)
            yield self.text[start:end].split("\0")
            start = end + 1

    @cached_property
    def distinct(self) -> tuple[list[str], Array]:
        """The different values, trimmed and in order of appearance, and each row's index into them."""
        return self.told_apart(tidied)

    def told_apart(self, value_of: Callable[[str], str]) -> tuple[list[str], Array]:
        names: dict[str, int] = {}
        parts = []
        for cells in self.pieces():
            codes = {cell: names.setdefault(value_of(cell), len(names)) for cell in dict.fromkeys(cells)}
            parts.append(np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells)))
        return list(names), np.concatenate(parts)

    def value(self, row: int) -> str:
        return next(islice(chain.from_iterable(self.pieces()), row % len(self.lines), None)).strip()[:60]

    def error(self, row: int, problem: str) -> InvalidValueError:
        path = next((path for end, path in self.files if row < end), self.path)
        return InvalidValueError(
            f"{path}:{self.lines[row]}: {self.value(row)!r} in column {self.heading.text!r} {problem}"
        )

    def error_at(self, code: int, problem: str) -> InvalidValueError:
        """An error at the first row that holds one of the `distinct` values."""
        return self.error(int(np.argmax(self.distinct[1] == code)), problem)


def tidied(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip())


def on_lines(lines: Array) -> str:
    """Such as "on line 4", or "on 120 lines (4, 9, 12, ...)"."""
    if len(lines := np.unique(lines)) == 1:
        return f"on line {lines[0]}"
    return f"on {len(lines):,} lines ({some([str(line) for line in lines[:4]])})"


def some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
