"""The errors that a user can cause. Each message names the place, the cause and the cure."""

import difflib
import traceback
from collections.abc import Iterable


class StarlingsError(Exception):
    """The base of every error that a user can cause."""


class InvalidValueError(StarlingsError, ValueError):
    """An argument that cannot be used."""


class NotFoundError(StarlingsError, KeyError):
    """A bird, flock, component or system that is not there."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes.


class SettingError(InvalidValueError):
    """A bad setting. The key stays apart from the problem so that a scene can find its line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key} {self.problem}"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence offering the closest of `known`, or all of them when none is close."""
    names = sorted(known)
    close = difflib.get_close_matches(word.lower(), names, n=1) or [n for n in names if word.lower() in n]
    if len(close) == 1:
        return f"Did you mean {close[0]}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none."


def counted(count: int, noun: str) -> str:
    """Such as "1 bird" or "2,000 birds"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def describe_failure(error: BaseException, source: str) -> str:
    """An exception from a user's code on one line, with the last place in `source` that it passed."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    if isinstance(error, SyntaxError) and error.filename == source:
        return f"{source}:{error.lineno}: {type(error).__name__}: {error.msg}"
    place = f"{source}:{lines[-1]}" if lines else source
    # numba's words for this name no cause that a user would know.
    if any(words in str(error) for words in ("NRT required", "Only accept returning of array passed")):
        return f"{place}: a @kernel cannot make arrays or lists. Pass them in, or use @numba.njit."
    return f"{place}: {type(error).__name__}: {error}"
