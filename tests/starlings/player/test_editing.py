"""The window as an editor, without the window."""

import pygame
import pytest

import starlings
from starlings.components import Camera, Escape, Roost, Swell, Wind
from starlings.player import building
from starlings.player.keys import Keys
from starlings.player.playing import Player
from starlings.player.tuning import SceneTuning
from tests.engine.ecs.test_snapshot import bits

SCENE = """# My flock
obstacles = { rock = { radius = 2.0 }, pole = { shape = "cylinder" } }

[flocks.starlings]
count = 30  # few

[flocks.gulls]
model = "boids"
count = 5
[flocks.gulls.flight]
mass = 0.4
"""
CUES = """
[[timeline]]
at = 0.5
over = 1.0
camera.zoom = 3.0

[[timeline]]
at = 2.0
flocks.gulls = false
"""


@pytest.fixture
def playing(tmp_path, monkeypatch):
    def play(text=SCENE):
        monkeypatch.chdir(tmp_path)
        (tmp_path / "mine.toml").write_text(text)
        return Player(SceneTuning("mine.toml"), "mine")

    return play


def arrive(player):
    for _ in range(20):
        player.paused = True
        player.fly(0.01)
    assert player.errors == {}


@pytest.mark.parametrize(
    "text", [SCENE, 'clock.step = 0.02\n[flocks.starlings]\nmodel = "boids"\ndimensions = 2\n']
)
def test_all_that_the_list_offers_is_added_in_flight_and_saved(playing, text):
    player = playing(text)
    world = player.world
    for name in building.additions(world):
        player.restructure(building.additions(world)[name])
        assert (name, player.errors) == (name, {})
    world.step(3)
    assert (player.world, Wind in world, Escape in world.flocks["starlings"]) == (world, True, True)
    player.save()
    saved = starlings.load("mine.toml")
    assert (set(saved.flocks), set(saved.props)) == (set(world.flocks), set(world.props))


def test_tables_are_removed_and_added_again_and_the_rest_of_the_file_stays(playing, tmp_path):
    player = playing()
    world = player.world
    for key in (("flocks", "gulls"), ("obstacles", "rock"), ("flocks", "starlings", "roost")):
        player.restructure({key: False})
    assert {"roost", "swell"} < set(building.components_for(world, "starlings"))
    player.restructure({("flocks", "starlings", "swell"): {}})
    assert (tmp_path / "mine.toml").read_text() == SCENE
    player.save()
    player.restart()
    for each in (world, player.world, starlings.load("mine.toml")):
        flock = each.flocks["starlings"]
        assert (list(each.flocks), list(each.props), Roost in flock, Swell in flock) == (
            ["starlings"],
            ["pole"],
            False,
            True,
        )
    assert "count = 30  # few" in (tmp_path / "mine.toml").read_text()
    player.restructure({("flocks", "starlings", "roost"): {}})
    assert (Roost in player.world.flocks["starlings"], player.errors) == (True, {})
    player.restructure({("flocks", "starlings"): False})
    assert "has no flock" in player.errors["change"]
    assert "starlings" in player.world.flocks


def test_a_view_is_saved_as_a_setting_or_as_a_cue(playing):
    player = playing()
    player.world[Camera].azimuth = 12.3456
    player.keep_view()
    player.world.step(100)
    player.world[Camera].zoom = 4.0
    player.cue_view()
    arrive(player)
    assert (player.world.time, player.world[Camera].zoom) == (0.5, 4)
    player.save()
    saved = starlings.load("mine.toml")
    assert (saved[Camera].azimuth, saved[Camera].zoom) == (12.35, 1)
    saved.step(100)
    assert saved[Camera].zoom == 4


def test_a_jump_to_a_cue_on_or_back_gives_the_flight_as_it_would_have_been(playing):
    player = playing(SCENE + CUES)
    for onward, time in ((True, 0.5), (True, 2.0), (True, 2.0), (False, 0.5)):
        player.skip(onward)
        arrive(player)
        (twin := starlings.load("mine.toml")).step(round(time / 0.005))
        assert (bits(player.world), player.world[Camera].zoom) == (bits(twin), twin[Camera].zoom)


def test_another_scene_is_opened_but_not_at_once_over_unsaved_changes(playing):
    player = playing()
    old = player.world
    assert building.scenes_to_open()[0] == "mine.toml"
    player.change({("sky", "preset"): "day"}, "")
    player.tuned = True
    player.open("boids")
    assert (player.world, "unsaved" in player.notice) == (old, True)
    player.open("boids")
    player.tuning.close_spent()
    assert (player.name, list(player.world.flocks), repr(old)) == ("boids", ["boids"], "<closed World>")


@pytest.mark.parametrize("saves", [False, True])
def test_escape_closes_what_is_open_and_then_asks_before_it_drops_changes(playing, saves):
    player = playing()
    player.shows_panel = player.shows_keys = player.tuned = True
    player.change({("sky", "preset"): "day"}, "")

    def escape():
        Keys(player).handle(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_ESCAPE))
        return player.shows_keys, player.shows_panel, player.quitting

    assert (escape(), escape()) == ((False, True, False), (False, False, False))
    if saves:
        player.save()
    else:
        assert (escape(), "unsaved" in player.notice) == ((False, False, False), True)
    assert escape() == (False, False, True)
