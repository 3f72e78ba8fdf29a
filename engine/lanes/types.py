"""The four kinds of lanes, and how an operation on them is taught to numba."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16

Array: TypeAlias = NDArray[Any]

# Lanes exist only inside kernels, where numba checks them; these names are for the reader.
Floats: TypeAlias = Any  # a float32 for each bird
Vectors: TypeAlias = Any  # three of those: .x, .y and .z
Mask: TypeAlias = Any  # a truth value for each bird
Words: TypeAlias = Any  # 64 bits for each bird

Value: TypeAlias = Any  # an LLVM value
Kind: TypeAlias = Any  # a numba type


class Lanes(types.Type):  # type: ignore[misc]
    """numba's name for a kind of lanes."""


FLOATS, VECTORS, MASK, WORDS = Lanes("Floats"), Lanes("Vectors"), Lanes("Mask"), Lanes("Words")

INT32 = ir.IntType(32)


def lanes_of(element: Any) -> Any:
    return ir.VectorType(element, WIDTH)


LLVM_TYPES = {
    FLOATS: lanes_of(ir.FloatType()),
    VECTORS: ir.ArrayType(lanes_of(ir.FloatType()), 3),
    MASK: lanes_of(ir.IntType(1)),
    WORDS: lanes_of(ir.IntType(64)),
}
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, LLVM_TYPES[kind]))


class Emitter:
    """Writes the LLVM instructions of one operation, given its arguments and their kinds."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: list[Value]) -> None:
        self.context, self.build = context, builder
        self.kinds, self.result, self.values = signature.args, signature.return_type, values

    def scalar(self, argument: int, kind: Kind = types.int64) -> Value:
        return self.context.cast(self.build, self.values[argument], self.kinds[argument], kind)

    def repeat(self, scalar: Value) -> Value:
        """The same value in every lane."""
        first = self.build.insert_element(lanes_of(scalar.type)(ir.Undefined), scalar, INT32(0))
        return self.build.shuffle_vector(first, first, lanes_of(INT32)(None))

    def operand(self, argument: int, axis: int = 0) -> Value:
        """An argument as one LLVM vector: an axis of Vectors, or a plain number repeated."""
        kind, value = self.kinds[argument], self.values[argument]
        if kind == VECTORS:
            return self.build.extract_value(value, axis)
        if isinstance(kind, Lanes):
            return value
        return self.repeat(self.scalar(argument, types.uint64 if WORDS in self.kinds else types.float32))

    def each_axis(self, emit: Callable[[int], Value]) -> Value:
        """The result, from `emit(axis)`: called three times for Vectors, and otherwise once."""
        if self.result != VECTORS:
            return emit(0)
        return cgutils.pack_array(self.build, [emit(axis) for axis in range(3)])

    def lanewise(self, emit: Callable[..., Value]) -> Value:
        """The result, from `emit` applied to the operands."""
        arguments = range(len(self.values))
        return self.each_axis(lambda axis: emit(*(self.operand(argument, axis) for argument in arguments)))

    def call(self, name: str, result: Any, *operands: Value, flags: tuple[str, ...] = ()) -> Value:
        """Call one of LLVM's intrinsic functions."""
        signature = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.build.module, signature, f"llvm.{name}")
        return self.build.call(function, operands, fastmath=flags)


def widest(*kinds: Kind) -> Kind:
    """The kind of an arithmetic result."""
    if all(kind in (FLOATS, VECTORS) or isinstance(kind, types.Number) for kind in kinds):
        return VECTORS if VECTORS in kinds else FLOATS
    return None


def teach(function: Any, result: Callable[..., Kind], emit: Callable[[Emitter], Value], *match: Kind) -> None:
    """Let kernels call `function`. `result` maps the arguments' kinds to the result's, or to None."""

    def typer(*kinds: Kind) -> Kind:
        return result(*kinds)

    names = [inspect.Parameter(f"_{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(len(match))]
    typer.__signature__ = inspect.Signature(names)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *match)(lambda *arguments: emit(Emitter(*arguments)))


def operation(arguments: int, result: Kind) -> Callable[[Callable[[Emitter], Value]], Callable[..., Any]]:
    """Turn a function that emits instructions into one that kernels call with so many arguments.

    `result` is the kind of the result, or a function from the arguments' kinds to it.
    """

    def define(emit: Callable[[Emitter], Value]) -> Callable[..., Any]:
        def only_in_kernels(*values: Any) -> Any:
            raise TypeError(f"{emit.__name__} works on lanes, so only a kernel can call it.")

        only_in_kernels.__name__ = only_in_kernels.__qualname__ = emit.__name__
        only_in_kernels.__doc__ = emit.__doc__
        rule = (lambda *kinds: result) if isinstance(result, types.Type) else result
        teach(only_in_kernels, rule, emit, *[types.Any] * arguments)
        return only_in_kernels

    return define
