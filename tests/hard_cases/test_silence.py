"""Mistakes and failures that must not pass in silence, or lose anything."""

import io
import os
import subprocess
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest

import starlings
from starlings import Events, Flock, StarlingsError, Tick, World, system
from starlings.components import Bounds, Budget, Flight, Hunt
from starlings.events import Event
from starlings.files.recorder import Recorder
from starlings.files.recording import Recording


def two_flocks():
    world = World(step=0.02)
    for name in "ab":
        world.add_flock(name, model="boids", count=5)
    return world


def test_a_flock_that_is_replaced_during_a_recording_reads_whole(tmp_path):
    world = two_flocks()
    with Recorder(tmp_path / "a.arrows", world, rate=10) as recorder:
        recorder.step(5)
        world.remove_flock("a")
        recorder.step(5)
        new = world.add_flock("a", model="boids", count=3)
        recorder.step(5)
    recording = Recording(tmp_path / "a.arrows")
    assert ([len(frame["a"].ids) for frame in recording], recording.notes) == ([5, 5, 0, 3], [])
    assert sorted(list(recording)[-1]["a"].ids) == sorted(new.ids)


@pytest.mark.parametrize(
    ("name", "parts", "dimensions", "words"),
    [
        ("c", [], 3, "flock c has been added"),
        ("a", [], 2, "flock a now has 2 dimensions"),
        ("a", [Budget], 3, "flock a has been given a budget"),
        ("a", [lambda: Bounds(kind="wrap", size=(99, 99, 99))], 3, "flock a has had its wrapped box"),
    ],
)
def test_what_a_recording_cannot_hold_is_named_and_its_frames_stay(tmp_path, name, parts, dimensions, words):
    world = two_flocks()
    with Recorder(tmp_path / "a.arrows", world, rate=10) as recorder:
        recorder.step(5)
        world.remove_flock("a")
        world.add_flock(name, *(make() for make in parts), model="boids", dimensions=dimensions)
        with pytest.raises(StarlingsError, match=words):
            recorder.step(5)
    assert Recording(tmp_path / "a.arrows").frame_count == 2


def test_asking_for_the_row_of_a_bird_that_has_not_arrived_warns_and_names_the_cure():
    @system(phase="observe")
    def hatch(flock: Flock, flight: Flight) -> None:
        assert flock.rows(flock.spawn([0, 0, 0], [8, 0, 0])).tolist() == [-1]

    world = two_flocks()
    world.add_systems(hatch)
    with pytest.warns(UserWarning, match="not in flock . yet.*values=") as caught:
        world.step()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("units", [1, 16])
@pytest.mark.parametrize("speed", [130.0, 1.0, {"between": [129.0, 131.0]}])
@pytest.mark.parametrize("when", ["at first", "later", "after a resume"])
def test_a_models_limit_gives_way_to_a_speed_that_was_given(units, speed, when):
    speed = {"between": np.multiply(speed["between"], units)} if isinstance(speed, dict) else speed * units
    world = World(step=0.02, units_per_metre=units)
    world.add_flock(
        "a", *[Flight(cruise_speed=speed)] * (when == "at first"), model="boids", count=1, without=Bounds
    )
    if when == "after a resume":
        world.save(file := io.BytesIO())
        world = starlings.restore(io.BytesIO(file.getvalue()))
    flock = world.flocks["a"]
    if when != "at first":
        flock[Flight].cruise_speed = speed
    world.step(700)
    assert np.linalg.norm(flock.velocities) == pytest.approx(np.mean(flock[Flight].cruise_speed), rel=0.01)


def test_limits_give_way_to_each_other_and_to_a_stoop():
    world = World()
    assert world.add_flock("fast", Flight(min_speed=20), model="boids")[Flight].max_speed > 20
    assert world.add_flock("slow", Flight(max_speed=2), model="boids")[Flight].min_speed < 2
    assert world.add_flock("falcon", Hunt(stoop_speed=90), model="falcon")[Flight].max_speed > 90


def test_a_limit_that_was_given_holds_and_check_warns_of_both(command, tmp_path):
    (tmp_path / "a.toml").write_text(
        '[flocks.a]\nmodel = "boids"\nflight = { cruise_speed = 130, max_speed = 20 }'
    )
    status, _, errors = command("check", "a.toml")
    assert (status, "cruise_speed is beyond flight.max_speed" in errors) == (
        0,
        True,
    )
    with warnings.catch_warnings(action="ignore"):
        assert starlings.load("a.toml").flocks["a"][Flight].max_speed == 20


def test_every_listener_hears_of_every_event_before_an_error_is_raised():
    @system(phase="observe")
    def tell(flock: Flock, flight: Flight, events: Events) -> None:
        events.emit(Event, flock, [0])

    world, heard = two_flocks(), []
    world.add_systems(tell)
    world.on(Event, lambda event: {}[event.flock])
    world.on(Event, heard.append)
    with pytest.raises(KeyError, match="a"):
        world.step()
    assert [event.flock for event in heard] == ["a", "b"]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize(
    "place",
    [
        {"phase": "bank"},
        {"phase": "integrate", "before": "integrate"},
        {"phase": "integrate", "after": "integrate"},
        {"phase": "observe"},
    ],
)
def test_birds_and_the_clock_agree_after_a_system_has_failed(place, error):
    failures = [error()] * 3

    @system(**place)
    def fail(flight: Flight, tick: Tick) -> None:
        if tick.number >= 2 and failures:
            raise failures.pop()

    world, raised = World(step=0.125, plugins=fail), 0
    for name in "ab":
        world.add_flock(name, model="none", reaction_time=0.125).spawn([0, 0, 0], [8, 0, 0])
    for _ in range(8):
        with suppress(StarlingsError, KeyboardInterrupt):
            raised += 1
            world.step()
            raised -= 1
        assert [flock.positions[0, 0] for flock in world.flocks.values()] == [8 * world.time] * 2
    assert raised >= 2


CACHED = """
import numba, starlings

@numba.njit(cache=True)
def twice(x):
    return 2 * x

@starlings.system(phase="observe")
def use() -> None:
    assert twice(2) == 4
"""


def test_a_plugin_that_numba_caches_can_be_run_and_imported_in_either_order(tmp_path):
    (tmp_path / "mine.py").write_text(CACHED)
    (tmp_path / "elsewhere").mkdir()
    run = "import starlings; starlings.World(plugins='../mine.py').step()", tmp_path / "elsewhere"
    imported = "import mine; mine.twice(2)", tmp_path
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    for code, folder in (run, imported, run):
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)
