"""Read an obstacle's mesh, polygon or tile map from its file, as settings. The file is not needed again."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from starlings.engine.api import SettingError

_MESHES = ".glb", ".gltf", ".obj", ".ply", ".stl"
_Y_UP = ".glb", ".gltf", ".obj"
_LARGEST = 200_000_000  # bytes


def read_mesh(name: str) -> dict[str, Any]:
    path = _local(name)
    if path.suffix.lower() not in _MESHES:
        raise _refusal(name, f"is not a kind of mesh that can be read. Export it as {', '.join(_MESHES)}")
    try:
        import trimesh
    except ImportError:
        raise _refusal(name, 'needs the "meshes" extra. Run `pip install trimesh`') from None
    try:
        mesh = trimesh.load_scene(path, process=False, skip_materials=True).to_mesh()
        vertices, triangles = np.asarray(mesh.vertices), np.asarray(mesh.faces)
    except Exception as error:  # Each of its readers has errors of its own.
        raise _refusal(name, f"cannot be read as {path.suffix} ({error}). Export it again") from None
    if not len(triangles):
        raise _refusal(name, "holds no triangles. Export it again, with its faces")
    if path.suffix.lower() in _Y_UP:
        vertices = vertices[:, (0, 2, 1)] * (1, -1, 1)
    return {"vertices": vertices, "triangles": triangles}


def read_table(name: str) -> list[list[float]]:
    """Numbers with commas between them, as Tiled exports a layer."""
    try:
        lines = _local(name).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError):
        raise _refusal(name, "cannot be read as text. Save it as CSV, in UTF-8") from None
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        try:
            row = [float(cell) for cell in next(csv.reader([line.strip().removesuffix(",")]), [])]
        except (ValueError, csv.Error):
            raise _refusal(name, f"has more than numbers on line {number}. Part them with commas") from None
        if row and rows and len(row) != len(rows[0]):
            raise _refusal(
                name, f"has {len(row)} numbers on line {number}, after {len(rows[0])}. Even the rows"
            )
        rows += [row] if row else []
    if not rows:
        raise _refusal(name, "is empty. Give it a line of numbers for each row")
    return rows


def _local(name: str) -> Path:
    try:
        if not (path := Path(name)).is_file():
            raise _refusal(name, "is not a file on this machine. Check its path")
        if path.stat().st_size > _LARGEST:
            raise _refusal(
                name, f"is over {_LARGEST // 10**6} MB. Give a simpler shape for the birds to meet"
            )
    except (OSError, ValueError) as error:
        raise _refusal(name, f"cannot be opened ({error}). Check its path") from None
    return path


def _refusal(name: str, problem: str) -> SettingError:
    return SettingError("obstacle.file", f'is "{name}", which {problem}.')
