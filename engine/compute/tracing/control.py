"""Loops, conditional blocks and requirements in a traced function.

Sixteen birds run together, so a loop goes round as often as any of them needs, and a block runs if any of
them meets its condition. An assignment inside takes effect only for the birds that take part, and so a
bird's result never depends on which others share its block.
"""

import ast
import dis
import linecache
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from starlings.engine.compute.primitives import Number, Vector, axes_of
from starlings.engine.compute.tracing.graph import (
    BOOL,
    INT32,
    INT64,
    Failure,
    Region,
    Trace,
    Value,
    apply,
    as_value,
    common_type,
    convert,
    current,
)
from starlings.engine.compute.tracing.variables import Path, Variables
from starlings.engine.errors import StarlingsError, is_ours

ERROR, WARNING = "first error", "first warning"  # variables that hold a failure's number, or 0

_Form: TypeAlias = tuple[int, ...]  # the type of a number, or of each axis of a vector

_MOST_PASSES = 12


def _form_of(old: Any, new: Any) -> _Form:
    """What can hold both. A number that meets a vector becomes one."""
    pairs = list(zip(axes_of(old), axes_of(new), strict=True))
    pairs = pairs if isinstance(old, Vector) or isinstance(new, Vector) else pairs[:1]
    return tuple(common_type([as_value(a), as_value(b)], True) for a, b in pairs)


def _in_form(value: Any, form: _Form) -> list[Value]:
    return [convert(as_value(axis), dtype, True) for axis, dtype in zip(axes_of(value), form, strict=False)]


def _joined(axes: list[Value]) -> Any:
    return Vector(*axes) if len(axes) == 3 else axes[0]


def _enter(trace: Trace, op: str, operand: Value) -> Region:
    region = Region(trace.region, trace.step(op, INT64, False, operand), trace.region.mask)
    trace.region = region
    return region


def _leave(trace: Trace, region: Region) -> None:
    if trace.region is not region or region.parent is None:
        raise unfinished()
    trace.step("end", INT64, False, detail=region)
    region.open, trace.region = False, region.parent


def unfinished() -> StarlingsError:
    return StarlingsError(
        "a loop or a `with only` block was left early, which cannot be done for one bird alone. "
        "In place of break or return, put the rest under `with only(condition):`."
    )


def active_mask(trace: Trace) -> Any:
    """The lanes that hold a bird which takes part in the region that is being traced."""
    return trace.once("valid", lambda: trace.load("valid", BOOL)) & trace.region.mask


def loop(count: Any, visit: Callable[[Value, Any], tuple[Any, Any]]) -> Iterator[Any]:
    """Go round `count` times. `visit(index, present)` gives the item, and the birds that take part.

    It is for an `__iter__` to return. Python does not run the body once for each round, so anything but a
    `for` statement would count wrongly.
    """
    frame = sys._getframe(1)
    while frame.f_code.co_name in ("__iter__", "rows") and is_ours(frame.f_globals.get("__name__")):
        frame = frame.f_back or frame
    operations = [dis.opname[code] for code in frame.f_code.co_code[frame.f_lasti :: 2][:4]]
    if [name for name in operations if name != "EXTENDED_ARG"][:2] != ["GET_ITER", "FOR_ITER"]:
        raise StarlingsError(
            "only a plain `for` statement can go through this, and not enumerate, zip, sum or a "
            "comprehension. Add up or count in a variable, as in `total += 1`."
        )
    if _has_way_out(frame):
        raise unfinished()
    return _passes(count, visit)


def _passes(count: Any, visit: Callable[[Value, Any], tuple[Any, Any]]) -> Iterator[Any]:
    """The body is traced at least twice, and only the last pass is kept.

    The first finds the variables that it carries from one round to the next, and the next has those unknown.
    """
    trace, count = current(), as_value(count)
    variables, start = Variables(trace, sys._getframe(1)), len(trace.steps)
    forms: dict[Path, _Form] = {}
    for _ in range(_MOST_PASSES):
        del trace.steps[start:]
        firsts = {path: _in_form(variables.before(path), form) for path, form in forms.items()}
        rounds = convert(count, INT64)
        if count.varying:
            own = convert(apply("where", active_mask(trace), count, 0), INT32)
            rounds = convert(trace.step("greatest", INT32, False, own), INT64)
        region = _enter(trace, "loop", rounds)
        carried = {
            path: [trace.step("carry", first.dtype, True, first) for first in axes]
            for path, axes in firsts.items()
        }
        variables.write(held := {path: _joined(axes) for path, axes in carried.items()})
        index = trace.step("index", INT64, False)
        item, present = visit(index, count > index if count.varying else True)
        region.mask = present & region.mask
        yield item

        latest = held | variables.changes(held)
        needed = {path: _form_of(held.get(path, variables.before(path)), new) for path, new in latest.items()}
        if needed == forms:
            for path, axes in carried.items():
                for carry, new in zip(axes, _in_form(latest[path], forms[path]), strict=True):
                    kept = new if present is True else apply("where", present, new, carry)
                    carry.detail = trace.step("next", carry.dtype, True, carry, kept)
            _leave(trace, region)
            for axes in carried.values():
                for carry in axes:
                    carry.region = trace.region  # Once the loop has ended, it holds the final value.
            variables.write(held)
            variables.end_own(region)
            return
        _leave(trace, region)
        forms = needed
    raise StarlingsError(
        "this loop's variables keep changing their types. Give each a value before the loop."
    )


class repeat:  # noqa: N801 (It stands for `range`.)
    """As `range(count)`, for a count that may differ between birds or ticks."""

    def __init__(self, count: Number) -> None:
        self._count = count

    def __iter__(self) -> Iterator[Number]:
        return loop(self._count, lambda index, present: (index, present))


class only:  # noqa: N801 (It reads as a statement.)
    """`with only(condition):` is the `if` of a compiled function.

    Its assignments hold only for the birds that meet the condition. Where none does, it costs next to
    nothing.
    """

    def __init__(self, condition: Number) -> None:
        self._condition = convert(as_value(condition), BOOL)

    def __enter__(self) -> None:
        trace, condition, frame = current(), self._condition, sys._getframe(1)
        if _has_way_out(frame):
            raise unfinished()
        self._variables = Variables(trace, frame)
        anyone = condition
        if condition.varying:
            anyone = trace.step("any", BOOL, False, condition & active_mask(trace))
        self._start = len(trace.steps)
        self._region = _enter(trace, "if", anyone)
        self._region.mask = condition & self._region.mask

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None:
            return
        trace, variables, chosen = current(), self._variables, {}
        for path, new in variables.changes().items():
            form = _form_of(old := variables.before(path), new)
            pairs = zip(_in_form(new, form), _in_form(old, form), strict=True)
            chosen[path] = form, [apply("where", self._condition, *pair) for pair in pairs]
        _leave(trace, self._region)
        # The values for birds that skip the block must be ready before it.
        block, trace.steps[self._start :] = trace.steps[self._start :], []
        skipped = {path: _in_form(variables.before(path), form) for path, (form, _) in chosen.items()}
        trace.steps += block
        merged = {}
        for path, (_, axes) in chosen.items():
            pairs = zip(skipped[path], axes, strict=True)
            merged[path] = _joined([trace.step("merge", a.dtype, True, a, detail=b) for a, b in pairs])
        variables.write(merged)
        variables.end_own(self._region)


def _has_way_out(frame: Any) -> bool:
    """Whether an author's `with` or `for` statement, on a frame's line, is seen to be left early."""
    if is_ours(frame.f_globals.get("__name__")):
        return False
    try:
        tree = ast.parse("".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals)))
    except SyntaxError:
        return False
    for node in ast.walk(tree):
        if isinstance(node, ast.With | ast.For) and node.lineno == frame.f_lineno:
            exits = (ast.Return, ast.Break, *[ast.Continue] * isinstance(node, ast.With))
            return any(_leaves(statement, exits) for statement in node.body)
    return False


def _leaves(node: ast.AST, exits: tuple[type, ...]) -> bool:
    if isinstance(node, (*exits, ast.FunctionDef)):
        return isinstance(node, exits)
    inner = (ast.Return,) if isinstance(node, ast.For | ast.While) else exits
    return any(_leaves(child, inner) for child in ast.iter_child_nodes(node))


def require(condition: Number, problem: str | Callable[[Any, int], str], *, fatal: bool = True) -> None:
    """Stop with an error that names this line and the bird, unless the condition holds for it.

    That bird's columns are then left as they were. `problem` is the message, or a function that makes it from
    the flock and the bird's row. With `fatal=False` it is a warning, and the bird goes on.
    """
    trace = current()
    frame: Any = sys._getframe(1)
    while frame is not trace.root_frame and is_ours(frame.f_globals.get("__name__")):
        frame = frame.f_back
    place = "" if frame is trace.root_frame else f"{frame.f_code.co_filename}:{frame.f_lineno}: "
    require_at(place, condition, problem, fatal)


def require_at(place: str, condition: Number, problem: Any, fatal: bool) -> None:
    trace, name = current(), ERROR if fatal else WARNING
    trace.failures.append(Failure(place, problem, fatal))
    so_far = trace.variables.get(name, trace.first.setdefault(name, 0))
    passing = convert(as_value(condition), BOOL) | (so_far != 0)
    trace.variables[name] = convert(apply("where", passing, so_far, len(trace.failures)), INT32, True)
