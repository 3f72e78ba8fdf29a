"""Recordings on the command line, and what is shown between their frames."""

import math
import subprocess
import sys

import imageio_ffmpeg
import numpy as np
import pygame
import pytest

import starlings
from starlings.analysis.snapshot import Snapshot
from starlings.components import Appearance, Camera, Leadership, Transform
from starlings.files.recorder import Recorder
from starlings.files.recording import Recording
from starlings.player.replay import Replay, interpolate
from tests.starlings.files.flights import assert_same, record, rewrite, state, two_flocks

SMALL = "--set", "flocks.starlings.count=30"


def birds(time, ids, positions, velocities, bank=0.0, period=None):
    positions, velocities = (np.array(rows, np.float32).reshape(-1, 3) for rows in (positions, velocities))
    banks = np.full(len(ids), bank, np.float32)
    return Snapshot(time, np.array(ids, np.int64), positions, velocities, banks, period=period)


def test_between_frames_a_turning_bird_keeps_to_its_circle():
    def circling(time):
        return birds(time, [4], [math.cos(time), math.sin(time), 0], [-math.sin(time), math.cos(time), 0])

    for time in (1, 1.1, 1.25, 1.49):  # A straight line would be up to 0.03 out.
        shown = interpolate(circling(1), circling(1.5), time)
        assert shown.positions == pytest.approx(circling(time).positions, abs=3e-4)


@pytest.mark.parametrize(("speed", "end", "halfway"), [(4, -47, -49), (-70, -21, 14), (130, -21, 14)])
def test_a_bird_crosses_the_seam_the_way_that_it_flies(speed, end, halfway):
    before, after = (
        birds(t, [0], [x, 0, 0], [speed, 0, 0], period=(100, 9, 9)) for t, x in [(0, 49), (1, end)]
    )
    assert interpolate(before, after, 0.5).positions[0] == pytest.approx([halfway, 0, 0])


def test_birds_are_matched_by_id_and_roll_the_short_way():
    before = birds(0, [1, 2], [[0, 0, 0], [0, 5, 0]], [[2, 0, 0], [0, 0, 0]], bank=3.0)
    after = birds(1, [2, 3], [[0, 7, 0], [9, 9, 9]], [[0, 0, 0], [0, 0, 0]], bank=-3.0)
    shown = interpolate(before, after, 0.5)
    assert (shown.ids.tolist(), shown.positions.tolist()) == ([1, 2], [[1, 0, 0], [0, 6, 0]])
    assert shown.bank == pytest.approx([3, math.pi])


def test_a_replay_passes_through_every_frame_stops_at_the_last_and_rewinds(tmp_path):
    world = two_flocks()
    world.step(33)
    flock, states = world.flocks["starlings"], [state(world)]
    with Recorder(tmp_path / "a.arrows", world, rate=10) as recorder:
        for leaving in (0, 2, 4, 0):
            flock.despawn(flock.ids[:leaving])
            flock.spawn(np.ones((int(leaving == 2), 3)), [9, 0, 0])
            recorder.step(20)
            states.append(state(world))
    replay = Replay(Recording(tmp_path / "a.arrows"))
    for _ in range(2):
        for expected in [*states, states[-1]]:
            replay.render()
            for name, shown in replay.flocks.items():
                arrays = shown.ids, shown.positions, shown[Transform].bank, shown[Leadership].leading
                for array, key in zip(arrays, ("ids", "positions", "bank", "leading"), strict=True):
                    assert np.array_equal(array, getattr(expected[name], key))
                assert shown.period == expected[name].period
            replay.step(20)
        assert (replay.ended, replay.time) == (True, 0.4)
        replay.seek(0.0)


def test_a_replay_takes_only_the_looks_from_its_scene(tmp_path):
    record(tmp_path / "a.arrows", two_flocks())
    scene = """
        plugins = ["anything.py"]
        camera = { zoom = 2.0, of_a_later_release = 1 }
        flocks.starlings = { model = "unheard-of", thermal.lift = 1, appearance.wingspan = 3.0 }
        flocks.flat.appearance = false
    """
    rewrite(tmp_path / "a.arrows", {"scene": scene})
    replay = Replay(Recording(tmp_path / "a.arrows"), {"camera.field_of_view": 20})
    assert (replay[Camera].zoom, replay[Camera].field_of_view) == (2, 20)
    assert replay.flocks["starlings"][Appearance].wingspan == 3
    assert Appearance not in replay.flocks["flat"]


def test_what_this_release_cannot_read_in_the_scene_is_left_out_and_told_of(command, tmp_path):
    record(tmp_path / "a.arrows", two_flocks())
    scene = """
        camera = { zoom = 2.0, field_of_view = 1e9 }
        sky = 3
        flocks.starlings.appearance = { wingspan = 3.0, colour_by = "mood" }
        flocks.flat.bounds = { kind = "torus", size = "vast" }
    """
    rewrite(tmp_path / "a.arrows", {"scene": scene})
    replay = Replay(Recording(tmp_path / "a.arrows"))
    assert (replay[Camera].zoom, replay.flocks["starlings"][Appearance].wingspan) == (2, 3)
    status, _, errors = command("export", "a.arrows", "-o", "a.glb")
    assert status == 0
    assert "cannot read it: camera.field_of_view, sky, flocks.starlings.appearance.colour_by, ..." in errors
    assert command("render", "a.arrows", "-o", "a.png", "--set", "camera.field_of_view=1e9")[0] == 2


def test_a_scene_that_cannot_be_parsed_does_not_hide_the_birds(tmp_path):
    record(tmp_path / "a.arrows", two_flocks())
    rewrite(tmp_path / "a.arrows", {"scene": "[["})
    replay = Replay(Recording(tmp_path / "a.arrows"))
    assert len(replay.flocks["starlings"]) == 5
    assert "default look" in replay.notes[0]


def test_run_records_a_scene_that_flies_the_same_again(command, tmp_path):
    status, out, _ = command(
        "run", "relay", *SMALL, "--seed=9", "--seconds=0.25", "--record=a.arrows", "--rate=10"
    )
    assert status == 0
    assert "Wrote 3 frames in a.arrows" in out
    recording = Recording("a.arrows")
    assert recording.flocks["starlings"].budget
    (tmp_path / "again.toml").write_text(recording.scene)
    assert_same(recording, record(tmp_path / "b.arrows", starlings.load("again.toml")))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run --rate 5", "Add --record"),
        ("run --record b.csv", ".arrows"),
        ("run boids --record a.arrows --rate 51", "at most 50"),
        ("run boids --record a.arrows --rate 0", "above 0"),
        ("run boids --record a.arrows --set flocks.boids.count=-1", "at least 0"),
        ("run boids --set flocks.boids.count=0 --record missing/b.arrows", "missing/b.arrows"),
        ("run scene.arrows --record ./scene.arrows", "destroy the input"),
        ("run a.arrows", "is a recording, not a scene"),
        ("check a.arrows", "is a recording, not a scene"),
        ("play a.arrows --seed 0", "--seed has no effect"),
        ("play a.arrows --plugin p.py", "--plugin has no effect"),
        ("play a.arrows --set flocks.flat.count=9", "cannot change flocks.flat.count"),
        ("play a.arrows --set clock.step=1", "cannot change clock"),
        ("play a.arrows --set flocks.flot.appearance.wingspan=1", "Did you mean flat?"),
        ("play a.arrows --set camera.zom=1", "Did you mean zoom?"),
        ("play missing.arrows", "Cannot read missing.arrows"),
        ("render link.png -o link.png", "destroy the input"),
        ("export a.arrows -o link.csv", "destroy the input"),
        ("export a.arrows -o b.txt", ".csv, .xyz, .glb or .usdc"),
        ("export scene.arrows -o b.csv", "not a recording"),
        ("export a.arrows -o missing/b.csv", "Cannot write missing/b.csv"),
    ],
)
def test_a_mistake_exits_with_2_and_changes_no_file(command, tmp_path, words, said):
    record(tmp_path / "a.arrows", two_flocks(), frames=1)
    (tmp_path / "scene.arrows").write_text("[flocks.a]")
    for link in ("link.png", "link.csv"):
        (tmp_path / link).symlink_to("a.arrows")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, errors = command(*words.split())
    assert (status, out) == (2, "")
    assert said in errors.replace("missing\\", "missing/")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.usefixtures("opengl")
class TestDrawing:
    def draw(self, command, *words):
        status, _, errors = command("render", *words, "-o", "a.png", "--size", "200x120")
        assert status == 0, errors
        return pygame.surfarray.array3d(pygame.image.load("a.png")).astype(int)

    def test_it_looks_as_its_scene_did_with_the_plugin_gone(self, command, tmp_path):
        (tmp_path / "rise.py").write_text(
            "from starlings import Component, Flock, setting, system\n"
            "class Rise(Component):\n"
            "    by: float = setting(0.0)\n"
            "@system(phase='observe')\n"
            "def rise(rise: Rise, flock: Flock):\n"
            "    flock.velocities[:, 2] += rise.by\n"
        )
        settings = "rise.by=0.01", "appearance.wingspan=2", "appearance.colour=[0,1,0]"
        scene = ["stardisplay", *SMALL, "--plugin=rise.py", "--set=camera.azimuth=40"]
        scene += [f"--set=flocks.starlings.{setting}" for setting in settings]
        command("run", *scene, "--seconds=0.4", "--record=a.arrows")
        between, end = (self.draw(command, *scene, "--seconds", seconds) for seconds in (0.25, 0.4))
        (tmp_path / "rise.py").unlink()
        assert np.abs(self.draw(command, "a.arrows") - end).max() <= 2
        error = np.abs(self.draw(command, "a.arrows", "--seconds=0.25") - between).sum()
        assert error < 0.2 * np.abs(end - between).sum()

    def test_leaders_are_marked_on_request(self, command):
        def red(*words):
            pixels = self.draw(command, "a.arrows", "--set=flocks.starlings.appearance.wingspan=2", *words)
            return (pixels[..., 0] - pixels[..., 1] > 150).sum()

        leaders = "--set=flocks.starlings.leadership={rule='relay', rate=1e6}"
        command("run", "stardisplay", *SMALL, leaders, "--seconds=0.1", "--record=a.arrows")
        assert red() == 0 < red("--set=flocks.starlings.appearance.mark_leaders=true")

    def test_a_clip_is_of_all_the_whole_frames_at_the_scenes_speed(self, command, tmp_path):
        record(tmp_path / "a.arrows", two_flocks(**{"playback.speed": 0.5}), frames=4)
        (tmp_path / "a.arrows").write_bytes((tmp_path / "a.arrows").read_bytes()[:-50])
        assert "torn" in command("render", "a.arrows", "-o", "a.mp4", "--size=64x48")[2]
        _, *frames = imageio_ffmpeg.read_frames("a.mp4")
        assert len(frames) == 12
        assert frames[0] != frames[-1]

    def test_with_no_display_play_writes_a_clip_even_of_no_birds(self, command, monkeypatch):
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
        command("run", "--set=flocks.starlings.count=0", "--seconds=0", "--record=dusk.arrows")
        status, out, _ = command("play", "dusk.arrows", "--size=64x48")
        assert status == 0
        assert out.endswith("dusk-1.mp4\n")


def test_at_the_end_the_window_closes_if_given_seconds_or_waits_for_space(xvfb, tmp_path):
    record(tmp_path / "a.arrows", two_flocks())
    script = """
import math, pygame
from starlings.cli import app
from starlings.files.recording import Recording
from starlings.player.replay import Replay
from starlings.player.tuning import Tuning
from starlings.player.window import play

app("play a.arrows --seconds 99 --size 64x48".split(), standalone_mode=False)

def script():
    for key in (pygame.K_SPACE, pygame.K_q):
        while not replay.ended:
            yield []
        for _ in range(3):
            print(replay.time, pygame.display.get_caption()[0])
            yield []
        yield [pygame.event.Event(pygame.KEYDOWN, key=key)]
        print(replay.ended)

replay, pygame.event.get = Replay(Recording("a.arrows")), script().__next__
play(lambda: (Tuning(replay), math.inf), "a", (64, 48))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], env=xvfb, cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    ended = ["0.2 a - 8 birds - 0.2 s - ended; space plays it again"] * 3
    assert done.stdout.splitlines()[-7:] == [*ended, "False", *ended], done.stderr
    assert "lasts only 0.2 s" in done.stderr
