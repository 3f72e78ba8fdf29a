import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy.ndimage import uniform_filter

from starlings import StarlingsError
from starlings.files.images.clips import write_gif, write_mp4


def dusk(width=160, height=120):
    down, across = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
    return np.dstack([60 + 190 * down, 70 + 90 * down + 40 * across, 140 - 60 * down, 0 * down]).astype(
        np.uint8
    )


def decoded(path):
    frames = imageio_ffmpeg.read_frames(
        str(path), output_params=["-sws_flags", "accurate_rnd+full_chroma_int"]
    )
    width, height = next(frames)["size"]
    return np.array([np.frombuffer(frame, np.uint8).reshape(height, width, 3) for frame in frames], float)


@pytest.mark.parametrize(
    ("size", "chroma"), [((16, 10), "yuv420p"), ((15, 9), "yuv444p"), ((1, 1), "yuv444p")]
)
def test_an_mp4_has_its_size_and_rate_and_says_what_its_colours_are(tmp_path, size, chroma):
    colours = np.array([(230, 40, 30, 0), (30, 200, 60, 0), (0, 0, 0, 0), (255, 255, 255, 0)], np.uint8)
    write_mp4(tmp_path / "a.mp4", (np.tile(c, (size[1], size[0], 1)) for c in colours), size, 12.5)
    probe = [imageio_ffmpeg.get_ffmpeg_exe(), "-i", tmp_path / "a.mp4"]
    said = subprocess.run(probe, capture_output=True, text=True).stderr
    assert f"{chroma}(tv, bt709/bt709/iec61966-2-1" in said
    assert "12.50 fps" in said
    frames = decoded(tmp_path / "a.mp4")
    assert frames.shape == (4, size[1], size[0], 3)
    assert np.abs(frames - colours[:, None, None, :3]).max() <= 3


def test_faint_specks_survive_an_mp4(tmp_path):
    random, frames = np.random.default_rng(0), np.array([dusk()] * 12)
    places, steps = random.integers(0, 120, (2, 300)), random.integers(-2, 3, (2, 300))
    specks = np.zeros(frames.shape[:3], bool)
    for number, mask in enumerate(specks):
        mask[tuple((places + number * steps) % 120)] = True
    frames[specks, :3] -= 25
    write_mp4(tmp_path / "a.mp4", frames, (160, 120), 30)
    darkness = (dusk()[..., :3] - decoded(tmp_path / "a.mp4")).mean(axis=3)
    assert darkness[specks].mean() - darkness[~specks].mean() > 0.8 * 25


@pytest.mark.parametrize("rate", [0.5, 25, 30, 50])
def test_a_gif_loops_and_lasts_as_long_as_it_should(tmp_path, rate):
    write_gif(tmp_path / "a.gif", (np.full((3, 5, 4), 8 * n, np.uint8) for n in range(30)), (5, 3), rate)
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.size, gif.info["loop"]) == ((5, 3), 0)
        delays = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert len(delays) == 30
    assert min(delays) >= 20
    assert np.abs(np.cumsum(delays) - np.arange(1, 31) * 1000 / rate).max() <= 10
    assert len(list(tmp_path.iterdir())) == 1


def test_a_gifs_sky_has_no_bands_and_does_not_shimmer(tmp_path):
    frames = np.array([dusk(320, 240)] * 2)
    frames[1, :4, :4] = frames[1, -4:, -4:] = 0
    write_gif(tmp_path / "a.gif", frames, (320, 240), 25)
    with Image.open(tmp_path / "a.gif") as gif:
        first, second = (np.array(frame.convert("RGB"), float) for frame in ImageSequence.Iterator(gif))
    assert np.array_equal(first[4:-4], second[4:-4])
    assert np.abs(uniform_filter(first - frames[0, ..., :3], (4, 4, 1))).mean() < 1
    # In a band, a pixel is like those beside and below it. With no dither, four in five are.
    assert ((first[1:, 1:] == first[:-1, 1:]) & (first[1:, 1:] == first[1:, :-1])).all(axis=2).mean() < 0.25


def test_a_gif_too_fast_for_browsers_is_refused(tmp_path):
    with pytest.raises(StarlingsError, match="--fps 50"):
        write_gif(tmp_path / "a.gif", [dusk()], (160, 120), 60)
