"""States of worlds that have a program's own classes and systems."""

import collections
import types

import numpy as np
import pytest

import starlings
from starlings import Column, Component, Flock, Prop, Random, Resource, column, kept, setting, system
from starlings.components import Flight, Wind
from starlings.events import Event
from starlings.systems import control_speed
from tests.engine.helpers import refusal
from tests.starlings.files.state.helpers import ABSENT, copy_of, differences, edit, small


class Appetite(Component):
    pull: float = setting(2.0)
    eaten: Column = column(dtype=np.float64, width=2)
    meals: int = kept(0)


class Feeder(Prop):
    brings = (Appetite,)
    visitors: list[int] = kept([])


class Larder(Resource):
    stock: object = kept(None)


@system(phase="steer")
def feed(flight: Flight, appetite: Appetite, feeders: list[Feeder], random: Random, flock: Flock) -> None:
    appetite.meals += 1
    appetite.eaten[:, 0] += random.uniform()
    feeders[0].visitors.append(int(flock.ids[0]))
    flight.steering_force[:, 2] += appetite.pull * appetite.eaten[:, 0] / appetite.meals


@system(phase="steer", replaces=control_speed)
def halve(flight: Flight) -> None:
    flight.steering_force *= 0.5


@system(phase="steer")
def square(flight: Flight) -> None:
    flight.steering_force *= abs(flight.steering_force)


OURS = Larder, halve, feed, square
MODULE = types.ModuleType("feeding")
vars(MODULE).update({each.__name__: each for each in OURS})


@pytest.fixture
def world():
    world = starlings.World(seed=4)
    world.add_systems(square, feed, halve)
    world.add_flock("birds", Appetite(pull=0.25), count=20)
    world.add_flock("fasting", count=3, without=Appetite)
    world.add_prop("table", Feeder())
    world.add_resource(Larder())
    world.step(15)
    return world


@pytest.mark.parametrize("plugins", [OURS, OURS[::-1], MODULE], ids=["each", "reversed", "module"])
def test_a_world_built_in_python_resumes_with_its_systems_in_their_order(world, path, plugins):
    restored = copy_of(world, path, plugins=plugins)
    for each in (world, restored):
        each.step(30)
    assert restored.flocks["birds"][Appetite].meals == len(restored.props["table"].visitors) == 5
    assert Appetite not in restored.flocks["fasting"]
    assert differences(world, restored) == []


def test_all_that_is_missing_is_named_at_once_with_its_file(world, path):
    world.save(path)
    assert refusal(starlings.restore, path, plugins=[square, Feeder]).startswith(
        f"Cannot restore {path}: it needs the resource Larder, the system feed, the system halve, "
        "from test_plugins.py. A state holds no code, so give that with --plugin"
    )


def test_a_file_that_a_state_names_is_never_run(world, path, tmp_path, monkeypatch):
    (tmp_path / "trap.py").write_text("open('sprung', 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("trap", "trap.py", str(tmp_path / "trap.py")):
        world.save(path)
        edit(path, {"systems.feed": {"name": "trap.feed", "plugin": name}})
        assert "the system trap.feed" in refusal(starlings.restore, path, plugins=OURS)
    assert not (tmp_path / "sprung").exists()


def test_a_further_system_joins_at_the_end(path):
    restored = copy_of(small("boids"), path, plugins=square)
    assert [each for each in restored.schedule if each.phase == "steer"][-1] is square


def test_listeners_and_whatever_draws_are_not_asked_for(path):
    import pygame

    from starlings.player.stage import stage_on_surface

    @system(phase="render")
    def draw_score(flock: Flock) -> None:
        pass

    world, plain = (small("waypoints") for _ in range(2))
    world.on(Event, print)
    world.add_systems(draw_score)
    stage_on_surface(world, pygame.Surface((8, 8), depth=32))
    assert "note_trails" in [each.name for each in world.schedule]
    assert differences(plain, copy_of(world, path)) == []


def test_a_programs_class_is_not_taken_for_the_built_in_of_its_name(path):
    own, world = type("Wind", (Resource,), {}), starlings.World()
    world.add_resource(own())
    world.add_resource(Wind(gusts=2.0))
    restored = copy_of(world, path, plugins=own)
    assert (own in restored, restored[Wind].gusts) == (True, 2.0)
    assert "needs the resource Wind" in refusal(starlings.restore, path)
    world.add_resource(type("Wind", (Resource,), {})())
    assert "Rename it" in refusal(world.save, path)


@pytest.mark.parametrize("ours", [False, True])
def test_of_two_systems_with_one_name_the_right_one_stays_switched_off(path, ours):
    @system(phase="steer")
    def add_noise(flight: Flight, random: Random) -> None:
        flight.steering_force += random.directions()

    world = small("stardisplay")
    world.add_systems(add_noise)
    world.schedule.disable(starlings.systems.add_noise if ours else add_noise)
    restored = copy_of(world, path, plugins=add_noise)
    for each in (world, restored):
        each.step(11)
    assert restored.flocks["starlings"].positions.tobytes() == world.flocks["starlings"].positions.tobytes()


VALUES = [
    None,
    [True, 1, 1.0, -0.0, 0.1 + 0.2, 2**200, "é\n\0", float("inf"), float("nan")],
    ((), [], {}, {(1, "a"): {2: None}, "$array": "0-ids.npy"}),
    [np.float32(0.1), np.float64("-inf"), np.float16(6e-8), np.uint64(2**64 - 1), np.int8(-3), np.True_],
    [
        np.arange(6.0).reshape(2, 3).T,
        np.arange(9, dtype=np.int16)[::2],
        np.zeros((0, 4), bool),
        np.array(2.5),
    ],
]


@pytest.mark.parametrize("value", VALUES)
def test_a_kept_value_comes_back_with_its_types(value, path):
    world = starlings.World()
    world.add_resource(Larder()).stock = value
    stock = copy_of(world, path, plugins=Larder)[Larder].stock
    assert differences(value, stock) == []
    assert all(item.flags.writeable for item in stock or () if isinstance(item, np.ndarray))


def nested(depth):
    return {0: nested(depth - 1)} if depth else 0


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ({1}, "a set"),
        ([print], "a builtin_function_or_method"),
        (collections.Counter(), "a Counter"),
        (np.array(["a"]), "an array of <U1"),
        (np.array([None]), "an array of object"),
        (nested(33), "values nested over 32 deep"),
        (10**400, "a number of over 1,024 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_not_come_back_is_refused_and_the_old_file_stays(value, said, path):
    world = starlings.World()
    world.add_resource(Larder()).stock = nested(32)
    world.save(path)
    world[Larder].stock = value
    assert f"Cannot save {path}: Larder.stock holds {said}." in refusal(world.save, path)
    assert starlings.restore(path, plugins=Larder)[Larder].stock == nested(32)


def appetite(**changes):
    body = {"pull": setting(2.0), "eaten": column(dtype=np.float64, width=2), "meals": kept(0)} | changes
    return type("Appetite", (Component,), {name: v for name, v in body.items() if v is not ABSENT})


@pytest.fixture
def hungry(path):
    world = starlings.World()
    world.add_flock("birds", Appetite(pull=5.0), count=2)[Appetite].eaten = [[1, np.nan], [3, np.inf]]
    world.save(path)
    return path


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"eaten": ABSENT}, "Appetite has changed since it was saved: it has lost the column eaten"),
        ({"drunk": column()}, "it has gained the column drunk"),
        ({"eaten": column(width=2)}, "eaten was float64 of width 2, and is now float32 of width 2"),
        ({"eaten": column(dtype=np.float64)}, "eaten was float64 of width 2, and is now float64."),
        ({"pull": ABSENT}, "the setting Appetite.pull, which the plugin has lost"),
        ({"meals": ABSENT}, "the kept value Appetite.meals, which the plugin has lost"),
        ({"pull": setting(2.0, maximum=3.0)}, "appetite.pull must be at most 3"),
        ({"pull": setting(2.0, maximum=3.0)}, "Let Appetite take the saved value"),
        ({"__init__": lambda self, size: None}, "Let it be made from its settings alone"),
    ],
)
def test_a_plugin_that_has_changed_is_told_how(hungry, changes, said):
    assert said in refusal(starlings.restore, hungry, plugins=appetite(**changes))


def test_a_plugin_may_gain_settings_and_kept_values_and_its_columns_may_hold_anything(hungry):
    kind = appetite(haste=setting(7), snacks=kept("none"))
    part = starlings.restore(hungry, plugins=kind).flocks["birds"][kind]
    assert (part.pull, part.haste, part.snacks) == (5.0, 7, "none")
    assert np.array_equal(part.eaten, [[1, np.nan], [3, np.inf]], equal_nan=True)


def test_a_subclass_of_a_built_in_outlives_a_new_column_in_its_base(path):
    kind, world = type("Glide", (Flight,), {"spread": column(3)}), starlings.World()
    world.add_flock("birds", kind(), count=2)
    world.save(path)
    edit(path, {"flocks.birds.components.Glide.columns.steering_force": ABSENT})
    assert starlings.restore(path, plugins=kind).flocks["birds"][Flight].spread.tolist() == [3, 3]


def test_saving_is_refused_inside_a_tick_and_once_closed(world, path):
    @system(phase="observe")
    def checkpoint(world: starlings.World) -> None:
        world.save(path)

    world.add_systems(checkpoint)
    assert "world.save cannot be called while systems are running" in refusal(world.step)
    world.close()
    assert "closed" in refusal(world.save, path)
    assert not path.exists()
