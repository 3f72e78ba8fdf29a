"""The compiled half of the thread pool: how the calling thread posts a job, and how workers take it up.

A *job* is a range of rows, an *entry point* that does any piece of that range, and a *frame* of arguments:

    int64 entry(int64 frame, int64 first, int64 last, int64 worker, int64 tick)

It gives −1, or a status of its own. The threads meet in a shared array of integers, the pool's *state*, and
none of them needs the GIL. Each begins with its own run of pieces, so that the same rows stay in the same
core's cache, and then steals what the others have left. The caller is worker 0. It waits only for pieces that
another worker has begun, so one that is asleep or busy delays nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from starlings.engine.compute.instructions import INT32, INT64, Register
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.simd import Array
from starlings.engine.compute.simd.types import Emitter, operation

LINE = 16  # Integers that different threads write are this far apart, on cache lines of their own.
# The state begins with the job. Then comes a line for each worker.
_TAKEN, _JOBS, _OPEN, _ENTRY, _FRAME, _SIZE, _TICK, _THREADS, _PIECES, YIELD = range(10)
_INSIDE, _WORKERS = LINE, 2 * LINE
_EXPECTED = _INSIDE + 1  # how many callers have said that more jobs are on the way
_NEXT, _RESULT = range(2)

FAILED = 2**62  # the status of a kernel that raised
_MOST_PIECES = 64  # for each thread. They even out the load, as some parts of a flock cost more.
# A worker looks for the next job for about 0.2 ms, which spans the Python between jobs, and then sleeps.
_POLLS, _YIELDS = 2000, 100
_PATIENCE = 200_000  # polls before a waiting caller offers its core to others

_ENTRY_TYPE = ir.FunctionType(INT64, [INT64] * 5)


class Worker(NamedTuple):
    """As an argument of `parallel_for`, it becomes the number of the thread that makes the call."""

    number: int


def state_size(workers: int) -> int:
    return _WORKERS + workers * LINE


@kernel
def run_job(state: Array, entry: int, frame: int, size: int, grain: int, threads: int, tick: int) -> int:
    """Run a job in pieces of at least `grain` rows, and give the greatest status."""
    threads = min(threads, size // grain)
    if threads < 2 or _swap(state, _TAKEN, 1):  # Another world may have the workers.
        return int(enter(entry, frame, 0, size, 0, tick)) if size else -1
    state[_ENTRY], state[_FRAME], state[_SIZE], state[_TICK] = entry, frame, size, tick
    state[_THREADS], state[_PIECES] = threads, min(size // (grain * threads), _MOST_PIECES)
    for worker in range(threads):
        state[_WORKERS + worker * LINE + _NEXT], state[_WORKERS + worker * LINE + _RESULT] = 0, -1
    state[_JOBS] += 1
    _swap(state, _OPEN, state[_JOBS])
    _take_pieces(state, 0)
    _swap(state, _OPEN, 0)
    polls = 0
    while _read(state, _INSIDE):
        polls += 1
        if polls > _PATIENCE:
            _call(state[YIELD])
    status = -1
    for worker in range(threads):
        status = max(status, state[_WORKERS + worker * LINE + _RESULT])
    _swap(state, _TAKEN, 0)
    return status


@kernel
def serve(state: Array, worker: int) -> None:
    """Help with each job that is posted, until none has come for a while."""
    done = idle = 0
    while idle < _POLLS * _YIELDS:
        job, idle = _read(state, _OPEN), idle + 1
        if job and job != done:
            _add(state, _INSIDE, 1)
            # The caller closes a job and then waits for those inside, so one that is still open will last.
            if _read(state, _OPEN) == job and worker < state[_THREADS]:
                _take_pieces(state, worker)
                idle = 0
            _add(state, _INSIDE, -1)
            done = job
        elif not idle % _POLLS:
            _call(state[YIELD])
            idle = 0 if _read(state, _EXPECTED) else idle


@kernel(inline=True)
def keep_awake(state: Array, awake: bool) -> None:
    """Keep the workers awake while compiled code runs, which could not wake them; or let them sleep."""
    _add(state, _EXPECTED, 1 if awake else -1)


@kernel(inline=True)
def _take_pieces(state: Array, worker: int) -> None:
    size, threads, pieces, status = state[_SIZE], state[_THREADS], state[_PIECES], np.int64(-1)
    for turn in range(threads):
        owner = (worker + turn) % threads
        while True:
            piece = owner * pieces + _add(state, _WORKERS + owner * LINE + _NEXT, 1)
            if piece >= (owner + 1) * pieces:
                break
            first, last = size * piece // (threads * pieces), size * (piece + 1) // (threads * pieces)
            status = max(status, enter(state[_ENTRY], state[_FRAME], first, last, worker, state[_TICK]))
    state[_WORKERS + worker * LINE + _RESULT] = status


def fill_frame(frame: Array, address: int, arguments: Any) -> int:
    """Put a numba kernel's address and arguments in a frame, and give an entry point that calls it with them.

    With too short a frame, it gives minus the words that are needed. Each kernel compiles its own copy of
    this.
    """
    return int(_fill(frame, address, arguments))


def _place(e: Emitter) -> Register:
    return e.build.gep(e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0]).data, [e.scalar(1)])


@operation(2, types.int64)
def _read(e: Emitter) -> Register:
    return e.build.load_atomic(_place(e), "seq_cst", 8)


def _atomic(name: str) -> Callable[..., Any]:
    """`f(state, place, value)`, which gives the old value."""
    return operation(3, types.int64)(lambda e: e.build.atomic_rmw(name, _place(e), e.scalar(2), "seq_cst"))


_add, _swap = _atomic("add"), _atomic("xchg")


@operation(1, types.none)
def _call(e: Emitter) -> Register:
    """`_call(address)`: call a C function that takes nothing."""
    e.build.call(e.build.inttoptr(e.scalar(0), ir.FunctionType(INT32, []).as_pointer()), [])
    return e.context.get_dummy_value()


@operation(6, types.int64)
def enter(e: Emitter) -> Register:
    """`enter(entry, frame, first, last, worker, tick)`: do one piece of a job."""
    entry = e.build.inttoptr(e.scalar(0), _ENTRY_TYPE.as_pointer())
    return e.build.call(entry, [e.scalar(argument) for argument in range(1, 6)])


@operation(3, types.int64)
def _fill(e: Emitter) -> Register:
    held = cgutils.make_anonymous_struct(e.build, [e.scalar(1), e.values[2]])
    frame = e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0])
    words = INT64(-(-e.context.get_abi_sizeof(held.type) // 8))
    fits = e.build.icmp_signed(">=", frame.nitems, words)
    with e.build.if_then(fits):
        e.build.store(held, e.build.bitcast(frame.data, held.type.as_pointer()), align=8)

    entry = ir.Function(e.build.module, _ENTRY_TYPE, e.build.module.get_unique_name("entry"))
    entry.linkage = "internal"
    build, (place, first, last, worker, _) = ir.IRBuilder(entry.append_basic_block()), entry.args
    loaded = build.load(build.inttoptr(place, held.type.as_pointer()), align=8)
    address, arguments = cgutils.unpack_tuple(build, loaded, 2)
    kinds, values = list(e.kinds[2]), cgutils.unpack_tuple(build, arguments, len(e.kinds[2]))
    for number, kind in enumerate(kinds):
        if getattr(kind, "instance_class", None) is Worker:
            values[number] = build.insert_value(values[number], worker, 0)
    # A kernel that returns nothing writes a null pointer where another writes its integer. The address's
    # lowest bit, which alignment leaves free, marks such a kernel.
    kinds, convention = [types.int64, types.int64, *kinds], e.context.call_conv
    work = build.inttoptr(
        build.and_(address, INT64(-2)), convention.get_function_type(types.int64, kinds).as_pointer()
    )
    status, result = convention.call_function(build, work, types.int64, kinds, [first, last, *values])
    result = build.select(build.trunc(address, ir.IntType(1)), INT64(-1), result)
    build.ret(build.select(status.is_error, INT64(FAILED), result))
    return e.build.select(fits, e.build.ptrtoint(entry, INT64), e.build.neg(words))
