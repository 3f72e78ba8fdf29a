"""What PyInstaller must add to a game that imports starlings, and what it may leave out."""

import importlib.metadata
from pathlib import Path
from typing import Any

from PyInstaller import isolated
from PyInstaller.utils.hooks import logger

_MESHES = ".glb", ".gltf", ".obj", ".ply", ".stl"

# esper is loaded by name. tomli is compiled, and its code is in a module with a random name beside it.
hiddenimports = ["esper", "tomli._parser", "tomli._re", "tomli._types"]
hiddenimports += [
    file.name.split(".")[0] for file in importlib.metadata.files("tomli") or () if "__mypyc" in file.name
]
# Only the exporters and a mesh's file need these. A game that imports one itself keeps it.
excludedimports = ["trimesh", "imageio_ffmpeg", "matplotlib", "distributed", "dask", "pxr", "IPython"]


def _gather(scripts: list[str]) -> list[tuple[str, str]]:
    """Files and folders, each with its place in the frozen game."""
    from pathlib import Path

    from starlings import scenes, systems
    from starlings.shipping.portable import precompile_portable

    code = precompile_portable(lambda share: None, scripts=map(Path, scripts))
    found = [(str(code), f"starlings/precompiled/{code.name}")]
    for package in (scenes, systems):
        root = Path(package.__path__[0])
        for file in (*root.rglob("*.toml"), *root.rglob("*.glsl")):
            found.append((str(file), str(Path("starlings", root.name, file.parent.relative_to(root)))))
    return found


def hook(api: Any) -> None:
    scripts = [Path(script) for script in api.analysis.inputs]
    logger.info("starlings: compiling for the players' machines, which takes some minutes the first time.")
    api.add_datas(isolated.call(_gather, list(map(str, scripts))))
    beside = (file for script in scripts for pattern in ("*", "*/*") for file in script.parent.glob(pattern))
    if any(file.suffix.lower() in _MESHES for file in beside):
        api.add_imports("trimesh")
