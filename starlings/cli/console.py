"""What commands say while they work."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from numba.core import event
from rich.console import Console
from rich.progress import Progress, track

from starlings.engine.compute.cache import can_keep_kernels
from starlings.engine.input_hints import printable

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    """A name in it may hold anything, so what a terminal would obey is escaped."""
    print(_CONTROL.sub(lambda found: printable(found[0]), message), file=sys.stderr, flush=True)


def tracking(items: Iterable[T], total: int, activity: str) -> Iterator[T]:
    """The items, with a progress bar if standard error is a terminal."""
    console = Console(stderr=True)
    yield from track(items, activity, total, console=console, transient=True, disable=not console.is_terminal)


def counting(total: int, activity: str) -> Iterator[int]:
    return tracking(range(total), total, activity)


@contextmanager
def gauge(activity: str) -> Iterator[Callable[[float], None]]:
    """A function that shows the share of some work that is done, if standard error is a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(activity, total=1)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def waiting(activity: str) -> Iterator[None]:
    """A spinner, for work of unknown length, if standard error is a terminal."""
    console = Console(stderr=True)
    with console.status(activity) if console.is_terminal else nullcontext():
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say(
                "Compiling for this machine. That takes some seconds, and only the first time."
                if can_keep_kernels()
                else "Compiling for this machine. To do that only once, "
                "set NUMBA_CACHE_DIR to a folder that you may write to, and that has room."
            )

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
