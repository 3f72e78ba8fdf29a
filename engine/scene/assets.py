"""Read the local files that settings name: meshes, tables of numbers, images and fonts.

Each function takes the setting's key, for its errors.
"""

import csv
import functools
import io
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.engine.errors import SettingError
from starlings.engine.input_hints import printable

_MESHES = ".glb", ".gltf", ".obj", ".ply", ".stl"
_Y_UP = ".glb", ".gltf", ".obj"
_FONTS = b"\0\1\0\0", b"OTTO", b"true", b"ttcf"
_LARGEST = 200_000_000  # bytes
_MOST_PIXELS = 8192 * 8192
_LONGEST_TEXT, _LETTER = 200, 96  # characters; and the pixels of a letter's height


class FileError(SettingError):
    """A file that cannot be used."""


def read_mesh(key: str, name: str) -> tuple[Array, Array]:
    """Its vertices, with z up, and its triangles."""
    path = _local(key, name)
    if path.suffix.lower() not in _MESHES:
        raise _refusal(
            key, name, f"is not a kind of mesh that can be read. Export it as {', '.join(_MESHES)}"
        )
    try:
        import trimesh
    except ImportError:
        raise _refusal(key, name, 'needs the "meshes" extra. Run `pip install trimesh`') from None
    try:
        mesh = trimesh.load_scene(path, process=False, skip_materials=True).to_mesh()
        vertices, triangles = np.asarray(mesh.vertices), np.asarray(mesh.faces)
    except Exception as error:  # Each of its readers has errors of its own.
        raise _refusal(key, name, f"cannot be read as {path.suffix} ({error}). Export it again") from None
    if not len(triangles):
        raise _refusal(key, name, "holds no triangles. Export it again, with its faces")
    if not np.isfinite(vertices).all() or triangles.min() < 0 or triangles.max() >= len(vertices):
        raise _refusal(key, name, "has vertices that are missing or are not numbers. Export it again")
    return vertices[:, (0, 2, 1)] * (1, -1, 1) if path.suffix.lower() in _Y_UP else vertices, triangles


def read_table(key: str, name: str) -> list[list[float]]:
    """Numbers with commas between them, as Tiled exports a layer."""
    try:
        lines = _local(key, name).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError):
        raise _refusal(key, name, "cannot be read as text. Save it as CSV, in UTF-8") from None
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        try:
            row = [float(cell) for cell in next(csv.reader([line.strip().removesuffix(",")]), [])]
        except (ValueError, csv.Error):
            raise _refusal(
                key, name, f"has more than numbers on line {number}. Part them with commas"
            ) from None
        if row and rows and len(row) != len(rows[0]):
            raise _refusal(
                key, name, f"has {len(row)} numbers on line {number}, after {len(rows[0])}. Even the rows"
            )
        rows += [row] if row else []
    if not rows:
        raise _refusal(key, name, "is empty. Give it a line of numbers for each row")
    return rows


def read_image(key: str, name: str) -> Array:
    """`(height, width, 4)` bytes from the top, with straight alpha. They are read once for each version."""
    status = _local(key, name).stat()
    return _decode_image(key, name, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=2)
def _decode_image(key: str, name: str, *version: int) -> Array:
    import pygame

    try:
        data = Path(name).read_bytes()
        if (size := _size_of(data)) is None:
            raise _refusal(key, name, "is not a PNG or a JPEG. Save it as one of those")
        if size[0] * size[1] > _MOST_PIXELS:
            raise _refusal(
                key, name, f"is {size[0]:,} × {size[1]:,} pixels. Scale it to 8,192 × 8,192 or fewer"
            )
        picture = pygame.image.load(io.BytesIO(data))
    except (OSError, pygame.error, struct.error) as error:
        raise _refusal(key, name, f"cannot be read as an image ({error}). Save it again") from None
    clear = pygame.Surface(picture.get_size(), pygame.SRCALPHA, 32)
    clear.blit(picture, (0, 0))  # A palette's clear colour becomes alpha.
    pixels = np.frombuffer(pygame.image.tobytes(clear, "RGBA"), np.uint8).reshape(clear.get_height(), -1, 4)
    return _upright(pixels, data)


def _size_of(data: bytes) -> tuple[int, ...] | None:
    """From its header, since a small file can unpack to more pixels than there is memory for."""
    if data.startswith(b"\x89PNG"):
        return struct.unpack_from(">II", data, 16)
    at = 2
    while data.startswith(b"\xff\xd8"):
        marker, length = struct.unpack_from(">HH", data, at)
        if marker in (0xFFC0, 0xFFC1, 0xFFC2):
            return struct.unpack_from(">HH", data, at + 5)[::-1]
        at += 2 + length
    return None


def _upright(pixels: Array, data: bytes) -> Array:
    """A camera that is held on its side only notes that, in the Exif tag for orientation."""
    tag = rb"(?s)Exif\0\0(?:MM.{6,400}?\x01\x12\0\x03\0\0\0\x01\0|II.{6,400}?\x12\x01\x03\0\x01\0\0\0)(.)"
    found = re.search(tag, data[:4096])
    return np.rot90(pixels, {3: 2, 6: -1, 8: 1}.get(found[1][0], 0)) if found else pixels


def draw_text(key: str, text: str, font: tuple[str, str] | None) -> Array:
    """How much ink each pixel has, from 0 to 1. `font` is a setting's key and a file."""
    import pygame.freetype

    if not text.strip() or len(text) > _LONGEST_TEXT:
        raise SettingError(key, f"has {len(text.strip())} characters. Give it from 1 to {_LONGEST_TEXT}.")
    pygame.freetype.init()
    try:
        data = font and _local(*font).read_bytes()
        if data is not None and not data.startswith(_FONTS):  # On Windows, pygame would crash.
            raise OSError("it does not begin as one")
        face: Any = pygame.freetype.Font(data and io.BytesIO(data), _LETTER)
        lacking = [
            each for each in text if each != "\n" and (each == "\0" or face.get_metrics(each) == [None])
        ]
    except (OSError, pygame.error) as error:
        assert font is not None
        raise _refusal(
            *font, f"cannot be read as a font ({error}). Give a TrueType or OpenType file"
        ) from None
    if lacking:
        letter = f'"{printable(lacking[0])}" (U+{ord(lacking[0]):04X})'
        raise SettingError(
            key, f"has {letter}, which the font lacks. Leave it out, or set font to a file that has it."
        )
    face.pad = True
    lines = [face.render_raw(line or " ") for line in text.strip().split("\n")]
    widest = max(width for _, (width, _) in lines)
    rows = [
        np.pad(
            np.frombuffer(ink, np.uint8).reshape(height, width),
            ((0, 0), ((widest - width) // 2, (widest - width + 1) // 2)),
        )
        for ink, (width, height) in lines
    ]
    return np.concatenate(rows) / 255


def _local(key: str, name: str) -> Path:
    try:
        if not (path := Path(name)).is_file():
            raise _refusal(key, name, "is not a file on this machine. Check its path")
        if path.stat().st_size > _LARGEST:
            raise _refusal(key, name, f"is over {_LARGEST // 10**6} MB. Give a smaller one")
    except OSError as error:
        raise _refusal(key, name, f"cannot be opened ({error}). Check its path") from None
    return path


def _refusal(key: str, name: str, problem: str) -> FileError:
    return FileError(key, f'is "{name}", which {problem}.')
