"""Read a recording, a frame at a time."""

import bisect
import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from starlings.analysis.snapshot import Snapshot
from starlings.engine.errors import InvalidValueError, StarlingsError, counted
from starlings.files.arrow.batches import check_columns, decode_frame, decode_schema
from starlings.files.arrow.header import read_header
from starlings.files.arrow.messages import CutShortError, DamageError, Message, is_intact, is_stream, messages
from starlings.files.state.archive import refuse_a_state

_COMPARED = 1 << 14  # bytes of the metadata, to tell that a file is still the same


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether the file starts as a recording does. `Recording` says what is wrong with a bad one."""
    return is_stream(path)


class _Survey(NamedTuple):
    frames: list[Message]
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
                refuse_a_state(path, "a recording")
                kind = "not a recording" if file.read(1) else "empty"
                raise StarlingsError(f"{path} is {kind}. Give a file from `starlings run --record`.")
            try:
                opening = next(messages(file), Message(0, 0, 0)).read(file)
            except CutShortError:
                raise StarlingsError(
                    f"{path} was cut short before its first frame. Record it again."
                ) from None
            if not is_intact(opening):
                raise DamageError("its metadata does not match its checksum")
            metadata, columns, self._opening = decode_schema(opening)
            # Its end has its checksum, unless another program wrote it.
            self._first_frame, self._ending = len(opening), opening[-_COMPARED:]
            self._header = header = read_header(metadata, str(path))
            check_columns(columns, header)
        self.version, self.seed, self.scene = header.version, header.seed, header.scene
        self.flocks, self.rate, self.step = header.flocks, header.timing.rate, header.timing.step
        self.start = header.timing.start
        self._times: dict[int, float] = {}  # of the frames that have been read out of turn

    def __repr__(self) -> str:
        return f"<Recording {self.path}: {', '.join(self.flocks)}>"

    def __iter__(self) -> Iterator[dict[str, Snapshot]]:
        self.progress, time = 0.0, None
        with self._opened() as file, suppress(CutShortError):
            size = os.fstat(file.fileno()).st_size
            for index, message in enumerate(self._batches(file)):
                time, frame = self._decode(file, index, message, time)
                self.progress = min(message.stop / size, 1.0)
                yield frame
        self.progress = 1.0

    @property
    def frame_count(self) -> int:
        return len(self._survey.frames)

    @functools.cached_property
    def end(self) -> float:
        """The time of the last whole frame."""
        return self._time_of(self.frame_count - 1) if self.frame_count else self.start

    @property
    def notes(self) -> list[str]:
        """What the user should be told: that the file was cut short, if it was."""
        frames, spare = self._survey
        if spare is None:
            return []
        torn = f" The {spare:,} bytes of a torn frame at its end are left out." if spare else ""
        whole = counted(len(frames), "whole frame")
        return [f"{self.path} was cut short, or is still being written. It has {whole}.{torn}"]

    @functools.cached_property
    def _survey(self) -> _Survey:
        frames: list[Message] = []
        spare = None
        with self._opened() as file:
            try:
                frames.extend(self._batches(file))
            except CutShortError as cut:
                spare = cut.spare
        return _Survey(frames, spare)

    def _frame(self, index: int) -> dict[str, Snapshot]:
        """One frame, read without those before it."""
        message = self._survey.frames[index]
        previous = self._times.get(index - 1) if message.rows or not index else self._time_of(index - 1)
        with self._opened() as file:
            try:
                self._batches(file)
                self._times[index], frame = self._decode(file, index, message, previous)
            except CutShortError:
                raise StarlingsError(f"{self.path} has shrunk since it was opened. Open it again.") from None
        return frame

    def _time_of(self, index: int) -> float:
        """A frame with no birds holds no time, so it is counted on from the last that is known."""
        first = index
        while first not in self._times and first and not self._survey.frames[first].rows:
            first -= 1
        if first not in self._times:
            self._frame(first)
        for later in range(first + 1, index + 1):
            self._times[later] = self._header.timing.time_after(self._times[later - 1])
        return self._times[index]

    def _index_at(self, time: float) -> int:
        """The last frame that is not after a time. Frames are nearly always evenly spaced, so it guesses."""
        last = self.frame_count - 1
        share = (time - self.start) / (self.end - self.start) if self.end > self.start else 1.0
        guess = min(max(int(share * last), 0), last)
        for index in (guess, min(guess + 1, last), max(guess - 1, 0)):
            if self._time_of(index) <= time and (index == last or time < self._time_of(index + 1)):
                return index
        return max(bisect.bisect_right(range(last + 1), time, key=self._time_of) - 1, 0)

    def _decode(
        self, file: BinaryIO, index: int, message: Message, previous: float | None
    ) -> tuple[float, dict[str, Snapshot]]:
        data = message.read(file)
        if len(data) < message.stop - message.start:
            raise CutShortError(len(data))
        try:
            if not is_intact(data):
                raise DamageError("the values do not match their checksum")
            return decode_frame(self._opening + data, self._header, previous)
        except DamageError as error:
            raise DamageError(f"in frame {index + 1:,}, {error}") from None

    def _batches(self, file: BinaryIO) -> Iterator[Message]:
        file.seek(self._first_frame - len(self._ending))
        if file.read(len(self._ending)) != self._ending:
            raise StarlingsError(f"{self.path} has been replaced since it was opened. Open it again.")
        return messages(file, self._first_frame)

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


def frame_at(recording: Recording, index: int) -> dict[str, Snapshot]:
    """One frame, for the player, which seeks."""
    return recording._frame(index)


def index_at(recording: Recording, time: float) -> int:
    """The number of the last frame that is not after a time."""
    return recording._index_at(time)
