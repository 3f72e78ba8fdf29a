"""What commands say while they work."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import track


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def birds(count: int) -> str:
    return "1 bird" if count == 1 else f"{count:,} birds"


def counting(total: int, activity: str) -> Iterator[int]:
    """`range(total)`, with a progress bar if standard error is a terminal."""
    console = Console(stderr=True)
    yield from track(range(total), activity, console=console, transient=True, disable=not console.is_terminal)


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say("Compiling for this machine. That takes some seconds, and only the first time.")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
