"""From lines to columns of text: find the header and the separator, and check the shape of each row."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.errors import InvalidValueError
from starlings.files.tracks import units
from starlings.files.tracks.cells import Cells, on_lines
from starlings.files.tracks.header import Heading, assign, likeness, scales
from starlings.files.tracks.units import fold

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 200  # lines that are not empty
_BATCH = 500  # rows; in larger batches they live long enough to keep the garbage collector busy
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|totale|totaal|sum|summe|somme|gesamt"
    r"|mean|average|avg|median|mittelwert|moyenne):?"
)

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    columns: dict[str, Cells]  # by role
    scales: dict[str, float]  # to SI units, by role
    separator: str


def read_table(
    path: Path, lines: list[str], chosen: Mapping[str, str], counts_frames: bool, notes: list[str]
) -> Table:
    at, separator, header = _find_header(path, lines, chosen)
    place = f"{path}:{at + 1}"
    roles = assign(place, header, chosen, counts_frames)
    used = {heading.index for heading in roles.values()}
    if unused := [repr(cell.strip()) for i, cell in enumerate(header) if i not in used and cell.strip()]:
        flat = "" if "z" in roles else " There is no z, so the tracks are flat; --column z=HEADER names one."
        notes.append(f"Columns not used: {', '.join(unused)}.{flat}")

    first = next(_rows(path, lines, at + 1, separator), None)
    start = at + 1
    if first and _is_units(first[1], roles):
        roles = {role: _with_unit(f"{path}:{first[0]}", h, first[1]) for role, h in roles.items()}
        start = first[0]
    sizes = scales(place, roles, "\n".join(line.rstrip("\r\n") for line in lines[:at]))

    stating = [i for i, cell in enumerate(header) if i not in used and fold(cell) in ("unit", "units")]
    rows = _data(path, _rows(path, lines, start, separator), header, separator, notes)
    numbers, texts = _gather(rows, [*used, *stating])
    if not len(numbers):
        raise InvalidValueError(f"{place}: there are no rows below the header. Export the tracks again.")
    for index in stating:
        _check_unit_column(Cells(path, Heading.of(index, header[index]), texts[index], numbers))
    columns = {role: Cells(path, h, texts[h.index], numbers) for role, h in roles.items()}
    _check_no_summary(columns["id"])
    if numbers[-1] == len(lines) and not lines[-1].endswith(("\r", "\n")):
        for cells in columns.values():
            if cells.heading.index == len(header) - 1:
                _check_last_number(cells)
    return Table(columns, sizes, separator)


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(path: Path, lines: list[str], chosen: Mapping[str, str]) -> tuple[int, str, list[str]]:
    """The line and separator that give the most known names; failing that, the most cells."""
    bare = ((at, line.rstrip("\r\n")) for at, line in enumerate(lines) if line.strip())
    filled = list(islice(bare, _HEADER_WITHIN))
    declared = re.fullmatch(r'"?sep=([^"])"?[,;\t ]*', filled[0][1], re.IGNORECASE)
    best, found = (-1, False, 0), (0, ",", [""])
    for at, line in filled:
        if at > filled[0][0] and not re.search(r"[^\W\d_]", line):
            continue
        for separator in declared[1] if declared else _SEPARATORS:
            cells = _split(line.lstrip("#% "), separator)  # NumPy and MATLAB write a header as a comment.
            # Spaces also part the words of a title, so they count only above rows that they divide too.
            if separator == " " and not declared and not _is_spaced(lines[at + 1 : at + 6]):
                continue
            known = likeness(cells[:200], chosen)
            score = (known if len(cells) > 2 else 0, separator != " ", 0 if known > 1 else len(cells))
            if score > best:
                best, found = score, (at, separator, cells)
    at, separator, header = found
    above = [(i, _split(line, separator)) for i, line in filled if i < at or (i == at and not best[0])]
    for i, cells in above:
        if len(cells) == len(header) > 3 and sum(map(_is_number, cells)) >= max(3, len(cells) - 2):
            raise InvalidValueError(
                f"{path}:{i + 1}: {lines[i].rstrip()[:60]!r} is a row of numbers with no header above it. "
                "Add a first line that names the columns, such as id,time,x,y,z."
            )
    return found


def _is_spaced(lines: list[str]) -> bool:
    return any(sum(map(_is_number, line.split(" "))) >= 3 and ", " not in line for line in lines)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?\s*", cell))


def _is_units(row: list[str], roles: Mapping[str, Heading]) -> bool:
    cells = [row[h.index] for role, h in roles.items() if role in units.BY_ROLE and h.index < len(row)]
    stated = any(units.spelling(cell) in units.ALL for cell in cells)
    return stated and not any(map(_is_number, cells))


def _with_unit(place: str, heading: Heading, row: list[str]) -> Heading:
    unit = units.spelling(row[heading.index]) if heading.index < len(row) else ""
    if unit and heading.unit and unit != heading.unit:
        raise InvalidValueError(
            f"{place}: the unit {unit!r} contradicts {heading.text!r}. Remove one of them."
        )
    return replace(heading, unit=unit or heading.unit)


def _rows(path: Path, lines: list[str], start: int, separator: str) -> Rows:
    """Each row that is not empty, with the number of its first line."""
    reader = csv.reader(islice(lines, start, None), delimiter=separator, skipinitialspace=True, strict=True)
    line = done = start
    try:
        for row in reader:
            line, done = done + 1, start + reader.line_num
            # A remark may run over several lines, but two stray quotes would swallow the rows between them.
            if done > line and any(cell.count(separator) >= len(row) - 1 for cell in row):
                raise csv.Error
            if any(row):
                yield line, row
    except csv.Error:
        line = line if start + reader.line_num == done else done + 1
        raise InvalidValueError(
            f"{path}:{line}: a quoted field in {lines[line - 1].rstrip()[:60]!r} "
            "does not end where it should. "
            "Close the quote just before the separator, or remove it."
        ) from None


def _data(path: Path, rows: Rows, header: list[str], separator: str, notes: list[str]) -> Rows:
    """The rows that hold data, each checked to have a cell for every column."""
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    lengths = {width, len(header)}
    skipped: list[int] = []
    last: list[str] = []
    before, last_line = last, 0
    for line, row in rows:
        if len(row) != width or row == header or row[0].startswith("# "):
            if not "".join(row).strip() or row[0].startswith("```"):
                continue
            if row == header or row[0].startswith("# ") or (row[0].startswith("#") and len(row) < width):
                skipped.append(line)
                continue
            if not last and len(row) > width:
                lengths.add(len(row))  # Every row may end with a separator.
            if len(row) not in lengths or "".join(row[width:]).strip():
                raise _misshapen(f"{path}:{line}", row, width, separator)
        before, last, last_line = last, row, line
        yield line, row
    if before and _SUMMARY.fullmatch(fold(last[0])) and last[0] != before[0]:
        raise InvalidValueError(
            f"{path}:{last_line}: {last[0]!r} marks a summary, not a bird. Delete the row."
        )
    if skipped:
        notes.append(f"Skipped comments or repeats of the header {on_lines(np.array(skipped))}.")


def _misshapen(place: str, row: list[str], width: int, separator: str) -> InvalidValueError:
    fields = "1 field" if len(row) == 1 else f"{len(row)} fields"
    problem = f"{place}: {separator.join(row)[:80]!r} has {fields}, but the header names {width}"
    if len(row) < width:
        return InvalidValueError(
            f"{problem}: it is cut short, or is not data. Complete the row, or delete it."
        )
    commas = " If numbers hold commas, save the file with semicolons between fields." * (separator == ",")
    return InvalidValueError(f"{problem}. Name every column, and quote text that holds a separator.{commas}")


def _gather(rows: Rows, indices: list[int]) -> tuple[Array, dict[int, str]]:
    """The rows' line numbers, and each wanted column as one string."""
    lines: list[int] = []
    parts: dict[int, list[str]] = {index: [] for index in indices}
    while batch := list(islice(rows, _BATCH)):
        numbers, cells = zip(*batch, strict=True)
        lines += numbers
        columns = list(zip(*cells, strict=False))
        for index, part in parts.items():
            part.append("\0".join(columns[index]))
    return np.array(lines), {index: "\0".join(part) for index, part in parts.items()}


def _check_no_summary(ids: Cells) -> None:
    for code, name in enumerate(ids.distinct[0]):
        if _SUMMARY.fullmatch(name.casefold()):
            raise ids.error_at(code, "marks a summary, not a bird. Delete the row.")


def _check_unit_column(cells: Cells) -> None:
    for code, name in enumerate(cells.distinct[0]):
        unit = units.spelling(name)
        if unit in units.ALL and all(sizes.get(unit) != 1.0 for sizes in units.BY_ROLE.values()):
            raise cells.error_at(
                code,
                f"does not say what it applies to. Delete the column, and write names such as 'x ({unit})'.",
            )


def _check_last_number(cells: Cells) -> None:
    """A file with no last line end may have been cut inside a number. Fixed decimals give that away."""
    *others, last = (len(re.sub(r"^[^.,]*", "", cell.strip())) for cell in cells.text.rsplit("\0", 50)[-50:])
    if len(others) >= 20 and len(set(others)) == 1 and last < others[0]:
        raise cells.error(
            -1,
            "has fewer decimals than the rows above and no line end, so the file seems cut short. "
            "Delete the row, or end the line if it is whole.",
        )
