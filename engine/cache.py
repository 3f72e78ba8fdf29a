"""A cache of compiled kernels that does not go stale, and costs nothing until a kernel is called.

Each file is named for all that decides its code and begins with its own checksum. There is no index, so
processes that compile at once cannot lose or swap each other's work. It takes the place of numba's cache, by
way of numba's private names. Whatever goes wrong here, the kernel is compiled instead.
"""

import contextlib
import hashlib
import pickle
import re
import secrets
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

from starlings.engine.stamps import describe_type, digest, stamp

_ABANDONED = 600.0  # s. A file of another version that is this old is not another process's work in hand.
_CHECKSUM = hashlib.sha256().digest_size
_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"


class KernelCache:
    """What a numba dispatcher asks of its cache."""

    cache_path = None

    def __init__(self, function: Callable[..., Any], *others: Callable[..., Any]) -> None:
        self._functions = function, *others
        self._source = Path(function.__code__.co_filename).absolute()
        owner = digest([function.__module__, [each.__qualname__ for each in self._functions]])[:8]
        self._prefix = f"{self._source.stem}.{self._functions[-1].__name__}.{_PYTHON}.{owner}."

    def flush(self) -> None:
        """No file is ever stale, so there is nothing to throw away."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            name = self._name(signature, context.codegen())
            for folder in _folders(self._source):
                with contextlib.suppress(Exception):
                    data = memoryview((folder / name).read_bytes())
                    if hashlib.sha256(data[_CHECKSUM:]).digest() == data[:_CHECKSUM]:
                        kinds, code = pickle.loads(data[_CHECKSUM:])
                        if kinds == signature:
                            # numba's own cache first imports all that it could compile, and starts slowly.
                            rtsys.initialize(context)
                            return CompileResult._rebuild(context, *code)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core import serialize

            # A function or a jitclass is known by its address, which no other process has.
            if not (compiled.library.has_dynamic_globals or re.search(" at 0x|jitclass", str(signature))):
                name = self._name(signature, compiled.codegen)
                data = serialize.dumps((signature, compiled._reduce()))
                self._keep(name, hashlib.sha256(data).digest() + data)

    def _keep(self, name: str, data: bytes) -> None:
        for folder in _folders(self._source):
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                self._tidy(folder)
                _write(folder / name, data)
                break

    def _name(self, signature: Any, generator: Any) -> str:
        # The stamp is taken anew each time, since a global may have changed since the last signature.
        key = digest([list(map(describe_type, signature)), generator.magic_tuple()])
        return f"{self._prefix}{stamp(*self._functions)}.{key}.nbc"

    def _tidy(self, folder: Path) -> None:
        """Delete this kernel's other versions, and any drafts of a process that was killed."""
        current = self._prefix + stamp(*self._functions)
        for path in folder.iterdir():
            with contextlib.suppress(OSError):
                wanted = path.name.startswith(current) and path.suffix == ".nbc"
                if (
                    path.name.startswith(self._prefix)
                    and not wanted
                    and path.stat().st_mtime < time.time() - _ABANDONED
                ):
                    path.unlink()


def _folders(source: Path) -> Iterator[Path]:
    """Kernels are read from any of these, and written to the first that will take them."""
    own = f"{source.parent.name}_{digest(str(source.parent))}"
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own)
    else:
        yield source.with_name("__pycache__")
        with contextlib.suppress(ImportError):
            from numba.misc.appdirs import user_cache_dir

            if (users := Path(user_cache_dir("starlings", False))).is_absolute():  # With no home, it is "~".
                yield users / own


def _write(path: Path, data: bytes) -> None:
    draft = path.with_suffix(f".{secrets.token_hex(4)}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def can_keep_kernels() -> bool:
    """Whether the package's own kernels will be there for the next process."""
    for folder in _folders(Path(__file__)):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                return bool(file.write(b"?"))
    return False
