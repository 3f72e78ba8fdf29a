"""Fit the command under `ulimit -v` or `ulimit -d`, or refuse to start.

The package imports this before NumPy and LLVM. If they run out of memory as they load, they abort or hang.
"""

import os
import sys

from starlings.stopping import is_command

_ONLY_READING = ("check", "new", "scenes", "schema", "--help", "--version")
# By `ulimit` option: the cap's name, and the megabytes needed to read a scene, and to compile and fly one.
_LEAST = {"-v": ("RLIMIT_AS", 380, 750), "-d": ("RLIMIT_DATA", 150, 450)}
# Left alone, each reserves 8 to 64 MB for every core.
_THRIFT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1", "LP_NUM_THREADS": "4"}
_M_ARENA_MAX = -8


def caps() -> dict[str, int]:
    """The bytes of each that is set. Only Linux enforces them."""
    if sys.platform != "linux":
        return {}
    import resource

    found = {option: resource.getrlimit(getattr(resource, name))[0] for option, (name, *_) in _LEAST.items()}
    return {option: cap for option, cap in found.items() if cap != resource.RLIM_INFINITY}


def _fit() -> None:
    reading = len(sys.argv) < 2 or sys.argv[1] in _ONLY_READING or "--help" in sys.argv
    for option, cap in caps().items():
        _, to_read, to_fly = _LEAST[option]
        if cap < (least := to_read if reading else to_fly) * 10**6:
            sys.stderr.write(
                f"This command needs {least} MB of memory, and `ulimit {option}` allows {cap // 10**6} MB. "
                f"Raise it to {least * 1000} or more.\n"
            )
            sys.exit(2)
    for name, value in _THRIFT.items():
        os.environ.setdefault(name, value)
    import ctypes

    # This process's allocator has read the environment already.
    if tune := getattr(ctypes.CDLL(None), "mallopt", None):
        tune(_M_ARENA_MAX, 1)


if is_command() and caps():
    _fit()
