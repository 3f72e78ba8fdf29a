import numpy as np
import pytest

import starlings
from starlings.components import Attractor, Bounds, Obstacle, Overlay, Perch, Repeller, Route
from starlings.player import film
from starlings.systems.rendering.light import light_of
from starlings.systems.rendering.overlays.reeds import reed_lines
from starlings.systems.rendering.overlays.scenery import Scenery
from starlings.systems.rendering.overlays.shading import shading_in
from starlings.systems.rendering.view import View

SIZE = 160, 120
CAMERA = {"mode": "free", "position": [0, 0, 10], "azimuth": 0, "elevation": 0}


def field():
    """Birds 30 m in front of a still camera, under a sky that is quick to paint."""
    overrides = {f"camera.{name}": value for name, value in CAMERA.items()} | {"sky.preset": "plain"}
    overrides |= {"flocks.starlings.count": 0, "flocks.starlings.appearance.wingspan": 2.0}
    world = starlings.load("stardisplay", overrides=overrides)
    flock = world.flocks["starlings"]
    flock.spawn([(30, 0, 10), (31, 2, 11), (32, -2, 9), (30, 1, 8)], (0, 10, 0))
    return world, flock


@pytest.fixture(params=["opengl", "surface"])
def staged(request):
    world, flock = field()
    if request.param == "surface":
        yield world, flock, film.Film(world, SIZE, opengl=False).take
    else:
        request.getfixturevalue("opengl")
        with film.filming(world, SIZE) as take:
            yield world, flock, take


def changed(before, after):
    return (before != after)[..., :3].any(axis=2)


def test_each_overlay_shows_when_it_is_on_and_leaves_nothing_when_off(staged):
    world, flock, take = staged
    overlay = world[Overlay]
    overlay.obstacles = False
    flock.add(Route(points=[[60, 10, 10], [60, -10, 10]]))
    flock.add(Bounds(kind="box", size=(200, 60, 60)))
    flock.add(Perch(centre=(60, 0)))
    world.add_prop("lure", Attractor(position=(50, 0, 10)))
    world.add_prop("scarecrow", Repeller(position=(50, 5)))
    bare = take()
    for name in ("roost", "targets", "bounds", "box", "obstacles"):
        setattr(overlay, name, True)
        assert changed(bare, take()).sum() > 20, name
        setattr(overlay, name, False)
        assert not changed(bare, take()).any(), name

    overlay.trails = 1.0
    take()
    world.step(100)
    trailing, overlay.trails = take(), 0.0
    bare = take()
    assert changed(trailing, bare).sum() > 20
    world[View].selected = "starlings", 0
    assert changed(bare, take()).sum() > 20
    world[View].selected = None
    assert not changed(bare, take()).any()
    assert world._scheduler.watcher is None
    assert "note_trails" not in repr(world.schedule)


def test_solids_are_drawn_where_they_are_and_built_only_when_they_change(staged):
    world, _, take = staged
    bare = take()
    ball = world.add_prop("ball", Obstacle(centre=(100, 30, 30), radius=8))
    for _ in range(2):
        pixels = np.argwhere(changed(bare, take()))[:, ::-1] + 0.5
        assert pixels.mean(axis=0) == pytest.approx(world[View].project(np.array([ball.centre]))[0], abs=1.5)
        built = world[Scenery].solids
        take()
        assert world[Scenery].solids == built
        ball.centre = 100, -30, 30
    world.add_prop("plain", Obstacle(shape="ground"))
    covered = changed(bare, take())
    assert covered[75:].all()
    assert not covered[:58, :50].any()


@pytest.mark.usefixtures("opengl")
def test_a_wall_hides_the_birds_behind_it_and_not_those_in_front():
    world, flock = field()
    wall = world.add_prop("wall", Obstacle(shape="box", size=(1, 100)))
    places = flock.positions.copy()
    with film.filming(world, SIZE) as take:
        for x, hidden in ((27.5, True), (34.0, False)):
            wall.centre, flock.positions = (x, 0, 0), places
            with_birds, flock.positions = take(), -places
            assert changed(with_birds, take()).any() != hidden


def test_with_nothing_on_nothing_is_built_and_no_tick_does_more():
    world, _ = field()
    ticking = [each for each in world.schedule if each.phase != "render"]
    film.Film(world, SIZE, opengl=False).take()
    scenery = world[Scenery]
    assert (scenery.solids, len(scenery.lines), len(scenery.marks)) == ([], 0, 0)
    assert [each for each in world.schedule if each.phase != "render"] == ticking


def test_the_orbit_stays_above_the_ground_and_keeps_the_birds_in_frame():
    world = starlings.load("stardisplay", overrides={"flocks.starlings.count": 50, "camera.elevation": -60})
    world.add_prop("plain", Obstacle(shape="ground", centre=(0, 0, 50)))
    film.Film(world, SIZE, opengl=False).take()
    assert world[View].eye[2] > 50
    middle = world.flocks["starlings"].positions.mean(axis=0, keepdims=True)
    assert world[View].project(middle)[0] == pytest.approx([80, 60], abs=10)


def test_a_reed_bed_covers_its_site_frays_beyond_it_and_is_dark_at_dusk():
    dusk, day = (
        reed_lines(
            (0.0, 0.0, 1.5), 18.0, shading_in(light_of(starlings.load("roosting", overrides=sky))), 1.0
        )
        for sky in ({}, {"sky.preset": "day"})
    )
    feet = dusk[:, 0, :2]
    out, sectors = np.linalg.norm(feet, axis=1), (np.arctan2(*feet.T) // (np.pi / 6)).astype(int)
    furthest = [out[sectors == sector].max() for sector in range(-6, 6)]
    assert 18 < min(furthest) < 0.6 * max(furthest)
    assert dusk[..., 4:7].max() < 0.3 < day[..., 4:7].max()
