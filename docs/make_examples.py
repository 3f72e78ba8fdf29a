"""Take the examples' pictures, with no screen, at an even 60 frames a second: python docs/make_examples.py"""

import os
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pygame
from PIL import Image

from starlings.engine.compute.simd import Array

EXAMPLES = {path.stem: path for path in sorted((Path(__file__).parents[1] / "examples").glob("*.py"))}
SECONDS = {
    "numba_system": 20,
    "falcon_game": 3,
    "own_model": 30,
    "reef_game": 3,
    "panda_pigeons": 6.9,
}  # when the picture is taken, if not after ten


class _SteadyClock:
    def tick(self, rate: float = 0) -> float:
        return 1000 / 60


def run_example(
    name: str, frames: int, player: Callable[[int, dict[str, Any]], None] | None = None
) -> tuple[dict[str, Any], Array]:
    """Give its globals, and its last frame as RGB rows from the top. `player` is called in each frame."""
    if name.startswith("panda"):
        return _run_in_panda(name, frames)
    shown: list[Array] = []
    numbers = iter(range(1, 2 * frames + 10))

    def flip() -> None:
        frame = next(numbers)  # This raises if the example goes on after it is told to quit.
        if player:
            player(frame, sys._getframe(1).f_globals)
        if frame == frames:
            shown.append(_pixels(pygame.display.get_surface(), "opengl" in name))
            pygame.event.post(pygame.event.Event(pygame.QUIT))

    with (
        mock.patch.dict(
            os.environ, SDL_VIDEODRIVER="windows" if os.name == "nt" else "offscreen", SDL_AUDIODRIVER="dummy"
        ),
        mock.patch("pygame.display.flip", flip),
        mock.patch("pygame.time.Clock", _SteadyClock),
        mock.patch.dict(vars(pygame.mouse)),  # A player may replace these functions.
        mock.patch.dict(vars(pygame.key)),
    ):
        try:
            return runpy.run_path(str(EXAMPLES[name]), run_name="__main__"), shown[0]
        finally:
            pygame.quit()


def _run_in_panda(name: str, frames: int) -> tuple[dict[str, Any], Array]:
    """Panda3D's OpenGL cannot share a process with pygame's, nor start twice in one."""
    from direct.showbase.ShowBase import ShowBase
    from panda3d import core as panda

    panda.load_prc_file_data("", "load-display p3headlessgl\nwindow-type offscreen")
    with mock.patch.object(ShowBase, "run"):
        names = runpy.run_path(str(EXAMPLES[name]), run_name="__main__")
    app = names["app"]
    app.clock.mode, app.clock.dt = panda.ClockObject.M_non_real_time, 1 / 60
    for frame in range(frames):
        app.win.set_active(frame >= frames - 2)
        app.task_mgr.step()
    picture = app.win.get_screenshot()
    return names, np.frombuffer(picture.get_ram_image_as("RGB"), np.uint8).reshape(picture.y_size, -1, 3)[
        ::-1
    ]


def _pixels(screen: pygame.Surface | None, opengl: bool) -> Array:
    assert screen is not None
    if not opengl:
        return pygame.surfarray.array3d(screen).swapaxes(0, 1)
    from OpenGL import GL

    width, height = screen.get_size()
    pixels = GL.glReadPixels(0, 0, width, height, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[::-1, :, :3]


def chase(frame: int, names: dict[str, Any]) -> None:
    """Play the falcon game: point at the nearest bird, and stoop when it is close."""
    game = names["game"]
    flock = game.world.flocks["starlings"]
    ids, distances = flock.nearest(game.falcon.position)
    pointer = game.renderer.to_screen(flock.positions[flock.rows(ids[0])])[0]
    pygame.mouse.get_pos = lambda: tuple(pointer)
    pygame.mouse.get_pressed = lambda: (distances[0, 0] < 12, False, False)
    pygame.event.post(pygame.event.Event(pygame.MOUSEMOTION))


if __name__ == "__main__":
    folder = Path(__file__).with_name("examples")
    folder.mkdir(exist_ok=True)
    for name in sys.argv[1:] or EXAMPLES:
        _, pixels = run_example(
            name, round(60 * SECONDS.get(name, 10)), chase if name == "falcon_game" else None
        )
        Image.fromarray(pixels).quantize(256, Image.Quantize.FASTOCTREE).save(
            folder / f"{name}.png", optimize=True
        )
