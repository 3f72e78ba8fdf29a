import json
import re
from pathlib import Path

import pytest
import tomli
from jsonschema import Draft7Validator

import starlings
from starlings.catalogue import built_ins, bundled_scenes, presets
from starlings.engine.scene.writer import write_scene
from starlings.files.scene.commenting import commented
from starlings.files.scene.schema import scene_schema

SCHEMA = scene_schema(built_ins(), presets())
VALIDATOR = Draft7Validator(SCHEMA)
PLUGIN = '''
from starlings import Component, setting
class Thermal(Component):
    """Rising air."""
    lift: float = setting(2.0, unit="m/s", minimum=0.0, help="How fast it rises.")
'''


def flock_part(schema, name):
    return schema["properties"]["flocks"]["additionalProperties"]["properties"][name]


def test_the_schema_is_a_schema_with_help_units_ranges_choices_and_defaults():
    Draft7Validator.check_schema(SCHEMA)
    speed = flock_part(SCHEMA, "flight")["properties"]["cruise_speed"]
    assert speed["default"] == 10
    assert re.search(
        r"preferred speed.* In m/s\.\nIt must be .*\nDefault: 10.0;.* 8.0 in boids", speed["description"]
    )
    assert "relay" in flock_part(SCHEMA, "leadership")["properties"]["rule"]["enum"]


@pytest.mark.parametrize("name", bundled_scenes())
def test_a_bundled_scene_fits_the_schema_and_is_the_same_with_comments(name):
    text = bundled_scenes()[name].read_text(encoding="utf-8")
    VALIDATOR.validate(tomli.loads(text))
    explained = commented(text, SCHEMA)
    assert tomli.loads(explained) == tomli.loads(text)
    assert set(text.splitlines()) < set(explained.splitlines())
    assert commented(explained, SCHEMA) == explained


@pytest.mark.parametrize("name", ["falcon", "obstacles", "boids-field", "two-flocks"])
def test_a_scene_with_every_setting_spelt_out_fits_the_schema(name):
    VALIDATOR.validate(tomli.loads(write_scene(starlings.loading.open_scene(name), built_ins())))


@pytest.mark.parametrize(
    ("line", "valid"),
    [
        ("flocks.a.roost = false", True),
        ("wind = true", True),
        ("obstacles.b = {}", True),
        ("flocks.a.count = 5.0", True),
        ("flocks.a.roost.vertical_limit = inf", True),
        ('flocks.a.escape.threats = "z"', True),
        ("sede = 1", False),
        ("format = 2", False),
        ("clock = true", False),
        ("camera.zom = 1", False),
        ("flocks.a = true", False),
        ("flocks.a.flihgt = {}", False),
        ("flocks.a.flight.cruse_speed = 9", False),
        ("flocks.a.flight.cruise_speed = true", False),
        ("flocks.a.transform.bank = 1", False),
        ('flocks.a.model = "boid"', False),
        ('flocks.a.leadership.rule = "rely"', False),
        ("flocks.a.count = 1.5", False),
        ("flocks.a.count = -1", False),
        ("flocks.a.appearance.wingspan = 0", False),
        ("flocks.a.appearance.colour = [1, 1]", False),
        ("flocks.a.appearance.colour = [1, 1, 2]", False),
        ("flocks.a.route.points = [1, 2, 3]", False),
        ("obstacles.b.raduis = 1", False),
        ("obstacles.radius = 1", False),
    ],
)
def test_the_schema_and_check_agree(command, line, valid):
    Path("a.toml").write_text(text := f"flocks.z = {{}}\n{line}\n")
    assert (VALIDATOR.is_valid(tomli.loads(text)), command("check", "a.toml")[0] == 0) == (valid, valid)


def test_a_new_scene_passes_check_and_the_schema_that_it_names(command):
    Path("far").mkdir()
    assert command("new", "far/a.toml")[0] == command("check", "far/a.toml")[0] == 0
    text = Path("far/a.toml").read_text(encoding="utf-8")
    linked = Path("far", re.match("#:schema (.*)", text)[1]).read_text()
    assert linked == command("schema")[1]
    Draft7Validator(json.loads(linked)).validate(tomli.loads(text))
    assert re.search(r"# cruise_speed: .* In m/s\.\ncruise_speed = ", text)

    opening, suggestions = text.split("from its lines.")
    Path("b.toml").write_text(opening + suggestions.replace("# ", ""), encoding="utf-8")
    assert "falcon: 1 bird" in command("check", "b.toml")[1]


def test_a_copy_has_its_sources_settings_and_a_copy_of_that_is_the_same(command):
    command("new", "a.toml", "--from", "obstacles")
    assert command("new", "b.toml", "--from", "a.toml") == (0, "Wrote b.toml\n", "")
    first, second, source = (
        p.read_text("utf-8") for p in (Path("a.toml"), Path("b.toml"), bundled_scenes()["obstacles"])
    )
    assert first == second
    assert tomli.loads(first) == tomli.loads(source)


def test_new_replaces_nothing(command):
    for name in ("a.toml", "starlings.schema.json"):
        Path(name).write_text("old")
    Path("link.toml").symlink_to("nowhere")
    for name in ("a.toml", "link.toml"):
        assert command("new", name) == (2, "", f"{name} exists already. Choose another name, or delete it.\n")
    assert "starlings schema -o" in command("new", "b.toml")[2]
    assert Path("a.toml").read_text() == Path("starlings.schema.json").read_text() == "old"


def test_a_plugins_settings_are_in_the_schema_and_the_comments(command):
    Path("air.py").write_text(PLUGIN)
    Path("a.toml").write_text("[flocks.a]\nthermal.lift = 3\n")
    assert command("schema", "--plugin", "air.py", "-o", "a.json")[0] == 0
    thermal = flock_part(json.loads(Path("a.json").read_text()), "thermal")
    assert (thermal["description"], thermal["properties"]["lift"]["anyOf"][0]["minimum"]) == (
        "Rising air.",
        0,
    )
    command("new", "b.toml", "--from", "a.toml", "--plugin", "air.py")
    assert "# lift: How fast it rises. In m/s.\nthermal.lift = 3" in Path("b.toml").read_text()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("new a", ".toml"),
        ("new a.toml --from falcn", "Did you mean falcon?"),
        ("new missing/a.toml", "Cannot write missing/a.toml"),
        ("schema -o a.toml", ".json"),
    ],
)
def test_a_mistake_writes_nothing(command, words, said):
    status, out, errors = command(*words.split())
    assert (status, out, list(Path().iterdir())) == (2, "", [])
    assert said in errors.replace("missing\\", "missing/")
