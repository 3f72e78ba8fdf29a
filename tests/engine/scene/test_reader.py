import copy

import pytest

from starlings import Component, SettingError, setting
from starlings.engine.ecs.world import World
from starlings.engine.scene.layers import Layers
from starlings.engine.scene.plugins import Registry
from starlings.engine.scene.reader import Origin, read_scene
from tests.engine.helpers import Point, Tag, Wind, drift, refusal

DEFAULT_MODEL = "usual"


class Sight(Component):
    kind: str = setting("near", choices=["near", "wide"])
    angle: float = setting(90.0, when={"kind": ["wide"]})
    ceiling: float = setting(9.0, when={"dimensions": [3]})
    cruise_speed: float = setting(1.0, unit="m/s", above=0.0)

    def check(self, flock):
        if self.cruise_speed > self.ceiling:
            raise SettingError("sight.ceiling", "is below cruise_speed. Raise it.")


PRESETS = {
    DEFAULT_MODEL: {
        "clock": {"step": 0.01},
        "flock": {
            "count": 20,
            "reaction_time": 0.05,
            "point": {},
            "sight": {"cruise_speed": 2, "ceiling": 8},
        },
    },
    "slow": {"clock": {"step": 0.05}, "flock": {"point": {}, "tag": {"gain": 3}}},
}


def read(text, overrides=None):
    registry = Registry([Point, Tag, Sight, Wind, drift])
    return read_scene(
        Layers("dusk.toml", text, overrides or {}),
        registry,
        PRESETS,
        lambda top, clock: World(seed=top.seed, clock=clock),
    )


def test_an_empty_flock_table_is_the_default_model():
    world = read("[flocks.a]")
    flock = world.flocks["a"]
    assert (world[Origin].counts, world[Origin].models, world.seed) == ({"a": 20}, {"a": DEFAULT_MODEL}, 0)
    assert ([type(part) for part in flock], flock.reaction_time) == ([Point, Sight], 0.05)
    assert (tuple(world.schedule), Wind in world) == ((drift,), False)


def test_overrides_beat_the_file_which_beats_the_preset_which_beats_the_defaults():
    before = copy.deepcopy(PRESETS)
    text = "seed = 4\nwind.speed = 6\n[flocks.a]\ncount = 0\nsight.cruise_speed = 3\n[flocks.b]"
    world = read(text, {"seed": 5, "flocks.b.sight.ceiling": 7})
    a, b = (flock[Sight] for flock in world.flocks.values())
    assert (a.cruise_speed, a.ceiling, b.cruise_speed, b.ceiling, b.angle) == (3, 8, 2, 7, 90)
    assert (world.seed, world[Wind].speed, world[Origin].counts) == (5, 6, {"a": 0, "b": 20})
    assert before == PRESETS


def test_true_adds_or_keeps_a_component_and_false_takes_it_away():
    a, b = read("flocks.a = { sight = false, tag = true }\nflocks.b.sight = true").flocks.values()
    assert [type(part) for part in a] == [Point, Tag]
    assert b[Sight].cruise_speed == 2


@pytest.mark.parametrize(
    ("more", "step"), [("", 0.05), ("flocks.b = {}", 0.01), ("clock.step = 0.2", 0.2), ("[clock]", 0.05)]
)
def test_the_step_is_the_smallest_that_the_models_ask_for_unless_it_is_set(more, step):
    assert read(f'flocks.a.model = "slow"\n{more}').clock.step == step


def test_the_error_for_a_misspelt_setting_reads_in_full():
    assert refusal(read, "[flocks.a]\n\nsight.cruse_speed = 1") == (
        "dusk.toml:3: flocks.a.sight.cruse_speed is not a setting. Did you mean cruise_speed?"
    )


@pytest.mark.parametrize(
    ("line", "key", "words"),
    [
        ("cont = 1", "cont", "Did you mean count?"),
        ("Count = 1", "Count", "Did you mean count?"),
        ("count = -1", "count", "at least 0"),
        ('count = "5"', "count", "Write 5 without quotes"),
        ("dimensions = 4", "dimensions", "at most 3"),
        ('model = "slwo"', "model", "Did you mean slow?"),
        ("model = [1]", "model", "Choose from: slow"),
        ("sihgt.angle = 1", "sihgt", "Did you mean sight?"),
        ("cruise_speed = 1", "cruise_speed", "Did you mean sight.cruise_speed?"),
        ("seed = 1", "seed", "Move it above [flocks.a]"),
        ("wind.speed = 1", "wind", "Move it above"),
        ("sight = 3", "sight", "must be a table"),
        ("sight.cruise_speed = nan", "sight.cruise_speed", "finite"),
        ("sight.cruise_speed = 2020-01-01", "sight.cruise_speed", "must be a number"),
        ("sight.cruise_speed.x = 1", "sight.cruise_speed", "cannot be a table of x. Give a number"),
        ("sight.ceiling = 1", "sight.ceiling", "is below cruise_speed"),
        ("sight.self = 1", "sight.self", "is not a setting"),
        ("sight._owner = 1", "sight._owner", "is not a setting"),
        ("sight.angle = 1", "sight.angle", 'no effect with kind = "near". Remove it, or set kind to "wide"'),
        ("tag.value = 1", "tag.value", "is a column"),
        ("reaction_time = 0.015", "reaction_time", "Make it 0.01 or 0.02, or change clock.step"),
    ],
)
def test_a_mistake_in_a_flock_gives_file_line_key_and_cure(line, key, words):
    message = refusal(read, f"format = 1\n[flocks.a]\n{line}\n[flocks.b]\ncount = 1")
    assert message.startswith(f"dusk.toml:3: flocks.a.{key} ")
    assert words in message


@pytest.mark.parametrize(
    ("line", "key", "words"),
    [
        ("sed = 1", "sed", "Did you mean seed?"),
        ("seed = -1", "seed", "at least 0"),
        ("count = 1", "count", "Did you mean flocks.NAME.count?"),
        ("step = 1", "step", "Did you mean clock.step?"),
        ("clock.step = 0", "clock.step", "at least"),
        ("clock = 1", "clock", "must be a table"),
        ("wind.sped = 1", "wind.sped", "Did you mean speed?"),
        ("flock.a = {}", "flock", "Did you mean flocks?"),
        ("flocks.count = 1", "flocks.count", "is not a flock"),
        ('plugins = ["x.py"]', "plugins", "is not a setting"),
        ("format = 0", "format", "at least 1"),
        ("format = 2\nnovelty = 1", "format", "Upgrade starlings"),
        ("format = 2.0", "format", "Upgrade starlings"),
        ("format = 1.1\nnovelty = 1", "format", "Upgrade starlings"),
    ],
)
def test_a_mistake_at_the_top_gives_file_line_key_and_cure(line, key, words):
    message = refusal(read, f"# Dusk\n{line}\n[flocks.a]")
    assert message.startswith(f"dusk.toml:2: {key} ")
    assert words in message


@pytest.mark.parametrize("text", ["", "[flocks]", "[[flocks]]\ncount = 1"])
def test_a_scene_without_a_flock_is_shown_a_table(text):
    assert "such as [flocks.starlings]" in refusal(read, text)


def test_a_conflict_with_a_key_that_only_the_preset_sets_is_placed_at_the_nearest_table():
    message = refusal(read, "[flocks.a]\n[flocks.a.sight]\ncruise_speed = 20")
    assert message.startswith("dusk.toml:2: flocks.a.sight.ceiling is below")


def test_an_override_adds_a_flock_only_if_it_gives_a_model():
    message = refusal(read, "[flocks.starlings]", {"flocks.starling.count": 1})
    assert message.startswith(
        "override: flocks.starling is not a flock of this scene. Did you mean starlings?"
    )
    assert list(read("[flocks.a]", {"flocks.b.model": "slow"})[Origin].counts) == ["a", "b"]


def test_a_setting_may_be_left_idle_by_a_later_layer_but_not_by_its_own():
    text = '[flocks.a]\nsight = { kind = "wide", angle = 10, ceiling = 5 }'
    flock = read(text, {"flocks.a.sight.kind": "near", "flocks.a.dimensions": 2}).flocks["a"]
    assert (flock[Sight].kind, flock.dimensions) == ("near", 2)
    assert "ceiling has no effect with dimensions = 2" in refusal(read, text + "\ndimensions = 2")
