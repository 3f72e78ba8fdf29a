"""What a recording says about itself, in its schema's metadata."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from starlings.engine.compute.finite import LARGEST
from starlings.engine.compute.vectors import Period
from starlings.engine.errors import StarlingsError
from starlings.files.arrow.messages import DamageError

FORMAT = 1

_PREFIX = "starlings."
_MOST_TICKS = 2**53


class RecordedFlock(NamedTuple):
    dimensions: int
    period: Period
    budget: bool  # whether it keeps one


@dataclass(frozen=True)
class Timing:
    """When frames fall due: at the tick nearest to each multiple of 1/rate after the first."""

    step: float
    first_tick: int
    rate: float

    @property
    def start(self) -> float:
        return self.first_tick * self.step

    def due_after(self, tick: int) -> int:
        """The tick of the first frame that is due later than this one."""
        spacing = max(min(1 / self.rate / self.step, _MOST_TICKS), 1.0)
        near = math.floor((tick - self.first_tick) / spacing)
        ticks = (self.first_tick + math.floor(frame * spacing + 0.5) for frame in range(near, near + 3))
        return next((due for due in ticks if due > tick), tick + 1)

    def time_after(self, time: float | None) -> float:
        """When the next frame is due, which is all that is known of one with no birds."""
        return self.start if time is None else self.due_after(round(time / self.step)) * self.step


@dataclass(frozen=True)
class Header:
    version: str
    seed: int
    scene: str
    timing: Timing
    flocks: Mapping[str, RecordedFlock]

    @property
    def any_budget(self) -> bool:
        return any(flock.budget for flock in self.flocks.values())

    def metadata(self) -> dict[str, str]:
        flocks = [{"name": name, **flock._asdict()} for name, flock in self.flocks.items()]
        values = {
            "format": FORMAT,
            "version": self.version,
            "seed": self.seed,
            **vars(self.timing),
            "flocks": json.dumps(flocks, ensure_ascii=False),
            "scene": self.scene,
        }
        return {_PREFIX + key: str(value) for key, value in values.items()}


def read_header(metadata: Mapping[bytes, bytes], name: str) -> Header:
    """Raises StarlingsError if it is not ours or is too new, and DamageError if it is unsound."""

    def text(key: str) -> str:
        return metadata[(_PREFIX + key).encode()].decode()

    if not any(key.startswith(_PREFIX.encode()) for key in metadata):
        raise StarlingsError(
            f"{name} is an Arrow stream, but it lacks a recording's metadata, which Polars and pandas drop "
            "when they save one again. Give the file as `starlings run --record` wrote it; or save the table "
            "as CSV, which `starlings measure` reads."
        )
    try:
        # The format comes first: a newer one's other keys would only give misleading errors.
        if (format := int(text("format"))) > FORMAT:
            raise StarlingsError(
                f"{name} is a recording of format {format}, but this release reads up to {FORMAT}. "
                "Upgrade starlings."
            )
        timing = Timing(float(text("step")), int(text("first_tick")), float(text("rate")))
        flocks = dict(map(_flock, json.loads(text("flocks"))))
        header = Header(text("version"), int(text("seed")), text("scene"), timing, flocks)
        sound = format > 0 and 1e-6 <= timing.step <= 1000 and 0 <= timing.first_tick < _MOST_TICKS
        if not (sound and flocks and 0 < timing.rate < math.inf):
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        raise DamageError("its metadata is incomplete or makes no sense") from None
    return header


def _flock(entry: Any) -> tuple[str, RecordedFlock]:
    name, dimensions, period = entry["name"], entry["dimensions"], entry["period"]
    if period is not None:
        x, y, z = period = tuple(map(float, period))
        if not all(1 / LARGEST < side < LARGEST for side in (x, y, z)):
            raise ValueError
    if not (isinstance(name, str) and dimensions in (2, 3)):
        raise ValueError
    name.encode()  # JSON can spell half a character, which nothing could print.
    return name, RecordedFlock(int(dimensions), period, bool(entry["budget"]))
