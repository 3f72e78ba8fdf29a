"""Read a recording, a frame at a time."""

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from starlings.analysis.snapshot import Snapshot
from starlings.engine.errors import InvalidValueError, StarlingsError, counted
from starlings.files.batches import check_columns, decode_frame, decode_schema
from starlings.files.header import read_header
from starlings.files.messages import CutShortError, DamageError, Message, is_stream, messages


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether the file starts as a recording does. `Recording` says what is wrong with a bad one."""
    return is_stream(path)


class _Survey(NamedTuple):
    frames: int
    last_with_birds: Message | None
    empty_since: int
    spare: int | None  # bytes after the last whole frame, unless the file was finished


class Recording:
    """A recording on disk. Iterating gives a `dict[str, Snapshot]` for each whole frame, by flock name.

    A file that was cut short just ends early: show its `notes` to the user.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InvalidValueError(f"Recording needs a file's path, not {path!r}.")
        self.path = Path(path)
        self.progress = 0.0  # the share of the file that has been read
        with self._opened() as file:
            if not is_stream(path):
                kind = "not a recording" if file.read(1) else "empty"
                raise StarlingsError(f"{path} is {kind}. Give a file from `starlings run --record`.")
            try:
                self._opening = next(messages(file), Message(0, 0, 0)).read(file)
            except CutShortError:
                raise StarlingsError(
                    f"{path} was cut short before its first frame. Record it again."
                ) from None
            metadata, columns = decode_schema(self._opening)
            self._header = header = read_header(metadata, str(path))
            check_columns(columns, header)
        self.version, self.seed, self.scene = header.version, header.seed, header.scene
        self.flocks, self.rate, self.step = header.flocks, header.timing.rate, header.timing.step
        self.start = header.timing.start

    def __repr__(self) -> str:
        return f"<Recording {self.path}: {', '.join(self.flocks)}>"

    def __iter__(self) -> Iterator[dict[str, Snapshot]]:
        self.progress, time = 0.0, None
        with self._opened() as file, suppress(CutShortError):
            size = os.fstat(file.fileno()).st_size
            for number, message in enumerate(self._batches(file), 1):
                try:
                    time, frame = decode_frame(self._opening + message.read(file), self._header, time)
                except DamageError as error:
                    raise DamageError(f"in frame {number:,}, {error}") from None
                self.progress = min(message.stop / size, 1.0)
                yield frame
        self.progress = 1.0

    @property
    def frame_count(self) -> int:
        return self._survey.frames

    @functools.cached_property
    def end(self) -> float:
        """The time of the last whole frame."""
        time = None
        if last := self._survey.last_with_birds:
            with self._opened() as file:
                time, _ = decode_frame(self._opening + last.read(file), self._header, None)
        for _ in range(self._survey.empty_since):
            time = self._header.timing.time_after(time)
        return self.start if time is None else time

    @property
    def notes(self) -> list[str]:
        """What the user should be told: that the file was cut short, if it was."""
        frames, *_, spare = self._survey
        if spare is None:
            return []
        torn = f" The {spare:,} bytes of a torn frame at its end are left out." if spare else ""
        whole = counted(frames, "whole frame")
        return [f"{self.path} was cut short, or is still being written. It has {whole}.{torn}"]

    @functools.cached_property
    def _survey(self) -> _Survey:
        frames, last, empty, spare = 0, None, 0, None
        with self._opened() as file:
            try:
                for message in self._batches(file):
                    frames += 1
                    last, empty = (message, 0) if message.rows else (last, empty + 1)
            except CutShortError as cut:
                spare = cut.spare
        return _Survey(frames, last, empty, spare)

    def _batches(self, file: BinaryIO) -> Iterator[Message]:
        if file.read(len(self._opening)) != self._opening:
            raise StarlingsError(f"{self.path} has been replaced since it was opened. Open it again.")
        found = messages(file)
        next(found)
        return found

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            if self.path.exists() and not self.path.is_file():
                raise StarlingsError(f"{self.path} is a folder, a pipe or a device. Give a recording's file.")
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise StarlingsError(
                f"Cannot read {self.path}: {error.strerror}. Give the path of a recording that you can read."
            ) from None
        except DamageError as error:
            raise StarlingsError(
                f"{self.path} is damaged: {error}. Use another copy, or record it again."
            ) from None
