"""The one decorator that holds numba's options."""

import functools
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.extending import register_jitable

from starlings.engine.cache import KernelCache, note_source

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counts, which threads would fight over, are off.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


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
    note_source(function)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def _entry_point(function: Function, *others: Callable[..., Any]) -> Function:
    note_source(function)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(function, *others)
    return cast(Function, compiled)
