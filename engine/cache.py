"""A cache of compiled kernels that does not go stale, and costs nothing until a kernel is called.

It is numba's, with another stamp: numba's is the kernel's own file, and would miss a change to any other.
"""

import contextlib
import functools
import hashlib
import inspect
import numbers
import re
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import caching
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

_ABANDONED = 600.0  # s. A file of a stale cache that is this old is not another process's work in hand.
# Each function's file as it was when the function was defined; it may have been edited since.
_sources: dict[Callable[..., Any], bytes] = {}


def note_source(function: Callable[..., Any]) -> None:
    """Remember a kernel or a helper. One with no file is not cached."""
    with contextlib.suppress(OSError):
        path = Path(function.__code__.co_filename)
        _sources[function] = _read(path, path.stat().st_mtime_ns)


@functools.cache
def _read(path: Path, modified: int) -> bytes:
    return path.read_bytes()


def _lanes() -> bytes:
    here = Path(__file__)
    paths = here.with_name("kernels.py"), *sorted(here.with_name("lanes").glob("*.py"))
    with contextlib.suppress(OSError):
        return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()
    return b""


_ALWAYS_COMPILED_IN = _lanes()


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """With no writable folder, no source or a damaged file, a kernel compiles in each process instead."""

    def __init__(self, function: Callable[..., Any], *others: Callable[..., Any]) -> None:
        self._functions = function, *others

    @functools.cached_property
    def _stored(self) -> Any:
        stamp: list[object] = [_ALWAYS_COMPILED_IN]
        try:
            for function in self._functions:
                _stamp(function, stamp, set())
            stored = caching.FunctionCache(self._functions[0])
        except (KeyError, RuntimeError, OSError):
            return None
        digest = hashlib.sha256(repr(stamp).encode()).hexdigest()
        stored._cache_file = _Files(stored.cache_path, stored._impl.filename_base, digest)
        return stored

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first imports all that it could ever compile, which would double our start.
        rtsys.initialize(context)
        with contextlib.suppress(Exception):
            return self._stored and self._stored._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._stored:
            with contextlib.suppress(OSError):
                self._stored.save_overload(signature, compiled)


class _Files(caching.IndexDataCacheFile):  # type: ignore[misc]
    def _data_name(self, number: int) -> Any:
        """Numbered from 1, processes that compile at once could load each other's code."""
        return super()._data_name(secrets.randbits(48))

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):  # It may name classes that an upgrade has taken away.
            return super()._load_index()
        return {}

    def save(self, key: Any, data: Any) -> None:
        if not self._load_index():
            start = self._index_name.removesuffix("nbi")
            for path in Path(self._cache_path).glob("*.nbc"):
                with contextlib.suppress(OSError):
                    if path.name.startswith(start) and path.stat().st_mtime < time.time() - _ABANDONED:
                        path.unlink()
        super().save(key, data)


def _stamp(function: Callable[..., Any], stamp: list[object], seen: set[bytes]) -> None:
    """Add what numba may compile in: the function's file, and the constants and kernels that it names."""
    digest, names = _survey(_sources[function])
    if digest in seen:
        return
    seen.add(digest)
    stamp.append(digest)
    scope = function.__globals__
    for name in sorted(names.keys() & scope.keys()):
        for attributes in names[name]:
            value = scope[name]
            for attribute in attributes:
                value = vars(value).get(attribute) if inspect.ismodule(value) else value
            if isinstance(value, Dispatcher):
                value = value.py_func
                if value not in _sources:
                    note_source(value)
            if inspect.isfunction(value) and value in _sources:
                _stamp(value, stamp, seen)
            elif (frozen := _fingerprint(value)) is not None:
                stamp.append(frozen)


def _fingerprint(value: object) -> object:
    """What identifies a global that numba would freeze into the code; None for any other."""
    if isinstance(value, tuple):
        return [_fingerprint(item) for item in value]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
    return repr(value) if isinstance(value, numbers.Number | np.generic) else None


@functools.cache
def _survey(source: bytes) -> tuple[bytes, dict[str, list[list[str]]]]:
    """A file's digest; and for each name in it, the runs of attributes that follow that name."""
    names: dict[str, list[list[str]]] = {}
    for dotted in sorted(set(re.findall(r"\w[\w.]*", source.decode(errors="replace")))):
        name, *attributes = dotted.split(".")
        names.setdefault(name, []).append(attributes)
    return hashlib.sha256(source).digest(), names
