"""A flock's name is text, wherever it goes."""

import csv
import io
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from starlings.files.spreadsheet import from_text
from starlings.files.tracks import read_tracks
from starlings.sweep.values import cell

FORMULAS = ["=1+1", "+a", "-a", "@a", "\t=a", "\r=a", " =a", "'=a"]
ESCAPES = "\x1b[2J\x9b$\\frac$[/red]"
NAMES = [
    *FORMULAS,
    "a",
    "a ",
    "a;=1",
    'a,"b"',
    "a\nb",
    "a\r\nb",
    "NA",
    "",
    "'",
    "# a",
    "```",
    "../a",
    ESCAPES,
]


@pytest.fixture
def recorded(command):
    """What `run` printed as it wrote a.arrows, from a.toml."""
    tables = (f"[flocks.{json.dumps(name)}]\nmodel = 'boids'\ncount = 2\n" for name in NAMES)
    Path("a.toml").write_text("".join(tables))
    status, out, errors = command("run", "a.toml", "--seconds", 0, "--record", "a.arrows", "--timing")
    assert status == 0, errors
    return out


def assert_inert(text):
    assert r"\x1b[2J\x9b$\frac$[/red]" in text
    assert not re.search("[\x1b\x9b\r]", text)


@pytest.mark.parametrize("words", ["export a.arrows -o a.csv", "measure a.arrows --csv a.csv"])
def test_no_cell_is_a_formula_and_each_gives_its_name_back(command, recorded, words):
    assert command(*words.split())[0] == 0
    with Path("a.csv").open(encoding="utf-8", newline="") as file:
        cells = list(dict.fromkeys(row["flock"] for row in csv.DictReader(file)))
    assert list(map(from_text, cells)) == NAMES
    assert cells[: len(FORMULAS)] == [f"'{name}" for name in FORMULAS]
    assert b'"a;=1"' in Path("a.csv").read_bytes()


def test_an_export_is_read_back_with_the_same_names(command, recorded):
    command("export", "a.arrows", "-o", "a.csv")
    assert list(read_tracks("a.csv").frames[0]) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_sweeps_cell_is_one_line_and_no_formula(name):
    assert cell(name).isprintable()
    assert cell(name).lstrip()[0] not in "=+-@"


def test_nothing_printed_can_command_a_terminal(command, recorded):
    assert_inert(recorded)
    assert_inert(command("check", "a.toml")[1])
    assert_inert(command("measure", "a.arrows")[1])
    assert_inert(command("measure", "a.arrows", "--flock", f"{ESCAPES}!")[2])


def test_a_plots_title_is_neither_mathematics_nor_bad_xml(command, recorded):
    assert command("measure", "a.arrows", "--flock", ESCAPES, "--plot", "a.svg")[0] == 0
    ElementTree.parse("a.svg")
    assert_inert(Path("a.svg").read_text(encoding="utf-8"))


def test_gltf_has_each_name_as_it_is(command, recorded):
    assert command("export", "a.arrows", "-o", "a.glb")[0] == 0
    data = Path("a.glb").read_bytes()
    document = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])
    assert [mesh["name"] for mesh in document["meshes"]] == NAMES


def test_a_terminal_that_knows_only_ascii_gets_escapes_and_valid_json(command, monkeypatch):
    def printed(*arguments):
        monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert command(*arguments)[0] == 0
        return terminal.buffer.getvalue().decode()

    Path("a.toml").write_text('[flocks."é"]\ncount = 9', encoding="utf-8")
    assert "\\xe9: 9 birds" in printed("run", "a.toml", "--seconds", 0, "--record", "a.arrows")
    assert list(json.loads(printed("measure", "a.arrows", "--json"))["flocks"]) == ["é"]
    assert "°" in str(json.loads(printed("schema")))
