"""Places where steering is easily trapped, and flights that must not depend on how they are stepped."""

import math

import numpy as np
import pytest

from starlings import World
from starlings.components import (
    Avoidance,
    Bounds,
    Escape,
    Flight,
    Hunt,
    Neighbourhood,
    Obstacle,
    Perch,
    Roost,
    Route,
    Social,
    Spawn,
)

SEEDS = range(3)


def boids(seed, *parts, count=60, dimensions=3, step=0.02):
    world = World(seed=seed, step=step)
    return world, world.add_flock(
        "birds", *parts, model="boids", count=count, dimensions=dimensions, without=Bounds
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("angle", [30, 60])
def test_boids_leave_a_corner_of_endless_walls(seed, angle):
    world, flock = boids(seed, Spawn(centre=(-45, 0, 0), heading=0))
    for side in (-1, 1):
        half = math.radians(side * angle / 2)
        centre = -30 * math.cos(half), -30 * math.sin(half), 0
        world.add_prop(
            str(side), Obstacle(shape="box", centre=centre, size=(60, 1), heading=side * angle / 2)
        )
    world.step(2000)
    x, y, _ = flock.positions.T
    assert ((x > -60) & (abs(y) < -x * math.tan(math.radians(angle / 2)))).sum() <= 3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", ["cylinder", "polygon"])
def test_a_waypoint_in_a_tower_is_passed_once_birds_are_as_near_as_they_can_get(seed, shape):
    route = Route(points=[(0, 0, 0), (0, 2000, 0)])
    world, flock = boids(seed, route, Spawn(centre=(-120, 0, 0), heading=0))
    ring = 40 * np.exp(1j * np.arange(24) * math.tau / 24)
    outline = {"radius": 40} if shape == "cylinder" else {"points": np.c_[ring.real, ring.imag]}
    world.add_prop("tower", Obstacle(shape=shape, **outline))
    while route.waypoint == 0 and world.time < 70:
        world.step(10)
    assert route.waypoint == 1
    assert np.median(np.hypot(*flock.positions[:, :2].T)) < 65


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_route_leads_through_a_door_that_is_narrower_than_birds_would_like(seed, dimensions):
    route = Route(points=[(0, 0), (150, 0)], arrival_radius=3, loop=False)
    start = Spawn(centre=(-60, 0, 0)[:dimensions], heading=0)
    world, flock = boids(seed, route, start, Avoidance(clearance=2), count=30, dimensions=dimensions)
    for side in (-1, 1):
        world.add_prop(str(side), Obstacle(shape="box", centre=(0, side * 1001.5, 0), size=(1, 2000)))
    world.step(3000)
    assert (flock.positions[:, 0] > 0).mean() > 0.8


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("aside", [0, 0.01, 0.3])
def test_boids_that_meet_head_on_sidestep_by_a_wingspan(dimensions, aside):
    world, flock = boids(0, count=0, dimensions=dimensions)
    flock.spawn([(-10, 0, 0), (10, aside, 0)], [(8, 0, 0), (-8, 0, 0)])
    gaps = [world.step() or math.dist(*flock.positions) for _ in range(120)]
    assert 0.8 <= min(gaps) < 2


@pytest.mark.parametrize("model", ["falcon", "stardisplay"])
@pytest.mark.parametrize("step", [0.005, 0.02])
@pytest.mark.parametrize("steers_last", [False, True])
def test_poses_are_continuous_while_a_host_flies_a_loop(model, step, steers_last):
    world = World(step=step)
    flock = world.add_flock("bird", model=model, count=1, without=[Hunt, Roost])
    turns = []
    for angle in np.arange(0, 4 * math.pi, 0.03):
        if steers_last:
            world.advance(1 / 60)
        flock.velocities[:] = 20 * math.cos(angle), 0, 20 * math.sin(angle)
        if not steers_last:
            world.advance(1 / 60)
        turns.append(flock.poses.quaternions()[0])
    halves = abs(np.sum(np.multiply(turns[1:], turns[:-1]), axis=1))
    assert np.degrees(2 * np.arccos(halves[1:].clip(max=1))).max() < 12


@pytest.mark.parametrize("seed", SEEDS)
def test_birds_perch_only_on_what_faces_up(seed):
    world, flock = boids(
        seed, Perch(dusk=0, radius=15), Roost(height=20), Spawn(centre=(0, 0, 25)), count=120
    )
    world.add_prop("house", Obstacle(shape="box", centre=(10, 0, 4), size=(10, 12, 8)))
    world.step(4000)
    heights = flock.positions[flock[Perch].perched, 2]
    assert len(heights) > 110
    assert ((heights < 0.05) | (heights > 7.9)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_falcon_pulls_out_above_the_perches(seed):
    perch = Perch(dusk=0, height=1.5, settle_time=0.5)
    world, _ = boids(seed, perch, Escape(), Roost(height=12), Spawn(centre=(0, 0, 15)), count=120)
    falcon = world.add_flock("falcon", Spawn(centre=(60, 0, 50)), model="falcon", count=1)
    heights = [world.step(2) or falcon.positions[0, 2] for _ in range(2000)]
    assert perch.height < min(heights) < perch.startle_distance
    assert falcon[Hunt].stoops[0] >= 3


def test_noise_spreads_boids_headings_alike_at_any_step():
    spreads = []
    for step in (0.02, 0.1):
        world = World(step=step)
        flock = world.add_flock(
            "lone", Flight(noise=0.2), model="boids", dimensions=2, without=[Bounds, Social, Neighbourhood]
        )
        flock.spawn(np.zeros((2000, 2)), (8, 0))
        world.step(round(2 / step))
        spreads.append(np.arctan2(*flock.velocities[:, 1::-1].T).std())
    assert spreads[0] > 0.02
    assert spreads[1] == pytest.approx(spreads[0], rel=0.07)
