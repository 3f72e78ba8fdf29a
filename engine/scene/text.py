"""A scene's text: decoding it, parsing it, and finding the line that a key is on."""

import bisect
import codecs
import re
from pathlib import Path
from typing import Any, TypeAlias

import tomli

from starlings.engine.errors import StarlingsError

Key: TypeAlias = tuple[str, ...]

LARGEST_FILE = 1_000_000

# UTF-32's marks come first because one of them starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SYNTAX_HINTS = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'It has curly quotes: use straight ones (").',
    "[\u00a0\u202f\u200b\ufeff\u3000]": "It has a no-break or invisible space: retype it.",
    "[\u2212\u2013]": "It has a typographic minus: use a hyphen (-).",
    r"=\s*[-+]?\d+,\d": "Write numbers without commas, with a point before any decimals.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on each side of the point.",
    r"=\s*[-+]?[\d.]+\s*[a-df-zA-Z%°]": "Write the number without its unit.",
    r"=\s*(?!true|false|inf|nan)[A-Za-z]": 'Put text in quotes, as in kind = "metric".',
}
# Brackets and line ends, and the strings and comments inside which those do not count.
_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"|' r"'''.*?'{3,5}|'[^']*'|#[^\n]*|[][{}\n]", re.DOTALL
)


class SceneError(StarlingsError):
    """A scene that cannot be used."""


def read_text(path: Path, name: str) -> str:
    """The file as text with plain line ends, from UTF-8, or from UTF-16 or UTF-32 with a byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise SceneError(
            f"{name}: {error.strerror}. Give the path of a scene file that you can read."
        ) from None
    if len(data) > LARGEST_FILE:
        raise SceneError(f"{name}: a scene cannot be over {LARGEST_FILE:,} bytes. Is this the right file?")
    return decode_text(data, name)


def decode_text(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, errors="replace")
        line = len(re.findall("\r\n?|\n", before)) + 1
        raise SceneError(
            f"{name}:{line}: the text is not {encoding.removesuffix('-sig').upper()}; "
            "it may be in a legacy code page. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise SceneError(
            f"{name}:1: this is not UTF-8 text; it may be UTF-16 with no byte-order mark. Save it as UTF-8."
        )
    return re.sub("\r\n?", "\n", text)


def parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        code = line.partition("#")[0]
        hint = next((hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, code)), "")
        if re.search("overwrite|twice|redefine|Duplicate|immutable", error.msg):
            hint = "A key or table may be given only once: remove or merge one."
        raise SceneError(
            f"{name}:{error.lineno}: `{line.strip()[:80]}` is not valid TOML ({error.msg}). {hint}".rstrip()
        ) from None
    except (RecursionError, ValueError) as error:
        raise SceneError(
            f"{name}: the scene is nested too deeply, or a number is too long ({error})."
        ) from None


def line_of(text: str, key: Key) -> int | None:
    """The line that first defines a key of a valid document.

    tomli keeps no positions, so this bisects for the shortest run of whole statements that has the key.
    """
    text += "\n"
    ends = statement_ends(text)
    found = bisect.bisect_left(ends, True, lo=1, key=lambda end: has_key(tomli.loads(text[:end]), key))
    return text.count("\n", 0, ends[found - 1]) + 1 if found < len(ends) else None


def statement_ends(text: str) -> list[int]:
    """0, and then the place after each line end that is outside brackets and strings."""
    ends, depth = [0], 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "\n" and not depth:
            ends.append(token.end())
    return ends


def has_key(document: Any, key: Key) -> bool:
    for part in key:
        if not isinstance(document, dict) or part not in document:
            return False
        document = document[part]
    return True


def dotted(key: Key) -> str:
    """A key as TOML writes it."""
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in key)
