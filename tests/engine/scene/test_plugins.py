import importlib
import sys
import types

import numpy as np
import pytest

import starlings
from starlings.engine.scene.plugins import Registry
from tests.engine.helpers import Tag, Wind, by_id, drift, refusal, run_python

THERMAL = '''\
import numpy as np
from starlings import Column, Component, Tick, column, setting, system
from starlings.components import Flight, Transform


class Thermal(Component):
    """Rising air above the origin."""

    radius: float = setting(40.0, unit="m", help="Reach of the rising air.")
    lift: float = setting(0.3, unit="N", help="Upward force inside it.")
    time_inside: Column = column(unit="s")


@system(phase="steer")                         # also before=, after=
def ride_thermal(transform: Transform, flight: Flight, thermal: Thermal, tick: Tick) -> None:
    inside = np.hypot(transform.position[:, 0], transform.position[:, 1]) < thermal.radius
    flight.steering_force[inside, 2] += thermal.lift
    thermal.time_inside[inside] += tick.dt     # the time since this phase last ran
'''
SCENE = """
[flocks.starlings]
count = 40
[flocks.starlings.thermal]
lift = 0.5
[flocks.others]
count = 40
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, which holds the plugin and its scene and can be imported from."""
    (tmp_path / "thermal.py").write_text(THERMAL)
    (tmp_path / "scene.toml").write_text(SCENE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in ("thermal", "aviary", "aviary.thermal"):
        sys.modules.pop(name, None)


def install(folder, target):
    info = folder / "thermals-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: thermals\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[starlings.plugins]\nrising = {target}\n")


def thermal_of(world):
    return next(part for part in world.flocks["starlings"] if type(part).__name__ == "Thermal")


@pytest.mark.parametrize(
    "plugins",
    [
        pytest.param(lambda folder: ["thermal.py"], id="file"),
        pytest.param(lambda folder: folder / "thermal.py", id="lone path"),
        pytest.param(lambda folder: ["thermal.py", folder / "thermal.py"], id="file twice"),
        pytest.param(lambda folder: [importlib.import_module("thermal")], id="module"),
        pytest.param(lambda folder: [importlib.import_module("thermal").ride_thermal], id="system"),
        pytest.param(lambda folder: install(folder, "thermal") or [], id="entry point"),
        pytest.param(lambda folder: install(folder, "thermal:ride_thermal") or ["thermal.py"], id="both"),
    ],
)
def test_the_thermal_example_lifts_the_flock_that_has_it_however_it_is_loaded(folder, plugins):
    plugins = plugins(folder)
    world = starlings.load("scene.toml", plugins=plugins)
    calm = starlings.load("scene.toml", plugins=plugins, overrides={"flocks.starlings.thermal.lift": 0})
    for each in (world, calm):
        each.step(round(0.5 / each.clock.step))
    np.testing.assert_allclose(thermal_of(world).time_inside, 0.5, rtol=1e-5)
    lifted, level = world.flocks["starlings"], calm.flocks["starlings"]
    assert lifted.positions[:, 2].mean() > level.positions[:, 2].mean() + 0.3
    a, b = world.flocks["others"], calm.flocks["others"]
    np.testing.assert_array_equal(by_id(a, a.positions), by_id(b, b.positions))


def test_a_plugin_reaches_only_the_world_that_it_was_given_to(folder):
    starlings.load("scene.toml", plugins=["thermal.py"])
    message = refusal(starlings.load, "scene.toml")
    assert message.startswith("scene.toml:4: flocks.starlings.thermal is not a known table.")
    assert "--plugin" in message


@pytest.mark.parametrize("name", ["thermal", "aviary.thermal"])
def test_a_file_that_the_program_has_imported_keeps_the_programs_classes(folder, name):
    (folder / "aviary").mkdir()
    path = folder / f"{name.replace('.', '/')}.py"
    path.write_text(THERMAL)
    starlings.load("scene.toml", plugins=[path])
    module = importlib.import_module(name)
    assert starlings.load("scene.toml", plugins=[path]).flocks["starlings"][module.Thermal].lift == 0.5


def test_a_script_can_be_its_own_plugin(folder):
    use = 'import starlings\nworld = starlings.load("scene.toml", plugins=[__file__])\n'
    use += 'print(world.flocks["starlings"][Thermal].lift)'
    (folder / "script.py").write_text(THERMAL + use)
    assert run_python("import runpy; runpy.run_path('script.py', run_name='__main__')") == "0.5"


def test_a_file_is_run_again_only_once_it_has_changed(folder):
    first, second = (thermal_of(starlings.load("scene.toml", plugins=["thermal.py"])) for _ in "ab")
    assert type(first) is type(second)
    (folder / "thermal.py").write_text(
        "from __future__ import annotations\n" + THERMAL.replace("40.0", "41.0")
    )
    assert thermal_of(starlings.load("scene.toml", plugins=["thermal.py"])).radius == 41


def test_a_lone_class_is_a_plugin_and_a_resource_is_set_at_the_top_of_a_scene():
    class Breeze(Wind):
        pass

    overrides = {"flocks.starlings.count": 1, "breeze.speed": 9}
    assert starlings.load(plugins=Breeze, overrides=overrides)[Breeze].speed == 9


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("class Thermal(Component):", "class Thermal(Component)", "thermal.py:6: SyntaxError"),
        ("import numpy as np", "import numpyy as np", "thermal.py:1: ModuleNotFoundError"),
        ('phase="steer"', 'phase="stear"', "thermal.py:14: "),
        ("setting(40.0,", "setting(40.0, maximum=1,", "The default of Thermal.radius must be at most 1"),
        ('column(unit="s")', "column(width=-1)", "thermal.py:11: "),
        ("tick: Tick", "tick", "System ride_thermal: parameter tick has no annotation"),
        ("class Thermal", "import dataclasses\n@dataclasses.dataclass\nclass Thermal", "Remove @dataclass"),
        ("Thermal", "Count", '"count" in scenes, which is taken'),
        (
            THERMAL[THERMAL.index("class") :],
            "def ride(flight: Flight): ...",
            "Is @system(phase=...) missing?",
        ),
    ],
    ids=range(9),
)
def test_a_mistake_in_a_plugin_is_placed_and_explained(folder, old, new, words):
    (folder / "thermal.py").write_text(THERMAL.replace(old, new))
    assert words in refusal(starlings.load, "scene.toml", plugins=["thermal.py"])


@pytest.mark.parametrize(
    ("plugins", "words"),
    [
        (["absent.py"], "Cannot read the plugin"),
        (["."], "Give a Python file's path"),
        ([drift.function], "is no plugin"),
        (drift.function, "is no plugin"),
        ([Tag()], "is no plugin"),
        ([types.ModuleType("hollow")], "Plugin hollow defines no component or system"),
    ],
)
def test_what_is_not_a_plugin_is_refused(folder, plugins, words):
    assert words in refusal(starlings.load, "scene.toml", plugins=plugins)


def test_a_broken_installed_plugin_is_named(folder):
    install(folder, "thermal:absent")
    message = refusal(Registry().add_installed)
    assert "rising (thermal:absent) failed to load" in message
    assert "uninstall" in message
