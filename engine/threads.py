"""Share a kernel's work between threads.

Kernels release the GIL, so ordinary threads run them in parallel. Unlike `prange`, that compiles
each kernel once, survives a fork, and lets several worlds step at once under any of numba's
threading layers. The number of threads is still numba's: `NUMBA_NUM_THREADS` or `set_num_threads`.
"""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

Result = TypeVar("Result")

# The fewest blocks of birds worth waking a thread for, by the kernel's cost.
HEAVY = 48  # visits each bird's neighbours
LIGHT = 2048  # visits each bird once

_pool: ThreadPoolExecutor


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="starlings")


_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)


def share(work: Callable[..., Result], size: int, grain: int, *arguments: Any) -> list[Result]:
    """Call `work(first, last, *arguments)` on pieces that cover `range(size)`, and list the results.

    No piece is smaller than `grain`, unless it is the only one.
    """
    threads = min(size // grain, numba.get_num_threads()) if size >= 2 * grain else 1
    if threads == 1:
        return [work(0, size, *arguments)] if size else []

    # Several pieces a thread even out the load, as some parts of a flock cost more than others.
    count = threads * min(max(size // (4 * grain * threads), 1), 16)
    pieces = iter(range(count))
    results: dict[int, Result] = {}

    def take_pieces() -> None:
        for piece in pieces:
            results[piece] = work(size * piece // count, size * (piece + 1) // count, *arguments)

    helpers = []
    # The pool refuses work once the main thread has ended. The caller then does it all.
    with contextlib.suppress(RuntimeError):
        for _ in range(threads - 1):
            helpers.append(_pool.submit(take_pieces))
    try:
        take_pieces()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[piece] for piece in range(count)]
