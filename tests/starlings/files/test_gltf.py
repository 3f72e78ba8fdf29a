import json
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from starlings import World
from starlings.components import Appearance, Transform
from starlings.files.recorder import Recorder
from tests.starlings.files.flights import record, state, two_flocks

SOURCE = Path("a.arrows")


def y_up(points):
    return np.asarray(points)[..., (0, 2, 1)] * (1, 1, -1)


class Glb:
    """A reader that follows the specification, and checks the structure as it goes."""

    def __init__(self, path):
        raw = path.read_bytes()
        magic, version, size, length, kind = struct.unpack_from("<4sIII4s", raw)
        assert (magic, version, size, length % 4, kind) == (b"glTF", 2, len(raw), 0, b"JSON")
        self.json, self.data = json.loads(raw[20 : 20 + length]), raw[28 + length :]
        assert struct.unpack_from("<I4s", raw, 20 + length) == (len(self.data), b"BIN\0")
        assert self.json["buffers"] == [{"byteLength": len(self.data)}]
        self.birds = {node["name"]: node for node in self.json["nodes"] if "mesh" in node}
        (animation,) = self.json["animations"]
        self.tracks = {}
        for channel in animation["channels"]:
            sampler, target = animation["samplers"][channel["sampler"]], channel["target"]
            times, values = self.read(sampler["input"])[:, 0], self.read(sampler["output"])
            values = values.reshape(-1, 2) if target["path"] == "weights" else values  # Up, and down.
            assert len(times) == len(values)
            assert times[0] >= 0
            assert (np.diff(times) > 0).all()
            name = self.json["nodes"][target["node"]]["name"]
            self.tracks[name, target["path"]] = times, values, sampler["interpolation"]

    def read(self, index):
        accessor = self.json["accessors"][index]
        view = self.json["bufferViews"][accessor["bufferView"]]
        rows = np.frombuffer(self.data, "<f4", view["byteLength"] // 4, view["byteOffset"])
        rows = rows.reshape(accessor["count"], {"SCALAR": 1, "VEC3": 3, "VEC4": 4}[accessor["type"]])
        if "min" in accessor:
            assert [accessor["min"], accessor["max"]] == [rows.min(0).tolist(), rows.max(0).tolist()]
        return rows

    def at(self, bird, path, time):
        times, values, how = self.tracks[bird, path]
        if how == "STEP":
            return values[np.maximum(np.searchsorted(times, np.float32(time), "right") - 1, 0)]
        return np.stack([np.interp(time, times, axis) for axis in values.T], axis=-1)

    def size(self, bird, time):
        if (bird, "scale") not in self.tracks:
            return np.ones_like(time)
        return self.at(bird, "scale", time)[..., 0]


@pytest.fixture
def export(command):
    def run(*options):
        assert command("export", SOURCE, "-o", "a.glb", *options)[:2] == (0, "Wrote a.glb\n")
        return Glb(Path("a.glb"))

    return run


def drifting(*velocities):
    world = World()
    flock = world.add_flock("birds", Transform(), Appearance(wingspan=2.0, colour=(1.0, 0.5, 0.0)))
    flock.spawn(np.zeros((len(velocities), 3)), np.reshape(velocities, (-1, 3)))
    return world, flock


def test_every_bird_is_where_it_was_recorded_with_y_up_and_time_from_0(export):
    world = two_flocks()
    world.step(30)
    frames = record(SOURCE, world, frames=4)
    glb = export()
    assert len(glb.birds) == 8
    for number, frame in enumerate(frames):
        for name, birds in frame.items():
            places = [glb.at(f"{name}_{id}", "translation", number / 10) for id in birds.ids]
            assert places == pytest.approx(y_up(birds.positions), abs=1e-4)
            assert all(glb.size(f"{name}_{id}", number / 10) == 1 for id in birds.ids)


def test_birds_are_turned_as_the_engine_poses_them(export):
    random = np.random.default_rng(0)
    world, flock = drifting((0, 0, 0), (0, 0, 3), (0, 0, -3), *random.normal(size=(20, 3)))
    flock[Transform].bank = random.uniform(-np.pi, np.pi, len(flock))
    forward, up, right = flock.poses.matrices(np.empty((len(flock), 4, 4)), up="y")[:, :3, :3].transpose(
        2, 0, 1
    )
    record(SOURCE, world, frames=1)
    glb = export()
    turns = Rotation.from_quat([glb.at(f"birds_{id}", "rotation", 0) for id in flock.ids])
    assert turns.as_matrix() == pytest.approx(np.stack([-right, up, forward], axis=2), abs=1e-4)


def test_a_bird_that_circles_never_spins_the_long_way(export):
    world, flock = drifting((1, 0, 0))
    with Recorder(SOURCE, world, rate=1 / world.clock.step) as recorder:
        for angle in np.arange(1, 30) / 2:
            world.step()
            flock.velocities[:], flock[Transform].bank = (np.cos(angle), np.sin(angle), 0), 0
            recorder.capture()
    _, turns, _ = export().tracks["birds_0", "rotation"]
    assert (turns[1:] * turns[:-1]).sum(axis=1) == pytest.approx(np.full(29, np.cos(0.25)), abs=1e-5)


def test_the_mesh_has_its_beak_forward_and_the_flocks_span_and_colour(export):
    record(SOURCE, drifting((1, 0, 0))[0], frames=1)
    glb = export()
    corners = glb.read(glb.json["meshes"][0]["primitives"][0]["attributes"]["POSITION"])
    assert 1.8 < np.ptp(corners[:, 0]) <= 2  # Its wings are a little bent.
    assert not corners[corners[:, 2] == corners[:, 2].max(), 0].any()
    assert corners[corners[:, 2] == corners[:, 2].min(), 0].any()
    colour = glb.json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"]
    assert colour == pytest.approx([1, 0.214, 0, 1], abs=1e-3)


def test_a_bird_shows_from_its_first_frame_until_the_first_without_it(export):
    world, flock = drifting((10, 0, 0))
    ticks = round(0.1 / world.clock.step)
    with Recorder(SOURCE, world, rate=10) as recorder:
        flock.spawn((5, 6, 7), (0, 10, 0))
        recorder.step(ticks)
        last = state(world)["birds"]
        flock.despawn([0])
        recorder.step(2 * ticks)
    glb, times = export(), np.array([0, 0.09, 0.1, 0.19, 0.2, 0.3])
    assert glb.size("birds_0", times).round(3).tolist() == [1, 1, 1, 1, 0, 0]
    assert glb.size("birds_1", times).round(3).tolist() == [0, 0, 1, 1, 1, 1]
    assert glb.birds["birds_1"]["scale"][0] < 1e-3
    assert glb.at("birds_0", "translation", 0.15) == pytest.approx(
        y_up(last.positions[0] + 0.05 * last.velocities[0]), abs=1e-5
    )


@pytest.mark.parametrize("resampled", [False, True])
def test_no_bird_is_seen_to_streak_across_a_wrapped_box(export, resampled):
    frames = [frame["flat"] for frame in record(SOURCE, two_flocks(), frames=25)]
    glb, times = export(), np.arange(0, 2.4, 1 / 30 if resampled else 0.001)
    fastest = max(np.linalg.norm(frame.velocities, axis=1).max() for frame in frames)
    for name in (f"flat_{id}" for id in frames[0].ids):
        speeds = np.linalg.norm(np.diff(glb.at(name, "translation", times), axis=0), axis=1) / times[1]
        jumping, shown = speeds > 1.1 * fastest, glb.size(name, times) > 0.5
        assert jumping.any()
        assert not (jumping & (shown[1:] | shown[:-1])).any()
        assert shown.mean() > 0.75


@pytest.mark.parametrize(("wanted", "shares"), [(2, [1, 1]), (5, [3, 2]), (8, [5, 3]), (99, [5, 3])])
def test_a_sample_has_some_of_each_flock(export, wanted, shares):
    record(SOURCE, two_flocks(), frames=1)
    glb = export("--birds", wanted)
    assert [len(glb.json["nodes"][root]["children"]) for root in glb.json["scenes"][0]["nodes"]] == shares
    assert len(glb.birds) == sum(shares)


@pytest.mark.parametrize(
    ("count", "words", "said"),
    [
        (5001, "a.glb", "5,001 birds, and a .glb takes at most 5,000. Add --birds 5000"),
        (0, "a.glb", "no birds"),
        (2, "a.glb --birds 0", "--birds"),
        (2, "a.glb --birds 5001", "5000"),
        (2, "a.csv --birds 1", "Leave it out"),
        (2, "a.gltf", ".glb"),
    ],
)
def test_a_refusal_names_the_cure_and_keeps_the_old_file(command, count, words, said):
    record(SOURCE, drifting(*np.ones((count, 3)))[0], frames=1)
    (output := Path(words.split()[0])).write_text("old")
    status, _, errors = command("export", SOURCE, "-o", *words.split())
    assert (status, output.read_text(), len(list(Path().iterdir()))) == (2, "old", 2)
    assert said in errors


def test_too_many_poses_or_too_small_a_sample_is_refused(command, export, monkeypatch):
    monkeypatch.setattr("starlings.files.gltf.cast.MOST_POSES", 13)
    record(SOURCE, two_flocks(), frames=3)
    assert "Add --birds 4," in command("export", SOURCE, "-o", "a.glb")[2]
    assert "at least 2" in command("export", SOURCE, "-o", "a.glb", "--birds", 1)[2]
    assert len(export("--birds", 4).birds) == 4
