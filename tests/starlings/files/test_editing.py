import codecs
import random

import pytest
import tomli

from starlings.catalogue import bundled_scenes
from starlings.engine.scene.layers import merge
from starlings.files.scene.editing import edited, nested

SPEED = "flocks", "a", "flight", "speed"


def edit(text, changes):
    return edited(text.encode(), changes).decode()


@pytest.mark.parametrize(
    "layout",
    [
        "[flocks.a.flight]\n  speed   = @  # fast\n\n[camera]\n[flocks.a.roost]\n",
        "# top\n[flocks.a]\nflight.speed = @ # fast\ncount = 1\nflight . mass=2",
        "[flocks.a]\nflight = { mass = 1e0,speed=@ }  # fast\n",
        "[flocks.a]\nflight = {\n  # why\n  speed = @, # fast\n  mass = 1,\n}\n",
        "flocks = { a = { flight.speed = @, count = 1_0, flight.mass = 1 } }\n",
        "description = '''\n[flocks.a]\nflight.speed = 1\n'''\n[flocks]\n\"a\".'flight'.speed = @\n",
    ],
)
def test_a_value_is_changed_where_it_stands_in_any_spelling(layout):
    assert edit(layout.replace("@", "1.0"), {SPEED: 2.5}) == layout.replace("@", "2.5")


@pytest.mark.parametrize(
    ("layout", "key", "added"),
    [
        ("[flocks.a]\ncount = 1\n@\n# sky\n[sky]\n", SPEED, "flight.speed = 2\n"),
        ("[flocks.a]\n  flight.mass = 1\n@  count = 1\n", SPEED, "  flight.speed = 2\n"),
        ("[flocks.a]\n[flocks.a.flight] # wings\n@\n[sky]\n", SPEED, "speed = 2\n"),
        ("[flocks.a]\nflight = {mass = 1@} # wings\n", SPEED, ", speed = 2"),
        ("[flocks]\na = { flight = { mass = 1@ } }\n", SPEED, ", speed = 2"),
        ("[flocks.a]\nflight = {@}\n", SPEED, "speed = 2"),
        ("[flocks.a.roost]\n@", SPEED, "\n[flocks.a.flight]\nspeed = 2\n"),
        ("format = 1\n[flocks.a]\n@", ("camera", "zoom"), "\n[camera]\nzoom = 2\n"),
        ("camera.mode = 'top'\n@[flocks.a]\n", ("camera", "zoom"), "camera.zoom = 2\n"),
        ("#:schema s.json\n\n@# birds\n[flocks.a]\n", ("seed",), "seed = 2\n"),
        ("#:schema s.json\n@# birds\n[flocks.a]\n", ("seed",), "seed = 2\n"),
        ("[flocks.'a.b = #']\n@", ("flocks", "a.b = #", "count"), "count = 2\n"),
    ],
)
def test_a_new_setting_joins_its_kin(layout, key, added):
    assert edit(layout.replace("@", ""), {key: 2}) == layout.replace("@", added)


def test_a_component_that_was_only_named_gains_a_table():
    assert edit("[flocks.a]\nflight = true # on\n", {SPEED: 2}) == "[flocks.a]\nflight = {speed = 2} # on\n"


def test_an_unset_value_is_commented_out_and_its_table_stays():
    assert edit("[flocks.a.flight]\nspeed = 1 # x\n", {SPEED: None}) == "[flocks.a.flight]\n# speed = 1 # x\n"
    assert (
        edit("[flocks.a]\nflight.speed = 1\n", {SPEED: None})
        == "[flocks.a]\n# flight.speed = 1\nflight = {}\n"
    )
    inline = edit("[flocks.a]\nflight = { speed = 1, mass = 2 } # x\n", {SPEED: None})
    assert (tomli.loads(inline)["flocks"]["a"]["flight"], inline[-4:]) == ({"mass": 2}, "# x\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_encoding_its_mark_and_each_line_end_are_kept(encoding, end):
    before = f"\ufeff# étourneaux\r\n[flocks.a]{end}count = 1{end}flight.mass = 1{end}# end"
    after = before.replace("count = 1", "count = 2").replace("# end", f"flight.speed = 3{end}# end")
    changes = {("flocks", "a", "count"): 2, SPEED: 3}
    assert edited(before.encode(encoding), changes) == after.encode(encoding)
    assert not edited(before[1:].encode(), changes).startswith(codecs.BOM_UTF8)


@pytest.mark.parametrize("path", bundled_scenes().values(), ids=lambda path: path.stem)
def test_random_changes_to_a_bundled_scene_read_back_and_lose_no_comment(path):
    text, rng = path.read_text(encoding="utf-8"), random.Random(path.stem)
    wanted, changes = tomli.loads(text), {}
    for _ in range(8):
        flock = "flocks", rng.choice(list(wanted["flocks"]))
        part = rng.choice(["roost", "spawn", "social", "bounds", "leadership", "appearance"])
        key = (*rng.choice([(*flock, part), ("camera",)]), rng.choice(["radius", "centre", "rule", "size"]))
        changes[key] = rng.choice([1e-7, 3, True, 'a "b" \\ # é\n', [1.5, 2.0], float("inf")])
        wanted = merge(wanted, nested(key, changes[key]))
    after = edit(text, changes)
    assert tomli.loads(after) == wanted
    assert all(line[line.index("#") :] in after for line in text.splitlines() if "#" in line)
