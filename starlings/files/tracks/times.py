"""Seconds, from numbers, frame counts, clock times or dates."""

import re
from datetime import UTC, datetime

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.errors import InvalidValueError
from starlings.files.tracks import units
from starlings.files.tracks.cells import MISSING, Cells

_CLOCK = re.compile(r"(?:(\d{1,9}):(?=\d\d:)|(?=\d+:\d\d[.,]))(\d{1,9}):([0-5]\d(?:[.,]\d+)?)")
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets count
_HALF_A_DAY = 43_200.0
_LATEST = 1e11  # As seconds since 1970 this is the year 5138; as milliseconds, 1973.


def is_written_out(cells: Cells) -> bool:
    """Whether times are dates or clock times, going by the first that is there."""
    first = re.search(r"[^\0]*\d[^\0]*", cells.text[:100_000])
    return bool(first and re.search(r"\d:\d|\d[-/]\w+[-/]\d", first[0]))


def read_clock(cells: Cells, frame_rate: float | None) -> Array:
    """Seconds since midnight, or since 1970 for dates; NaN where missing."""
    if frame_rate is not None:
        raise _needless_rate(cells)
    names, codes = cells.distinct
    seconds = np.full(len(names), np.nan)
    forms: dict[str, str] = {}
    for code, name in enumerate(names):
        if name.lower() in MISSING:
            continue
        try:
            form, seconds[code] = _moment(name)
        except ValueError:
            raise cells.error_at(
                code,
                "is not in a form that fixes the time beyond doubt. "
                "Write seconds, or 17:05:09.25, or 2024-01-31 17:05:09.25.",
            ) from None
        forms.setdefault(form, name)
        if len(forms) > 1:
            first = next(iter(forms.values()))
            raise cells.error_at(code, f"is {form}, unlike {first!r}. Write every time in the same form.")
    ordered = np.argsort(seconds)
    if "a clock time" in forms and (leaps := np.diff(seconds[ordered]) > _HALF_A_DAY).any():
        raise cells.error_at(
            int(ordered[leaps.argmax()]), "may be after midnight. Add the date, as in 2024-01-31 00:00:01."
        )
    return seconds[codes]


def _moment(text: str) -> tuple[str, float]:
    if clock := _CLOCK.fullmatch(text):
        return "a clock time", 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(
            clock[3].replace(",", ".")
        )
    text = re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", text)  # With points, the day is always first.
    if not re.match(r"\d{4}[-/]\d\d[-/]\d\d", text):
        raise ValueError
    moment = datetime.fromisoformat(text.replace("/", "-").replace(" UTC", "Z"))
    if moment.tzinfo:
        return "a date with a time zone", moment.timestamp()
    return "a date with no time zone", moment.replace(tzinfo=UTC).timestamp()


def to_seconds(
    cells: Cells, values: Array, scale: float | None, frame_rate: float | None, notes: list[str]
) -> Array:
    """`scale` is the size of the column's unit, or None for a column of frame numbers."""
    name, unit = cells.heading.text, cells.heading.unit
    whole = not (values % 1 > 0).any()
    if scale is None or unit in units.FRAMES or (frame_rate and whole and not unit):
        if frame_rate is None:
            raise InvalidValueError(
                f"{cells.path}: column {name!r} counts frames, and speeds need seconds. "
                "Give the frames a second, as in --frame-rate 30."
            )
        return values / frame_rate
    if frame_rate is not None:
        raise _needless_rate(cells)
    if not unit and (late := np.abs(values) > _LATEST).any():
        raise cells.error(
            int(late.argmax()), f"is too large for seconds. Put the unit in the name, as in '{name} (ms)'."
        )
    if not unit and _like_serial_days(values):
        raise cells.error(
            int(np.nanargmin(values)),
            "may be a spreadsheet's date, which counts days. "
            f"Name the column '{name} (days)' or '{name} (s)'.",
        )
    if whole and not unit and (values > np.fmin.reduce(values)).any():
        notes.append(
            f"{name!r} holds whole numbers, read as seconds. If they count frames, give --frame-rate."
        )
    # Dividing makes 9 ms the same number as 0.009, which multiplying by 0.001 does not.
    return values / round(1 / scale) if scale < 1 else values * scale


def _like_serial_days(values: Array) -> bool:
    """Seconds since midnight cover the same range, but do not come in such small steps."""
    moments = np.unique(values[~np.isnan(values)])
    if len(moments) < 2 or moments[0] < _SERIAL_DAYS[0] or moments[-1] > _SERIAL_DAYS[1]:
        return False
    return bool(np.median(np.diff(moments)) < 9e-4)  # under 78 s as days; over 1,100 a second as seconds


def _needless_rate(cells: Cells) -> InvalidValueError:
    return InvalidValueError(
        f"{cells.path}: --frame-rate is for frame numbers, but column {cells.heading.text!r} holds times. "
        "Leave it out, or name the frame numbers with --column frame=HEADER."
    )
