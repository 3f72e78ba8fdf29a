"""Jumping about in a recording, and the scenery that it keeps."""

import math

import numpy as np
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Attractor, Obstacle, Overlay, Perch, Sky
from starlings.files import recording as reading
from starlings.files.recorder import Recorder
from starlings.files.recording import Recording
from starlings.player import film
from starlings.player.inspection import inspect
from starlings.player.replay import Replay
from starlings.systems.rendering.overlays.scenery import Scenery


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Frames at an uneven spacing, with a stretch that has no birds."""
    settings = {"flocks.starlings.count": 5}
    world, path = (
        starlings.load("stardisplay", overrides=settings),
        tmp_path_factory.mktemp("seek") / "a.arrows",
    )
    flock = world.flocks["starlings"]
    with Recorder(path, world, rate=70) as recorder:
        recorder.step(300)
        flock.despawn(flock.ids)
        recorder.step(50)
        flock.spawn([(0, 0, 60), (1, 1, 60)], (10, 0, 0))
        recorder.step(300)
    return path


def test_seeking_lands_on_each_frame_in_any_order_and_reads_few(path, monkeypatch):
    frames = [frame["starlings"] for frame in Recording(path)]
    assert len(frames) > 200
    replay, read, decode = Replay(Recording(path)), [], reading.decode_frame
    monkeypatch.setattr(reading, "decode_frame", lambda *given: read.append(1) or decode(*given))
    for index in np.random.default_rng(1).permutation(len(frames)):
        read.clear()
        replay.seek(frames[index].time)
        assert np.array_equal(replay.flocks["starlings"].positions, frames[index].positions)
        assert np.array_equal(replay.flocks["starlings"].ids, frames[index].ids)
        assert len(read) <= 6


def test_seeking_stops_at_the_ends_and_refuses_nonsense(path):
    replay = Replay(Recording(path))
    replay.seek(math.inf)
    assert replay.ended
    replay.seek(-3)
    assert replay.time == 0
    with pytest.raises(StarlingsError, match="number of seconds"):
        replay.seek(math.nan)


def test_a_replay_has_trails_which_begin_again_after_a_jump(path):
    replay = Replay(Recording(path), {"overlay.trails": 0.5})
    take = film.Film(replay, (32, 32), opengl=False).take
    replay.step(200)
    take()
    flown = np.linalg.norm(np.diff(replay[Scenery].lines[..., :3], axis=1), axis=2).sum()
    assert flown == pytest.approx(5 * 0.5 * 10, rel=0.1)
    replay.seek(3.0)
    take()
    assert not len(replay[Scenery].lines)
    assert inspect(replay, ("starlings", 5)).forces == {}


def test_a_replay_shows_the_scenery_that_was_recorded_and_takes_changes_to_it(tmp_path):
    settings = {"sky.preset": "dawn", "overlay.roost": True, "overlay.targets": True}
    world = starlings.load("stardisplay", overrides={"flocks.starlings.count": 5, **settings})
    world.add_flock("gone", count=0)
    world.flocks["starlings"].add(Perch(startled_by=["gone"]))
    world.add_prop("hill", Obstacle(shape="ground", size=(50, 50), heights=[[0, 1], [2, 3]]))
    world.add_prop("lure", Attractor(flocks=["starlings"]))
    with Recorder(tmp_path / "a.arrows", world):
        pass
    replay = Replay(Recording(tmp_path / "a.arrows"))
    changes = {"sky.preset": "day", "obstacles.hill": False, "overlay.roost": False}
    other = Replay(Recording(tmp_path / "a.arrows"), changes)
    for each in (world, replay, other):
        film.Film(each, (32, 32), opengl=False).take()
    assert np.array_equal(replay[Scenery].solids[0].corners, world[Scenery].solids[0].corners)
    assert replay[Scenery].lines == pytest.approx(world[Scenery].lines, abs=1e-3)
    assert (other[Sky].preset, other[Overlay].roost, other[Scenery].solids) == ("day", False, [])
