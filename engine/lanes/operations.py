"""Python's operators on lanes, and the other operations that are a single instruction."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic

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
    Lanes,
    Value,
    lanes_of,
    operation,
    teach,
    widest,
)

_FLOATS = LLVM_TYPES[FLOATS]
_SUFFIX = f"v{WIDTH}f32"
_BITS = ir.IntType(WIDTH)
_AXES = {"x": 0, "y": 1, "z": 2}


def _binary(names: str, result: Callable[[Kind, Kind], Kind], emit: Callable[..., Value]) -> None:
    def rule(a: Kind, b: Kind) -> Kind:
        return result(a, b) if isinstance(a, Lanes) or isinstance(b, Lanes) else None

    def lower(e: Emitter) -> Value:
        return e.lanewise(lambda a, b: emit(e, a, b))

    for name in names.split():
        for match in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            teach(getattr(operator, name), rule, lower, *match)


def _arithmetic(names: str, on_floats: str | None, on_integers: str | None) -> None:
    def result(a: Kind, b: Kind) -> Kind:
        if a in (WORDS, MASK):
            return a if on_integers and (b == a or (a == WORDS and isinstance(b, types.Integer))) else None
        return widest(a, b) if on_floats else None

    def emit(e: Emitter, a: Value, b: Value) -> Value:
        if e.result in (WORDS, MASK):
            return getattr(e.build, str(on_integers))(a, b)
        # A multiply and an add may fuse. Nothing else may be rearranged.
        return getattr(e.build, str(on_floats))(a, b, flags=("contract",))

    _binary(names, result, emit)


def _comparison(name: str, symbol: str) -> None:
    _binary(
        name,
        lambda a, b: MASK if widest(a, b) == FLOATS else None,
        # NaN is unequal to everything, and fails every other comparison.
        lambda e, a, b: (e.build.fcmp_unordered if symbol == "!=" else e.build.fcmp_ordered)(symbol, a, b),
    )


def _unary(function: Any, kinds: tuple[Kind, ...], emit: Callable[[Emitter, Value], Value]) -> None:
    teach(function, lambda a: a if a in kinds else None, lambda e: e.lanewise(lambda a: emit(e, a)), Lanes)


_arithmetic("add iadd", "fadd", "add")
_arithmetic("sub isub", "fsub", None)
_arithmetic("mul imul", "fmul", "mul")
_arithmetic("truediv itruediv", "fdiv", None)
_arithmetic("and_ iand", None, "and_")
_arithmetic("or_ ior", None, "or_")
_arithmetic("xor ixor", None, "xor")
_arithmetic("rshift", None, "lshr")
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _comparison(_name, _symbol)
_unary(operator.neg, (FLOATS, VECTORS), lambda e, a: e.build.fneg(a))
_unary(operator.invert, (MASK,), lambda e, a: e.build.not_(a))
_unary(abs, (FLOATS, VECTORS), lambda e, a: e.call(f"fabs.{_SUFFIX}", _FLOATS, a))


class _Axes(AttributeTemplate):  # type: ignore[misc]
    key = VECTORS

    def generic_resolve(self, kind: Kind, name: str) -> Kind:
        return FLOATS if name in _AXES else None


infer_getattr(_Axes)
lower_getattr_generic(VECTORS)(lambda _, build, kind, value, name: build.extract_value(value, _AXES[name]))


@operation(1, FLOATS)
def spread(e: Emitter) -> Value:
    """`spread(number)`: the number in every lane. Of Words, their low 32 bits as a signed number."""
    if e.kinds[0] == WORDS:
        return e.build.sitofp(e.build.trunc(e.values[0], lanes_of(INT32)), _FLOATS)
    return e.operand(0)


@operation(3, VECTORS)
def vector(e: Emitter) -> Value:
    """`vector(x, y, z)`, from Floats or numbers."""
    return e.each_axis(e.operand)


@operation(3, lambda mask, a, b: widest(a, b) if mask == MASK else None)
def where(e: Emitter) -> Value:
    """`where(mask, a, b)`: `a` in the lanes of the mask, `b` in the others."""
    return e.lanewise(e.build.select)


@operation(2, widest)
def minimum(e: Emitter) -> Value:
    """`minimum(a, b)`; `b` where either is NaN."""
    return e.lanewise(lambda a, b: e.build.select(e.build.fcmp_ordered("<", a, b), a, b))


@operation(2, widest)
def maximum(e: Emitter) -> Value:
    """`maximum(a, b)`; `b` where either is NaN."""
    return e.lanewise(lambda a, b: e.build.select(e.build.fcmp_ordered(">", a, b), a, b))


@operation(3, widest)
def multiply_add(e: Emitter) -> Value:
    """`multiply_add(a, b, c)`: `a * b + c`, rounded the same way wherever it is written."""
    return e.lanewise(lambda a, b, c: e.call(f"fmuladd.{_SUFFIX}", _FLOATS, a, b, c))


@operation(3, widest)
def add_product(e: Emitter) -> Value:
    """`add_product(sums, a, b)`: `sums + a * b`, but not lane by lane, so good only for its `total`.

    Where sixteen lanes take several registers, the sums keep to half of them.
    """
    half = ir.VectorType(_FLOATS.element, WIDTH // 2)

    def halves(value: Value) -> list[Value]:
        picks = (ir.VectorType(INT32, half.count)(list(range(n, n + half.count))) for n in (0, half.count))
        return [e.build.shuffle_vector(value, value, pick) for pick in picks]

    def add(sums: Value, a: Value, b: Value) -> Value:
        if "+avx512f" in e.context.codegen().magic_tuple()[2]:
            return e.call(f"fmuladd.{_SUFFIX}", _FLOATS, a, b, sums)
        low, high = halves(sums)
        for factors in zip(halves(a), halves(b), strict=True):
            low = e.call(f"fmuladd.v{half.count}f32", half, *factors, low)
        return e.build.shuffle_vector(low, high, lanes_of(INT32)(list(range(WIDTH))))

    return e.lanewise(add)


@operation(1, widest)
def rint(e: Emitter) -> Value:
    """`rint(x)`: the nearest whole number."""
    return e.lanewise(lambda a: e.call(f"rint.{_SUFFIX}", _FLOATS, a))


@operation(1, FLOATS)
def sqrt(e: Emitter) -> Value:
    """`sqrt(x)`, correctly rounded."""
    return e.call(f"sqrt.{_SUFFIX}", _FLOATS, e.operand(0))


@operation(1, FLOATS)
def rsqrt(e: Emitter) -> Value:
    """`rsqrt(x)`: 1/√x for finite x > 0, to 3 parts in 10⁷, by the processor's estimate if it has one."""
    flags = ("afn", "arcp", "contract", "ninf", "nsz", "reassoc")
    root = e.call(f"sqrt.{_SUFFIX}", _FLOATS, e.operand(0), flags=flags)
    quotient = e.build.fdiv(_FLOATS([1.0] * WIDTH), root, flags=flags)
    return e.call(f"arithmetic.fence.{_SUFFIX}", _FLOATS, quotient)


@operation(1, FLOATS)
def power_of_two(e: Emitter) -> Value:
    """`power_of_two(n)`, for whole n from −126 to 127; 0 for −127."""
    exponent = e.build.add(e.build.fptosi(e.operand(0), lanes_of(INT32)), e.repeat(INT32(127)))
    return e.build.bitcast(e.build.shl(exponent, e.repeat(INT32(23))), _FLOATS)


def _reduce(e: Emitter, join: Callable[[Value, Value], Value]) -> Value:
    value, half = e.operand(0), WIDTH // 2
    while half:
        low, high = (ir.VectorType(INT32, half)(list(range(first, first + half))) for first in (0, half))
        value = join(*(e.build.shuffle_vector(value, value, part) for part in (low, high)))
        half //= 2
    return e.build.extract_element(value, INT32(0))


@operation(1, types.float32)
def total(e: Emitter) -> Value:
    """`total(x)`: the sum of the lanes."""
    return _reduce(e, e.build.fadd)


@operation(1, types.float32)
def least(e: Emitter) -> Value:
    """`least(x)`: the smallest lane's value."""
    return _reduce(e, lambda a, b: e.build.select(e.build.fcmp_ordered("<", a, b), a, b))


@operation(1, types.float32)
def greatest(e: Emitter) -> Value:
    """`greatest(x)`: the largest lane's value."""
    return _reduce(e, lambda a, b: e.build.select(e.build.fcmp_ordered(">", a, b), a, b))


@operation(2, types.float32)
def lane(e: Emitter) -> Value:
    """`lane(x, n)`: the value in lane n."""
    return e.build.extract_element(e.operand(0), e.scalar(1))


@operation(0, FLOATS)
def lane_numbers(e: Emitter) -> Value:
    """`lane_numbers()`: 0, 1, 2 and so on."""
    return _FLOATS([float(n) for n in range(WIDTH)])


@operation(1, types.int64)
def bits(e: Emitter) -> Value:
    """`bits(mask)`: an integer with bit n set if lane n is; so, true if any lane is."""
    return e.build.zext(e.build.bitcast(e.values[0], _BITS), ir.IntType(64))


@operation(1, types.int64)
def count_bits(e: Emitter) -> Value:
    """`count_bits(integer)`: how many of its bits are set."""
    return e.build.ctpop(e.scalar(0))


@operation(1, types.int64)
def lowest_bit(e: Emitter) -> Value:
    """`lowest_bit(integer)`: the number of the lowest bit that is set. One must be."""
    return e.build.cttz(e.scalar(0), ir.IntType(1)(1))
