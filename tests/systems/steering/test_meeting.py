import numpy as np
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Avoid, Bounds, Flight, Follow, Wind
from tests.systems.helpers import assert_close, model

CASES = [(name, dimensions) for name in ("stardisplay", "boids", "all-leader") for dimensions in (2, 3)]


def with_stranger(name, dimensions, count, start, course, seed=0, **settings):
    """A flock flying along x from the origin, and one stranger. Lengths are in seconds of cruising."""
    spawn = {"spawn.centre": [0.0] * dimensions, "spawn.heading": 0.0, "spawn.spacing": 1.5}
    world, flock = model(
        name, {"count": count, "dimensions": dimensions, "roost": False, **spawn, **settings}, seed=seed
    )
    cruise = flock[Flight].cruise_speed
    steady = Flight(cruise_speed=cruise, min_speed=0.0)
    stranger = world.add_flock("stranger", steady, model="boids", count=0, dimensions=dimensions)
    stranger.spawn([cruise * np.array(start)], cruise * np.array(course))
    return world, flock, stranger, cruise


def gaps(flock, stranger):
    return np.linalg.norm(flock.positions - stranger.positions[0], axis=1)


def least_gap(world, flock, stranger, seconds):
    least = np.inf
    while world.time < seconds:
        world.advance(0.1)
        least = min(least, gaps(flock, stranger).min())
    return least


@pytest.mark.parametrize(("name", "dimensions"), CASES)
@pytest.mark.parametrize("avoiding", [False, True])
def test_a_bird_that_meets_a_stranger_exactly_head_on_goes_round_it(name, dimensions, avoiding):
    exact = {"flight.noise": 0.0, "spawn.disorder": 0.0, "spawn.spacing": 1e-30}
    world, flock, stranger, cruise = with_stranger(name, dimensions, 1, (6, 0, 0), (-1, 0, 0), **exact)
    if avoiding:
        flock.add(Avoid(flocks=("stranger",), distance=3 * cruise))
    gap = least_gap(world, flock, stranger, 4) / cruise
    assert gap > 0.5 if avoiding else gap < 0.1


@pytest.mark.parametrize(("name", "dimensions"), CASES)
@pytest.mark.parametrize("wind", [0.0, 0.4])
def test_a_bird_turns_back_after_a_guide_and_flies_along_at_its_distance(name, dimensions, wind):
    world, flock, stranger, cruise = with_stranger(name, dimensions, 1, (0, 6, 0), (-0.7, 0, 0))
    stranger[Flight].cruise_speed = 0.7 * cruise
    if wind:
        world.add_resource(Wind(velocity=(0, wind * cruise)))
    flock.add(Follow(flocks=("stranger",), distance=2 * cruise))
    world.step(round(20 / world.clock.step))
    assert 0.5 < gaps(flock, stranger)[0] / cruise < 5  # It would be 35 away.


def test_a_flock_parts_round_a_stranger():
    def least(rate, seed):
        world, flock, stranger, _ = with_stranger("stardisplay", 3, 200, (6, 0, 0), (-1, 0, 0), seed)
        flock.add(Avoid(flocks=("stranger",), turn_rate=rate))
        return least_gap(world, flock, stranger, 5)

    heedless, wary = (np.mean([least(rate, seed) for seed in range(6)]) for rate in (0, 90))
    assert heedless < 1.5 < 3 < wary


@pytest.mark.parametrize(("kind", "side"), [(Avoid, -1), (Follow, 1)])
def test_strangers_are_seen_across_the_seam_of_a_shared_box(kind, side):
    world = starlings.World(step=0.02)
    for name, y in (("birds", 49), ("stranger", -46)):
        flock = world.add_flock(
            name, Bounds(kind="wrap", size=(100, 100)), model="boids", count=0, dimensions=2
        )
        flock.spawn([[0, y]], [8, 0])
    flock = world.flocks["birds"]
    flock.add(kind(flocks=("stranger",), distance=10 if kind is Avoid else 2))
    world.step(5)
    assert side * flock.velocities[0, 1] > 0.1


def test_a_bird_follows_the_nearest_of_several_flocks():
    world, flock, _, _ = with_stranger("boids", 3, 1, (0, 9, 0), (1, 0, 0), **{"spawn.disorder": 0.0})
    world.add_flock("nearer", model="boids", count=0).spawn([[0, -40, 0]], [8, 0, 0])
    flock.add(Follow(flocks=("stranger", "nearer")))
    world.step(10)
    assert flock.velocities[0, 1] < -0.5


@pytest.mark.parametrize("kind", [Avoid, Follow])
@pytest.mark.parametrize("velocity", [(0, 0, 0), (0, 0, 9), (9, 0, 0)])
@pytest.mark.parametrize("offset", [(0, 0, 0), (0, 0, 3)])
def test_a_bird_at_rest_or_flying_straight_up_or_on_the_stranger_stays_finite(kind, velocity, offset):
    world, flock, stranger, _ = with_stranger("stardisplay", 3, 0, (0, 0, 0), (0, 0, 0))
    flock.add(kind(flocks=("stranger",)))
    world.step(10)
    flock.spawn(stranger.positions - offset, velocity)
    world.step(30)
    assert np.isfinite(flock.velocities).all()


@pytest.mark.parametrize("kind", [Avoid, Follow])
@pytest.mark.parametrize("removed", [False, True])
def test_a_flock_that_is_empty_or_gone_changes_nothing(kind, removed):
    ends = []
    for related in (False, True):
        world, flock, stranger, _ = with_stranger("boids", 3, 20, (1, 0, 0), (1, 0, 0))
        if related:
            flock.add(kind(flocks=("stranger",)))
        world.remove_flock("stranger") if removed else stranger.despawn(stranger.ids)
        world.step(10)
        ends.append(flock.positions)
    assert np.array_equal(*ends)


@pytest.mark.parametrize("kind", [Avoid, Follow])
def test_the_turn_is_at_the_rate_asked_for_and_keeps_the_speed(kind):
    exact = {"spawn.disorder": 0.0, "spawn.spacing": 1e-30}
    world, flock, _, cruise = with_stranger("boids", 2, 1, (0, 1, 0), (0, 1, 0), **exact)
    flock.add(kind(flocks=("stranger",), distance=100 if kind is Avoid else 1, turn_rate=30))
    world.step()
    x, y, _ = flock.velocities[0]
    assert_close([np.degrees(abs(np.arctan2(y, x))) / world.clock.step, np.hypot(x, y)], [30, cruise], 1e-2)


@pytest.mark.parametrize("key", ["avoid.flocks", "follow.flocks", "perch.startled_by"])
def test_a_flock_may_not_name_itself_or_one_that_is_not_there(key):
    with pytest.raises(StarlingsError, match=f"{key}.*Name only other flocks"):
        model("boids", {key: ["starlings"]})
    with pytest.raises(StarlingsError, match=f"{key}.*gulls"):
        model("boids", {key: ["gulls"]})
