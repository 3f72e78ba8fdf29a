import numpy as np
import pytest

from starlings.components import Avoidance, Bounds, Flight, Obstacle, Wind
from tests.systems.helpers import assert_close, random_birds
from tests.systems.obstacles.helpers import FLOCKS, SHAPES, blind_among, flight_among, obstacle, tracks


def wall(x=0.0, **more):
    return Obstacle(shape="box", size=(0.001, 5000), centre=(x, 0), **more)


@pytest.mark.parametrize("x", [0, 1e5])
@pytest.mark.parametrize(("model", "dimensions"), FLOCKS)
def test_no_bird_crosses_a_wall_thinner_than_a_step(model, dimensions, x):
    world, flock = blind_among([wall(x)], model=model, dimensions=dimensions)
    positions, velocities = random_birds(0, extent=2, centre=(x - 1.1, 0, 0), dimensions=dimensions)
    flock.spawn(positions, 4 * velocities)
    flown, strikes = tracks(world, flock, 1)
    assert strikes > 50
    assert flown[..., 0].max() < x


@pytest.mark.parametrize("removed", [False, True])
def test_a_bird_bounces_as_off_a_mirror_and_is_touching_for_that_tick(removed):
    world, flock = blind_among([wall()], step=0.1)
    flock.spawn([[-1, 0, 0]], [30, 40, 0])
    world.step(1)
    assert_close(flock.positions, [[-2, 4, 0]], 0.01)
    assert_close(flock.velocities, [[-30, 40, 0]])
    assert flock[Avoidance].touching.all()
    if removed:
        world.remove_prop("prop-0")
    world.step(1)
    assert not flock[Avoidance].touching.any()


def test_no_bird_crosses_a_ridge_thinner_than_a_step():
    heights = np.zeros((2, 101))
    heights[:, 50] = 100
    world, flock = blind_among([Obstacle(shape="ground", size=(1, 1), heights=heights)])
    positions, _ = random_birds(0, extent=2, centre=(-2, 0, 5))
    flock.spawn(positions, [30, 0, 0])
    flown, strikes = tracks(world, flock, 0.5)
    assert strikes == len(flock)
    assert flown[..., 0].max() < 0


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_birds_spawned_in_a_heap_of_moving_obstacles_end_no_tick_in_any(dimensions, wrapped):
    solids = [obstacle(name) for name in SHAPES]
    bounds = Bounds(kind="wrap", size=(24,) * dimensions) if wrapped else Bounds()
    world, flock = blind_among(solids, bounds, dimensions=dimensions)
    flock.spawn(*random_birds(3, 400, extent=20, dimensions=dimensions))
    random = np.random.default_rng(4)
    for _ in range(80):
        world.step(1)
        assert not flock.positions[:, dimensions:].any()
        for solid in solids:
            assert solid.distance(flock.positions[:, :dimensions]).min() >= 0
            solid.centre = solid.centre + random.normal(0, 0.1, len(solid.centre))
    assert np.linalg.norm(flock.velocities, axis=1).min() > 4.99


@pytest.mark.parametrize("name", SHAPES)
def test_a_bird_at_rest_in_the_very_middle_is_put_out(name):
    solid = obstacle(name, centre=(0, 0, 0))
    world, flock = flight_among([solid])
    flock.spawn([[0, 0, 0]], [0, 0, 0])
    world.step(1)
    assert 0 <= solid.distance(flock.positions)[0] < 1


def test_a_bird_between_close_walls_stays_between_them():
    world, flock = blind_among([wall(-0.02), wall(0.02)])
    _, velocities = random_birds(5)
    flock.spawn(0 * velocities, velocities)
    assert abs(tracks(world, flock, 1)[0][..., 0]).max() < 0.02


@pytest.mark.parametrize("ticks_a_move", [1, 4])
def test_a_thin_wall_that_moves_pushes_birds_along(ticks_a_move):
    world, flock = blind_among([solid := wall(10)])
    flock.spawn(*random_birds(6))
    for x in range(9, -60, -3):
        world.step(ticks_a_move)
        assert flock.positions[:, 0].max() < solid.centre[0]
        solid.centre = x, 0
    assert solid.centre[0] < -55


def test_a_thin_door_that_swings_pushes_birds_round():
    world, flock = blind_among([door := wall()])
    flock[Flight].min_speed = 0
    flock.spawn(random_birds(7, centre=(-6, 20, 0))[0], [0, 0, 0])
    for heading in range(0, 200, 5):
        door.heading = heading if heading < 180 else heading - 360
        world.step(1)
        assert (flock.positions[:, :2] @ (np.cos(np.radians(heading)), np.sin(np.radians(heading)))).max() < 0


def test_an_obstacle_or_a_bird_that_jumps_is_not_swept():
    world, flock = blind_among([ball := Obstacle(centre=(-50, 0, 0)), screen := wall(100)])
    flock.spawn([[0, 0, 0]], [0, 10, 0])
    world.step(1)
    ball.centre = 50, 0, 0
    world.step(1)
    assert_close(flock.positions, [[0, 1, 0]])
    flock.positions[:, 0] = 200
    world.step(1)
    assert_close(flock.positions, [[200, 1.5, 0]])
    screen.centre = 300, 0
    screen.jump()
    world.step(1)
    assert_close(flock.positions, [[200, 2, 0]])


def test_an_obstacle_on_a_seam_is_solid_on_both_sides():
    world, flock = blind_among([Obstacle(centre=(50, 0, 0))], Bounds(kind="wrap", size=(100, 100, 100)))
    flock.spawn([[-35, 0, 0], [35, 0, 0]], [[-10, 0, 0], [10, 0, 0]])
    flown, strikes = tracks(world, flock, 1)
    assert strikes == 2
    assert 39 < abs(flown[..., 0]).max() < 40


def test_a_gale_blows_no_bird_through_a_wall():
    world, flock = flight_among([wall()], count=30)
    world.add_resource(Wind(velocity=(40, 0), gusts=5))
    flown, strikes = tracks(world, flock, 5)
    assert strikes
    assert flown[..., 0].max() < 0


def test_a_flock_without_avoidance_flies_through_and_so_do_all_once_it_is_removed():
    world, flock = blind_among([wall()])
    ghosts = world.add_flock("ghosts", model="boids", without=Avoidance)
    world.step(1)
    for birds in (flock, ghosts):
        birds.spawn([[-1, 0, 0]], [8, 0, 0])
    world.step(10)
    assert flock.positions[0, 0] < 0 < ghosts.positions[0, 0]
    world.remove_prop("prop-0")
    flock.velocities[:] = 8, 0, 0
    world.step(10)
    assert flock.positions[0, 0] > 0
