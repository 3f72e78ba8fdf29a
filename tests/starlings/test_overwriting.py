"""No command writes over a file that it reads, or writes two things to one file."""

import os
import shutil
from pathlib import Path

import pytest

import starlings
from starlings import catalogue
from starlings.files.atomic import replacing
from tests.engine.helpers import refusal

FORMATS = Path(__file__).parents[1] / "formats"
TINY = "--size 16x16 --seconds 0.1"


def another_name(kind, name, suffix):
    """A second way to the file, which ends as the command demands."""
    match kind:
        case "symbolic link":
            Path(other := f"out{suffix}").symlink_to(name)
        case "hard link":
            Path(other := f"out{suffix}").hardlink_to(name)
        case "missing folder":
            other = f"missing/../{name}"
        case "linked folder":
            Path("here").symlink_to(".")
            other = f"here/{name}"
    return other


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize("kind", ["symbolic link", "hard link", "missing folder", "linked folder"])
@pytest.mark.parametrize(
    ("words", "source", "suffix"),
    [
        ("run {} --record {}", "toml", ".arrows"),
        ("run {} --save {}", "toml", ".state"),
        ("run --plugin {} --save {}", "py", ".state"),
        ("run --plugin {} --record {}", "py", ".arrows"),
        ("run --resume {} --save {}", "state", ".state"),
        ("run --resume {} --record {}", "state", ".arrows"),
        ("render {} -o {}", "arrows", ".png"),
        ("render --plugin {} -o {}", "py", ".mp4"),
        ("export {} -o {}", "arrows", ".csv"),
        ("measure {} --csv {}", "arrows", ".csv"),
        ("measure {} --plot {}", "arrows", ".png"),
        ("sweep {} -o {}", "toml", ".csv"),
        ("sweep boids --plugin {} -o {}", "py", ".csv"),
        ("schema --plugin {} -o {}", "py", ".json"),
        ("new --from {} {}", "toml", ".toml"),
    ],
)
def test_an_input_is_refused_as_an_output(command, words, source, suffix, kind):
    name = Path(f"in{suffix}")
    name.write_text("# a plugin") if source == "py" else shutil.copy(FORMATS / f"format-1.{source}", name)
    other = another_name(kind, name, suffix)
    before = contents()
    status, out, err = command(*words.format(name, other).split())
    assert (status, out, contents()) == (2, "", before)
    assert "would destroy the input" in err or words.startswith("new")


def test_a_numbered_frame_may_not_be_the_input(command):
    shutil.copy(FORMATS / "format-1.arrows", "02.png")
    before = contents()
    status, _, err = command(*f"render 02.png -o ##.png {TINY}".split())
    assert (status, contents()) == (2, before)
    assert "Writing 02.png would destroy the input" in err


def test_a_bundled_scene_is_an_input_and_a_file_of_its_name_is_not(command, monkeypatch, tmp_path):
    shutil.copytree(catalogue._BUNDLED, tmp_path / "scenes")
    monkeypatch.setattr(catalogue, "_BUNDLED", tmp_path / "scenes")
    Path("link.state").symlink_to("scenes/boids.toml")
    assert "would destroy the input" in command("run", "boids", "--save", "link.state")[2]
    assert [command("run", "boids", "--seconds", 0, "--save", "boids")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("words", "link", "target"),
    [
        ("run --record a.arrows --save a.state", "a.state", "a.arrows"),
        (f"render boids -o ##.png {TINY}", "02.png", "01.png"),
        ("reproduce turn fish --plots .", "fish.png", "turn.png"),
    ],
)
def test_two_outputs_may_not_be_one_file(command, words, link, target):
    Path(link).symlink_to(target)
    status, _, err = command(*words.split())
    assert (status, contents()) == (2, {})
    assert f"{target} and {link} are one file" in err


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "a.state").write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # The superuser may write to anything.
    assert "it is read-only" in refusal(starlings.World().save, path)
    assert path.read_text() == "old"


def test_the_new_contents_reach_the_disk_before_the_name_does(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_text("old")
    seen = []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.read(file, 9), path.read_bytes())))
    with replacing(path) as draft:
        draft.write_text("new")
    assert (seen, path.read_text()) == ([(b"new", b"old")], "new")
