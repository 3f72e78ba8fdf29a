"""A plugin adds rules, models and a neighbour search, with no edit to ours."""

import numpy as np
import pytest

import starlings
from starlings import Component, Flock, Neighbours, Rule, SettingError, Tick, rule, setting, system
from starlings.components import Flight, Leadership, Social, Transform
from starlings.compute import Vector, vector
from starlings.events import LeaderChanged
from starlings.systems import find_neighbours, steer_socially
from tests.engine.helpers import by_id, refusal
from tests.starlings.files.state.helpers import copy_of


class Lean(Component):
    push: float = setting(2.0)


@rule(Social, "lean")
def lean(lean: Lean, neighbours: Neighbours) -> tuple[Vector, Vector]:
    return vector(lean.push, 0, 0), vector(0, neighbours.count, 0)


@rule(Leadership, "eastern")
def lead_from_the_east(transform: Transform, leadership: Leadership) -> None:
    leadership.leading = transform.position.x > 0


def boids(*plugins, parts=()):
    world = starlings.World(plugins=plugins, step=0.02)
    return world, world.add_flock("birds", Flight(speed_relaxation=np.inf), *parts, model="boids", count=40)


def test_a_social_rule_brings_its_component_and_is_scaled_by_conformity():
    world, flock = boids(lean)
    world.step(3)
    assert Lean not in flock
    flock[Social].rule = "lean"
    flock[Lean].push, flock[Social].conformity = 3.0, 0.5
    world.step()
    assert flock.neighbours.count.min() > 0
    assert np.array_equal(flock[Flight].steering_force[:, :2].T, [[3] * 40, 0.5 * flock.neighbours.count])


def test_a_social_rule_is_delayed_like_any_other():
    world, flock = boids(lean, parts=[Social(rule="lean", delay=0.06)])
    world.step(5)
    flock[Lean].push, felt = 7.0, []
    for _ in range(5):
        world.step()
        felt.append(flock[Flight].steering_force[0, 0])
    assert felt == [2, 2, 2, 7, 7]


def test_a_leadership_rule_is_heard_and_its_leaders_stand_down_with_it():
    (world, flock), heard = boids(lead_from_the_east, parts=[Leadership(rule="eastern")]), []
    eastern = flock.ids[flock.positions[:, 0] > 0]
    world.on(LeaderChanged, heard.append)
    world.step()
    assert sorted(heard[0].ids) == sorted(eastern) != []
    flock[Leadership].rule = "none"
    world.step()
    assert not flock[Leadership].leading.any()


def test_a_rule_that_is_unknown_is_refused_and_changes_nothing(tmp_path):
    _, flock = boids(lean)
    with pytest.raises(SettingError, match=r'social\.rule cannot be "leen". Did you mean lean\?'):
        flock[Social].rule = "leen"
    assert flock[Social].rule == "linear"
    (tmp_path / "a.toml").write_text('[flocks.a]\nsocial.rule = "lean"\n')
    assert "a.toml:2: flocks.a.social.rule" in refusal(starlings.load, tmp_path / "a.toml")
    assert Lean in starlings.load(tmp_path / "a.toml", plugins=[lean]).flocks["a"]


def test_a_state_needs_the_rule_that_it_was_saved_with(tmp_path):
    world, _ = boids(lean, parts=[Social(rule="lean")])
    restored = copy_of(world, tmp_path / "a.state", plugins=[lean])
    for each in (world, restored):
        each.step(5)
    assert np.array_equal(world.flocks["birds"].positions, restored.flocks["birds"].positions)
    assert "lean" in refusal(starlings.restore, tmp_path / "a.state").lower()


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda transform: transform.position, "must return two vectors"),
        (lambda transform: (transform.position / (transform.bank * 0), transform.position), "returns NaN"),
        (lambda transform: transform.postion, "Did you mean position?"),
    ],
)
def test_a_mistake_in_a_rule_is_put_down_to_it(result, words):
    @rule(Social, "odd")
    def odd(transform: Transform):
        return result(transform)

    said = refusal(boids(odd, parts=[Social(rule="odd")])[0].step)
    assert words in said
    assert '"odd"' in said or __file__ in said


def test_a_plugins_own_component_can_have_rules():
    class Gait(Component):
        kind: str = setting("hop", names_rule=True)

    @rule(Gait, "hop")
    def hop(tick: Tick):
        return 1.0

    @rule(Gait, "skip")
    def skip(tick: Tick):
        return 2.0

    @system(phase="integrate", compiled=True)
    def move(transform: Transform, gait: Rule[Gait]) -> None:
        transform.position += vector(0, 0, gait())

    world = starlings.World(plugins=[hop, skip, move])
    flock = world.add_flock("birds", Gait(), model="none")
    flock.spawn([0, 0, 0], [1, 0, 0])
    world.step(2)
    flock[Gait].kind = "skip"
    world.step(2)
    assert flock.positions[0, 2] == 6


def test_a_plugin_adds_a_model_from_a_file(tmp_path):
    (tmp_path / "slow.toml").write_text(
        "clock.step = 0.25\n[flock]\ncount = 7\nflight.cruise_speed = 2.0\nspawn = {}"
    )
    (tmp_path / "slow.py").write_text("import starlings\nstarlings.model('slow', 'slow.toml')")
    (tmp_path / "a.toml").write_text('[flocks.a]\nmodel = "slow"\n')
    world = starlings.load(tmp_path / "a.toml", plugins=[tmp_path / "slow.py"])
    world.step()
    assert (world.time, len(world.flocks["a"]), world.flocks["a"][Flight].cruise_speed) == (0.25, 7, 2)
    assert "slow" in refusal(starlings.load, tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("preset", "words"),
    [
        ({"flight": {}}, "no flock table"),
        ({"flock": {}, "clok": {}}, "Did you mean clock?"),
        ("no.toml", "no.toml"),
    ],
)
def test_a_bad_model_is_refused(preset, words):
    assert words in refusal(starlings.model, "bad", preset)


@pytest.mark.parametrize("model", ["boids", "all-leader"])
def test_a_search_of_ones_own_feeds_the_built_in_steering(model):
    @system(phase="sense", replaces=find_neighbours)
    def look_at_everyone(flock: Flock, neighbours: Neighbours) -> None:
        distances = np.linalg.norm(flock.positions[:, None] - flock.positions, axis=2)
        np.fill_diagonal(distances, np.inf)
        sixth = np.sort(distances, axis=1)[:, 6:7]
        neighbours.link(*np.nonzero(distances <= (5 if model == "boids" else sixth)))

    places = []
    for plugins in ([], [look_at_everyone]):
        world = starlings.World(plugins=plugins, step=0.02)
        flock = world.add_flock("birds", model=model, count=90)
        world.step(60)
        places.append(by_id(flock, flock.positions))
    assert places[0] == pytest.approx(places[1], abs=1e-3)
    world = starlings.World(step=0.02)
    world.schedule.disable(steer_socially)
    flock = world.add_flock("birds", model=model, count=90)
    world.step(60)
    assert abs(by_id(flock, flock.positions) - places[0]).max() > 0.01


@pytest.mark.parametrize("pairs", [([0], [0]), ([0], [40]), ([-1], [2]), ([0, 1], [2]), ([0.5], [1.0])])
def test_links_that_are_not_between_two_rows_are_refused(pairs):
    assert "rows" in refusal(boids()[1].neighbours.link, *pairs)
