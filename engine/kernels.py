"""The one decorator that holds numba's options, and a compile cache that does not go stale."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.extending import register_jitable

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


def _helper(function: Function) -> Function:
    _helpers.add(function)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def _entry_point(function: Function) -> Function:
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no writable cache folder or no source file, the kernel compiles in each process instead.
    with contextlib.suppress(RuntimeError, OSError):
        # numba stamps its cache with the kernel's own file, and would miss a change to a helper.
        stamp = [_digest(path) for path in (*_ALWAYS_COMPILED_IN, *sorted(_sources(function, set())))]
        compiled.enable_caching()
        compiled._cache._cache_file._source_stamp = stamp
    return cast(Function, compiled)


def _sources(function: Callable[..., Any], found: set[Path]) -> set[Path]:
    """The function's file, and those of the helpers that it can reach."""
    path = Path(function.__code__.co_filename)
    if path not in found:
        found.add(path)
        for value in function.__globals__.values():
            if inspect.isfunction(value) and value in _helpers:
                _sources(value, found)
    return found


def _digest(path: Path) -> bytes:
    return _digest_version(path, path.stat().st_mtime_ns)


@functools.cache
def _digest_version(path: Path, modified: int) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()
