"""Rows become frames, and tracks give velocities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from starlings.files.recording import Recording
from starlings.files.tracks import read_tracks


def table(rows, header="id,t,x,y"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def track(tracks, bird):
    """A bird's times and velocities."""
    flocks = [frame["tracks"] for frame in tracks.frames if bird in frame["tracks"].ids]
    return [flock.time for flock in flocks], np.vstack([f.velocities[f.ids == bird] for f in flocks])


def members(tracks):
    return [frame["tracks"].ids.tolist() for frame in tracks.frames]


def test_shuffled_uneven_tracks_that_come_and_go_give_numpys_gradient(read):
    random = np.random.default_rng(1)
    times = np.cumsum(random.uniform(0.05, 0.1, 60))
    birds = {}
    for bird in range(8):
        seen = np.delete(times[bird * 3 : bird * 3 + 30], [5 + bird, 20])
        birds[bird] = seen, random.normal(size=(len(seen), 3))
    rows = [(bird, t, *p) for bird, samples in birds.items() for t, p in zip(*samples, strict=True)]
    tracks = read(table([rows[i] for i in random.permutation(len(rows))], "id,t,x,y,z"))
    for bird, (seen, positions) in birds.items():
        assert track(tracks, bird)[0] == seen.tolist()
        assert_allclose(track(tracks, bird)[1], np.gradient(positions, seen, axis=0, edge_order=2), atol=1e-9)
    assert all(ids == sorted(ids) for ids in members(tracks))


def test_steady_acceleration_is_exact_at_uneven_times(read):
    times = np.array([0, 0.1, 0.4, 0.5, 0.7])
    assert_allclose(track(read(table((1, t, 3 * t * t + t, 0) for t in times)), 1)[1][:, 0], 6 * times + 1)


def test_no_velocity_is_derived_across_a_long_gap_and_a_lone_sighting_is_noted(read):
    rows = [("a", t, t, 0) for t in (0, 0.5, 1, 1.5)] + [
        ("a", 20, 500, 0),
        ("a", 40, 9, 0),
        ("a", 40.5, 8, 0),
    ]
    tracks = read(table([*rows, ("b", 0.5, 7, 7)]))
    times, velocities = track(tracks, 0)
    assert times == [0, 0.5, 1, 1.5, 40, 40.5]
    assert_allclose(velocities[:, 0], [1, 1, 1, 1, -2, -2])
    assert members(tracks) == [[0]] * 6
    assert "no velocity was derived: 2" in tracks.notes[0]
    assert "'a', 'b' on 2 lines (6, 9)" in tracks.notes[1]


def test_a_bird_seen_twice_far_apart_has_no_velocity_but_a_slowly_sampled_one_has(read):
    rows = [(1, t / 10, t, 0) for t in range(51)] + [(2, t, 3 * t, 1) for t in range(6)]
    tracks = read(table([*rows, (3, 0, 0, 2), (3, 5, 1, 2)]))
    assert {bird for ids in members(tracks) for bird in ids} == {1, 2}
    assert_allclose(track(tracks, 2)[1][:, 0], [3] * 6)


def test_given_velocities_are_kept_and_missing_ones_derived(read):
    rows = [(1, 0, 0, 0, 2.5, 0), (1, 0.5, 1, 0, "NA", 0), (1, 1, 2, 0, 1.5, 0), (2, 1, 5, 5, 0, 0)]
    tracks = read(table(rows, "id,t,x,y,vx,vy"))
    assert track(tracks, 1)[1][:, 0].tolist() == [2.5, 2, 1.5]
    assert members(tracks)[-1] == [1, 2]
    assert tracks.notes == ["Derived the missing velocities on line 3."]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,t,x,y,vx,vy\n1,0,0,0,36,0\n1,0.5,5,0,36,0\n", "36 m/s, but the positions and times 10 m/s"),
        ("id,t,x,y\n1,0,0,0\n1,0.5,5000,0\n", "10,000 m/s"),
        ("id,t,x,y\n1,0,0,0\n1,1,5,0\n", "--frame-rate"),
    ],
)
def test_signs_of_an_unstated_unit_are_noted(read, text, note):
    (given,) = read(text).notes
    assert note in given


@pytest.mark.parametrize(
    "row",
    [(2, 0.5, gap, 1) for gap in ("", "NA", "NaN", " n/a ", "#DIV/0!", "-", -9999)]
    + [("", 0.5, 1, 1), (2, "null", 1, 1), (2, 0.5, -999, -999)],
)
def test_a_row_with_a_missing_value_is_left_out_and_noted(read, row):
    tracks = read(table([(1, 0, 0, 0), (1, 0.5, 1, 0), (1, 1, 2, 0), (2, 0, 0, 1), row, (2, 1, 2, 1)]))
    assert members(tracks) == [[1, 2], [1], [1, 2]]
    assert_allclose(track(tracks, 2)[1], [[2, 0, 0]] * 2)
    (note,) = tracks.notes
    assert "on line 6" in note


def test_a_frame_with_an_unknown_bank_or_status_has_none(read):
    tracks = read(table([(1, 0, 0, 0, 0.25, ""), (1, 0.5, 1, 0, "", 1)], "id,t,x,y,bank,leader"))
    first, second = (frame["tracks"] for frame in tracks.frames)
    assert (first.bank.tolist(), first.leading) == ([0.25], None)
    assert (second.bank, second.leading.tolist()) == (None, [True])
    assert len(tracks.notes) == 2


def test_an_empty_z_makes_flat_tracks(read):
    tracks = read(table([(1, 0, 0, 0, ""), (1, 0.5, 1, 0, "")], "id,t,x,y,z"))
    assert tracks.frames[0]["tracks"].dimensions == 2
    assert tracks.notes == ["Column 'z' holds no values."]


def test_map_coordinates_epoch_times_and_long_ids_keep_their_precision(read):
    rows = [(2**60 + b, 1706745599 + t / 50, 4641234.001 + t / 5, b / 1000) for t in range(4) for b in (0, 1)]
    flock = read(table(rows)).frames[1]["tracks"]
    assert flock.ids.tolist() == [2**60, 2**60 + 1]
    assert_allclose(flock.positions[:, 0] - 4641234, 0.201, atol=1e-8)
    assert_allclose(flock.velocities[:, 0], 10, rtol=1e-4)


def test_names_stay_apart_and_one_name_stays_whole(read):
    names = [("1.1", "1.1"), ("1.10", "1.10"), ("Max", "Max "), ("Zoë", "Zoe\u0308")]
    tracks = read(table((name, t / 2, x, t) for x, pair in enumerate(names) for t, name in enumerate(pair)))
    assert members(tracks) == [[0, 1, 2, 3]] * 2
    assert tracks.frames[1]["tracks"].positions[:, 0].tolist() == [0, 1, 2, 3]


def test_times_that_differ_by_rounding_are_one_frame(read):
    rows = [(bird, round(t / 30, digits), t, bird) for t in range(5) for bird, digits in ((1, 3), (2, 9))]
    assert members(read(table(rows))) == [[1, 2]] * 5


def test_birds_that_miss_frames_in_turn_are_not_out_of_step(read):
    rows = [(bird, t / 10, t, bird) for t in range(8) for bird in (1, 2) if t != 2 + bird]
    assert members(read(table(rows)))[2:6] == [[1, 2], [2], [1], [1, 2]]


def test_many_clocks_a_hair_apart_are_not_taken_for_one(refusal):
    rows = [(bird, t / 10 + bird / 2000, t, bird) for t in range(3) for bird in range(100)]
    assert "do not line up" in refusal(table(rows))


def test_each_flock_has_its_own_ids_and_clock(read):
    rows = [("a", 1, 0, 0, 0), ("a", 1, 0.5, 1, 0), ("b", 1, 0.2, 9, 9), ("b", 1, 0.5, 9, 12)]
    frames = read(table(rows, "flock,id,t,x,y")).frames
    assert [list(frame) for frame in frames] == [["a"], ["b"], ["a", "b"]]
    assert_allclose([flock.velocities[0] for flock in frames[2].values()], [[2, 0, 0], [0, 10, 0]])


def test_an_export_reads_back_as_its_recording(command, tmp_path):
    (tmp_path / "two.toml").write_text(
        '[flocks."=1+1"]\nmodel = "boids"\ncount = 5\ndimensions = 2\n'
        '[flocks."a, b"]\nmodel = "boids"\ncount = 4\n'
    )
    assert command("run", "two.toml", "--seconds", 0.5, "--record", "two.arrows")[0] == 0
    assert command("export", "two.arrows", "-o", "two.csv")[0] == 0
    recorded = list(Recording(tmp_path / "two.arrows"))
    assert len(recorded) > 1
    for ours, theirs in zip(read_tracks(tmp_path / "two.csv").frames, recorded, strict=True):
        assert list(ours) == ["=1+1", "a, b"]
        for name, flock in ours.items():
            assert (flock.time, flock.dimensions) == (theirs[name].time, theirs[name].dimensions)
            for column in ("ids", "positions", "velocities", "bank", "leading"):
                expected = getattr(theirs[name], column)
                assert np.array_equal(getattr(flock, column).astype(expected.dtype), expected)
