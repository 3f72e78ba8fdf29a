"""Pictures and clips, from frames of `(height, width, 4)` bytes: red, green, blue and one unused."""

import importlib.util
import io
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pygame

from starlings.engine.errors import StarlingsError
from starlings.engine.lanes import Array


def write_png(path: Path, frame: Array) -> None:
    encoded = io.BytesIO()
    picture = pygame.image.frombuffer(frame[..., :3].tobytes(), (frame.shape[1], frame.shape[0]), "RGB")
    pygame.image.save(picture, encoded, "png")
    path.write_bytes(encoded.getvalue())


def can_write_mp4() -> bool:
    return importlib.util.find_spec("imageio_ffmpeg") is not None


def write_mp4(path: Path, frames: Iterable[Array], size: tuple[int, int], rate: float) -> None:
    """Raises OSError if the encoder fails."""
    if not can_write_mp4():
        raise StarlingsError(
            'MP4 needs the "video" extra. Run `pip install imageio-ffmpeg`, or write a .png instead.'
        )
    if size[0] % 2 or size[1] % 2:
        even = "x".join(str(side + side % 2) for side in size)
        raise StarlingsError(f"An MP4's width and height must be even. Use --size {even}.")
    import imageio_ffmpeg

    try:
        ffmpeg = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise StarlingsError(f"MP4 needs ffmpeg. {error}") from None
    # imageio-ffmpeg's own writer ignores the encoder's exit status, and so would pass a broken file.
    source = f"-y -v error -f rawvideo -pix_fmt rgb0 -s {size[0]}x{size[1]} -r {rate} -i -"
    encoding = "-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv420p"
    encoding += " -c:v libx264 -preset veryfast -crf 18 -movflags +faststart -f mp4"
    command = [ffmpeg, *source.split(), *encoding.split(), f"file:{path}"]
    with tempfile.TemporaryFile() as log:
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert encoder.stdin is not None
        try:
            with suppress(BrokenPipeError), encoder.stdin:
                for frame in frames:
                    encoder.stdin.write(frame.tobytes())
        finally:
            status = encoder.wait()
        if status:
            log.seek(0)
            said = log.read().decode(errors="replace").strip().partition("\n")[0]
            raise OSError(f"ffmpeg stopped with status {status} ({said or 'no message'})")
