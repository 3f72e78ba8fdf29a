import math

import numpy as np
import pytest

from starlings.components import Leadership, Social
from tests.systems import linear_reference as reference
from tests.systems.helpers import after, by_id, model, random_birds
from tests.systems.reference import norm, unit

RULE = {"leadership.rule": "shoot-off"}


def test_birds_shoot_off_at_a_rate_that_rises_with_eccentricity_and_frontness():
    birds = random_birds(4, 200, extent=16.0)
    prominence = reference.prominence(*birds, reference.distances(birds[0]) <= 5.0, 5.0)
    world, flock = model("boids", RULE | {"leadership.strength": 100.0, "leadership.burst_time": 0.02}, birds)
    starts, trials = np.zeros(200), 1000
    for _ in range(trials):
        order = np.argsort(flock.ids)
        flock.positions[order], flock.velocities[order] = birds
        flock[Leadership].leading = False
        world.step()
        starts += by_id(flock, flock[Leadership].leading)
    chance = 1 - np.exp(-100.0 * prominence**2 * 0.02)
    assert chance.max() > 0.4
    assert (chance == 0).sum() > 50
    assert (np.abs(starts - trials * chance) <= 5 * np.sqrt(trials * chance * (1 - chance))).all()


def test_a_lone_bird_never_shoots_off():
    world, flock = model("boids", RULE | {"leadership.strength": 1e6, "count": 1})
    world.step(20)
    assert not flock[Leadership].led.any()


@pytest.mark.parametrize("speed", [6.0, 12.0])
def test_a_burst_rises_and_falls_over_three_seconds_under_the_top_speed_with_no_re_entry(speed):
    birds = [(3, 0, 0), (0, 0, 0)], (speed, 0, 0)
    world, flock = model("boids", RULE | {"leadership.strength": 1e6, "neighbourhood.radius": 50.0}, birds)
    speeds = []
    for _ in range(150):
        speeds.append(norm(after(1, world, flock).velocity)[0])
        assert flock[Leadership].leading[0]
    expected = speed * (1 + 0.3 * np.sin(math.pi * np.arange(1, 151) / 150) ** 2)
    assert speeds == pytest.approx(expected.clip(max=13.6), abs=1e-3)
    world.step()
    assert not flock[Leadership].leading[0]


def test_a_leader_follows_less_as_it_sprints_and_the_more_so_the_greater_the_strength():
    world, flock = model("boids", RULE | {"leadership.strength": 2.0, "count": 1})
    flock[Leadership].leading = True
    for n in range(1, 160):
        world.step()
        effort = math.sin(math.pi * min(n / 150, 1)) ** 2
        assert flock[Social].conformity[0] == pytest.approx(math.exp(-2 * effort), rel=1e-5)


def test_strength_0_gives_the_bits_of_plain_boids():
    plain = after(300, *model("boids", {"flight.noise": 0.1}))
    led = after(300, *model("boids", RULE | {"flight.noise": 0.1, "leadership.strength": 0.0}))
    assert all(np.array_equal(column, vars(led)[name]) for name, column in vars(plain).items())


@pytest.mark.parametrize("seed", range(3))
def test_leaders_come_from_the_front_edge_and_end_among_the_flock(seed):
    world, flock = model("boids", RULE | {"count": 250}, seed=seed)
    world.step(500)
    ranks, neighbours = [], []
    for _ in range(2000):
        world.step()
        led, along = flock[Leadership].led, flock.positions @ unit(flock.velocities.mean(axis=0))
        for row in np.flatnonzero((led == 1) | (led == 150)):
            gap = norm(flock.positions - flock.positions[row])
            if led[row] == 1:  # the share of the birds in its own lane of the flock that are behind it
                lane = gap**2 - (along - along[row]) ** 2 < 2.5**2
                ranks.append((along[lane] <= along[row]).mean())
            else:
                neighbours.append((gap < 5).sum() - 1)
    assert len(ranks) > 30
    assert np.median(ranks) > 0.85
    assert np.mean(np.array(neighbours) > 0) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_the_flock_follows_a_leader_and_takes_it_back(seed):
    (plain, flock), led = (
        model("boids", RULE | {"count": 60, "leadership.strength": 0}, seed=seed) for _ in "ab"
    )
    start, _ = after(500, plain, flock), after(500, *led)
    course = unit(start.velocity.mean(axis=0))
    leader = (start.position @ course).argmax()
    near = reference.distances(start.position)[leader] < 5
    led[1][Leadership].leading = led[1].ids == leader

    gain = (after(75, *led).velocity - after(75, plain, flock).velocity) @ course
    assert gain[leader] == pytest.approx(0.3 * 8, abs=0.1)
    assert gain[near].mean() > np.median(np.delete(gain, leader)) > 0.01
    end = after(500, *led)
    assert reference.distances(end.position)[leader].min() < 3
    assert norm(end.velocity[leader] - end.velocity.mean(axis=0)) < 0.2
