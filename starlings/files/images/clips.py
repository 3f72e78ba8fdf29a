"""MP4 and GIF, encoded by ffmpeg, from frames as `pictures` takes them."""

import importlib.util
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from starlings.engine.compute.simd import Array
from starlings.engine.errors import StarlingsError
from starlings.engine.memory import require_memory
from starlings.files.atomic import replacing
from starlings.stopping import is_closed_pipe

FASTEST_GIF = 50.0  # frames a second. Browsers hold a shorter frame for a whole tenth of a second.
_LARGEST = 8192  # the side of a square
_PIXEL = 180  # bytes of memory, most of them in the encoder's frames

# The frames are sRGB. Left untagged, they would be shown with whatever matrix and curve a player guesses.
_TO_VIDEO = (
    "scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd+full_chroma_int,format={},"
    "setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1:range=tv"
)
# To an encoder, far birds are film grain, which it smooths away unless it is told to keep it.
_H264 = "-c:v libx264 -preset veryfast -tune grain -crf 16 -movflags +faststart -f mp4"
# An ordered dither is the same in each frame, so that a sky neither bands nor shimmers.
_DITHER = "paletteuse=dither=bayer:bayer_scale=3:diff_mode=rectangle"


def can_write_clips() -> bool:
    return importlib.util.find_spec("imageio_ffmpeg") is not None


def plays_everywhere(size: tuple[int, int]) -> bool:
    """Whether an MP4 of this size can have the usual chroma, one sample to 2 × 2 pixels."""
    return not (size[0] % 2 or size[1] % 2)


def write_mp4(path: Path, frames: Iterable[Array], size: tuple[int, int], rate: float) -> None:
    _require_room(path, size)
    colours = _TO_VIDEO.format("yuv420p" if plays_everywhere(size) else "yuv444p")
    with replacing(path) as draft:
        _ffmpeg([*_piped(size, rate), "-vf", colours, *_H264.split(), f"file:{draft}"], frames)


def write_gif(path: Path, frames: Iterable[Array], size: tuple[int, int], rate: float) -> None:
    """One palette serves the whole clip. Until it is chosen, the frames wait on disk and not in memory."""
    if rate > FASTEST_GIF:
        raise StarlingsError(
            f"A GIF cannot play {rate:g} frames a second. Use --fps {FASTEST_GIF:g} or less, or an .mp4."
        )
    _require_room(path, size)
    with replacing(path) as draft, tempfile.TemporaryDirectory(".gif", ".starlings-", draft.parent) as folder:
        waiting, palette = f"file:{folder}/frames.nut", f"file:{folder}/palette.nut"
        keep = ["-c:v", "ffv1", "-pix_fmt", "bgr0", waiting]
        choose = ["-vf", "palettegen", "-c:v", "rawvideo", palette]
        _ffmpeg([*_piped(size, rate), *keep, *choose], frames)
        _ffmpeg(["-i", waiting, "-i", palette, "-lavfi", _DITHER, "-f", "gif", f"file:{draft}"])


def _require_room(path: Path, size: tuple[int, int]) -> None:
    pixels, what = size[0] * size[1], f"{path}, at {size[0]}x{size[1]},"
    if pixels > _LARGEST**2:
        raise StarlingsError(f"{what} has more pixels than a clip's {_LARGEST}x{_LARGEST}. Lower --size.")
    require_memory(_PIXEL * pixels, what, "Lower --size, or write ####.png instead.")


def _piped(size: tuple[int, int], rate: float) -> list[str]:
    return f"-f rawvideo -pix_fmt rgb0 -s {size[0]}x{size[1]} -framerate {rate:.9g} -i -".split()


def _ffmpeg(arguments: list[str], frames: Iterable[Array] = ()) -> None:
    """Raises OSError if it fails. imageio-ffmpeg's own writer does not, and so would pass a broken file."""
    if not can_write_clips():
        raise StarlingsError(
            'MP4 and GIF need the "video" extra. Run `pip install imageio-ffmpeg`, or write ####.png instead.'
        )
    import imageio_ffmpeg

    try:
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-v", "error", *arguments]
    except RuntimeError as error:
        raise StarlingsError(f"MP4 and GIF need ffmpeg. {error}") from None
    with tempfile.TemporaryFile() as log:
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert encoder.stdin is not None
        try:
            try:
                with encoder.stdin:
                    for frame in frames:
                        encoder.stdin.write(frame.tobytes())
            except OSError as error:
                if not is_closed_pipe(error):  # If it is, the encoder's log tells why.
                    raise
            status = encoder.wait()
        finally:
            encoder.kill()  # After Ctrl-C, it would go on writing a draft that nobody wants.
            encoder.wait()
        if status:
            log.seek(0)
            said = log.read().decode(errors="replace").strip().partition("\n")[0]
            raise OSError(f"ffmpeg stopped with status {status} ({said or 'no message'})")
