import itertools

import numpy as np
import pygame
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Appearance, Bounds
from starlings.rendering import SurfaceRenderer

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def arrow(nose=RED):
    """Twenty pixels long, with a coloured nose and a green back."""
    picture = pygame.Surface((20, 8), pygame.SRCALPHA)
    picture.fill(nose, (14, 0, 6, 8))
    picture.fill(GREEN, (0, 0, 14, 3))
    return picture


@pytest.fixture
def game():
    world, screen = starlings.World(units_per_metre=16), pygame.Surface((200, 100), depth=32)
    bounds = Bounds(kind="wrap", size=(200, 100), centre=(100, 50))
    flock, renderer = (
        world.add_flock("fish", bounds, model="boids", dimensions=2),
        SurfaceRenderer(world, screen),
    )

    def where(colour):
        screen.fill("white")
        world.render()
        return np.argwhere(abs(pygame.surfarray.array3d(screen) - np.array(colour)).max(axis=2) < 90) + 0.5

    return flock, renderer, where


@pytest.mark.parametrize("degrees", [0, 30, 90, 180, -110])
def test_a_sprite_points_along_its_birds_heading_with_y_down(game, degrees):
    (flock, renderer, where), way = game, np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    flock.spawn([60, 30], 100 * way)
    renderer.use_sprite(flock, arrow())
    assert where(RED).mean(axis=0) == pytest.approx((60, 30) + 7 * way, abs=1.2)
    assert flock.poses.angles() == pytest.approx([np.radians(degrees)], abs=1e-5)


@pytest.mark.parametrize("mirror", [False, True])
def test_a_mirrored_sprite_keeps_its_back_up(game, mirror):
    flock, renderer, where = game
    flock.spawn([60, 30], [-100, 0])
    renderer.use_sprite("fish", arrow(), mirror=mirror)
    assert (where(GREEN)[:, 1].mean() < 30) == mirror


def test_the_frame_is_that_of_the_wingbeat_or_of_rest(game):
    flock, renderer, where = game
    flock.spawn([[15 + 24 * n, 30] for n in range(8)], [100, 0])
    flock.velocities[7] = 1e-9, 0, 0
    renderer.use_sprite(flock, [arrow(RED), arrow(BLUE)], perched=arrow((0, 0, 0)))
    frames = np.append(flock.poses.wingbeats()[:7] >= 0.5, 2)
    for frame, colour in enumerate([RED, BLUE, (0, 0, 0)]):
        assert set(where(colour)[:, 0] // 24.5) >= set(np.flatnonzero(frames == frame)) != set()
        assert len(where(colour)) == 48 * (frames == frame).sum()


def test_scrolling_moves_and_zooms_and_a_scaled_sprite_is_as_wide_as_its_bird(game):
    flock, renderer, where = game
    flock.spawn([[60, 30], [90, 50], [190, 90]], [100, 0], values={"appearance.wingspan": [10, 20, 10]})
    renderer.use_sprite(flock, arrow(), scaled=True)
    renderer.scroll_to((50, 20), zoom=2)
    assert renderer.to_screen([60, 30]) == pytest.approx(np.array([[20, 20]]))
    assert renderer.ray((20, 20))[0][:2] == pytest.approx([60, 30])
    noses = where(RED)
    assert ((noses[:, 0] < 50).sum(), (noses[:, 0] > 50).sum()) == pytest.approx((48, 192), rel=0.1)
    renderer.use_sprite(flock, None)
    assert not len(where(RED))
    assert len(where(flock[Appearance].colour))


def test_a_colour_key_is_clear_and_the_nearer_bird_is_on_top():
    world, screen = starlings.World(), pygame.Surface((40, 40), depth=32)
    flock, renderer, picture = (
        world.add_flock("birds"),
        SurfaceRenderer(world, screen),
        pygame.Surface((9, 9)),
    )
    picture.set_colorkey((0, 0, 0))
    picture.fill(RED, (0, 0, 4, 9))
    picture.fill(BLUE, (5, 0, 4, 9))
    flock.spawn([[0, 5, 0], [0, 9, 0], [0, -5, 0]], [[1, 0, 0], [-1, 0, 0], [-1, 0, 0]])
    renderer.use_sprite(flock, picture)
    renderer.look_at((0, 0, 0), (0, 1, 0))
    screen.fill(GREEN)
    world.render()
    row = [tuple(screen.get_at((x, 20)))[:3] for x in range(40)]
    assert [colour for colour, _ in itertools.groupby(row)] == [GREEN, RED, GREEN, BLUE, GREEN]


@pytest.mark.parametrize(
    ("name", "frames"),
    [("fsh", arrow()), ("fish", []), ("fish", "fish.png"), ("fish", [pygame.Surface((0, 3))])],
)
def test_a_wrong_flock_or_picture_is_refused(game, name, frames):
    with pytest.raises(StarlingsError, match=r"fish\?|Surfaces"):
        game[1].use_sprite(name, frames)
