"""The one decorator that holds numba's options."""

import contextlib
import functools
import os
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.extending import register_jitable

from starlings.engine.compute.cache import KernelCache
from starlings.engine.errors import StarlingsError
from starlings.engine.guards import uninterrupted

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counts, which threads would fight over, are off.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS: dict[str, object] = {"error_model": "numpy"}
with contextlib.suppress(ImportError):  # A numba that lacks them is slower, and no more.
    from numba.core.cpu import CPUTargetOptions

    _OPTIONS |= {name: value for name, value in _PRIVATE_OPTIONS.items() if hasattr(CPUTargetOptions, name)}
HELPER_OPTIONS = _OPTIONS | {"forceinline": True}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False) -> Any:
    """Compile a function to cached machine code that releases the GIL.

    With `inline=True` it is a helper that is compiled into the kernels that call it.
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
    return cast(Function, register_jitable(**HELPER_OPTIONS)(function))


def _entry_point(function: Function, *others: Callable[..., Any]) -> Function:
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if compiled is function:
        raise StarlingsError(
            "NUMBA_DISABLE_JIT is set, but the engine's kernels run only when compiled. Unset it. "
            "To step through a system of your own, take compiled=True off it."
        )
    compiled._cache = KernelCache(function, *others)
    # Ctrl-C inside numba can be swallowed by a callback, or leave its tables half filled for good.
    compiled.compile = uninterrupted(compiled.compile)
    return cast(Function, compiled)


def _hold_compiler_over_forks() -> None:
    """A child that was forked while another thread compiled would wait for that thread's lock for ever."""
    with contextlib.suppress(ImportError, AttributeError):  # Windows has no fork.
        from numba.core.compiler_lock import global_compiler_lock

        lock = global_compiler_lock._lock
        os.register_at_fork(
            before=uninterrupted(lock.acquire), after_in_parent=lock.release, after_in_child=lock.release
        )


_hold_compiler_over_forks()
