import csv
import shlex

import numpy as np
import pyarrow as pa
import pytest

import starlings
from starlings.components import Transform
from starlings.engine.ecs.world import World
from starlings.files.tracks import read_tracks
from tests.starlings.files.flights import record, rewrite, two_flocks


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.arrows"


def rows(path):
    with path.with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def xyz_frames(path):
    """Each frame's keys, and its properties as arrays of text."""
    lines = iter(path.with_suffix(".xyz").read_text(encoding="ascii").splitlines())
    for count in lines:
        keys = dict(pair.split("=") for pair in shlex.split(next(lines)))
        names, widths = (keys["Properties"].split(":")[start::3] for start in (0, 2))
        edges = np.cumsum([int(width) for width in widths])
        table = np.array([next(lines).split() for _ in range(int(count))]).reshape(int(count), edges[-1])
        yield keys, dict(zip(names, np.split(table, edges[:-1], axis=1), strict=True))


def test_csv_holds_every_value_exactly(command, path, monkeypatch):
    monkeypatch.setattr("starlings.files.exports._ROWS_AT_ONCE", 2)
    record(path, two_flocks(), frames=8)
    assert command("export", path, "-o", "a.csv") == (0, "Wrote a.csv\n", "")
    table, written = pa.ipc.open_stream(path.read_bytes()).read_all(), rows(path)
    assert list(written[0]) == table.column_names
    for field in table.schema:
        cells = pa.array([row[field.name] or None for row in written])
        assert cells.cast(field.type).to_pylist() == table[field.name].to_pylist()


def test_the_tracks_reader_reads_the_csv_back(command, path):
    states = record(path, two_flocks())
    command("export", path, "-o", "a.csv")
    for frame, expected in zip(read_tracks(path.with_suffix(".csv")).frames, states, strict=True):
        for name, birds in expected.items():
            assert frame[name].time == birds.time
            assert np.array_equal(frame[name].positions.astype(np.float32), birds.positions)
            assert np.array_equal(frame[name].velocities.astype(np.float32), birds.velocities)


def test_a_flocks_name_stays_text_and_breaks_no_row(command, path):
    world, plain = World(), ['a,"b"\nc', "100%d", "é; x"]
    for name in ["=1+1", "'@a", *plain]:
        world.add_flock(name, Transform()).spawn([0, 0, 0], [1, 0, 0])
    record(path, world, frames=1)
    for suffix in ("csv", "xyz"):
        command("export", path, "-o", f"a.{suffix}")
    assert [row["flock"] for row in rows(path)] == ["'=1+1", "''@a", *plain]
    ((keys, _),) = xyz_frames(path)
    assert keys["flock_0"] == "%3D1%2B1"


def test_xyz_holds_each_frame_with_its_time(command, path):
    states = record(path, two_flocks())
    assert command("export", path, "-o", "a.xyz")[0] == 0
    for (keys, columns), frame in zip(xyz_frames(path), states, strict=True):
        assert (float(keys["Time"]), keys["pbc"], keys["flock_1"]) == (frame["flat"].time, "F F F", "flat")
        assert columns["flock"].ravel().tolist() == list("00000111")
        assert list(columns) == ["species", "pos", "velo", "flock", "id", "bank", "leading"]
        for key, name in {"pos": "positions", "velo": "velocities", "id": "ids", "bank": "bank"}.items():
            expected = np.concatenate([getattr(birds, name) for birds in frame.values()])
            assert np.array_equal(columns[key].astype(expected.dtype).squeeze(), expected)


@pytest.mark.parametrize("count", [0, 2])
def test_xyz_has_the_box_and_the_budget_that_all_flocks_share(command, path, count):
    overrides = {"flocks.boids.count": count, "flocks.boids.budget": True}
    last = record(path, starlings.load("boids-field", overrides=overrides))[-1]["boids"]
    command("export", path, "-o", "a.xyz")
    *_, (keys, columns) = xyz_frames(path)
    assert [float(side) for side in keys["Lattice"].split()] == [240, 0, 0, 0, 135, 0, 0, 0, 1]
    assert (keys["Origin"], keys["pbc"], keys["Time"]) == ("-120.0 -67.5 -0.5", "T T F", "0.2")
    assert np.array_equal(columns["force"].astype(np.float32).ravel(), last.budget["force"])


def test_a_torn_tail_is_told_of_and_the_whole_frames_are_exported(command, path):
    record(path, two_flocks())
    path.write_bytes(path.read_bytes()[:-100])
    status, _, errors = command("export", path, "-o", "a.csv")
    assert (status, len(rows(path))) == (0, 16)
    assert "2 whole frames" in errors


def test_damage_half_way_leaves_the_old_export_alone(command, path):
    record(path, two_flocks())
    rewrite(path, change=lambda batch: batch.set_column(2, "time", pa.array([0.0] * 8)))
    path.with_suffix(".csv").write_text("old")
    status, _, errors = command("export", path, "-o", "a.csv")
    assert (status, path.with_suffix(".csv").read_text()) == (2, "old")
    assert "damaged: in frame 2" in errors
    assert len(list(path.parent.iterdir())) == 2
