"""Pictures with no window: as arrays, clear or over a photograph, and blurred by motion."""

import numpy as np
import pygame
import pytest
from PIL import Image

import starlings
from starlings import StarlingsError
from starlings.components import Appearance, Camera, Obstacle, Sky
from starlings.player.context import hidden_context
from starlings.player.film import Film, filming
from tests.engine.ecs.test_snapshot import bits

SIZE = 160, 90
ONE_BIRD = """
camera = { mode = "free", position = [10.0, 0.0, 0.0], azimuth = 180.0, elevation = 0.0 }
[flocks.bird]
model = "none"
count = 1
spawn = { centre = [0.0, -20.0, 0.0], heading = 90.0, disorder = 0.0, speed = 20.0 }
appearance = { shape = "sphere", wingspan = 1.0 }
"""


def flying(count=300):
    world = starlings.World(seed=1)
    world.add_flock("birds", Appearance(colour=(1.0, 0.6, 0.2), wingspan=1.0), count=count)
    world.add_prop("rock", Obstacle(centre=(0, 5, 60), radius=2.0))
    world.advance(0.1234)
    return world


@pytest.mark.parametrize("count", [0, 300, 3000])
def test_a_picture_is_the_players_and_leaves_the_world_as_it_was(opengl, count):
    world, twin = flying(count), flying(count)
    picture = world.picture(SIZE)
    assert bits(world) == bits(twin)
    with filming(twin, SIZE) as take:
        assert abs(take()[..., :3].astype(int) - picture).max() <= 1


def test_a_picture_leaves_a_hosts_window_and_context_alone(opengl):
    from OpenGL import GL

    with hidden_context():
        window = pygame.display.get_surface()
        GL.glBindTexture(GL.GL_TEXTURE_2D, texture := GL.glGenTextures(1))
        assert flying().picture(SIZE).shape == (90, 160, 3)
        assert (pygame.display.get_surface(), GL.glGetIntegerv(GL.GL_TEXTURE_BINDING_2D)) == (window, texture)


def test_a_picture_needs_none_of_a_worlds_plugins_and_shows_its_trails_and_own_colours():
    class Gaudy(Appearance):
        pass

    world = starlings.World()
    world.add_flock("birds", Gaudy(colour={"between": [[0, 1, 0], [0, 0.8, 0]]}, wingspan=2.0), count=2000)
    world.apply({"overlay.trails": 0.5})
    world.picture(SIZE)
    world.step(100)
    red, green, _, alpha = np.moveaxis(world.picture(SIZE, transparent=True).astype(int), 2, 0)
    assert ((green > red + 100) & (alpha > 100)).sum() > 100
    assert ((red > green + 100) & (alpha > 50)).sum() > 10


@pytest.mark.parametrize("count", [300, 3000])
@pytest.mark.parametrize("with_opengl", [True, False])
def test_a_clear_picture_has_straight_alpha_and_composites_to_the_one_over_a_photograph(
    request, tmp_path, count, with_opengl
):
    photograph = np.random.default_rng(0).integers(0, 256, (90, 160, 3), np.uint8)
    Image.fromarray(photograph).save(tmp_path / "photograph.png")

    def take(transparent):
        world = flying(count)
        world[Sky].image = tmp_path / "photograph.png"
        if not with_opengl:
            return Film(world, SIZE, False, transparent).take()
        request.getfixturevalue("opengl")
        with filming(world, SIZE, transparent=transparent) as film:
            return film()

    clear, over = take(True), take(False)
    alpha = clear[..., 3:] / 255
    assert 0.3 < (alpha == 0).mean() < 0.99
    assert abs(clear[..., :3] * alpha + photograph * (1 - alpha) - over[..., :3]).max() < 8
    soft = clear[(alpha[..., 0] > 0.1) & (alpha[..., 0] < 0.6)]
    assert np.median(soft[:, :3], axis=0) == pytest.approx([255, 153, 51], abs=8)


def test_a_backdrop_is_cut_to_fill_the_picture_upright(tmp_path):
    stripes = np.zeros((400, 100, 3), np.uint8)
    stripes[160:200, :, 0], stripes[200:240, :, 2] = 255, 255
    Image.fromarray(stripes).save(tmp_path / "tall.png")
    world = starlings.World()
    world[Sky].image = tmp_path / "tall.png"
    assert world.picture(SIZE)[[2, -2], 0] == pytest.approx(np.array([[255, 0, 0], [0, 0, 255]]), abs=4)


def test_a_shutter_smears_a_bird_along_its_path_and_keeps_its_darkness(command, tmp_path):
    (tmp_path / "bird.toml").write_text(ONE_BIRD)

    def cover(*options):
        flags = "--transparent", "--size", "320x180", "--start", "0.9", "--seconds", "0.1", "--fps", "10"
        assert not command("render", "bird.toml", "-o", "shot-##.png", *flags, *options)[0]
        return np.asarray(Image.open(tmp_path / "shot-01.png"))[..., 3].sum(axis=0) / 255

    sharp, blurred = cover(), cover("--shutter", "0.5")
    assert blurred.sum() == pytest.approx(sharp.sum(), rel=0.05)
    pixels_a_metre = 90 / np.tan(np.radians(Camera().field_of_view / 2)) / 10
    assert (blurred > 0).sum() - (sharp > 0).sum() == pytest.approx(pixels_a_metre, abs=4)


def test_what_cannot_be_drawn_is_refused(command):
    assert "cannot be transparent" in command("render", "-o", "shot.mp4", "--transparent")[2]
    assert "give 0.5" in command("render", "-o", "shot.png", "--shutter", "180")[2]
    world = flying(3)
    for size in ((0, 5), "640x480", (10**6, 10**6)):
        with pytest.raises(StarlingsError, match="size"):
            world.picture(size)
    assert world.picture(SIZE).any()


def test_a_clip_flies_the_world_on_and_is_saved(tmp_path):
    world = flying(20)
    (clip := world.clip(0.5, size=SIZE, fps=10)).save(tmp_path / "clip.mp4")
    assert (repr(clip), world.time) == ("<Clip of 5 frames>", pytest.approx(0.62))
    assert (tmp_path / "clip.mp4").read_bytes()[4:8] == b"ftyp"
