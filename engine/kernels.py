"""The one decorator that holds numba's options, and a compile cache that does not go stale."""

import contextlib
import functools
import hashlib
import inspect
import numbers
import re
import secrets
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counts, which threads would fight over, are off.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_ALWAYS_COMPILED_IN = [Path(__file__), *sorted(Path(__file__).with_name("lanes").glob("*.py"))]
_helpers: set[Callable[..., Any]] = set()


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False) -> Any:
    """Compile a function to cached machine code that releases the GIL.

    With `inline=True` it is a helper that only other kernels call, and is compiled into them.
    """
    decorate = _helper if inline else _entry_point
    return decorate if function is None else decorate(function)


@functools.cache
def companion(function: Function, of: Any) -> Function:
    """A kernel made of a copy of `function`, for the arguments of the kernel `of`.

    Its cache names those arguments' classes, so it is apart from the others and goes stale with `of`.
    """
    copy = types.FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}.{of.py_func.__module__}.{of.py_func.__qualname__}"
    return cast(Function, _entry_point(copy, of.py_func))


def _helper(function: Function) -> Function:
    _helpers.add(function)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def _entry_point(function: Function, *others: Callable[..., Any]) -> Function:
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no writable cache folder or no source file, the kernel compiles in each process instead.
    with contextlib.suppress(RuntimeError, OSError):
        # numba stamps its cache with the kernel's own file, and would miss a change to any other.
        stamp: list[object] = [_read(path)[0] for path in _ALWAYS_COMPILED_IN]
        for each in [cast(Callable[..., Any], function), *others]:
            _stamp(each, stamp, set())
        compiled.enable_caching()
        files = compiled._cache._cache_file
        files._source_stamp = stamp
        # It also numbers its files from 1, so processes that compile at once could load each other's code.
        files._data_name = lambda _: files._data_name_pattern.format(number=secrets.randbits(48))
    return cast(Function, compiled)


def _stamp(function: Callable[..., Any], stamp: list[object], seen: set[str]) -> None:
    """Add what numba may compile in: the function's file, and the constants and kernels that it names."""
    if (file := function.__code__.co_filename) in seen:
        return
    seen.add(file)
    digest, names = _read(Path(file))
    stamp.append(digest)
    for name, *attributes in names:
        value = function.__globals__.get(name)
        while attributes and inspect.ismodule(value):
            value = vars(value).get(attributes.pop(0))
        if value is None:
            continue
        if is_jitted(value):
            _stamp(value.py_func, stamp, seen)
        elif inspect.isfunction(value) and value in _helpers:
            _stamp(value, stamp, seen)
        else:
            stamp.append(_fingerprint(value))


def _fingerprint(value: object) -> object:
    """What identifies a global that numba would freeze into the code; None for any other."""
    if isinstance(value, tuple):
        return [_fingerprint(item) for item in value]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
    return repr(value) if isinstance(value, numbers.Number | np.generic) else None


def _read(path: Path) -> tuple[bytes, list[list[str]]]:
    """A file's digest, and the dotted names in it."""
    return _read_version(path, path.stat().st_mtime_ns)


@functools.cache
def _read_version(path: Path, modified: int) -> tuple[bytes, list[list[str]]]:
    source = path.read_bytes()
    names = sorted(set(re.findall(r"\w[\w.]*", source.decode(errors="replace"))))
    return hashlib.sha256(source).digest(), [name.split(".") for name in names]
