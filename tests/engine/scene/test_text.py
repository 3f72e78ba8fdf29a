import codecs

import pytest
import tomli

from starlings.engine.scene import text as scene_text
from starlings.engine.scene.text import LARGEST_FILE, line_of, parse, read_text
from tests.engine.helpers import refusal

TEXT = 'description = "Étourneaux à l’aube"\n\n[flocks.a]\ncount = 3\n'


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "dusk.toml").write_bytes(data)
        return read_text(tmp_path / "dusk.toml", "dusk.toml")

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_unicode_with_a_byte_order_mark_and_any_line_end_reads_the_same(read, encoding, line_end):
    assert read(("\ufeff" + TEXT).replace("\n", line_end).encode(encoding)) == read(TEXT.encode()) == TEXT


@pytest.mark.parametrize(
    ("data", "start"),
    [
        ("seed = 1\n# été".encode("cp1252"), "dusk.toml:2: the text is not UTF-8"),
        ("seed = 1\r\r# été".encode("mac_roman"), "dusk.toml:3: the text is not UTF-8"),
        (codecs.BOM_UTF8 + b"seed = 1\n#\xe9", "dusk.toml:2: the text is not UTF-8"),
        ("# \u010a\nseed = 1".encode("utf-16")[:-1], "dusk.toml:2: the text is not UTF-16"),
        ("seed = 1".encode("utf-16-le"), "dusk.toml:1: this is not UTF-8 text; it may be UTF-16"),
    ],
)
def test_text_that_cannot_be_decoded_is_placed_and_the_cure_is_utf8(read, data, start):
    message = refusal(read, data)
    assert message.startswith(start)
    assert "as UTF-8" in message


def test_a_huge_file_is_refused(read):
    assert len(read(b"#" * LARGEST_FILE)) == LARGEST_FILE
    assert "Is this the right file?" in refusal(read, b"#" * (LARGEST_FILE + 1))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("model = “boids”", "curly quotes"),
        ("model = ‘boids’", "curly quotes"),  # noqa: RUF001
        ("mass = 0,08", "a point before any decimals"),
        ("flight = { mass = 0,08 }", "a point before any decimals"),
        ("count = 10,000", "without commas"),
        ("mass\u00a0= 1", "no-break"),
        ("height = −3", "hyphen"),
        ("social = False", "lower case"),
        ("mass = .5", "each side of the point"),
        ("mass = 5.", "each side of the point"),
        ("radius = 5 m", "without its unit"),
        ("model = boids  # not “stardisplay”", "Put text in quotes"),
        ("seed = 2", "only once"),
    ],
)
def test_a_syntax_error_quotes_its_line_and_gives_the_likely_cure(line, hint):
    message = refusal(parse, f"seed = 1\n\n{line}\nformat = 1\n", "dusk.toml")
    assert message.startswith(f"dusk.toml:3: `{line}` is not valid TOML")
    assert hint in message


@pytest.mark.parametrize(
    "text", ["a = [", 'a = """\n', "[a", "a = " + "[" * 5000, "a = " + "9" * 5000], ids=range(5)
)
def test_text_that_is_cut_short_or_absurd_is_an_error_in_the_scene(text):
    assert refusal(parse, text, "dusk.toml").startswith("dusk.toml:")


DOCUMENT = '''\
# count = 1 [ " is a comment
description = """
[flocks.a] \\"""
count = 2 """"
path = \'\'\'C:\\
[\'\'\'
[flocks.a]  # ]
size = [  # ]
  1, "]\\"", \'[\',
]
count = 3
flight = { mass = 1 }

[flocks."b.c"]
roost . radius = 4
count = 5'''


@pytest.mark.parametrize(
    ("key", "line"),
    [
        ("description", 2),
        ("path", 5),
        ("flocks", 7),
        ("flocks/a/size", 8),
        ("flocks/a/count", 11),
        ("flocks/a/flight/mass", 12),
        ("flocks/b.c", 14),
        ("flocks/b.c/roost/radius", 15),
        ("flocks/b.c/count", 16),
        ("count", None),
    ],
)
def test_a_key_is_found_on_its_line_past_strings_and_comments_that_look_like_it(key, line):
    assert line_of(DOCUMENT, tuple(key.split("/"))) == line


def test_finding_a_line_does_not_parse_a_long_list_once_for_each_item(monkeypatch):
    parses, loads = [], tomli.loads
    monkeypatch.setattr(scene_text.tomli, "loads", lambda text: parses.append(1) or loads(text))
    assert line_of("points = [\n" + "[1, 2],\n" * 300 + "]\ncount = 1\n", ("count",)) == 303
    assert len(parses) < 10
