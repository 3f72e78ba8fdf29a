"""The compiled half of `threads`: how a leader hands out one call of a kernel, and how helpers take it up.

They meet on a *board* of integers, and none of them needs the GIL. Each thread has a *seat*, and begins with
its own run of pieces, so that the same rows stay in the same core's cache; then it takes what others left.
The leader waits only for pieces that a helper has begun, so a helper that is asleep or busy delays nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array
from starlings.engine.lanes.types import Emitter, Value, operation

LINE = 16  # Integers that different threads write are this far apart, on cache lines of their own.
# The board begins with the job. Then comes a line for each seat.
_TAKEN, _JOBS, _OPEN, _ENTRY, _FRAME, _SIZE, _THREADS, _PIECES, YIELD = range(9)
_INSIDE, _SEATS = LINE, 2 * LINE
_NEXT, _RESULT = range(2)

FAILED = 2**62  # the result of a kernel that raised
# A helper looks for the next job for about 0.2 ms, which spans the Python between kernels, and then sleeps.
_POLLS, _YIELDS = 2000, 100
_PATIENCE = 200_000  # polls before a waiting leader offers its core to others

_INT = ir.IntType(64)
_ENTRY_TYPE = ir.FunctionType(_INT, [_INT] * 4)


class Seat(NamedTuple):
    """As an argument of shared work, it becomes the number of the thread that makes the call."""

    number: int


def board_size(seats: int) -> int:
    return _SEATS + seats * LINE


def launch(board: Array, address: int, size: int, threads: int, pieces: int, arguments: Any) -> int:
    """Run the compiled kernel at an address in so many pieces a thread. Each kernel has a copy of this."""
    entry, frame = _as_job(address, arguments)
    if _swap(board, _TAKEN, 1):  # Another world has the helpers.
        return int(_enter(entry, frame, 0, size, 0))
    board[_ENTRY], board[_FRAME], board[_SIZE] = entry, frame, size
    board[_THREADS], board[_PIECES] = threads, pieces
    result = _lead(board)
    _swap(board, _TAKEN, 0)
    return result


@kernel(inline=True)
def _lead(board: Array) -> int:
    for seat in range(board[_THREADS]):
        board[_SEATS + seat * LINE + _NEXT], board[_SEATS + seat * LINE + _RESULT] = 0, -1
    board[_JOBS] += 1
    _swap(board, _OPEN, board[_JOBS])
    _take_pieces(board, 0)
    _swap(board, _OPEN, 0)
    polls = 0
    while _read(board, _INSIDE):
        polls += 1
        if polls > _PATIENCE:
            _call(board[YIELD])
    result = -1
    for seat in range(board[_THREADS]):
        result = max(result, board[_SEATS + seat * LINE + _RESULT])
    return result


@kernel
def serve(board: Array, seat: int) -> None:
    """Help with each job that is posted, until none has come for a while."""
    done = idle = 0
    while idle < _POLLS * _YIELDS:
        job, idle = _read(board, _OPEN), idle + 1
        if job and job != done:
            _add(board, _INSIDE, 1)
            # The leader closes a job and then waits for those inside, so one that is still open will last.
            if _read(board, _OPEN) == job and seat < board[_THREADS]:
                _take_pieces(board, seat)
                idle = 0
            _add(board, _INSIDE, -1)
            done = job
        elif not idle % _POLLS:
            _call(board[YIELD])


@kernel(inline=True)
def _take_pieces(board: Array, seat: int) -> None:
    size, threads, pieces, result = board[_SIZE], board[_THREADS], board[_PIECES], np.int64(-1)
    for turn in range(threads):
        owner = (seat + turn) % threads
        while True:
            piece = owner * pieces + _add(board, _SEATS + owner * LINE + _NEXT, 1)
            if piece >= (owner + 1) * pieces:
                break
            first, last = size * piece // (threads * pieces), size * (piece + 1) // (threads * pieces)
            result = max(result, _enter(board[_ENTRY], board[_FRAME], first, last, seat))
    board[_SEATS + seat * LINE + _RESULT] = result


def _place(e: Emitter) -> Value:
    return e.build.gep(e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0]).data, [e.scalar(1)])


@operation(2, types.int64)
def _read(e: Emitter) -> Value:
    return e.build.load_atomic(_place(e), "seq_cst", 8)


def _atomic(name: str) -> Callable[..., Any]:
    """`f(board, place, value)`, which gives the old value."""
    return operation(3, types.int64)(lambda e: e.build.atomic_rmw(name, _place(e), e.scalar(2), "seq_cst"))


_add, _swap = _atomic("add"), _atomic("xchg")


@operation(1, types.none)
def _call(e: Emitter) -> Value:
    """`_call(address)`: call a C function that takes nothing."""
    e.build.call(e.build.inttoptr(e.scalar(0), ir.FunctionType(ir.IntType(32), []).as_pointer()), [])
    return e.context.get_dummy_value()


@operation(5, types.int64)
def _enter(e: Emitter) -> Value:
    """`_enter(entry, frame, first, last, seat)`: do one piece."""
    entry = e.build.inttoptr(e.scalar(0), _ENTRY_TYPE.as_pointer())
    return e.build.call(entry, [e.scalar(argument) for argument in range(1, 5)])


@operation(2, types.UniTuple(types.int64, 2))
def _as_job(e: Emitter) -> Value:
    """`_as_job(address, arguments)`: the addresses of an entry for `_enter`, and of a frame on this stack."""
    held = cgutils.make_anonymous_struct(e.build, [e.scalar(0), e.values[1]])
    frame = cgutils.alloca_once_value(e.build, held)

    entry = ir.Function(e.build.module, _ENTRY_TYPE, e.build.module.get_unique_name("entry"))
    entry.linkage = "internal"
    build, (place, first, last, seat) = ir.IRBuilder(entry.append_basic_block()), entry.args
    address, arguments = cgutils.unpack_tuple(build, build.load(build.inttoptr(place, frame.type)), 2)
    kinds, values = list(e.kinds[1]), cgutils.unpack_tuple(build, arguments, len(e.kinds[1]))
    for number, kind in enumerate(kinds):
        if getattr(kind, "instance_class", None) is Seat:
            values[number] = build.insert_value(values[number], seat, 0)
    # A kernel that returns nothing writes a null pointer where another writes its integer.
    kinds, convention = [types.int64, types.int64, *kinds], e.context.call_conv
    work = build.inttoptr(address, convention.get_function_type(types.int64, kinds).as_pointer())
    status, result = convention.call_function(build, work, types.int64, kinds, [first, last, *values])
    build.ret(build.select(status.is_error, _INT(FAILED), result))
    return cgutils.pack_array(e.build, [e.build.ptrtoint(each, _INT) for each in (entry, frame)])
