import json
import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

import starlings
from starlings import Flock, StarlingsError, Tick, system
from starlings.components import Bounds, Transform
from starlings.engine.ecs.world import World
from starlings.files.recorder import Recorder
from starlings.files.recording import Recording
from tests.starlings.files.flights import assert_same, record, state, two_flocks


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.arrows"


def times(path):
    return [next(iter(frame.values())).time for frame in Recording(path)]


def test_every_value_comes_back_and_recording_does_not_change_the_flight(path):
    states, unrecorded = record(path, two_flocks(), frames=8), two_flocks()
    assert_same(Recording(path), states)
    assert any(frame["starlings"].leading.any() for frame in states)
    unrecorded.step(140)
    assert_same([state(unrecorded)], states[-1:])


def test_pyarrow_reads_flat_columns_a_batch_a_frame_and_the_metadata(path):
    last = record(path, two_flocks())[-1]
    reader = pa.ipc.open_stream(path.read_bytes())
    batches, metadata = list(reader), reader.schema.metadata
    batches[-1].validate(full=True)
    columns = batches[-1].to_pydict()
    assert [len(batch) for batch in batches] == [8, 8, 8]
    assert list(columns)[:11] == ["flock", "id", "time", "x", "y", "z", "vx", "vy", "vz", "bank", "leading"]
    assert columns["flock"] == ["starlings"] * 5 + ["flat"] * 3
    assert columns["time"] == [0.2] * 8
    assert columns["vy"] == [*last["starlings"].velocities[:, 1], *last["flat"].velocities[:, 1]]
    assert columns["leading"] == [*last["starlings"].leading, False, False, False]
    assert columns["metabolic_energy"] == [*last["starlings"].budget["metabolic_energy"], None, None, None]
    assert [metadata[f"starlings.{key}".encode()].decode() for key in ("format", "version", "seed")] == [
        "1",
        starlings.__version__,
        "3",
    ]
    flat = {"name": "flat", "dimensions": 2, "period": [9, 7, 1], "budget": False}
    assert json.loads(metadata[b"starlings.flocks"])[1] == flat


def test_birds_come_and_go_and_frames_with_none_keep_their_time(path):
    world = two_flocks(**{"flocks.starlings.count": 0, "flocks.flat.count": 0})
    world.step(7)
    flock, states = world.flocks["flat"], [state(world)]
    with Recorder(path, world, rate=10) as recorder:
        for arriving, leaving in [(0, 0), (3, 0), (1, 2), (0, 2), (0, 0)]:
            flock.despawn(flock.ids[:leaving])
            flock.spawn(np.ones((arriving, 2)), [5, 0])
            recorder.step(20)
            states.append(state(world))
    recording = Recording(path)
    assert_same(recording, states)
    assert [len(frame["flat"].ids) for frame in states] == [0, 0, 3, 2, 0, 0]
    assert (recording.start, recording.end, recording.frame_count) == (states[0]["flat"].time, world.time, 6)


@pytest.mark.parametrize("names", [["", "é\0", "é"], ["ab", "a", "cd", "ce"]])
def test_flocks_with_like_or_odd_names_stay_apart_in_a_world_made_by_hand(path, names):
    world = World()
    for count, name in enumerate(names, 1):
        world.add_flock(name, Transform()).spawn(np.full((count % 3, 3), count), [1, 0, 0])
    states = record(path, world)
    assert_same(Recording(path), states)


@pytest.mark.parametrize("count", [0, 2])
@pytest.mark.parametrize(("rate", "frames"), [(None, 11), (30, 31), (200, 201), (0.7, 1), (1e-320, 1)])
def test_frames_are_taken_at_the_tick_nearest_to_their_due_time(path, count, rate, frames):
    world = starlings.load("stardisplay", overrides={"flocks.starlings.count": count})
    with Recorder(path, world, rate=rate) as recorder:
        recorder.step(200)
    assert times(path) == pytest.approx([k / (rate or 10) for k in range(frames)], abs=0.0025)


def test_the_default_rate_suits_the_speed_of_playback(path):
    with Recorder(path, starlings.load("all-leader-2d", overrides={"flocks.birds.count": 0})) as recorder:
        recorder.step(60)
    assert times(path) == [0, 3, 6]


def test_capture_writes_no_moment_twice_and_does_not_make_up_for_missed_frames(path):
    world = two_flocks()
    with Recorder(path, world, rate=10) as recorder:
        for ticks in (0, 5, 16, 0, 70, 1, 8):
            world.step(ticks)
            recorder.capture()
    assert times(path) == pytest.approx([0, 0.105, 0.455, 0.5])


@pytest.mark.parametrize("rate", [0, -1, float("nan"), float("inf"), "10", True, 201])
def test_an_impossible_rate_is_refused(path, rate):
    with pytest.raises(StarlingsError, match="rate"):
        Recorder(path, two_flocks(), rate=rate)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda world: world.add_flock("late", Transform()), "flock late has been added"),
        (lambda world: setattr(world.flocks["flat"][Bounds], "size", (5, 5)), "flat has had its wrapped box"),
        (lambda world: setattr(world.flocks["flat"][Transform], "bank", np.nan), "bank is nan for bird 5"),
    ],
)
def test_what_could_not_be_read_back_is_not_written(path, spoil, said):
    world = two_flocks()
    with Recorder(path, world, rate=10) as recorder:
        world.step(20)
        spoil(world)
        with pytest.raises(StarlingsError, match=said):
            recorder.capture()
    assert times(path) == [0]
    with pytest.raises(StarlingsError, match="closed"):
        recorder.step()


@pytest.mark.parametrize(("failing_tick", "frames"), [(0, None), (1, 1), (45, 3)])
def test_a_failed_run_keeps_its_frames_or_else_the_old_file(path, failing_tick, frames):
    @system(phase="observe")
    def fail(flock: Flock, tick: Tick):
        assert tick.number < failing_tick

    path.write_text("old")
    world = two_flocks()
    world.add_systems(fail)
    with pytest.raises(StarlingsError, match="System fail"):
        record(path, world, frames=9)
    assert path.read_text() == "old" if frames is None else len(times(path)) == frames
    assert list(path.parent.iterdir()) == [path]


def test_memory_stays_flat_in_writing_and_in_reading(path):
    def peak(frames):
        world = World()
        world.add_flock("still", Transform()).spawn(np.zeros((2000, 3)), [0, 0, 0])
        tracemalloc.start()
        try:
            with Recorder(path, world, rate=200) as recorder:
                recorder.step(frames)
            assert sum(1 for _ in Recording(path)) == frames + 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    short = peak(5)
    assert peak(100) < 1.5 * short


@pytest.mark.skipif(os.name != "posix", reason="It needs signals and resource limits.")
class TestARealProcess:
    def run(self, path, plugin):
        """`run`, for ever, with a plugin that stops it."""
        path.with_name("stop.py").write_text(
            "import os, resource, signal\nfrom starlings import Tick, system\n"
            "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            f"@system(phase='observe')\ndef stop(tick: Tick):\n    if tick.number == 70:\n        {plugin}\n"
        )
        words = (
            "run stardisplay --seconds 1e6 --set flocks.starlings.count=50 --plugin stop.py --record a.arrows"
        )
        command = [sys.executable, "-m", "starlings", *words.split()]
        done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, timeout=600)
        assert "Traceback" not in done.stderr
        world = starlings.load(
            "stardisplay", overrides={"flocks.starlings.count": 50, "flocks.starlings.budget": True}
        )
        frames = len(list(pa.ipc.open_stream(path.read_bytes())))
        assert_same(Recording(path), record(path.with_name("whole.arrows"), world, frames))
        return done, frames

    def test_a_kill_loses_no_frame(self, path):
        done, frames = self.run(path, "os.kill(os.getpid(), signal.SIGKILL)")
        assert (done.returncode, frames) == (-signal.SIGKILL, 4)
        assert "cut short" in Recording(path).notes[0]

    def test_ctrl_c_finishes_the_file_and_says_what_it_holds(self, path):
        done, frames = self.run(path, "os.kill(os.getpid(), signal.SIGINT)")
        assert (done.returncode != 0, frames) == (True, 4)
        assert "Kept 4 frames in a.arrows" in done.stderr

    def test_a_full_disk_leaves_only_whole_frames(self, path):
        limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize('a.arrows') + 10_000,) * 2)"
        done, frames = self.run(path, limit)
        assert (done.returncode, frames) == (2, 5)
        assert "Cannot write more of a.arrows: File too large" in done.stderr
        assert "It has 5 whole frames." in Recording(path).notes[0]
