"""Props and resources: in worlds, as systems see them, and in scenes."""

import numpy as np
import pytest

import starlings
from starlings import Component, Flock, Grid, Prop, SettingError, World, setting, system
from starlings.catalogue import built_ins
from starlings.engine.ecs.prop import plural_name
from starlings.engine.scene.writer import write_scene
from tests.engine.helpers import Point, Rock, Tag, Wind, refusal, small_world


class Boulder(Rock):
    pass


class Wary(Component):
    margin: float = setting(1.0)


class Fence(Prop):
    brings = (Wary,)
    posts: Grid | None = setting(None, minimum=-100.0)
    low: float = setting(0.0)
    high: float = setting(1.0)

    def check(self):
        if self.low > self.high:
            raise SettingError("fence.high", "is below low. Raise it.")


def test_a_system_runs_only_while_there_are_props_and_gets_them_in_order():
    seen = []

    @system(phase="steer")
    def look(rocks: list[Rock]):
        seen.append([rock.size for rock in rocks])

    world, _ = small_world(look)
    world.step()
    assert "look" not in str(world.schedule)
    world.add_prop("z", Rock(size=1))
    boulder = world.add_prop("a", Boulder(size=2))
    world.add_prop("fence", Fence())
    world.step()
    boulder.size = 3
    world.remove_prop("z")
    world.step()
    for name in world.props:
        world.remove_prop(name)
    world.step()
    assert seen == [[1, 2], [3]]


def test_what_is_optional_is_none_while_absent():
    seen = []

    @system(phase="steer")
    def look(wary: Wary | None, wind: Wind | None, fences: list[Fence] | None, world: World):
        seen.append((wary, wind, fences, world))

    world, flock = small_world(look)
    world.step()
    fence, wind = world.add_prop("fence", Fence()), world.add_resource(Wind())
    world.step()
    world.remove_resource(Wind)
    world.step()
    assert seen == [
        (None, None, None, world),
        (flock[Wary], wind, [fence], world),
        (flock[Wary], None, [fence], world),
    ]


def test_nan_written_to_another_flock_is_laid_at_the_writers_door():
    @system(phase="steer")
    def meddle(world: World):
        world.flocks["birds"][Tag].value[2] = np.nan

    said = refusal(small_world(meddle)[0].step)
    assert said.startswith("System meddle: it left tag.value at nan for bird 2 of flock birds.")


def test_a_prop_brings_its_component_to_flocks_old_and_new_but_not_to_one_that_gave_it_up():
    world, old = small_world()
    own = world.add_flock("own", Point(), Wary(margin=5))
    world.add_prop("first", Fence())
    new = world.add_flock("new", Point())
    old.remove(Wary)
    world.add_prop("second", Fence())
    assert (Wary in old, own[Wary].margin, new[Wary].margin) == (False, 5, 1)


def test_settings_that_clash_are_refused_on_adding_and_on_changing():
    world, flock = small_world()
    assert "below low" in refusal(world.add_prop, "fence", Fence(low=2))
    assert (dict(world.props), Wary in flock) == ({}, False)
    fence = world.add_prop("fence", Fence())
    assert "below low" in refusal(setattr, fence, "low", 2)
    assert fence.low == 0
    assert "already a prop" in refusal(world.add_prop, "fence", Fence())
    assert "in a world already" in refusal(world.add_prop, "again", fence)
    assert "Write Fence()" in refusal(world.add_prop, "class", Fence)
    assert "Did you mean fence?" in refusal(world.remove_prop, "fense")


def test_a_misspelt_flock_is_an_error_and_a_removed_one_is_not():
    world, _ = small_world()
    rock = world.add_prop("rock", Rock(scares=["birds", "later"]))
    world.add_flock("later", Point())
    world.remove_flock("later")
    world.step()
    rock.scares = "bird"
    assert refusal(world.step) == 'rocks.rock.scares names "bird", which is not a flock. Did you mean birds?'


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([[1, 2], [3]], "different lengths"),
        ([1, 2], "rows of numbers"),
        ([[]], "rows of numbers"),
        ([[1, "2"]], "without quotes"),
        ([[1, True]], "must be a number"),
        (np.array([[1, np.nan]]), "finite"),
        (np.array([[1, -101]]), "at least -100"),
    ],
)
def test_a_grid_holds_only_rows_of_good_numbers(value, message):
    assert message in refusal(Fence, posts=value)


def test_a_grid_is_a_copy_that_only_assignment_changes():
    posts = np.ones((2, 2))
    fence = Fence(posts=posts)
    posts[0] = 5
    assert fence.posts.tolist() == [[1, 1], [1, 1]]
    assert not fence.posts.flags.writeable


@pytest.mark.parametrize(
    ("name", "plural"), [("Perch", "perches"), ("Ferry", "ferries"), ("SeaBuoy", "sea_buoys")]
)
def test_scenes_name_props_in_the_plural(name, plural):
    assert plural_name(type(name, (Prop,), {})) == plural


SCENE = """[flocks.a]
count = 3
[flocks.b]
count = 3
wary = false
[fences.north]
posts = [[0, 1], [2.5, 3]]
[rocks.big]
scares = ["a"]
"""


def load(tmp_path, text, **overrides):
    (tmp_path / "s.toml").write_text(text)
    return starlings.load(tmp_path / "s.toml", plugins=[Fence, Rock], overrides=overrides)


def test_props_load_from_a_scene_and_are_written_back(tmp_path):
    world = load(tmp_path, SCENE)
    for each in (world, load(tmp_path, write_scene(world, built_ins()))):
        assert each.props["north"].posts.tolist() == [[0, 1], [2.5, 3]]
        assert each.props["big"].scares == ("a",)
        assert [Wary in flock for flock in each.flocks.values()] == [True, False]
    assert list(load(tmp_path, SCENE, **{"rocks.big": False}).props) == ["north"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[rocks.x]\nscares = ['c']", 's.toml:11: rocks.x.scares names "c", which is not a flock'),
        ("[fences.x]\nhigh = -1", "s.toml:11: fences.x.high is below low"),
        ("[rocks.north]", "has the name of another prop"),
        (
            "[rock]\nsize = 2",
            "s.toml:10: rock is not a known table. Each one has a name, as in [rocks.first].",
        ),
        ("[rocks]\nsize = 2", "s.toml:11: rocks.size must be in a named table"),
        ("[flocks.c.rocks.x]", "is not part of a flock"),
    ],
)
def test_a_scenes_mistake_has_its_line(tmp_path, more, message):
    assert message in refusal(load, tmp_path, SCENE + more)


def test_a_system_can_add_and_remove_props():
    @system(phase="observe")
    def swap(flock: Flock, world: World):
        world.remove_prop("fence") if world.props else world.add_prop("fence", Fence())

    world, flock = small_world(swap)
    world.step(3)
    assert (list(world.props), Wary in flock) == (["fence"], True)
