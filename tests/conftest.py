import os
import pathlib
import shutil
import subprocess
import sys

import pytest

from starlings import StarlingsError


def pytest_addoption(parser):
    parser.addoption(
        "--require-graphics", action="store_true", help="Fail, not skip, without OpenGL or Xvfb."
    )


def pytest_runtest_setup(item):
    if sys.platform == "win32" and item.get_closest_marker("posix"):
        pytest.skip("It needs something that Windows lacks.")


def lacking(request, reason):
    (pytest.fail if request.config.getoption("--require-graphics") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def opengl(request):
    from starlings.player.context import hidden_context

    try:
        with hidden_context():
            pass
    except StarlingsError as error:
        lacking(request, str(error))


@pytest.fixture
def free_memory(monkeypatch):
    """A function that makes so many bytes seem free, however many are then taken."""
    return lambda size: monkeypatch.setattr("starlings.engine.memory.shared", lambda: int(size))


@pytest.fixture
def screenless():
    """The environment of a machine with no display."""
    return {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")}


@pytest.fixture
def xvfb(request, opengl, screenless, tmp_path):
    """The environment of a machine with a screen, whose pixels are in the file Xvfb_screen0."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        lacking(request, "Testing the window needs Xvfb and xdotool.")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "800x600x24"]
    with subprocess.Popen([*command, "-fbdir", tmp_path], stdout=subprocess.PIPE, text=True) as server:
        yield {**screenless, "DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run the command line in an empty folder. Gives its exit status, output and errors."""
    from starlings.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["starlings", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    if sys.platform == "win32":  # Few users may make symbolic links there, and Wine only pretends to.
        monkeypatch.setattr(pathlib.Path, "symlink_to", lambda *_: pytest.skip("It needs symbolic links."))
    monkeypatch.chdir(tmp_path)
    return run
