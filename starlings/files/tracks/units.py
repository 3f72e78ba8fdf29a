"""The units that a header may state, and their sizes in metres, seconds and radians."""

import math
import re
import unicodedata


def _sizes(spellings: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in spellings.items() for name in names.split()}


def _metric(prefix: str) -> str:
    return " ".join(prefix + word for word in ("metre", "metres", "meter", "meters"))


LENGTHS = _sizes(
    {
        f"m {_metric('')}": 1.0,
        f"km {_metric('kilo')}": 1e3,
        f"cm {_metric('centi')}": 1e-2,
        f"mm {_metric('milli')}": 1e-3,
        f"um μm micron microns {_metric('micro')}": 1e-6,
        "mi mile miles": 1609.344,
        "ft foot feet": 0.3048,
        "in inch inches": 0.0254,
        "yd yard yards": 0.9144,
    }
)
TIMES = _sizes(
    {
        "s sec secs second seconds": 1.0,
        "cs centisec centisecond centiseconds": 1e-2,
        "ms msec millisec millis millisecond milliseconds": 1e-3,
        "us μs microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        "min minute minutes": 60.0,
        "h hr hour hours": 3600.0,
        "d day days": 86400.0,
    }
)
# "ms" is what is left of m/s in a name such as vx_ms.
SPEEDS = _sizes({"mps ms": 1.0, "kph kmh": 1 / 3.6, "mph": 0.44704, "kn kt knot knots": 1852 / 3600}) | {
    spelling.format(length, time): LENGTHS[length] / TIMES[time]
    for length in LENGTHS
    for time in ("s", "sec", "second", "min", "h", "hr", "hour")
    for spelling in ("{}/{}", "{}{}-1", "{}per{}")
}
ANGLES = _sizes({"rad radian radians": 1.0, "deg degree degrees °": math.pi / 180})

FRAMES = ("frame", "frames")
PIXELS = ("px", "pix", "pixel", "pixels")

BY_ROLE = {
    "time": TIMES,
    **dict.fromkeys(("x", "y", "z"), LENGTHS),
    **dict.fromkeys(("vx", "vy", "vz"), SPEEDS),
    "bank": ANGLES,
}
ALL = {*LENGTHS, *TIMES, *SPEEDS, *ANGLES, *FRAMES, *PIXELS}


def fold(text: str) -> str:
    """Text without its case, its outer spaces or its typography."""
    return unicodedata.normalize("NFKC", text).casefold().replace("−", "-").strip()


def spelling(unit: str) -> str:
    """A unit as the tables above spell it. Empty if the text states none."""
    plain = re.sub(r"^in[\s_]+", "", fold(unit).strip("()[]{} "))
    plain = re.sub(r"[\s.·*^]", "", plain).replace("_per_", "/").replace("_", "/")
    return "" if plain == "-" else plain
