import numpy as np
import pytest

from starlings.components import Air, Transform, Wind
from starlings.components.bounds import Bounds
from starlings.engine.ecs.world import World
from starlings.systems import blow_wind, carry_gusts
from starlings.systems.wind.blowing import waves_of
from tests.systems.helpers import assert_close, by_id

POINTS = np.random.default_rng(0).uniform(-500, 500, (2000, 3))


def blowing(seed=0, **settings):
    world = World(seed=seed)
    world.add_systems(blow_wind, carry_gusts)
    world.add_resource(Wind(**{"gusts": 2.0, **settings}))
    return world


def air_at(world, points, *components):
    flock = world.add_flock("vanes", Transform(), *components)
    flock.spawn(points, (0, 0, 0))
    world.step()
    air = by_id(flock, flock[Air].velocity)
    world.remove_flock("vanes")
    return air


def test_the_air_is_the_steady_wind_and_a_sum_of_sines():
    world, waves = blowing(seed=3, velocity=(3, -1), gust_size=25.0, gust_time=4.0), waves_of(3)
    world.step(200)
    turns = (POINTS - (3, -1, 0)) @ waves.number.T / 25 + waves.phase + waves.frequency / 4
    assert_close(air_at(world, POINTS), (3, -1, 0) + 2 * np.sin(2 * np.pi * turns) @ waves.swing, 0.01)
    assert_close((waves.number * waves.swing).sum(axis=1), 0)  # so they squeeze nothing


@pytest.mark.parametrize("seed", range(3))
def test_gusts_have_the_strength_asked_for_and_follow_the_seed(seed):
    gusts = air_at(blowing(seed), POINTS) - (3, 0, 0)
    assert np.sqrt((gusts**2).sum(axis=1).mean()) == pytest.approx(2, rel=0.1)
    assert np.abs(gusts.mean(axis=0)).max() < 0.2
    assert np.abs(air_at(blowing(seed + 1), POINTS) - (3, 0, 0) - gusts).mean() > 0.5


def test_gusts_travel_with_the_wind_and_do_not_jump_when_it_changes():
    world = blowing(velocity=(10, 0), gust_time=1e9)
    first = air_at(world, POINTS) - (10, 0, 0)
    world.step(199)
    world[Wind].velocity = 0, -20
    world.step(100)
    assert_close(air_at(world, POINTS + np.array([10, -10, 0])) - (0, -20, 0), first, 0.01)


def test_gusts_are_smooth_across_the_seams_of_a_wrapped_box():
    faces = [[-75, 3, 4], [75, 3, 4], [9, -60, 1], [9, 60, 1]]
    air = air_at(blowing(), faces, Bounds(kind="wrap", size=(150, 120, 90)))
    assert_close(air[::2], air[1::2], 0.01)
    assert np.abs(air[0] - air[2]).max() > 0.05
