"""Symbolic values, and the trace that records the operations on them.

A value is *uniform* if all birds share it, as with a setting, and otherwise *varying*. Uniform values are
worked out once for each call, in 64 bits. Beside a varying value they take its type, which is usually
float32.
"""

import numbers
import operator
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeAlias, cast

import numpy as np

from starlings.engine.compute.instructions import COMPARISONS
from starlings.engine.errors import StarlingsError

# The types of value. Where two meet, the result has the later one.
BOOL, INT32, INT64, FLOAT32, FLOAT64 = range(5)

# Given a call's arguments, this reads something from them, such as a setting or a column's address.
Fetch: TypeAlias = Callable[[Sequence[Any]], Any]

_ON_INTEGERS = {"and", "or", "xor", "invert", "rshift"}
_ON_ANY_NUMBERS = {"add", "sub", "mul", "mod", "neg", "abs", "minimum", "maximum", "where", *COMPARISONS}
# How Python works out a uniform value, for an `if` on it.
_IN_PYTHON: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, f"__{name}__") for name in (_ON_INTEGERS | _ON_ANY_NUMBERS | {"truediv"})
       if hasattr(operator, f"__{name}__")},
    "where": lambda condition, a, b: a if condition else b,
    "minimum": min,
    "maximum": max,
    "multiply_add": lambda a, b, c: a * b + c,
    "rint": np.rint,
    "floor": np.floor,
    "sqrt": np.sqrt,
    "rsqrt": lambda a: 1 / np.sqrt(a),
    "power_of_two": np.exp2,
    "exponent_of": lambda a: np.frexp(a)[1] - 1.0,
}  # fmt: skip
_NUMPY_TYPES = np.bool, np.int32, np.int64, np.float32, np.float64


@dataclass(eq=False)
class Region:
    """The function's body, or a loop or a conditional block within it."""

    parent: "Region | None" = None
    opener: "Value | None" = None
    mask: Any = True  # the birds that take part in it
    open: bool = True


class Value:
    """One number or truth value of one bird, as a step of a trace."""

    __slots__ = ("detail", "dtype", "neighbour", "op", "operands", "region", "varying")
    __array_priority__ = 100  # NumPy's own numbers then leave their arithmetic with a value to it.

    def __init__(
        self,
        op: str,
        operands: tuple["Value", ...],
        dtype: int,
        varying: bool,
        region: Region | None,
        detail: Any = None,
    ) -> None:
        self.op, self.operands, self.dtype, self.varying, self.detail = op, operands, dtype, varying, detail
        self.region = region  # None for what is worked out before the first bird
        # If it depends on one neighbour's columns alone, the step that visits that neighbour.
        self.neighbour: Value | None = None

    def __repr__(self) -> str:
        return "<a value that is not known until the compiled function runs>"

    def __hash__(self) -> int:
        return id(self)

    if TYPE_CHECKING:  # They are defined below.
        __add__ = __radd__ = __sub__ = __mul__ = __rmul__ = __mod__ = __lt__ = __gt__ = cast(Any, None)

    def __neg__(self) -> "Value":
        return apply("neg", self)

    def __pos__(self) -> "Value":
        return self

    def __abs__(self) -> "Value":
        return apply("abs", self)

    def __invert__(self) -> "Value":
        return apply("invert", self)

    def __floordiv__(self, other: Any) -> Any:
        whole = self - self % other
        return apply("rint", whole / other)

    def __pow__(self, power: Any) -> Any:
        if isinstance(power, Value) or power not in (0.5, *range(-8, 9)):
            raise StarlingsError(
                "** takes only 0.5 or a small whole number here. For another power, use exp(power * log(x))."
            )
        if power == 0.5:
            return apply("sqrt", self)
        product: Any = 1
        for _ in range(abs(int(power))):
            product = product * self
        return 1 / product if power < 0 else product

    def __bool__(self) -> bool:
        return bool(self._settle(bool))

    def __index__(self) -> int:
        if self.dtype > INT64:
            self.__float__()
        return int(self._settle(int))

    def _settle(self, kind: Callable[[Any], Any]) -> Any:
        """What Python's `if` or `range` is to see. The function is traced again if that ever changes."""
        if not _known_beforehand(self):
            raise StarlingsError(
                "`if`, `and`, `or`, `not`, `min`, `max` and `range` cannot take a value that differs between "
                "birds or ticks. Use where(condition, a, b) or `with only(condition):`, the operators &, | "
                "and ~, and minimum, maximum and repeat, from starlings.compute."
            )

        def fetch(arguments: Sequence[Any]) -> Any:
            with np.errstate(all="ignore"):
                return kind(_evaluate(self, arguments))

        return current().guard((self, kind), fetch)

    def __float__(self, *_: object, **__: object) -> NoReturn:
        raise StarlingsError(
            "the functions of math and NumPy cannot take a value of a compiled function. "
            "Use those of starlings.compute, such as sqrt, exp, sin_cos and radians."
        )

    __array__ = __round__ = __float__

    def __getitem__(self, *_: object) -> NoReturn:
        raise StarlingsError(
            "this is one bird's number, and not a column. For a neighbour's, write component[other].name."
        )

    __setitem__ = __iter__ = __len__ = __getitem__


def _define_operator(name: str, reflected: bool) -> None:
    def method(self: Value, other: Any) -> Any:
        if not isinstance(other, Value | numbers.Real | np.bool):
            if isinstance(other, np.ndarray):
                as_value(other)
            return NotImplemented
        return apply(name, other, self) if reflected else apply(name, self, other)

    setattr(Value, f"__{'r' * reflected}{name}__", method)


for _name in ("add", "sub", "mul", "truediv", "mod", "and", "or", "xor", "rshift", *COMPARISONS):
    for _reflected in (False,) if _name in COMPARISONS else (False, True):
        _define_operator(_name, _reflected)


class Failure(NamedTuple):
    """What to say when a requirement fails for a bird."""

    place: str
    problem: Any
    fatal: bool


@dataclass(eq=False)
class Trace:
    """Everything that one run of a function did, and the facts about its arguments that it relied on."""

    arguments: Sequence[Any]
    root_frame: Any  # the Python frame that calls the function
    check: bool  # whether every value that is written to a column must be finite
    body: Region = field(default_factory=Region)
    prologue: list[Value] = field(default_factory=list)  # uniform steps
    loads: list[Value] = field(default_factory=list)  # of the bird's own columns
    steps: list[Value] = field(default_factory=list)
    guards: dict[Hashable, tuple[Fetch, Any]] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)
    # Columns are variables: each is loaded first, and stored at the end if it has been assigned to.
    first: dict[Hashable, Any] = field(default_factory=dict)
    variables: dict[Hashable, Any] = field(default_factory=dict)
    shared: dict[Hashable, Any] = field(default_factory=dict)  # whatever is made only once

    def __post_init__(self) -> None:
        self.region = self.body

    def guard(self, key: Hashable, fetch: Fetch) -> Any:
        """Read a fact from the arguments. This trace will serve only calls for which it is the same."""
        if key not in self.guards:
            self.guards[key] = fetch, fetch(self.arguments)
        return self.guards[key][1]

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self.shared:
            self.shared[key] = make()
        return self.shared[key]

    def uniform(self, op: str, dtype: int, detail: Any = None, *operands: Value) -> Value:
        self.prologue.append(value := Value(op, operands, dtype, False, None, detail))
        return value

    def input(self, key: Hashable, fetch: Fetch, dtype: int = INT64) -> Value:
        """A number or an address that is read from the arguments whenever they are bound."""
        value: Value = self.once(("input", key), lambda: self.uniform("input", dtype, fetch))
        return value

    def load(self, op: str, dtype: int, *operands: Value, detail: Any = None) -> Value:
        self.loads.append(value := Value(op, operands, dtype, True, self.body, detail))
        return value

    def step(self, op: str, dtype: int, varying: bool, *operands: Value, detail: Any = None) -> Value:
        """Add a step to the region that is being traced."""
        value = Value(op, tuple(map(self._brought_in, operands)), dtype, varying, self.region, detail)
        self.steps.append(value)
        return value

    def derive(self, op: str, dtype: int, varying: bool, *operands: Value) -> Value:
        """Add a pure operation, where it will be done least often."""
        placed = [operand for operand in operands if operand.region is not None]
        if not placed and not varying:
            return self.uniform(op, dtype, None, *operands)
        neighbour = placed[0].neighbour if placed else None
        if neighbour is None or any(operand.neighbour is not neighbour for operand in placed):
            return self.step(op, dtype, varying, *operands)
        # It is worked out once for each bird, and then gathered, and not once for each link.
        value = Value(op, operands, dtype, True, neighbour.region)
        value.neighbour = neighbour
        return value

    def _brought_in(self, operand: Value) -> Value:
        in_scope(operand)
        if operand.neighbour is None:
            return operand
        gathered = Value("gather", (operand.neighbour,), operand.dtype, True, self.region, operand)
        self.steps.append(gathered)
        return gathered


def in_scope(value: Value) -> Value:
    if value.region is not None and not value.region.open:
        raise StarlingsError(
            "this uses a value from inside a loop or a `with only` block that has ended. Give the variable a "
            "number or a vector before that block."
        )
    return value


class _Active(threading.local):
    trace: Trace | None = None


active = _Active()


def current() -> Trace:
    if active.trace is None:
        raise StarlingsError("this works only in a compiled system, or in a function marked @per_bird.")
    return active.trace


def as_value(operand: Any) -> Value:
    if isinstance(operand, Value):
        return in_scope(operand)
    if isinstance(operand, bool | np.bool):
        dtype, number = BOOL, int(operand)
    elif isinstance(operand, numbers.Integral):
        dtype, number = INT64, (int(operand) + 2**63) % 2**64 - 2**63
    elif isinstance(operand, numbers.Real):
        dtype, number = FLOAT64, float(operand)  # type: ignore[assignment]
    else:
        raise StarlingsError(
            f"a number is needed here, and not a {type(operand).__name__}. A compiled function works on "
            "one bird's numbers and vectors: make a vector with vector(x, y, z)."
        )
    trace = current()
    value: Value = trace.once((dtype, repr(number)), lambda: trace.uniform("constant", dtype, number))
    return value


def common_type(values: Sequence[Value], varying: bool) -> int:
    """The type that some values are brought to. Uniform ones do not widen varying ones to 64 bits."""
    if not varying:
        return max(value.dtype for value in values)
    return max(
        v.dtype if v.varying else {INT64: INT32, FLOAT64: FLOAT32}.get(v.dtype, v.dtype) for v in values
    )


def convert(value: Value, dtype: int, varying: bool = False) -> Value:
    """As another type; and with `varying`, as a value in every lane."""
    if value.dtype != dtype:
        value = current().derive("convert", dtype, value.varying, value)
    if varying and (not value.varying or value.neighbour is not None):
        return current().step("splat", dtype, True, value)
    return value


def apply(op: str, *given: Any) -> Value:
    """One of the operations of `INSTRUCTIONS`, on values or plain numbers."""
    operands = list(map(as_value, given))
    varying = any(operand.varying for operand in operands)
    condition = [convert(operands.pop(0), BOOL)] if op == "where" else []
    dtype = common_type(operands, varying)
    if op in _ON_INTEGERS:
        if dtype > INT64:
            raise StarlingsError("&, | and ~ take conditions. Put each in brackets, as in (a > 0) & (b > 0).")
    elif op not in _ON_ANY_NUMBERS:
        dtype = max(dtype, FLOAT32 if varying else FLOAT64)
    elif op not in ("where", "eq", "ne"):
        dtype = max(dtype, INT32 if varying else INT64)
    operands = [*condition, *(convert(operand, dtype) for operand in operands)]
    return current().derive(op, BOOL if op in COMPARISONS else dtype, varying, *operands)


def _known_beforehand(value: Value) -> bool:
    return (
        value.region is None
        and value.op not in ("tick", "word_at")
        and all(map(_known_beforehand, value.operands))
    )


def _evaluate(value: Value, arguments: Sequence[Any]) -> Any:
    if value.op in ("constant", "input"):
        result = value.detail if value.op == "constant" else value.detail(arguments)
    else:
        operands = [_evaluate(operand, arguments) for operand in value.operands]
        result = operands[0] if value.op == "convert" else _IN_PYTHON[value.op](*operands)
    return _NUMPY_TYPES[value.dtype](result)
