"""A plugin that has a built-in's name, as any may once a later release adds more."""

import dataclasses

import numpy as np
import pytest

import starlings
from starlings import Component, Prop, Resource, components, setting, system, systems
from starlings.catalogue import built_ins
from starlings.components import Flight
from starlings.engine.scene.writer import write_scene
from tests.engine.helpers import by_id, refusal


def load(plugins, **overrides):
    overrides = {"flocks.starlings.count": 20, **overrides}
    return starlings.load("stardisplay", plugins=plugins, overrides=overrides)


def flown(world):
    world.step(40)
    flock = world.flocks["starlings"]
    return by_id(flock, flock.positions)


def named(name, base):
    return type(name, (base,), {"own": setting(1.0)})


def lifting(name, **order):
    def lift(flight: Flight):
        flight.steering_force[:, 2] += 0.1

    lift.__name__ = name
    return system(**{"phase": "steer", **order})(lift)


@pytest.mark.parametrize(
    ("name", "base", "key", "find"),
    [
        ("Hunt", Component, "flocks.starlings.hunt", lambda world, kind: world.flocks["starlings"][kind]),
        ("Roost", Component, "flocks.starlings.roost", lambda world, kind: world.flocks["starlings"][kind]),
        ("Wind", Resource, "wind", lambda world, kind: world[kind]),
        ("Sky", Resource, "sky", lambda world, kind: world[kind]),
        ("Obstacles", Resource, "obstacles", lambda world, kind: world[kind]),
        ("Obstacle", Prop, "obstacles.first", lambda world, kind: world.props["first"]),
    ],
)
def test_a_name_in_a_scene_means_the_plugins_class_also_once_written_back(tmp_path, name, base, key, find):
    kind = named(name, base)
    plugins = [kind, components]  # A plugin may import the built-in too.
    world = load(plugins, **{f"{key}.own": 7})
    (tmp_path / "again.toml").write_text(write_scene(world, built_ins()), encoding="utf-8")
    for each in (world, starlings.load(tmp_path / "again.toml", plugins=plugins)):
        assert (type(find(each, kind)), find(each, kind).own) == (kind, 7)
        assert np.isfinite(flown(each)).all()
    assert "own" in refusal(load, [], **{f"{key}.own": 7})


def test_a_model_goes_without_a_part_whose_name_is_taken_unless_the_plugins_extends_it():
    stranger, heir = named("Roost", Component), named("Roost", components.Roost)
    flock = load(stranger).flocks["starlings"]
    assert stranger not in flock
    assert components.Roost not in flock
    assert type(load(heir).flocks["starlings"][components.Roost]) is heir


def test_two_plugins_cannot_share_a_name():
    assert "which is taken" in refusal(load, [named("Hunt", Component), named("Hunt", Component)])
    assert "Two systems are called bank" in refusal(load, [lifting("bank"), lifting("bank")])


@pytest.mark.parametrize("name", ["integrate", "control_speed", "hunt_prey"])
def test_a_system_with_a_built_ins_name_flies_as_with_any_other(name):
    expected, added = flown(load(lifting("lift"))), load([])
    added.add_systems(lifting(name))
    np.testing.assert_array_equal(flown(load(lifting(name))), expected)
    np.testing.assert_array_equal(flown(added), expected)


def test_the_name_means_the_plugins_system_and_the_object_means_the_built_in():
    others = lifting("a", before="control_speed"), lifting("b", before=systems.control_speed)
    world = load([lifting("control_speed"), *others])
    order = [each.name for each in world.schedule]
    assert order.index("b") + 1 == order.index("starlings.control_speed")
    assert order.index("a") + 1 == order.index("control_speed")
    for given, gone in ((systems.control_speed, "starlings.control_speed"), ("control_speed",) * 2):
        world.schedule.disable(given)
        order.remove(gone)
        assert [each.name for each in world.schedule] == order


@pytest.mark.parametrize("old", [systems.control_speed, "control_speed"])
def test_a_system_can_replace_its_namesake(old):
    world, expected = (load(lifting(name, replaces=old)) for name in ("control_speed", "lift"))
    np.testing.assert_array_equal(flown(world), flown(expected))


@pytest.mark.parametrize("base", [Component, Resource, Prop])
def test_a_dataclass_or_a_positional_argument_is_told_what_to_write(base):
    assert "Write Thermal(own=...)" in refusal(named("Thermal", base), 3.0)
    assert "Remove @dataclass" in refusal(dataclasses.dataclass(named("Thermal", base)))
