import math

import numpy as np
import pytest
import tomli

import starlings
from starlings import Component, Flock, setting, system
from starlings.catalogue import built_ins, bundled_scenes
from starlings.engine.ecs.prop import Resource
from starlings.engine.scene.writer import as_value, write_scene
from starlings.loading import open_scene


class Breeze(Resource):
    push: float = setting(0.0)


class Sail(Component):
    area: float = setting(1.0)


@system(phase="observe")
def blow(breeze: Breeze, sail: Sail, flock: Flock):
    flock.velocities[:, 0] += breeze.push * sail.area


def assert_flies_the_same(world, folder, plugins=()):
    text = write_scene(world, built_ins())
    (folder / "resolved.toml").write_text(text, encoding="utf-8")
    again = starlings.load(folder / "resolved.toml", plugins=plugins)
    for each in (world, again):
        each.step(40)
    assert list(again.flocks) == list(world.flocks)
    for name, flock in world.flocks.items():
        assert set(map(type, again.flocks[name])) == set(map(type, flock))
        assert np.array_equal(again.flocks[name].positions, flock.positions)
    return text


@pytest.mark.parametrize("scene", bundled_scenes())
def test_a_resolved_scene_gives_the_same_flight(scene, tmp_path):
    overrides = {f"flocks.{name}.count": 20 for name in open_scene(scene).flocks}
    assert_flies_the_same(starlings.load(scene, seed=2**63 - 1, overrides=overrides), tmp_path)


def test_it_keeps_plugins_settings_what_was_taken_away_and_odd_names(tmp_path):
    overrides = {
        "breeze.push": 0.01,
        "flocks.starlings": {"count": 5, "roost": False, "sail": {"area": 1e-1}},
        "flocks": {'=1+1 "é".\n\x7f🐦': {"model": "stardisplay", "count": 3, "dimensions": 2, "sail": True}},
    }
    world = starlings.load("stardisplay", overrides=overrides, plugins=blow)
    assert 'the system "blow"' in assert_flies_the_same(world, tmp_path, blow)


def test_it_spells_out_presets_defaults_and_later_changes():
    world = starlings.load("boids", overrides={"flocks.boids.count": 0})
    world.flocks["boids"][starlings.components.Flight].noise = 0.125
    flight = tomli.loads(write_scene(world, built_ins()))["flocks"]["boids"]["flight"]
    assert (flight["max_speed"], flight["mass"], flight["noise"]) == (13.6, 0.08, 0.125)


def test_tables_survive_as_toml():
    document = {"a b": {"": [1, 1e-7, 1e22, -math.inf], "text": 'A\\"\t\0', "on": True, "none": {}}}
    assert tomli.loads(f"all = {as_value(document)}") == {"all": document}
