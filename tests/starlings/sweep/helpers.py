"""A small scene, a plugin that misbehaves on request, and ways to watch files and processes."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

SCENE = "seed = 3\n[flocks.birds]\ncount = 20\n"

PLUGIN = """\
import os, pathlib, signal, time
from starlings import Component, Flock, Tick, setting, system

class Trouble(Component):
    kind: str = setting("none", help="What goes wrong.")

calls = []

@system(phase="observe")
def make_trouble(flock: Flock, trouble: Trouble, tick: Tick):
    calls.append(1)
    assert len(calls) == tick.number + 1, "Another run has used this module."
    if trouble.kind == "hang" or "HANG" in os.environ:
        pathlib.Path(f"hanging-{os.getpid()}").touch()
        time.sleep(600)
    if trouble.kind == "raise" and not os.path.exists("mended"):
        raise ValueError("no,\\n'luck'")
    if trouble.kind == "die":
        os.kill(os.getpid(), signal.SIGKILL)
"""


def write_inputs(folder):
    (folder / "scene.toml").write_text(SCENE)
    (folder / "trouble.py").write_text(PLUGIN)


def troubled(kinds, output="out.csv"):
    """The words of a sweep over kinds of trouble."""
    words = f"sweep scene.toml --plugin trouble.py --seconds 0.1 -o {output}"
    return [*words.split(), "--vary", f"flocks.birds.trouble.kind={kinds}"]


def start(words, folder):
    """The command line in a process group of its own, as a shell would start it."""
    return subprocess.Popen(
        [sys.executable, "-m", "starlings", *words],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def eventually(condition):
    """Wait for a condition. The limit is only there to end a test that would hang."""
    limit = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < limit
        time.sleep(0.02)
    return value


def hang(folder):
    Path(folder, f"hanging-{os.getpid()}").touch()
    time.sleep(600)


def hanging(folder):
    """The id of the process that hangs in a folder, once one does."""
    marker = eventually(lambda: next(folder.glob("hanging-*"), None))
    marker.unlink()
    return int(marker.name.removeprefix("hanging-"))


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class AwkwardError(Exception):
    def __init__(self, one, two):
        super().__init__(f"{one} and {two}")


def act(job):
    import numba

    match job:
        case "die":
            os._exit(7)
        case "exit":
            sys.exit(1)
        case "awkward":
            raise AwkwardError(1, 2)
        case "unpicklable":
            return lambda: None
        case "print":
            return print("chatter")
        case "describe":
            return os.getpid(), numba.get_num_threads()
        case Path():
            hang(job)
    return 1 / job
