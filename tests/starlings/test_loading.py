import numpy as np
import pytest

import starlings
from starlings.catalogue import bundled_scenes, presets
from starlings.components import Flight
from starlings.engine.scene.reader import Origin
from starlings.loading import open_scene
from tests.engine.helpers import refusal, run_python

SMALL = {"flocks.starlings.count": 30}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dusk.toml").write_text("seed = 3\n[flocks.rooks]\ncount = 7")
    return tmp_path


def test_importing_and_stepping_load_no_graphics():
    code = """
        import sys, starlings
        starlings.load(overrides={"flocks.starlings.count": 20}).step()
        print(sorted({"numba", "pygame", "OpenGL", "matplotlib"} & set(sys.modules)))
    """
    assert run_python(code) == "['numba']"


@pytest.mark.parametrize("name", bundled_scenes())
def test_every_bundled_scene_is_valid_and_described(name):
    world = open_scene(name)
    assert world[Origin].description
    assert list(world[Origin].counts) == list(world.flocks)


@pytest.mark.parametrize("count", [0, 1, 20])
@pytest.mark.parametrize("model", presets())
def test_every_model_flies_with_nothing_but_a_count(folder, model, count):
    world = starlings.load("dusk.toml", overrides={"flocks.rooks": {"model": model, "count": count}})
    world.step(11)
    flock = world.flocks["rooks"]
    assert flock.positions.shape == (count, 3)
    assert (np.linalg.norm(flock.velocities, axis=1) > 0).all()


def test_a_scene_is_found_by_relative_name_or_by_path(folder):
    assert [len(starlings.load(scene).flocks["rooks"]) for scene in ("dusk.toml", folder / "dusk.toml")] == [
        7,
        7,
    ]


def test_a_bundled_name_is_not_shadowed_by_a_file(folder):
    (folder / "dusk.toml").rename("murmuration")
    assert list(open_scene("murmuration").flocks) != ["rooks"]
    assert list(open_scene("./murmuration").flocks) == ["rooks"]


def test_the_seed_argument_beats_overrides_and_the_file_even_when_it_is_zero(folder):
    assert starlings.load("dusk.toml").seed == 3
    assert starlings.load("dusk.toml", seed=0, overrides={"seed": 9}).seed == 0


def test_the_seed_decides_the_flock():
    a, b, c = (
        starlings.load(seed=s, overrides=SMALL).flocks["starlings"].positions for s in (1, np.int64(1), 2)
    )
    np.testing.assert_array_equal(a, b)
    assert not np.array_equal(a, c)


def test_one_load_leaves_nothing_behind_for_the_next():
    usual = starlings.load(overrides=SMALL).flocks["starlings"][Flight].mass
    changed = starlings.load(overrides={**SMALL, "flocks.starlings.flight.mass": 2 * usual})
    assert changed.flocks["starlings"][Flight].mass == 2 * usual
    assert starlings.load(overrides=SMALL).flocks["starlings"][Flight].mass == usual


def test_a_scene_from_a_windows_editor_has_its_errors_on_the_right_line(folder):
    (folder / "dusk.toml").write_bytes("# Été\r\n[flocks.a]\r\nflight.cruse_speed = 1\r\n".encode("utf-16"))
    assert refusal(starlings.load, "dusk.toml") == (
        "dusk.toml:3: flocks.a.flight.cruse_speed is not a setting. Did you mean cruise_speed?"
    )


@pytest.mark.parametrize(
    ("scene", "options", "words"),
    [
        ("murmeration", {}, "Did you mean murmuration?"),
        ("dusk", {}, "Did you mean dusk.toml?"),
        ("", {}, "no such file"),
        pytest.param("x" * 5000, {}, "no such file", id="long name"),
        ("a\0b", {}, "no such file"),
        (".", {}, "Give the path of a scene file"),
        (None, {}, "name or a file's path"),
        ("dusk.toml", {"seed": -1}, "seed must be at least 0"),
        ("dusk.toml", {"seed": 1.5}, "seed must be a whole number"),
        ("dusk.toml", {"overrides": ["seed=1"]}, "overrides must map keys to values"),
        (
            "dusk.toml",
            {"overrides": {"flocks.rooks.cont": 1}},
            "override: flocks.rooks.cont is not a setting",
        ),
    ],
)
def test_a_bad_argument_is_explained(folder, scene, options, words):
    assert words in refusal(starlings.load, scene, **options)
