"""Loops, conditional blocks and requirements in a traced function.

Sixteen birds run together, so a loop goes round as often as any of them needs, and a block runs if any of
them meets its condition. An assignment inside takes effect only for the birds that take part, and so a
bird's result never depends on which others share its block.

To do that, the tracer must know which variables a body assigns to. It compares the function's local variables
before and after the body, and writes the merged values back into the frame, as a debugger would.
"""

import ast
import ctypes
import linecache
import numbers
import sys
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeAlias

import numpy as np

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
from starlings.engine.errors import StarlingsError, is_ours

ERROR, WARNING = "first error", "first warning"  # variables that hold a failure's number, or 0

_Path: TypeAlias = tuple[Hashable, ...]  # a frame, a name, and then any keys within that variable
_Form: TypeAlias = tuple[int, ...]  # the type of a number, or of each axis of a vector

_LONGEST_LIST = 256  # A longer one is taken for a table of constants.
_MOST_PASSES = 12


class _Variables:
    """The numbers and vectors in the traced function's frames, and in its columns."""

    def __init__(self, trace: Trace, frame: Any) -> None:
        self._trace, self._frames = trace, []
        while frame is not trace.root_frame:
            self._frames.append(frame)
            frame = frame.f_back
        self._before = self.read()

    def read(self) -> dict[_Path, Any]:
        found: dict[_Path, Any] = {(None, key): value for key, value in self._trace.variables.items()}
        for frame in self._frames:
            for name, value in list(frame.f_locals.items()):
                found.update(_numbers_in(value, (frame, name)))
        return found

    def before(self, path: _Path) -> Any:
        """What a variable held before the block; or None if it is the block's own."""
        value = self._before.get(path, self._trace.first.get(path[1]) if path[0] is None else None)
        ended = any(isinstance(n, Value) and n.region and not n.region.open for n in axes_of(value))
        return None if ended else value

    def changes(self, since: dict[_Path, Any] | None = None) -> dict[_Path, Any]:
        """The variables from before the block that have been assigned to, with their new values."""
        changed = {}
        for path, value in self.read().items():
            if (old := self.before(path)) is not None:
                old = (since or {}).get(path, old)
                plain = not isinstance(old, Value | Vector) and not isinstance(value, Value | Vector)
                if value is not old and not (plain and value == old):
                    changed[path] = value
        return changed

    def write(self, values: dict[_Path, Any]) -> None:
        for (frame, name, *keys), value in values.items():
            if frame is None:
                self._trace.variables[name] = value
                continue
            names = frame.f_locals  # type: ignore[attr-defined]
            names[name] = _replaced(names.get(name), keys, value)
            if sys.version_info < (3, 13):  # From then on, `f_locals` writes through by itself.
                ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(frame), ctypes.c_int(0))


def _numbers_in(value: Any, path: _Path) -> Iterator[tuple[_Path, Any]]:
    if isinstance(value, Value | Vector | numbers.Real | np.bool):
        yield path, value
    elif isinstance(value, list | tuple | dict) and len(value) <= _LONGEST_LIST and len(path) < 6:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _numbers_in(item, (*path, key))


def _replaced(holder: Any, keys: list[Any], value: Any) -> Any:
    if not keys:
        return value
    items = list(holder) if isinstance(holder, tuple) else holder
    items[keys[0]] = _replaced(items[keys[0]], keys[1:], value)
    return getattr(holder, "_make", tuple)(items) if isinstance(holder, tuple) else holder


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

    The body is traced at least twice: first to find the variables that it carries from one round to the
    next, and again with those unknown. Only the last pass is kept.
    """
    trace, count = current(), as_value(count)
    variables, start = _Variables(trace, sys._getframe(1)), len(trace.steps)
    forms: dict[_Path, _Form] = {}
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
            return
        _leave(trace, region)
        forms = needed
    raise StarlingsError(
        "this loop's variables keep changing their types. Give each a value before the loop."
    )


def repeat(count: Number) -> Iterator[Number]:
    """As `range(count)`, for a count that may differ between birds or ticks."""
    return loop(count, lambda index, present: (index, present))


class only:  # noqa: N801 (It reads as a statement.)
    """`with only(condition):` is the `if` of a compiled function.

    Its assignments hold only for the birds that meet the condition. Where none does, it costs next to
    nothing.
    """

    def __init__(self, condition: Number) -> None:
        self._condition = convert(as_value(condition), BOOL)

    def __enter__(self) -> None:
        trace, condition, frame = current(), self._condition, sys._getframe(1)
        if not is_ours(frame.f_globals.get("__name__")) and _has_way_out(frame):
            raise unfinished()
        self._variables = _Variables(trace, frame)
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


def _has_way_out(frame: Any) -> bool:
    """Whether the `with` statement on a frame's line is seen to hold a return, break or continue."""
    try:
        tree = ast.parse("".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals)))
    except SyntaxError:
        return False
    blocks = [node for node in ast.walk(tree) if isinstance(node, ast.With) and node.lineno == frame.f_lineno]
    return any(map(_leaves, blocks))


def _leaves(node: ast.AST, exits: tuple[type, ...] = (ast.Return, ast.Break, ast.Continue)) -> bool:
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
