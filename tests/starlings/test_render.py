from pathlib import Path

import numpy as np
import pytest
from PIL import Image

TINY = "stardisplay", "--set", "flocks.starlings.count=30", "--size", "48x27"


@pytest.fixture(autouse=True)
def no_opengl(monkeypatch):
    """What is written does not depend on the painter, and this one starts sooner."""
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr("starlings.player.context.has_display", lambda: True)


@pytest.fixture
def moments(monkeypatch):
    """The simulated time of each frame that is drawn."""
    from starlings.engine.ecs.world import World

    times, render = [], World.render
    monkeypatch.setattr(World, "render", lambda world: (times.append(world.time), render(world)))
    return times


def names():
    return sorted(path.name for path in Path().iterdir())


def test_frames_are_numbered_from_1_and_taken_at_the_rate_after_the_start(command, moments):
    done = command("render", *TINY, "-o", "a#-##.png", "--start", 0.5, "--seconds", 0.3, "--fps", 10)
    assert done[:2] == (0, "Wrote 3 frames as a#-##.png\n")
    assert names() == ["a#-01.png", "a#-02.png", "a#-03.png"]
    assert moments == pytest.approx([0.6, 0.7, 0.8])
    assert len({np.array(Image.open(name)).tobytes() for name in names()}) == 3


def test_a_gif_has_25_frames_a_second(command):
    assert command("render", *TINY, "-o", "a.gif", "--seconds", 0.2)[0] == 0
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.info["duration"], gif.size) == (5, 40, (48, 27))


def test_a_recordings_clip_runs_from_the_start_to_its_end(command, moments):
    command("run", *TINY[:3], "--seconds", 1, "--record", "a.arrows")
    words = "render", "a.arrows", "-o", "##.png", "--size", "48x27", "--fps", 5
    command(*words, "--start", 0.6)
    assert "lasts only 1 s" in command(*words, "--start", 0.6, "--seconds", 0.8)[2]
    assert moments == pytest.approx([0.8, 1.0] * 2)
    assert "lasts 1 s. Lower it" in command(*words, "--start", 1)[2]


def test_frames_of_a_longer_sequence_are_kept_and_told_of(command):
    for name in ("02.png", "03.png", "04.png", "005.png"):
        Path(name).write_text("old")
    errors = command("render", *TINY, "-o", "##.png", "--seconds", 0.2, "--fps", 10)[2]
    assert "2 older frames in place, from 03.png" in errors
    assert [name for name in names() if Path(name).read_bytes() != b"old"] == ["01.png", "02.png"]


def test_a_failed_sequence_replaces_no_frame(command):
    Path("01.png").write_text("old")
    Path("03.png").mkdir()
    assert command("render", *TINY, "-o", "##.png", "--seconds", 0.2)[0] == 2
    assert (names(), Path("01.png").read_text()) == (["01.png", "03.png"], "old")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("a.png --fps 10", "a-####.png"),
        ("a.png --start 0", "--seconds"),
        ("a.mp4 --fps 0", "0.01 to 1000"),
        ("a.mp4 --fps nan", "0.01 to 1000"),
        ("a.mp4 --start -1", "0 or more"),
        ("a.mp4 --seconds 1e308", "1,000,000 frames"),
        ("a.gif --fps 60", "--fps 50"),
        ("a.mp4 --size 16384x4097", "more pixels than a clip's 8192x8192"),
        ("a.gif --size 3840x2160", "a.gif, at 3840x2160, would need 1.5 GB"),
        ("a.png --size 16384x16384", "A picture of 16384x16384 would need 7.0 GB"),
        ("##.png", "Use ###.png"),
        ("##-####.png", "one run of #"),
        ("missing/####.png", "Cannot write missing/0001.png"),
        ("missing/a.gif", "Cannot write missing/a.gif"),
    ],
)
def test_a_mistake_is_refused_before_any_frame_is_drawn(command, moments, free_memory, words, said):
    free_memory(1e9)
    status, out, errors = command("render", *TINY, "-o", *words.split())
    assert (status, out, names(), moments) == (2, "", [], [])
    assert said in errors.replace("missing\\", "missing/")
