import tracemalloc
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Obstacle, Transform
from starlings.engine.ecs.world import World
from starlings.files.recorder import Recorder
from starlings.files.recording import Recording, is_recording
from tests.starlings.files.flights import assert_same, record, rewrite, two_flocks


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.arrows"


@pytest.fixture
def states(path):
    return record(path, two_flocks())


def message_ends(data):
    """Where pyarrow finds the schema and each batch to end."""
    source = pa.BufferReader(data)
    return [source.tell() for _ in pa.ipc.MessageReader.open_stream(source)]


def test_a_file_cut_anywhere_gives_its_whole_frames_and_a_note(path, states):
    data = path.read_bytes()
    ends = message_ends(data)
    near = {end + shift for end in ends for shift in range(-9, 10)}
    for size in sorted(size for size in {*range(12), *range(0, len(data), 53), *near} if size < len(data)):
        path.write_bytes(data[:size])
        if size < ends[0]:
            with pytest.raises(StarlingsError, match=r"before its first frame|empty|not a recording"):
                Recording(path)
            continue
        recording, whole = Recording(path), sum(end <= size for end in ends[1:])
        assert_same(recording, states[:whole])
        assert (recording.frame_count, recording.end) == (whole, max(whole - 1, 0) / 10)
        assert ("torn" in recording.notes[0]) == (size not in ends)


def test_zeros_left_by_a_power_cut_are_a_torn_tail(path, states):
    data = path.read_bytes()
    path.write_bytes(data[: message_ends(data)[2]] + bytes(4096))
    assert_same(Recording(path), states[:2])
    assert "4,096 bytes" in Recording(path).notes[0]


@pytest.mark.parametrize("zeros", [40, 4096])
def test_zeros_that_begin_inside_a_frame_are_not_read_as_its_values(path, states, zeros):
    data = path.read_bytes()
    path.write_bytes(data[: message_ends(data)[3] - 40] + bytes(zeros))
    assert_same(Recording(path), states[:2])
    assert "torn" in Recording(path).notes[0]


def test_a_changed_bit_is_refused_or_changes_nothing(path, states):
    data = path.read_bytes()
    scene, harmless = Recording(path).scene, 0
    for place in range(0, len(data), 23):
        path.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        with suppress(StarlingsError):
            frames = list(Recording(path))
            harmless += 1
            assert Recording(path).scene == scene
            assert_same(frames, states)
    assert harmless < 8  # Those in the mark that says there is a checksum.


def test_a_changed_value_is_placed_in_its_frame(path, states):
    value = states[1]["starlings"].positions[0, 0]
    path.write_bytes(path.read_bytes().replace(value.tobytes(), (value + 1).tobytes()))
    with pytest.raises(StarlingsError, match="in frame 2, the values do not match their checksum"):
        list(Recording(path))


@pytest.fixture
def unsealed(monkeypatch):
    """Write no checksums, so that damage reaches the decoder."""
    monkeypatch.setattr("starlings.files.arrow.batches.sealed", lambda message: message)


def test_a_schema_with_a_part_left_out_is_refused_where_nanoarrow_would_crash(unsealed, path, states):
    data = path.read_bytes()
    end, refused = message_ends(data)[0], 0
    for place in range(end - 100, end):  # The layouts that its tables share.
        path.write_bytes(data[:place] + b"\0" + data[place + 1 :])
        try:
            Recording(path)
        except StarlingsError:
            refused += 1
    assert refused > 10


def test_a_changed_byte_never_crashes_and_never_loses_a_frame(unsealed, path, states):
    data = path.read_bytes()
    ends, refused = message_ends(data), 0
    for place in [*range(0, ends[0], 29), *range(ends[0], ends[0] + 60), *range(ends[0], ends[1], 3)]:
        path.write_bytes(data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :])
        try:
            frames = list(Recording(path))
        except StarlingsError:
            refused += 1
        else:
            assert len(frames) == 3
            assert np.isfinite(frames[0]["starlings"].positions).all()
    assert refused > 300


def replacing(name, values):
    return lambda batch: batch.set_column(
        batch.schema.get_field_index(name), name, pa.array(values, batch[name].type)
    )


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"metadata": {"format": "2", "flocks": "?"}}, "format 2, but this release reads up to 1. Upgrade"),
        ({"metadata": {"rate": "0"}}, "damaged: its metadata"),
        ({"metadata": {"flocks": "[]"}}, "damaged: its metadata"),
        ({"metadata": {"flocks": "[3]"}}, "damaged: its metadata"),
        ({"change": lambda batch: batch.drop_columns("vz")}, "no column vz"),
        ({"change": replacing("x", [np.nan] * 8)}, "in frame 1, x is nan for bird 0"),
        ({"change": replacing("bank", [3e38] * 8)}, "in frame 1, bank is 3e"),
        ({"change": replacing("force", [2e30] * 8)}, "in frame 1, force is 2e"),
        ({"change": replacing("id", [None] * 8)}, "values are missing"),
        ({"change": replacing("id", [1] * 8)}, "ids are out of order"),
        ({"change": replacing("time", [0] * 8)}, "in frame 2, its time is out of order"),
        ({"change": replacing("flock", ["gulls"] * 8)}, "flock is unknown"),
    ],
)
def test_a_newer_or_unsound_file_is_refused_with_the_cause(path, states, changes, said):
    rewrite(path, **changes)
    with pytest.raises(StarlingsError, match=said):
        list(Recording(path))


def test_columns_and_metadata_that_it_does_not_know_are_passed_over(path, states):
    rewrite(path, {"mood": "calm"}, lambda batch: batch.add_column(1, "mood", pa.array(["calm"] * 8)))
    assert_same(Recording(path), states)


def test_two_files_joined_are_not_taken_for_the_first(path, states):
    path.write_bytes(path.read_bytes() * 2)
    with pytest.raises(StarlingsError, match="joined"):
        list(Recording(path))


def test_another_programs_arrow_stream_is_named_as_such(path):
    with pa.ipc.new_stream(path, pa.schema({"x": pa.float32()})):
        pass
    with pytest.raises(StarlingsError, match="lacks a recording's metadata"):
        Recording(path)


def test_a_recording_is_known_by_its_content(path, states, tmp_path):
    assert is_recording(path.rename(tmp_path / "a.csv"))
    path.write_text("id,time,x,y\n", encoding="utf-16")
    for other, said in [(path, "not a recording"), (tmp_path, "a folder"), (tmp_path / "no", "Cannot read")]:
        assert not is_recording(other)
        with pytest.raises(StarlingsError, match=said):
            Recording(other)


def test_progress_grows_to_1_and_starts_again(path, states):
    recording = Recording(path)
    first, again = ([recording.progress for _ in recording] for _ in range(2))
    assert first == again
    assert 0 < first[0] < first[1] < first[2] < recording.progress == 1


def test_a_file_replaced_after_opening_is_not_read_under_the_old_header(path, states):
    recording = Recording(path)
    record(path, two_flocks(**{"flocks.flat.bounds.size": [8, 8]}))
    with pytest.raises(StarlingsError, match="replaced"):
        list(recording)


def test_a_frame_that_will_not_fit_in_memory_is_neither_written_nor_read(path, free_memory):
    world = World()
    world.add_flock("birds", Transform()).spawn(np.zeros((100_000, 3)), [1, 0, 0])
    record(path, world, frames=1)
    free_memory(17e6)
    for action in (lambda: record(path, world), lambda: list(Recording(path))):
        with pytest.raises(StarlingsError, match=r"A frame of 100,000 birds in .*a.arrows would need"):
            action()
    assert Recording(path).frame_count == 1


def test_names_that_would_overflow_arrows_offsets_are_refused(path):
    world = World()
    world.add_flock("a" * 2**20, Transform()).spawn(np.zeros((2**11, 3)), [1, 0, 0])
    with pytest.raises(StarlingsError, match=r"names\. Shorten"):
        record(path, world)


def test_a_scene_too_large_to_read_back_is_not_recorded(path, monkeypatch):
    monkeypatch.setattr("starlings.files.recorder.LARGEST_HEADER", 1000)
    with pytest.raises(StarlingsError, match="holds a scene of at most"):
        record(path, two_flocks())


def test_frames_are_read_whole_and_without_the_scene_when_that_is_large(path):
    world = starlings.World()
    flock = world.add_flock("birds", count=30)
    world.add_prop("hills", Obstacle(shape="ground", heights=np.ones((300, 300)) / 3, size=(900, 900)))
    with Recorder(path, world) as recorder:
        recorder.step(100)
    frames = iter(recording := Recording(path))
    tracemalloc.start()
    *_, last = frames
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(last["birds"].positions, flock.positions[np.argsort(flock.ids)])
    assert peak < len(recording.scene) / 4
