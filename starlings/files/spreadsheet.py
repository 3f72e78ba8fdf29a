"""Keep users' text as it is in a CSV: from running as a formula in a spreadsheet, and from being tidied."""

import re
from collections.abc import Iterable

NO_NAME = ("", "NA", "NaN", "#N/A")

# A formula; or what a reader of tracks would trim, skip as a comment, or take for a missing name.
# Any apostrophes in front count too, so that the one which is added can always be told from them.
_UNSAFE = re.compile(rf"'*([-=+@\s]|# |```|({'|'.join(NO_NAME)})\Z)|.*\s\Z", re.DOTALL)
_SEPARATING = re.compile(r'[,;"\s]')  # Spreadsheets may split at any of these, unless they are quoted.


def as_text(text: str) -> str:
    """With an apostrophe in front, if it needs one."""
    return f"'{text}" if _UNSAFE.match(text) else text


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell.removeprefix("'") if _UNSAFE.match(cell) else cell


def quoted(cell: str) -> str:
    return '"{}"'.format(cell.replace('"', '""')) if _SEPARATING.search(cell) else cell


def csv_line(cells: Iterable[object]) -> str:
    """None is an empty cell."""
    return ",".join("" if cell is None else quoted(str(cell)) for cell in cells) + "\n"
