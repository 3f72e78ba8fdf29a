"""Share a kernel's work between threads.

Kernels release the GIL, so ordinary threads run them in parallel. Unlike `prange`, that compiles
each kernel once, survives a fork, and lets several worlds step at once under any of numba's
threading layers. The number of threads is still numba's: `NUMBA_NUM_THREADS` or `set_num_threads`.
"""

import contextlib
import ctypes
import os
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from starlings.engine import team
from starlings.engine.kernels import companion
from starlings.engine.storage import allocate

# numba's private names only save time, so a release that has moved them must still work.
try:
    from numba._dispatcher import compute_fingerprint
except ImportError:
    compute_fingerprint = numba.typeof

# The fewest blocks of birds worth a thread, by the kernel's cost.
HEAVY = 24  # visits each bird's neighbours
LIGHT = 256  # visits each bird once

SEAT = team.Seat(0)
_MOST_PIECES = 64  # for each thread. They even out the load, as some parts of a flock cost more.


class _Helpers:
    """Threads that start when they are first needed."""

    def __init__(self, seats: int) -> None:
        self.seats, self.board = seats, allocate(team.board_size(seats), None, np.int64)
        if sys.platform == "win32":
            offer = ctypes.windll.kernel32.SwitchToThread
        else:
            offer = ctypes.CDLL(None).sched_yield
        self.board[team.YIELD] = ctypes.cast(offer, ctypes.c_void_p).value
        self._bells = [threading.Lock() for _ in range(seats)]
        self._started, self._starting = 1, threading.Lock()

    def wake(self, threads: int) -> None:
        if self._started < threads:
            self._start(threads)
        # One that is awake hears its bell later, so none can fall asleep just as a job is posted.
        for seat in range(1, threads):
            if self._bells[seat].locked():
                with contextlib.suppress(RuntimeError):  # Another world rang first.
                    self._bells[seat].release()

    def _start(self, threads: int) -> None:
        # Where no thread will start, as when Python is closing, the caller does all the work.
        with self._starting, contextlib.suppress(RuntimeError):
            team.serve.compile((numba.typeof(self.board), numba.int64))  # type: ignore[attr-defined]
            while self._started < threads:
                threading.Thread(
                    target=self._help, args=[self._started], name="starlings", daemon=True
                ).start()
                self._started += 1

    def _help(self, seat: int) -> None:
        while self._bells[seat].acquire():
            team.serve(self.board, seat)


_helpers = _Helpers(numba.config.NUMBA_NUM_THREADS)
_launchers: dict[tuple[object, bytes], tuple[Callable[..., int], int]] = {}


def _forget_helpers() -> None:
    global _helpers
    _helpers = _Helpers(_helpers.seats)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_helpers)


def seats() -> int:
    """The most threads that can ever share work."""
    return _helpers.seats


def _allowed() -> int:
    # Asking numba would start its own threads, for nothing. Until something has, nobody has set a number.
    asked = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", True)
    return min(numba.get_num_threads(), seats()) if asked else seats()


def share(work: Callable[..., Any], size: int, grain: int, *arguments: Any) -> Any:
    """Call the kernel `work(first, last, *arguments)` on pieces that cover `range(size)`.

    No piece is smaller than `grain`, unless it is the only one. An argument that is `SEAT` tells each call
    its thread. If the kernel returns integers, from −1 up, this gives the greatest.
    """
    if size < 2 * grain or (threads := min(size // grain, _allowed())) == 1:
        return work(0, size, *arguments) if size else -1
    key = work, compute_fingerprint(arguments)
    launch, address = _launchers.get(key) or _launchers.setdefault(key, _launcher(work, arguments))
    if not address:
        return work(0, size, *arguments)
    helpers = _helpers
    helpers.wake(threads)
    result = launch(
        helpers.board, address, size, threads, min(size // (grain * threads), _MOST_PIECES), arguments
    )
    if result == team.FAILED:
        raise RuntimeError(f"The kernel {work.__name__} raised an exception.")
    return result


def _launcher(work: Any, arguments: tuple[Any, ...]) -> tuple[Callable[..., int], int]:
    """The kernel that shares the work, and the work's address; which is 0 if this numba will not give it."""
    launch: Any = companion(team.launch, work)
    kinds = numba.int64, numba.int64, *map(numba.typeof, arguments)
    work.compile(kinds)
    compiled = work.overloads[kinds]
    assert compiled.signature.return_type in (numba.none, numba.int64)
    try:
        launch.compile((numba.typeof(_helpers.board), *[numba.int64] * 4, numba.typeof(arguments)))
        return launch, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    except (AttributeError, TypeError, numba.NumbaError) as error:
        message = f"starlings cannot share work between threads with numba {numba.__version__}: {error}"
        warnings.warn(message, stacklevel=1)
        return launch, 0
