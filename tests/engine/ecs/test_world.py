import gc
import re
import weakref

import esper
import numpy as np
import pytest

from starlings import Flock, StarlingsError, Tick, system
from starlings.engine.ecs.world import World
from tests.engine.helpers import STEP, Point, Tag, Wind, by_id, drift, refusal, scattered, small_world


def test_a_step_runs_exactly_so_many_ticks():
    world, flock = small_world(drift, count=0)
    flock.spawn([0, 0, 0], [8, 0, 0])
    world.step(0)
    world.step()
    world.step(np.int64(4))
    assert (world.time, flock.positions.tolist()) == (5 * STEP, [[5, 0, 0]])


@pytest.mark.parametrize("ticks", [-1, 0.5, "3", None])
def test_a_step_of_anything_but_a_count_points_to_advance(ticks):
    assert "For seconds, use advance" in refusal(World().step, ticks)


def test_a_system_runs_on_each_flock_with_its_components_even_an_empty_or_late_one():
    seen = []

    @system(phase="observe")
    def note(tag: Tag, flock: Flock):
        seen.append((flock.name, tag.gain))

    world, _ = small_world(note)
    world.add_flock("plain", Point())
    world.step()
    world.add_flock("added", Point(), Tag(gain=3))
    world.step()
    assert seen == [("birds", 1), ("birds", 1), ("added", 3)]


def test_a_system_that_needs_no_flock_runs_once_and_only_when_its_resource_is_there():
    seen = []

    @system(phase="steer")
    def note(wind: Wind, tick: Tick):
        seen.append((tick.number, wind.speed))

    world, _ = small_world(note)
    world.add_flock("second", Point())
    assert "no resource Wind" in refusal(lambda: world[Wind])
    for speed in (5, 6):
        world.step()
        world.add_resource(Wind(speed=speed))
    world.step()
    assert seen == [(1, 5), (2, 6)]
    assert world[Wind].speed == 6


def test_the_render_phase_runs_only_when_asked_and_shows_a_time_that_moves_smoothly():
    frames = []

    @system(phase="render")
    def draw(point: Point, tick: Tick):
        frames.append(tick)

    world, flock = small_world(draw, drift, reaction_time=4 * STEP)
    world.advance(STEP)
    assert not frames
    for _ in range(6):
        world.advance(0.75 * STEP)
        before = flock.positions.copy()
        world.render()
        np.testing.assert_array_equal(flock.positions, before)
    assert [frame.dt for frame in frames] == [0.75 * STEP] * 6
    assert [frame.time - frame.lag for frame in frames] == [0.75 * STEP * n for n in range(1, 7)]


@pytest.mark.parametrize(
    ("name", "arguments"), [("step", ()), ("advance", (1,)), ("render", ()), ("add_flock", ("x", Point()))]
)
def test_a_system_cannot_drive_its_own_world(name, arguments):
    @system(phase="observe")
    def meddle():
        getattr(world, name)(*arguments)

    world, _ = small_world(meddle)
    assert re.match(
        rf"System meddle: .*test_world.py:\d+: world.{name} cannot be called while", refusal(world.step)
    )


def test_a_system_added_in_a_tick_starts_in_the_next():
    @system(phase="sense")
    def recruit():
        world.add_systems(drift)

    world, flock = small_world(recruit)
    world.step(3)
    np.testing.assert_allclose(flock.positions - scattered(5), [[2 * STEP, 0, 0]] * 5, atol=1e-5)


def test_a_world_goes_on_after_a_system_has_failed():
    @system(phase="steer")
    def fragile(tag: Tag):
        tag.laps += int(1 / tag.gain)

    world, flock = small_world(fragile)
    flock[Tag].gain = 0
    with pytest.raises(StarlingsError):
        world.step()
    flock[Tag].gain = 1
    world.step()
    assert (world.time, flock[Tag].laps.tolist()) == (STEP, [1] * 5)


def test_flocks_are_a_mapping_that_suggests_a_name():
    world, flock = small_world()
    assert dict(world.flocks) == {"birds": flock}
    assert "brids" not in world.flocks
    assert refusal(lambda: world.flocks["brids"]) == 'There is no flock called "brids". Did you mean birds?'
    assert "use world.flocks[name]" in refusal(lambda: world["birds"])


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda world: world.add_flock("birds", Point()), "already a flock"),
        (lambda world: world.add_flock("new", Tag()), "every bird has a position"),
        (lambda world: world.add_flock("new", Point), "Write Point()"),
        (lambda world: world.add_flock("new", Point(), Wind()), "not a component"),
        (lambda world: world.add_flock("new", Point(), Tag(), Tag()), "Tag twice"),
        (lambda world: world.add_flock("new", Point(), dimensions=4), "dimensions must be"),
        (lambda world: world.add_flock("new", Point(), reaction_time=0.3), "Make it 0.25 or 0.375"),
        (lambda world: world.add_resource(Wind), "Write Wind()"),
        (lambda world: world.add_resource(Tag()), "not a resource"),
        (lambda world: world.add_systems(drift.function), "drift is not a system. Put @system"),
    ],
)
def test_a_refused_addition_says_why_and_leaves_the_world_as_it_was(misuse, words):
    world, _ = small_world()
    assert words in refusal(misuse, world)
    assert (list(world.flocks), tuple(world.schedule)) == (["birds"], ())


@pytest.mark.parametrize("count", [0, 5])
def test_two_flocks_cannot_share_a_component(count):
    world, flock = small_world(count=count)
    assert "another flock's component" in refusal(world.add_flock, "new", Point(), flock[Tag])


def test_worlds_stepped_in_turn_do_not_disturb_each_other():
    (first, a), (second, b) = small_world(drift, count=40), small_world(drift, count=40)
    first.step(2)
    second.step(5)
    first.step(3)
    np.testing.assert_array_equal(by_id(a, a.positions), by_id(b, b.positions))


def test_the_hosts_esper_is_left_alone_and_cannot_disturb_a_world():
    class Host(esper.Processor):
        runs = 0

        def process(self):
            self.runs += 1

    before, host, seen = esper.current_world, Host(), []

    @system(phase="observe")
    def look(tag: Tag):
        seen.append((esper.current_world, esper.list_worlds(), esper.get_component(Tag)))

    esper.switch_world("host")
    try:
        entity, worlds = esper.create_entity("player"), esper.list_worlds()
        esper.add_processor(host)
        world, _ = small_world(look)
        world.step()
        assert (host.runs, esper.create_entity()) == (0, entity + 1)
        esper.process()
        esper.clear_database()
        world.step()
        assert (host.runs, seen) == (1, [("host", worlds, [])] * 2)
    finally:
        esper.switch_world(before)
        esper.delete_world("host")


def test_a_world_that_is_dropped_is_freed():
    world, flock = small_world(drift, count=40)
    world.step()
    watched = weakref.ref(flock)
    del world, flock
    gc.collect()
    assert watched() is None
