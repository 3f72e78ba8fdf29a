"""The player on a machine with no OpenGL, which SDL's dummy driver stands for."""

import numpy as np
import pygame
import pytest

SCENE = "stardisplay", "--size", "160x90", "--seconds", "0.1", "--set", "flocks.starlings.count=50"
GREEN = "--set", "flocks.starlings.appearance.colour=[0, 1, 0]"


@pytest.fixture(autouse=True)
def no_opengl(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr("starlings.player.context.has_display", lambda: True)


def assert_shows_birds_in_a_sky(surface):
    pixels = pygame.surfarray.array3d(surface).astype(int)
    assert pixels.any(axis=2).all()
    assert len(np.unique(pixels[0], axis=0)) > 20
    assert (pixels[..., 1] > pixels[..., ::2].max(axis=2)).sum() > 20


def test_render_draws_and_says_why_once(command, tmp_path):
    status, out, errors = command("render", "-o", "a.png", *SCENE, *GREEN)
    assert (status, out, errors.count("without OpenGL")) == (0, "Wrote a.png\n", 1)
    assert_shows_birds_in_a_sky(pygame.image.load(tmp_path / "a.png"))


def test_play_opens_a_plain_window_and_says_why_once(command, monkeypatch):
    frames = []
    monkeypatch.setattr("pygame.display.flip", lambda: frames.append(pygame.display.get_surface().copy()))
    status, _, errors = command("play", *SCENE, *GREEN)
    assert (status, errors.count("without OpenGL")) == (0, 1)
    assert_shows_birds_in_a_sky(frames[-1])
