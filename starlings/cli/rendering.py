"""The command that draws to files. It imports pygame only when it runs."""

import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from starlings.cli.console import counting, say
from starlings.cli.opening import Shown, length, open_shown
from starlings.cli.options import (
    Assignments,
    Plugins,
    Seed,
    Size,
    parse_size,
    seconds_option,
)
from starlings.cli.running import simulate
from starlings.components import Playback
from starlings.engine.errors import StarlingsError
from starlings.engine.lanes import Array
from starlings.engine.world import World
from starlings.files.atomic import refuse_to_overwrite, replacing
from starlings.loading import DEFAULT_SCENE
from starlings.player.replay import Replay
from starlings.systems.rendering.view import View

_FRAME_RATE = 30
_STILLS = 3


def render(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .png or an .mp4.")],
    scene: Shown = DEFAULT_SCENE,
    seconds: Annotated[
        float | None, seconds_option("The simulated time of a picture, or of a clip's end.")
    ] = None,
    size: Size = "1280x720",
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
) -> None:
    """Write a picture or a clip of a scene or a recording. It needs no display."""
    pixels, write = parse_size(size), {".png": _write_picture, ".mp4": _write_clip}.get(output.suffix.lower())
    if write is None:
        raise StarlingsError(f"Cannot tell what to write to {output}. End its name with .png or .mp4.")
    refuse_to_overwrite(output, scene, *(plugins or []))
    world = open_shown(scene, seed, assignments, plugins)
    if isinstance(world, Replay) and seconds is None:
        seconds = world.duration
    write(world, output, pixels, length(world, seconds))


def play_to_files(world: World, name: str, size: tuple[int, int], seconds: float) -> None:
    from starlings.files.pictures import can_write_mp4

    if can_write_mp4() and not (size[0] % 2 or size[1] % 2):
        say("There is no display, so this is going to a clip.")
        _write_clip(world, _unused_path(name, ".mp4"), size, seconds)
    else:
        say(
            "There is no display, so this is going to pictures. A clip needs imageio-ffmpeg and an even size."
        )
        paths = (_unused_path(name, ".png") for _ in range(_STILLS))
        _write_pictures(world, paths, size, seconds / _STILLS)


def _unused_path(name: str, suffix: str) -> Path:
    folder = Path.cwd() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(prefix="starlings-"))
    paths = (folder / f"{name}-{number}{suffix}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _write_picture(world: World, path: Path, size: tuple[int, int], seconds: float) -> None:
    _write_pictures(world, [path], size, seconds)


def _write_pictures(world: World, paths: Iterable[Path], size: tuple[int, int], seconds_each: float) -> None:
    from starlings.files.pictures import write_png
    from starlings.player.film import filming

    with filming(world, size, say) as take:
        for path in paths:
            with replacing(path) as draft:
                simulate(world, seconds_each, "Seeking" if isinstance(world, Replay) else "Simulating")
                world[View].shot = None  # Each is framed afresh.
                write_png(draft, take())
            print(f"Wrote {path}")


def _write_clip(world: World, path: Path, size: tuple[int, int], seconds: float) -> None:
    from starlings.files.pictures import write_mp4
    from starlings.player.film import filming, pass_time

    with replacing(path) as draft, filming(world, size, say) as take:

        def frames() -> Iterator[Array]:
            frame_time = world[Playback].speed / _FRAME_RATE
            for _ in counting(max(round(seconds / frame_time), 1), "Rendering"):
                pass_time(world, frame_time)
                yield take()

        write_mp4(draft, frames(), size, _FRAME_RATE)
    print(f"Wrote {path}")
