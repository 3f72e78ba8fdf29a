"""The variables that a loop or a conditional block assigns to.

The tracer compares the function's local variables before and after the body, and writes merged values back
into the frame, as a debugger would. Only numbers and vectors can be merged, so any other change is refused.
"""

import ctypes
import numbers
import sys
import types
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from starlings.engine.compute.primitives import Vector, axes_of
from starlings.engine.compute.tracing.graph import FLOAT32, Region, Trace, Value
from starlings.engine.errors import StarlingsError, is_ours

Path: TypeAlias = tuple[Hashable, ...]  # a frame, a name, and then any keys within that variable

_LONGEST_LIST = 256  # A longer one is taken for a table of constants.
_DEEPEST = 6


class _Fixed(NamedTuple):
    """What must stay as it is: a text, None, or how many items a container has."""

    value: object


class Variables:
    """The numbers and vectors in the traced function's frames, and in its columns."""

    def __init__(self, trace: Trace, frame: Any) -> None:
        self._trace, self._frames = trace, []
        while frame is not trace.root_frame:
            self._frames.append(frame)
            frame = frame.f_back
        self._before = self._read()

    def before(self, path: Path) -> Any:
        """What a variable held before the block; or None if it is the block's own."""
        value = self._before.get(path, self._trace.first.get(path[1]) if path[0] is None else None)
        ended = any(isinstance(n, Value) and n.region and not n.region.open for n in _axes(value))
        return None if ended else value

    def changes(self, since: dict[Path, Any] | None = None) -> dict[Path, Any]:
        """The variables from before the block that have been assigned to, with their new values."""
        changed = {}
        for path, value in self._read().items():
            if (old := self.before(path)) is None:
                continue
            if _Fixed in (type(old), type(value)):
                if type(old) is not type(value) or old != value:
                    raise _unmergeable(path)
                continue
            old = (since or {}).get(path, old)
            plain = not isinstance(old, Value | Vector) and not isinstance(value, Value | Vector)
            if value is not old and not (plain and value == old):
                changed[path] = value
        return changed

    def write(self, values: dict[Path, Any]) -> None:
        for (frame, name, *keys), value in values.items():
            if frame is None:
                self._trace.variables[name] = value
                continue
            names = frame.f_locals  # type: ignore[attr-defined]
            names[name] = _replaced(names.get(name), keys, value)
            if sys.version_info < (3, 13):  # From then on, `f_locals` writes through by itself.
                ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(frame), ctypes.c_int(0))

    def end_own(self, region: Region) -> None:
        """Make it an error to use the block's own variables after it, since some birds never set them."""
        ended = Value("ended", (), FLOAT32, True, region)
        self.write(
            {
                path: Vector(ended, ended, ended) if isinstance(value, Vector) else ended
                for path, value in self._read().items()
                if path[0] is not None and len(path) == 2 and type(value) is not _Fixed
                if self.before(path) is None
            }
        )

    def _read(self) -> dict[Path, Any]:
        found: dict[Path, Any] = {(None, key): value for key, value in self._trace.variables.items()}
        for frame in self._frames:
            for name, value in list(frame.f_locals.items()):
                found.update(_leaves(value, (frame, name)))
        return found


def _axes(value: Any) -> tuple[Any, ...]:
    return () if type(value) is _Fixed else axes_of(value)


def _unmergeable(path: Path) -> StarlingsError:
    return StarlingsError(
        f"this loop or block changes {path[1]}, in a way that cannot differ between birds. "
        "Only a number or a "
        "vector can be assigned there: start it as one, and append to no list."
    )


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, Value | Vector | numbers.Real | np.bool):
        yield path, value
    elif isinstance(value, str | None):
        yield path, _Fixed(value)
    elif isinstance(items := _items_of(value), list | tuple | dict | set) and len(path) < _DEEPEST:
        yield path, _Fixed(len(items))
        if len(items) <= _LONGEST_LIST and not isinstance(items, set):
            for key, item in items.items() if isinstance(items, dict) else enumerate(items):
                yield from _leaves(item, (*path, key))


def _items_of(value: Any) -> Any:
    """The attributes of one of the author's own objects; or else the value itself."""
    if isinstance(value, list | tuple | dict | types.ModuleType) or callable(value):
        return value
    return value if is_ours(type(value).__module__) else getattr(value, "__dict__", value)


def _replaced(holder: Any, keys: list[Any], value: Any) -> Any:
    if not keys:
        return value
    items = list(holder) if isinstance(holder, tuple) else _items_of(holder)
    items[keys[0]] = _replaced(items[keys[0]], keys[1:], value)
    return getattr(holder, "_make", tuple)(items) if isinstance(holder, tuple) else holder
