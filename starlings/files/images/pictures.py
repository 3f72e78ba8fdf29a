"""Pictures, from frames of `(height, width, 4)` bytes: red, green, blue and straight alpha."""

import io
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import pygame

from starlings.engine.compute.simd import Array
from starlings.engine.errors import StarlingsError
from starlings.files.atomic import replacing

_NUMBER = re.compile("##+")


def as_png(pixels: Array) -> bytes:
    """With three channels or four, as they have."""
    encoded, channels = io.BytesIO(), "RGBA"[: pixels.shape[2]]
    picture = pygame.image.frombuffer(pixels.tobytes(), (pixels.shape[1], pixels.shape[0]), channels)  # type: ignore[arg-type]
    pygame.image.save(picture, encoded, "png")
    return encoded.getvalue()


def write_png(path: Path, frame: Array, transparent: bool = False) -> None:
    path.write_bytes(as_png(frame[..., : 3 + transparent]))


def write_pngs(paths: Sequence[Path], frames: Iterable[Array], transparent: bool = False) -> None:
    """No file is replaced until all are drawn, or a failure would leave a mixture of two flights."""
    with ExitStack() as stack:
        drafts = (stack.enter_context(replacing(path)) for path in paths)
        for draft, frame in zip(drafts, frames, strict=True):
            write_png(draft, frame, transparent)


def is_sequence(path: Path) -> bool:
    return _NUMBER.search(path.name) is not None


def numbered(pattern: Path, count: int) -> list[Path]:
    """The files of a sequence: `####.png` stands for 0001.png, 0002.png and so on."""
    before, digits, after = _parts(pattern)
    if len(str(count)) > digits:
        wider = pattern.with_name(before + "#" * len(str(count)) + after)
        raise StarlingsError(f"{pattern} has too few digits for {count:,} frames. Use {wider}.")
    return [pattern.with_name(f"{before}{number:0{digits}}{after}") for number in range(1, count + 1)]


def left_over(pattern: Path, count: int) -> list[Path]:
    """The files that would pass for later frames of a sequence."""
    before, digits, after = _parts(pattern)
    name = re.compile(rf"{re.escape(before)}([0-9]{{{digits}}}){re.escape(after)}")
    found = ((path, name.fullmatch(path.name)) for path in pattern.parent.glob("*"))
    return sorted(path for path, match in found if match and int(match[1]) > count)


def _parts(pattern: Path) -> tuple[str, int, str]:
    before, *rest = _NUMBER.split(pattern.name)
    if len(rest) != 1:
        raise StarlingsError(f"{pattern} has two places for a frame's number. Keep one run of #.")
    return before, len(pattern.name) - len(before) - len(rest[0]), rest[0]
