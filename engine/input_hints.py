"""Values as people type them: how to show one in a message, and how to retype one that cannot be read."""

import re
import reprlib
from typing import Any

COMMA_HINT = "Write numbers without commas, with a point before any decimals."

# Each is a cause wherever it stands outside quotes.
CHARACTER_HINTS = {
    "[\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb]": 'It has curly quotes: use straight ones (").',
    "[\u00a0\u00ad\u2000-\u200f\u202f\u2060\ufeff\u3000]": "It has a no-break or invisible space: retype it.",
    "[\u2010-\u2015\u2212]": "It has a typographic minus: use a hyphen (-).",
    "[\uff01-\uff5e]": "It has full-width characters: retype them as plain ones.",
}
# Each matches the start of a value.
NUMBER_HINTS = {
    r"[-+]?\d++,\d": COMMA_HINT,
    r"[-+]?\d{1,3}[ ']\d{3}\b": "Write the number with nothing between its thousands, or with _.",
    r"[-+]?(\.\d|\d++\.(?!\d))": "Write a digit on each side of the point.",
    r"[-+]?0\d": "Write the number with no zero before it.",
    r"[-+]?[\d.]++\s*+[*/^+-]\s*+\d": "Write the result: a scene does no arithmetic.",
    r"[-+]?[\d.]++\s*+[a-df-zA-DF-Z%°µ]": "Write the number without its unit.",
}
_LONGEST_SHOWN = 60


class DottedThousands(float):
    """A number that was written like 2.000, which much of the world reads as two thousand."""


def read_float(text: str) -> float:
    ambiguous = text.endswith(".000") and 1 <= abs(float(text)) < 1000
    return DottedThousands(text) if ambiguous else float(text)


def hint_for_text(text: str) -> str:
    """How to retype text that stands where a number or a truth should, after a space; or nothing."""
    if len(text := text.strip()) > _LONGEST_SHOWN:
        return ""
    if re.fullmatch(r"[-+]?[\d._]+(e[-+]?\d+)?|true|false|inf", text, re.IGNORECASE | re.ASCII):
        return f" Write {text.lower()} without quotes."
    hints = [hint for pattern, hint in CHARACTER_HINTS.items() if re.search(pattern, text)]
    hints += [hint for pattern, hint in NUMBER_HINTS.items() if re.match(pattern, text)]
    return f" {hints[0]}" if hints else ""


class _Brief(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        return "a number that long" if x.bit_length() > 200 else str(x)  # Python refuses the very longest.


def shown(value: Any) -> str:
    """Any value, briefly and on one line."""
    if isinstance(value, str):
        return f'"{printable(value)}"'
    if isinstance(value, dict | bool):
        return "a table" if isinstance(value, dict) else str(value).lower()
    try:
        return printable(_Brief().repr(value) if isinstance(value, int | list | tuple) else str(value))
    except ValueError:
        return "a number that long"


def printable(text: str, longest: int = _LONGEST_SHOWN) -> str:
    """Cut short, with an escape for each character that a terminal would hide or obey."""
    brief = text if len(text) <= longest else f"{text[: longest - 3]}..."
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in brief)
