"""A world built and changed from Python."""

import numpy as np
import pytest

import starlings
from starlings import Column, Component, World, column, system
from starlings.catalogue import presets
from starlings.components import Bounds, Budget, Flight, Neighbourhood, Roost, Social, Transform
from tests.engine.helpers import by_id, refusal


@pytest.mark.parametrize("model", ["stardisplay", "boids", "all-leader"])
def test_it_flies_as_the_same_scene_does(model, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'seed = 5\n[flocks.a]\nmodel = "{model}"\ncount = 60\nflight.mass = 0.5'
    )
    loaded, built = starlings.load(tmp_path / "s.toml"), World(seed=5, step=presets()[model]["clock"]["step"])
    built.add_flock("a", Flight(mass=0.5), model=model, count=60)
    for world in (loaded, built):
        world.step(40)
    assert isinstance(loaded, World)
    assert np.array_equal(built.flocks["a"].positions, loaded.flocks["a"].positions)


def test_a_given_component_is_kept_and_takes_the_rest_from_the_model():
    flight = Flight(cruise_speed=10.0)  # which is the class's default, and not the model's
    flight.max_speed = 20
    flock = World().add_flock("a", flight, Budget(), model="boids", without=Bounds)
    assert flock[Flight] is flight
    assert (flight.cruise_speed, flight.max_speed, flight.aerodynamics) == (10, 20, False)
    assert (Budget in flock, Bounds in flock, len(flock)) == (True, False, 0)


@pytest.mark.parametrize(("step", "times"), [(0.005, [0.05, 0.02, 0.1]), (1 / 60, [0.05, 1 / 60, 0.1])])
def test_each_model_keeps_its_own_pace_as_nearly_as_the_step_allows(step, times):
    world = World(step=step)
    flocks = [world.add_flock(name, model=name, count=30) for name in ("stardisplay", "boids", "all-leader")]
    world.step(60)
    assert [flock.reaction_time for flock in flocks] == pytest.approx(times)


def test_flocks_come_and_go_while_it_runs_and_leave_the_others_as_they_were():
    positions = []
    for visited in (False, True):
        world = World()
        flock = world.add_flock("a", count=40)
        world.step(13)
        if visited:
            visitors = world.add_flock("b", model="boids", count=40)
            bird, start = visitors.bird(visitors.ids[0]), visitors.positions.mean(axis=0)
        world.step(20)
        if visited:
            assert np.linalg.norm(visitors.positions.mean(axis=0) - start) > 0.5
            world.remove_flock("b")
            assert (bird.alive, list(world.flocks)) == (False, ["a"])
            assert "has been removed" in refusal(visitors.spawn, [0, 0, 0], [1, 0, 0])
            assert world.add_flock("b", count=1).ids.tolist() == [80]
        world.step(20)
        positions.append(flock.positions)
    assert np.array_equal(*positions)


class Age(Component):
    ticks: Column = column(5)


@system(phase="observe")
def grow_old(age: Age):
    age.ticks += 1


def test_components_come_and_go_while_it_runs():
    world = World(plugins=grow_old)
    flock = world.add_flock("a", count=200)
    world.step(5)
    age = flock.add(Age())
    age.ticks += flock.ids
    flock.spawn(np.zeros((300, 3)), [10, 0, 0])
    world.step(20)
    assert by_id(flock, age.ticks).tolist() == [*range(25, 225), *[25] * 300]
    flock.remove(Age)
    flock.remove(Roost)
    world.step(20)
    assert "grow_old" not in str(world.schedule)
    assert "keep_to_roost" not in str(world.schedule)
    assert flock.add(age).ticks.tolist() == [5] * 500


def test_a_change_that_would_break_the_flock_is_refused_and_changes_nothing():
    world = World()
    flock = world.add_flock("a", Social(delay=0.1), count=20)
    assert "needed by social" in refusal(flock.remove, Neighbourhood)
    assert "cannot be left out" in refusal(flock.remove, Transform)
    assert "flock[Flight]" in refusal(flock.add, Flight())
    assert "bounds.size is needed" in refusal(flock.add, Bounds(kind="box"))
    assert "social.delay" in refusal(setattr, flock, "reaction_time", 0.04)
    assert "whole number of steps" in refusal(setattr, flock, "reaction_time", 0.007)
    world.step(20)
    assert (Bounds in flock, flock.reaction_time, flock[Neighbourhood].count.all()) == (False, 0.05, True)


def test_the_reaction_time_can_change_while_it_runs():
    @system(phase="steer")
    def react(age: Age):
        age.ticks += 1

    world = World(plugins=[react])
    flock = world.add_flock("a", Age(), count=20)
    world.step(20)
    flock.reaction_time = 0.025
    world.step(20)
    assert flock[Age].ticks[0] == 5 + 2 + 4


def test_a_subclass_of_a_component_gets_its_parents_systems():
    class Tiring(Flight):
        fatigue: Column = column()

    flocks = []
    for flight in (Flight(), Tiring()):
        world = World()
        flocks.append(world.add_flock("a", flight, model="boids", count=20))
        world.step(20)
    assert flocks[1][Flight] is flocks[1][Tiring]
    assert np.array_equal(flocks[0].positions, flocks[1].positions)


@pytest.mark.parametrize(
    ("arguments", "named", "message"),
    [
        (["a"], {"model": "boid"}, "Did you mean boids?"),
        (["a"], {"count": -1}, "count must be at least 0"),
        (["a", Flight], {}, "Write Flight()"),
        (["a", "boids"], {}, "not a component"),
        (["a"], {"without": "roost"}, "without=Roost"),
        ([Flight()], {}, "needs a name first"),
    ],
)
def test_a_bad_flock_is_refused(arguments, named, message):
    world = World()
    assert message in refusal(world.add_flock, *arguments, **named)
    assert not world.flocks


def test_a_bad_seed_or_step_is_refused():
    assert "seed must be" in refusal(World, seed=-1)
    assert "step must be" in refusal(World, step=0)
