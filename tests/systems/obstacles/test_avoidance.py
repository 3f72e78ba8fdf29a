import numpy as np
import pytest

import starlings
from starlings.components import Attractor, Avoidance, Bounds, Flight, Obstacle, Wind
from tests.systems.helpers import assert_close, by_id, random_birds
from tests.systems.obstacles.helpers import (
    FLOCKS,
    PACES,
    SHAPES,
    flight_among,
    nearest_pass,
    obstacle,
    tracks,
)


def lone_bird(props, *components, way=(1, 0, 0), start=(-30, 0, 0), **options):
    world, flock = flight_among(props, Flight(noise=0), *components, **options)
    flock.spawn([start], flock[Flight].cruise_speed * np.array(way))
    return world, flock


@pytest.mark.parametrize(("model", "dimensions"), FLOCKS)
def test_a_bird_aimed_at_a_spheres_centre_goes_round(model, dimensions):
    world, flock = lone_bird([ball := Obstacle(radius=5)], model=model, dimensions=dimensions)
    flown, _ = tracks(world, flock, 45 / flock[Flight].cruise_speed)
    assert ball.distance(flown).min() > 1
    assert flown[-1, 0, 0] > 0


@pytest.mark.parametrize("model", ["stardisplay", "boids"])
@pytest.mark.parametrize(
    ("forms", "way"),
    [
        ([{"shape": "box", "size": (0.01, 1000)}], (1, 0, 0)),
        ([{"shape": "box", "size": (10, 10), "heading": 45}], (1, 0, 0)),
        ([{"shape": "cylinder", "radius": 0.01}], (1, 0, 0)),
        ([{"shape": "box", "size": (0.1, 200), "heading": turn} for turn in (45, -45)], (1, 0, 0)),
        ([{"shape": "ground", "centre": (0, 0, -30)}], (0, 0, -1)),
        ([{"centre": (-30, 0, 30)}], (0, 0, 1)),
    ],
    ids=["wall", "edge", "wire", "corner", "ground below", "sphere above"],
)
def test_a_bird_flying_squarely_at_something_turns_in_time(forms, way, model):
    world, flock = lone_bird(solids := [Obstacle(**form) for form in forms], way=way, model=model)
    flown, _ = tracks(world, flock, 8)
    assert 0.5 < min(solid.distance(flown).min() for solid in solids) < 20
    assert np.linalg.norm(flock.velocities) > 5


@pytest.mark.parametrize("wind", [0, 0.4])
@pytest.mark.parametrize(("model", "dimensions"), FLOCKS)
def test_a_flock_reaches_a_target_behind_a_pillar_and_no_bird_hits_it(model, dimensions, wind):
    props = [Obstacle(shape="cylinder", radius=8), Attractor(position=(35, 0, 0))]
    world, flock = flight_among(props, model=model, dimensions=dimensions, count=30)
    if wind:
        world.add_resource(Wind(velocity=(0, wind * flock[Flight].cruise_speed)))
    flown, strikes = tracks(world, flock, 14 * PACES[model][1])
    assert strikes == 0
    assert flown[..., 0].max(axis=0).min() > 8
    assert nearest_pass(flown, (35, 0, 0)) < 10


def test_a_flock_climbs_over_a_ridge():
    ridge = Obstacle(shape="ground", centre=(0, 0, -6), size=(60, 60), heights=[[0, 20, 0], [0, 20, 0]])
    world, flock = flight_among([ridge, Attractor(position=(100, 0, 0))], model="stardisplay", count=30)
    flown, strikes = tracks(world, flock, 12)
    assert strikes == 0
    assert flown[-1, :, 0].min() > 30


def test_a_bird_sees_an_obstacle_across_a_seam():
    bounds = Bounds(kind="wrap", size=(100, 100, 100))
    world, flock = lone_bird([Obstacle(centre=(-44, 0, 0), radius=5)], bounds, start=(20, 0, 0))
    flown, strikes = tracks(world, flock, 6)
    assert strikes == 0
    assert flown[-1, 0, 0] < 0


def test_a_bird_turns_no_faster_than_it_may():
    world, flock = lone_bird([Obstacle()], Avoidance(turn_rate=20), start=(-15, 0, 0))
    world.step(1)
    assert np.degrees(np.arctan2(flock.velocities[0, 1], flock.velocities[0, 0])) == pytest.approx(1, 1e-4)


@pytest.mark.parametrize("caution", [0, 0.5])
def test_caution_scales_a_birds_steering(caution):
    forces = []
    for value in (1, caution):
        world, flock = lone_bird([Obstacle()], Avoidance(), start=(-15, 0, 0))
        flock[Avoidance].caution[:] = value
        world.step(1)
        forces.append(flock[Flight].steering_force)
    assert forces[0].any()
    assert_close(forces[1], caution * forces[0])


def test_a_bird_among_many_flies_as_it_would_with_any_others():
    """Birds in nearby rows share one list of obstacles, which must change nothing."""
    positions, velocities = random_birds(0, 200, extent=80)

    def flown(rows):
        world, flock = flight_among([obstacle(name) for name in SHAPES])
        world.schedule.disable("steer_socially")
        flock.spawn(positions[rows], velocities[rows])
        world.step(20)
        return by_id(flock, flock.positions)

    together = flown(slice(None))
    for rows in [slice(None, None, -1), slice(0, 0), *(slice(row, row + 1) for row in range(10))]:
        assert np.array_equal(flown(rows), together[rows])


def test_obstacles_out_of_sight_change_nothing():
    alone, beside = (flight_among(props, model="stardisplay", count=50) for props in ([], [Obstacle()]))
    assert Avoidance not in alone[1]
    assert np.array_equal(tracks(*alone, 0.2)[0], tracks(*beside, 0.2)[0])


def test_the_bundled_flock_skirts_its_obstacles_without_a_strike():
    world = starlings.load("obstacles", overrides={"flocks.starlings.count": 100, "clock.step": 0.01})
    flown, strikes = tracks(world, world.flocks["starlings"], 20)
    assert strikes == 0
    assert (
        sum(prop.distance(flown).min() < 5 for prop in world.props.values() if isinstance(prop, Obstacle)) > 1
    )
