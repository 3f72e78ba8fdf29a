from dataclasses import dataclass

import numpy as np
import pytest

from starlings import Events, Flock, Tick, system
from starlings.components import Leadership
from starlings.engine.ecs.world import scheduler_of
from starlings.events import Event, LeaderChanged
from tests.engine.helpers import STEP, refusal, small_world
from tests.systems.helpers import model


@dataclass(frozen=True)
class Sang(Event):
    pitch: np.ndarray
    song: str = "dawn"


class Slept(Event):
    pass


@system(phase="observe")
def sleep(flock: Flock, events: Events):
    events.emit(Slept, flock, [0])


@system(phase="steer")
def sing(flock: Flock, events: Events, tick: Tick):
    rows = np.flatnonzero(flock.ids % 2 == tick.number % 2)
    events.emit(Sang, flock, rows, pitch=10 * flock.ids[rows], song="dusk")


def test_events_come_in_order_of_tick_system_and_id_with_their_fields_aligned():
    world, flock = small_world(sleep, sing, count=100)
    heard = []
    world.on(Event, heard.append)
    world.step(2)
    assert [(type(e), e.time) for e in heard] == [(Sang, 0), (Slept, 0), (Sang, STEP), (Slept, STEP)]
    assert flock.ids.tolist() != sorted(flock.ids)
    assert (heard[2].flock, heard[2].song, heard[2].ids.tolist()) == ("birds", "dusk", list(range(1, 100, 2)))
    assert np.array_equal(heard[2].pitch, 10 * heard[2].ids)
    assert np.array_equal(heard[2].positions, flock.positions[flock.rows(heard[2].ids)])


def test_a_listener_hears_only_its_kind_and_only_until_it_is_taken_off():
    world, _ = small_world(sleep, sing)
    world.step()
    heard = []
    world.on(Slept, heard.append)
    world.step()
    world.off(Slept, heard.append)
    world.step()
    assert [(type(e), e.time) for e in heard] == [(Slept, STEP)]
    assert not scheduler_of(world).events._waiting
    assert "same event and function" in refusal(world.off, Slept, heard.append)


def test_a_listener_can_change_the_world_but_not_step_it():
    world, flock = small_world(sleep)
    world.on(Slept, lambda event: flock.despawn(event.ids) if len(flock) > 2 else world.remove_flock("birds"))
    world.step(3)
    assert len(flock) == 2
    world.step(3)
    assert (dict(world.flocks), world.time) == ({}, 6 * STEP)

    world, _ = small_world(sleep)
    world.on(Slept, lambda _: world.advance(1))
    assert "from a listener" in refusal(world.step)


def test_a_listeners_own_error_reaches_the_caller_and_later_events_are_not_lost():
    world, _ = small_world(sleep, sing)
    heard = []
    world.on(Sang, lambda event: 1 / int(event.time > 0))
    world.on(Slept, heard.append)
    with pytest.raises(ZeroDivisionError):
        world.step()
    world.step()
    assert [event.time for event in heard] == [0, STEP]


@pytest.mark.parametrize("rows", [[], np.zeros(5, bool), np.zeros(0, int)])
def test_no_birds_make_no_event(rows):
    world, flock = small_world()
    heard = []
    world.on(Event, heard.append)
    scheduler_of(world).events.emit(Slept, flock, rows)
    world.step()
    assert heard == []


def test_mistakes_are_refused():
    world, flock = small_world()
    assert "event's class" in refusal(world.on, "caught", print)
    assert "needs a function" in refusal(world.on, Slept, None)
    world.on(Event, print)
    assert "3 entries for 1 birds" in refusal(
        scheduler_of(world).events.emit, Sang, flock, [0], pitch=np.ones(3)
    )


@pytest.mark.parametrize("rule", ["relay", "all-leader"])
def test_following_the_events_gives_the_leaders(rule):
    settings = {"count": 100, "leadership": {"rule": rule, "rate": 0.5, "persistence_time": 0.3}}
    world, flock = model("stardisplay", settings)
    leaders, changes = np.zeros(100, bool), []

    def note(event):
        assert (leaders[event.ids] != event.leading).all()
        leaders[event.ids] = event.leading
        changes.extend(event.leading)

    world.on(LeaderChanged, note)
    for _ in range(20):
        world.step(10)
        assert np.array_equal(leaders[flock.ids], flock[Leadership].leading)
    assert set(changes) == {True, False}
