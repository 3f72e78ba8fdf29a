"""A column of text, which knows the line that each cell came from."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.errors import InvalidValueError
from starlings.files.tracks.header import Heading

# What people, R, pandas, databases and spreadsheets write for no value, in lower case.
MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "\u2013",
        "\u2014",
        ".",
        "?",
        "na",
        "n/a",
        "n.a.",
        "<na>",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
    }
    | {"missing", "\\n", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)


@dataclass(frozen=True, eq=False)
class Cells:
    path: Path
    heading: Heading
    # The cells joined by zero bytes: an eighth of the memory of a list, and searched in one call.
    text: str
    lines: Array

    def split(self) -> list[str]:
        return self.text.split("\0")

    @cached_property
    def distinct(self) -> tuple[list[str], Array]:
        """The different values, trimmed and in order of appearance, and each row's index into them."""
        return self.told_apart(tidied)

    def told_apart(self, value_of: Callable[[str], str]) -> tuple[list[str], Array]:
        cells = self.split()
        names: dict[str, int] = {}
        codes = {cell: names.setdefault(value_of(cell), len(names)) for cell in dict.fromkeys(cells)}
        return list(names), np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))

    def value(self, row: int) -> str:
        return self.split()[row].strip()[:60]

    def error(self, row: int, problem: str) -> InvalidValueError:
        return InvalidValueError(
            f"{self.path}:{self.lines[row]}: {self.value(row)!r} in column {self.heading.text!r} {problem}"
        )

    def error_at(self, code: int, problem: str) -> InvalidValueError:
        """An error at the first row that holds one of the `distinct` values."""
        return self.error(int(np.argmax(self.distinct[1] == code)), problem)


def tidied(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip())


def on_lines(lines: Array) -> str:
    """Such as "on line 4", or "on 120 lines (4, 9, 12, ...)"."""
    if len(lines) == 1:
        return f"on line {lines[0]}"
    return f"on {len(lines):,} lines ({some([str(line) for line in np.sort(lines)[:4]])})"


def some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
