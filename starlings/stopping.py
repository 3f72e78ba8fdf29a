"""End the command quietly at Ctrl-C, or when its reader has gone.

The package imports this first. Its other imports take most of a second, all before `main` can run.
"""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE
_TIDYING = 3.0  # s for which another Ctrl-C is ignored, so that it does not cut short the tidying up
_AGAIN = 0.02  # s


def is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module.
        return sys.orig_argv[-len(sys.argv)] in ("starlings", "-mstarlings")
    name = os.path.basename(sys.argv[0]) if sys.argv else ""  # noqa: PTH119 (pathlib is slow to import)
    return name in ("starlings", "starlings.exe") and not hasattr(sys, "frozen")


def _leave_at_once(*_: object) -> None:
    """Before and after a command's work, there is nothing to tidy."""
    os._exit(INTERRUPTED)


def _may_handle() -> bool:
    ours = signal.getsignal(signal.SIGINT) in (signal.default_int_handler, _leave_at_once)
    return ours and threading.current_thread() is threading.main_thread()


if is_command() and _may_handle():
    signal.signal(signal.SIGINT, _leave_at_once)


class _Handler:
    """Raises KeyboardInterrupt until one gets through. Callbacks from C and finalisers swallow them."""

    def __init__(self) -> None:
        self.pressed = self.finished = False
        self._deaf_until = 0.0

    def __call__(self, *_: object) -> None:
        self.pressed = True
        if not self.finished and time.monotonic() >= self._deaf_until:
            self._deaf_until = time.monotonic() + _TIDYING
            raise _Interrupt(self)

    def swallowed(self) -> None:
        if not self.finished:
            self._deaf_until = 0.0
            _thread.start_new_thread(self._press_again, ())

    def _press_again(self) -> None:
        time.sleep(_AGAIN)
        if self.finished:
            return
        if sys.platform == "win32":
            _thread.interrupt_main()
        else:  # Only a real signal ends a wait.
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


class _Interrupt(KeyboardInterrupt):
    def __del__(self) -> None:
        self.args[0].swallowed()


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """Exit with 130 after Ctrl-C, whatever error it has been turned into, and with 141 on a closed pipe."""
    handler, report = _Handler(), sys.unraisablehook

    def report_unless_stopping(unraisable: Any) -> None:
        if not handler.pressed:
            report(unraisable)

    before = None
    try:
        if _may_handle():
            sys.unraisablehook, before = report_unless_stopping, signal.getsignal(signal.SIGINT)
            signal.signal(signal.SIGINT, handler)
        try:
            yield
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except BaseException as error:
        handler.finished = True
        if closed := _is_closed_pipe(error):
            _discard_output()
        if handler.pressed or closed:
            raise SystemExit(INTERRUPTED if handler.pressed else PIPE_CLOSED) from None
        raise
    finally:
        handler.finished = True
        if before is not None:
            signal.signal(signal.SIGINT, before)
            if not handler.pressed:  # Otherwise half-made objects have yet to complain as they go.
                sys.unraisablehook = report


def _is_closed_pipe(error: BaseException) -> bool:
    """Typer and Rich turn one into an exit with status 1."""
    return isinstance(error.__context__ if isinstance(error, SystemExit) else error, BrokenPipeError)


def _discard_output() -> None:
    """Python would try again to flush it as it ends, and complain."""
    with suppress(OSError):
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
