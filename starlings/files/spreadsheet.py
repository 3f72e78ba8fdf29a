"""Keep users' text from running as a formula when a CSV is opened in a spreadsheet."""

import re

# Any apostrophes in front count too, so that the one which is added can always be told from them.
_FORMULA = re.compile(r"'*(\s*[-=+@]|[\t\r])")


def as_text(text: str) -> str:
    """With an apostrophe in front, if it needs one."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
