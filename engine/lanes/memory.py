"""Moving blocks of birds between columns and lanes.

A column is `(n,)` or `(n, 3)`, with consecutive rows next to each other in memory. The last block
may be short: its missing lanes load as zero and are not stored.
"""

from collections.abc import Callable

from llvmlite import ir
from numba.core import cgutils, types

from starlings.engine.lanes.types import (
    FLOATS,
    INT32,
    LLVM_TYPES,
    MASK,
    VECTORS,
    WIDTH,
    WORDS,
    Emitter,
    Kind,
    Value,
    lanes_of,
    operation,
)

_INT64 = ir.IntType(64)
_KINDS = {types.float32: FLOATS, types.int32: FLOATS, types.boolean: MASK, types.int64: WORDS}


def blocks(rows: int) -> int:
    """How many blocks hold so many rows."""
    return -(-rows // WIDTH)


def _kind(column: Kind, *_: Kind) -> Kind:
    if column.ndim == 1:
        return _KINDS.get(column.dtype)
    return VECTORS if column.dtype == types.float32 and column.layout != "C" else None


def _address(e: Emitter, row: Value, axis: int) -> Value:
    column = e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0])
    start = column.data
    if axis:
        offset = e.build.mul(e.build.extract_value(column.strides, 1), _INT64(axis))
        start = e.build.bitcast(e.build.gep(e.build.bitcast(start, cgutils.voidptr_t), [offset]), start.type)
    return e.build.gep(start, [row])


def _first_lanes(e: Emitter, count: Value) -> Value:
    count = e.build.select(e.build.icmp_signed("<", count, _INT64(WIDTH)), count, _INT64(WIDTH))
    return e.build.icmp_signed(
        "<", lanes_of(INT32)(list(range(WIDTH))), e.repeat(e.build.trunc(count, INT32))
    )


def _transfer(e: Emitter, move: Callable[[int, Value, Value | None], None]) -> None:
    """Call `move(axis, address, mask)` for each axis of a block; a whole block needs no mask."""
    column = e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0])
    row = e.build.mul(e.scalar(1), _INT64(WIDTH))
    left = e.build.sub(e.build.extract_value(column.shape, 0), row)
    with e.build.if_else(e.build.icmp_signed(">=", left, _INT64(WIDTH)), likely=True) as branches:
        for branch, short in zip(branches, (False, True), strict=True):
            with branch:
                for axis in range(3 if e.kinds[0].ndim == 2 else 1):
                    address = e.build.bitcast(_address(e, row, axis), _stored_type(e).as_pointer())
                    move(axis, address, _first_lanes(e, left) if short else None)


def _stored_type(e: Emitter) -> Value:
    return lanes_of(e.context.get_data_type(e.kinds[0].dtype))


def _masked(e: Emitter, verb: str) -> str:
    return f"masked.{verb}.v{WIDTH}{_stored_type(e).element.intrinsic_name}.p0"


@operation(2, _kind)
def load(e: Emitter) -> Value:
    """`load(column, block)`. float32 and int32 give Floats or Vectors, bool a Mask, and int64 Words."""
    stored = _stored_type(e)
    slots = [cgutils.alloca_once(e.build, stored) for _ in range(3)]

    def move(axis: int, address: Value, mask: Value | None) -> None:
        if mask is None:
            value = e.build.load(address, align=1)
        else:
            value = e.call(_masked(e, "load"), stored, address, INT32(1), mask, stored(None))
        e.build.store(value, slots[axis])

    _transfer(e, move)
    value = e.each_axis(lambda axis: e.build.load(slots[axis]))
    if e.kinds[0].dtype == types.boolean:
        return e.build.icmp_unsigned("!=", value, stored(None))
    return e.build.sitofp(value, LLVM_TYPES[FLOATS]) if e.kinds[0].dtype == types.int32 else value


@operation(3, lambda column, block, value: types.none if _kind(column) == value else None)
def store(e: Emitter) -> Value:
    """`store(column, block, lanes)`: the inverse of `load`."""
    convert = {types.boolean: e.build.zext, types.int32: e.build.fptosi}.get(e.kinds[0].dtype)

    def move(axis: int, address: Value, mask: Value | None) -> None:
        value = convert(e.operand(2), _stored_type(e)) if convert else e.operand(2, axis)
        if mask is None:
            e.build.store(value, address, align=1)
        else:
            e.call(_masked(e, "store"), ir.VoidType(), value, address, INT32(1), mask)

    _transfer(e, move)
    return e.context.get_dummy_value()


@operation(2, lambda column, row: _kind(column) if column.dtype == types.float32 else None)
def at(e: Emitter) -> Value:
    """`at(column, row)`: one bird's value, in every lane."""
    return e.each_axis(lambda axis: e.repeat(e.build.load(_address(e, e.scalar(1), axis))))


@operation(2, MASK)
def present(e: Emitter) -> Value:
    """`present(rows, block)`: the lanes of the block that hold one of so many rows."""
    return _first_lanes(e, e.build.sub(e.scalar(0), e.build.mul(e.scalar(1), _INT64(WIDTH))))


@operation(2, types.int64)
def reserve(e: Emitter) -> Value:
    """`reserve(counter, count)`: add to `counter[0]`, safely between threads, and give its old value."""
    return e.build.atomic_rmw("add", _address(e, _INT64(0), 0), e.scalar(1), "monotonic")
