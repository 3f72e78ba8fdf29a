import numpy as np
import pygame
import pytest

from starlings import StarlingsError
from starlings.components import Appearance, Transform
from starlings.engine.ecs.world import World
from starlings.rendering import SurfaceRenderer


@pytest.fixture
def renderer():
    world = World()
    world.add_flock("birds", Transform(), Appearance(wingspan=1.0, colour=(1, 1, 1)))
    return SurfaceRenderer(world, pygame.Surface((120, 80), depth=32))


@pytest.fixture
def flock(renderer):
    return renderer._world.flocks["birds"]


def frame(renderer, seconds=0.0):
    renderer._world.advance(seconds)
    renderer.surface.fill("black")
    renderer._world.render()
    return pygame.surfarray.array_red(renderer.surface) / 255


def test_no_birds_draw_nothing(renderer):
    assert not frame(renderer).any()


@pytest.mark.parametrize("velocity", [(5, 0, 0), (0, 0, 0), (0, 0, 5), (0, 0, -5)])
def test_one_bird_is_framed_however_it_moves(renderer, flock, velocity):
    flock.spawn((300, -40, 20), velocity)
    cover = frame(renderer)
    assert np.count_nonzero(cover[50:70, 30:50]) == np.count_nonzero(cover) > 0


@pytest.mark.parametrize(
    ("aim", "arguments"),
    [("look_down", ((0, 0), 12)), ("look_at", ((0, 0, 4 / np.tan(np.radians(23))), (0, 0)))],
)
def test_a_bird_its_pixel_and_the_ray_through_it_agree(renderer, flock, aim, arguments):
    flock.spawn((3, 2, 0), (1, 0, 0))
    getattr(renderer, aim)(*arguments)
    cover = frame(renderer)
    assert renderer.to_screen(flock.positions)[0] == pytest.approx([90, 20], abs=1e-3)
    middle = ((np.indices(cover.shape) + 0.5) * cover).sum(axis=(1, 2)) / cover.sum()
    assert middle == pytest.approx([90, 20], abs=1)
    origin, direction = renderer.ray((90, 20))
    assert origin - direction * origin[2] / direction[2] == pytest.approx([3, 2, 0], abs=1e-4)


@pytest.mark.parametrize("position", [(0, 0, 0), (-3, 0, 0), (0, 3, 0)])
def test_a_bird_at_or_behind_the_eye_is_not_drawn(renderer, flock, position):
    flock.spawn(position, (1, 0, 0))
    renderer.look_at((0, 0, 0), (1, 0, 0))
    assert not frame(renderer).any()


@pytest.mark.parametrize(("speed", "flaps"), [(0, False), (1e-9, False), (0.1, True)])
def test_only_a_moving_bird_flaps(renderer, flock, speed, flaps):
    flock.spawn((0, 0, 0), (speed, 0, 0))
    renderer.look_down((0, 0), 3)
    first = frame(renderer)
    assert first.any()
    assert (np.abs(frame(renderer, 0.03) - first).max() > 0.5) == flaps


def test_each_surface_is_drawn_on_until_its_renderer_is_closed(renderer, flock):
    flock.spawn((0, 0, 0), (1, 0, 0))
    other = SurfaceRenderer(renderer._world, pygame.Surface((40, 40)))
    assert frame(renderer).any()
    renderer.close()
    assert not frame(renderer).any()
    assert frame(other).any()
    other.close()
    other.close()
    assert not frame(other).any()


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        (lambda r: SurfaceRenderer(r.surface, r._world), "World first"),
        (lambda r: SurfaceRenderer(r._world, (640, 480)), "pygame.Surface"),
        (lambda r: r.look_down((0, 0), 0), "width"),
        (lambda r: r.look_at((1, 2, 3), (1, 2, 3)), "Move one"),
        (lambda r: r.look_at((1, 2, 3), (0, 0, 0), field_of_view=400), "field_of_view"),
        (lambda r: r.ray((np.nan, 0)), "pixel"),
    ],
)
def test_a_mistake_is_named(renderer, mistake, said):
    with pytest.raises(StarlingsError, match=said):
        mistake(renderer)


@pytest.mark.posix
def test_only_a_window_opened_for_opengl_is_refused(opengl, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "offscreen")  # which shows even a plain Surface through OpenGL
    try:
        SurfaceRenderer(World(), pygame.display.set_mode((16, 16)))
        pygame.display.quit()
        with pytest.raises(StarlingsError, match="Use OpenGLRenderer"):
            SurfaceRenderer(World(), pygame.display.set_mode((16, 16), pygame.OPENGL))
    finally:
        pygame.display.quit()
