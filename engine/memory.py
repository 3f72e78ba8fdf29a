"""How much memory is left, and the refusal of a need that is greater.

Systems promise more memory than they have, and then kill a process that uses it. So a large need is
checked before it is allocated.
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

from starlings.engine.errors import StarlingsError

# Asking the system takes about as long as filling a few megabytes, so a smaller need than this is granted.
SMALL = 16_000_000
# Under a ulimit, this much, or half, is left for the compiler and for libraries that abort if they run out.
_KEPT_BACK = 350_000_000
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, which is nameless in cgroup v2: the files of the cap and of the use.
_GROUP_FILES = {
    "": ("memory.max", "memory.current"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes"),
}


class NotEnoughMemoryError(StarlingsError, MemoryError):
    """A need that is greater than the memory left. A caller that knows a better cure may replace it."""

    def __init__(self, problem: str, cure: str) -> None:
        super().__init__(problem, cure)
        self.problem, self.cure = problem, cure

    def __reduce__(self) -> tuple[type["NotEnoughMemoryError"], tuple[str, str]]:
        return type(self), (self.problem, self.cure)

    def __str__(self) -> str:
        return f"{self.problem}. {self.cure}"


def require_memory(size: float, what: str, cure: str) -> None:
    """Refuse so many more bytes, with "{what} would need 3 GB of memory, and 1 GB is free. {cure}"."""
    if problem := shortfall(size):
        raise NotEnoughMemoryError(f"{what} {problem}", cure)


def shortfall(size: float) -> str:
    """Nothing if so many more bytes fit, or else "would need 3 GB of memory, and 1 GB is free"."""
    if size < SMALL or size <= (free := available()):
        return ""
    return f"would need {in_bytes(size)} of memory, and {in_bytes(free)} is free"


def available() -> int:
    """The bytes that this process can still take, without swapping."""
    own = under_own_caps()
    return max(int(min(shared(), max(own - _KEPT_BACK, own / 2))), 0)


def shared() -> int:
    """The bytes that this process and any that it starts can still take between them."""
    import psutil  # It is slow to import, and small flocks never ask.

    return max(min([int(psutil.virtual_memory().available), *_under_group_caps()]), 0)


def in_bytes(size: float) -> str:
    """Such as "320 MB" or "1.5 GB"."""
    unit, name = (1e12, "TB") if size >= 1e12 else (1e9, "GB") if size >= 1e9 else (1e6, "MB")
    return f"{size / unit:,.1f} {name}" if size < 100 * unit else f"{size / unit:,.0f} {name}"


def under_own_caps() -> float:
    """What `ulimit -v` and `ulimit -d` leave. Windows has neither, and macOS does not enforce them."""
    left = math.inf
    if sys.platform == "linux":
        import resource

        for kind, use in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                import psutil

                left = min(left, cap - getattr(psutil.Process().memory_info(), use))
    return left


def _under_group_caps() -> Iterator[int]:
    """What the caps of a container or a batch job leave: those of our cgroup, and of each above it."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controller, place = line.split(":", 2)
        if controller not in _GROUP_FILES:
            continue
        group = Path(place.lstrip("/"))
        for folder in (_GROUPS / controller / part for part in (group, *group.parents)):
            cap, used = (_text(folder / name).strip() for name in _GROUP_FILES[controller])
            if cap.isdigit() and used.isdigit():
                yield int(cap) - int(used) + _cached_files(folder)


def _cached_files(group: Path) -> int:
    """They count as used, but give way."""
    words = _text(group / "memory.stat").split()
    sizes = dict(zip(words[::2], words[1::2], strict=False))
    return sum(int(sizes.get(f"total_{key}", sizes.get(key, 0))) for key in ("active_file", "inactive_file"))


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
