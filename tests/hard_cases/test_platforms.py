"""What other systems, drivers and programs do, as far as it can be tried on any."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from starlings import StarlingsError, stopping
from starlings.files.atomic import replacing
from tests.conftest import lacking

ROOT = Path(__file__).parents[2]
SHADERS = sorted((ROOT / "systems/rendering/opengl").glob("*.glsl"))


@pytest.mark.parametrize("path", SHADERS, ids=lambda path: path.stem)
def test_a_shader_passes_the_reference_compiler(request, opengl, tmp_path, path):
    from starlings.systems.rendering.opengl.program import sources

    if not shutil.which("glslangValidator"):
        lacking(request, "Checking the shaders needs glslangValidator.")
    stages = [tmp_path / "a.vert", tmp_path / "a.frag"]
    for stage, source in zip(stages, sources(path.stem), strict=True):
        stage.write_text(source, encoding="ascii")
    done = subprocess.run(["glslangValidator", "-l", *stages], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    # With edges that fall, the result is undefined.
    edges = re.findall(r"smoothstep\((-?[\d.]+), (-?[\d.]+),", path.read_text())
    assert [pair for pair in edges if float(pair[0]) >= float(pair[1])] == []


def test_the_plain_renderer_takes_over_when_a_driver_refuses_a_shader(opengl, command, monkeypatch):
    from starlings.systems.rendering.opengl import program

    def sources(name, real=program.sources):
        return [source + "oops" * (name == "solids") for source in real(name)]

    monkeypatch.setattr(program, "sources", sources)
    status, _, errors = command("render", "boids", "-o", "a.png", "--size", "64x48")
    assert (status, Path("a.png").exists()) == (0, True)
    assert re.search("Drawing without OpenGL.*refuses the shader solids", errors)


def test_a_finished_file_is_kept_when_the_old_one_is_open_in_another_program(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (old := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(StarlingsError, match="open in another program") as raised, replacing(old) as draft:
        draft.write_text("new")
    (spare,) = set(tmp_path.iterdir()) - {old}
    assert (old.read_text(), spare.read_text(), spare.name in str(raised.value)) == ("old", "new", True)


def test_on_windows_an_invalid_write_is_a_closed_pipe_but_an_invalid_name_is_not(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert stopping.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not stopping.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.csv"))


def test_the_package_imports_in_a_clone_that_has_no_symbolic_links(tmp_path):
    folders = "components", "engine", "scenes", "systems"
    shutil.copytree(
        ROOT / "starlings", tmp_path / "starlings", ignore=shutil.ignore_patterns("__pycache__", *folders)
    )
    for name in folders:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.nbc", "*.o"))
        (tmp_path / "starlings" / name).write_text(f"../{name}")
    code = (
        "import starlings.catalogue as c; print(c.systems.__file__, c.bundled_scenes()['boids'], sep='\\n')"
    )
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert [Path(line).parents[1] for line in said.splitlines()] == [tmp_path] * 2


def test_numba_without_its_compiler_is_named_as_the_cause():
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", "import starlings"], env=environment, capture_output=True, text=True
    )
    assert "NUMBA_DISABLE_JIT is set" in done.stderr.splitlines()[-1]


def test_a_recording_that_has_lost_its_metadata_is_told_why(command):
    import pyarrow as pa

    command("run", "boids", "--seconds", 0.1, "--record", "a.arrows")
    table = pa.ipc.open_stream(Path("a.arrows").read_bytes()).read_all().replace_schema_metadata()
    with pa.ipc.new_stream("b.arrows", table.schema) as file:
        file.write(table)
    assert "Polars" in command("measure", "b.arrows")[2]
