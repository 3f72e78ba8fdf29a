import itertools

import numpy as np
import pytest

from starlings import system
from starlings.components import Flight
from starlings.engine.schedule import scheduler
from starlings.systems import control_speed
from tests.engine.helpers import Point, Tag, Wind, drift, refusal, small_world
from tests.systems.helpers import stardisplay


def logger(name, log, phase="steer", **options):
    def function(tag: Tag):
        log.append(name)

    function.__name__ = name
    return system(phase=phase, **options)(function)


def test_it_prints_what_runs_on_what():
    @system(phase="sense")
    def blow(wind: Wind): ...

    world, _ = small_world(drift, blow, logger("tagged", []), logger("off", []))
    world.add_flock("plain", Point())
    world.schedule.disable("off")
    assert "blow" not in str(world.schedule)
    world.add_resource(Wind())
    assert str(world.schedule).splitlines() == [
        "phase      system  runs on",
        "sense      blow    the world",
        "steer      tagged  birds",
        "steer      off     disabled",
        "integrate  drift   birds, plain",
    ]


def test_a_disabled_system_rests_keeps_its_place_and_still_orders_others():
    log = []
    a, b, c = logger("a", log, after="b"), logger("b", log, after="c"), logger("c", log)
    world, _ = small_world(a, b, c)
    world.schedule.disable(b)
    world.step()
    world.schedule.enable("b")
    world.step()
    assert "".join(log) == "cacba"
    assert "Did you mean b?" in refusal(world.schedule.disable, "bb")


def test_a_replacement_takes_the_place_and_the_orderings_of_the_old_system():
    log = []
    world, _ = small_world(logger("a", log, after="b"), logger("b", log, after="c"), logger("c", log))
    world.add_systems(logger("x", log, replaces="b"))
    world.step()
    world.add_systems(logger("y", log, replaces="x"), logger("d", log, before="b"))
    world.step()
    assert "".join(log) == "cxa" + "cdya"
    assert "replaced by x" in refusal(world.schedule.disable, "b")


@pytest.mark.parametrize(
    ("replacing", "message"),
    [
        ({"x": "bb"}, "System x replaces bb, which is not a system. Did you mean b?"),
        ({"x": "b", "y": "b"}, "Systems x and y both replace b"),
        ({"x": "x"}, "replacing itself"),
        ({"x": "y", "y": "x"}, "replacing itself"),
    ],
)
def test_a_bad_replacement_is_refused_and_changes_nothing(replacing, message):
    world, _ = small_world(b := logger("b", []))
    assert message in refusal(
        world.add_systems, *(logger(n, [], replaces=old) for n, old in replacing.items())
    )
    assert list(world.schedule) == [b]


def test_a_built_in_can_be_replaced_or_switched_off():
    @system(phase="steer", replaces=control_speed)
    def coast(flight: Flight): ...

    flocks = []
    for change in (lambda w: w.add_systems(coast), lambda w: w.schedule.disable(control_speed), lambda w: 0):
        world, flock = stardisplay({"count": 30, "spawn.speed": 15})
        change(world)
        world.step(40)
        flocks.append(flock.velocities)
    assert np.array_equal(flocks[0], flocks[1])
    assert np.linalg.norm(flocks[2], axis=1).mean() < np.linalg.norm(flocks[0], axis=1).mean() - 0.3


def test_timing_adds_up_each_systems_runs(monkeypatch):
    monkeypatch.setattr(scheduler, "perf_counter", itertools.count().__next__)
    world, _ = small_world(drift, logger("tagged", []))
    world.add_flock("plain", Point())
    world.step()
    assert (world.schedule.timed, world.schedule.seconds) == (False, {})
    world.schedule.timed = True
    world.step(2)
    assert world.schedule.seconds == {"(upkeep)": 4, "tagged": 2, "drift": 4}
    assert str(world.schedule).splitlines()[2].split() == ["steer", "tagged", "birds", "2000.00", "20%"]
    world.schedule.timed = True
    assert world.schedule.seconds == {}
