import math

import numpy as np
import pytest

from starlings import StarlingsError
from starlings.components import Bounds, Flight, Neighbourhood
from starlings.systems import keep_in_bounds
from tests.systems.helpers import after, assert_close, model, random_birds, state_of, world_of
from tests.systems.reference import norm, unit

BOX, SPHERE = {"kind": "box", "size": [100.0] * 3}, {"kind": "sphere", "radius": 50.0}
WALLS = pytest.mark.parametrize("bounds", [BOX, SPHERE], ids=["box", "sphere"])
MODELS = pytest.mark.parametrize("name", ["stardisplay", "boids", "all-leader"])
WRAP = {"bounds": {"kind": "wrap", "size": [100.0] * 3}}


def way_in(points, bounds, margin=0.0):
    half = np.reshape(50 - margin, (-1, 1))
    if bounds is BOX:
        return points.clip(-half, half) - points
    return unit(points) * np.minimum(half - norm(points)[:, None], 0)


@WALLS
def test_the_turn_back_is_the_references(bounds):
    birds = random_birds(6, 400, extent=140.0)
    world, flock = world_of(birds, Flight(), Bounds(**bounds), systems=[keep_in_bounds], reaction_time=0.05)
    position, velocity = birds
    rate, forward = math.radians(45), unit(velocity)
    trespass = norm(way_in(position, bounds)) + norm(way_in(position + 2 / rate * velocity, bounds))
    back = way_in(position, bounds, norm(2 / rate * velocity))
    facing = (unit(back) * forward).sum(axis=1)
    angle = rate * 0.05 * np.minimum(4 * trespass / norm(2 / rate * velocity), 1) * np.minimum(1 - facing, 1)
    sideways = unit(unit(back) - facing[:, None] * forward)
    turned = velocity * np.cos(angle)[:, None] + sideways * (np.sin(angle) * norm(velocity))[:, None]
    turned += rate * 0.05 * (10 - norm(velocity)).clip(min=0)[:, None] * unit(way_in(position, bounds))
    assert 20 < (angle == 0).sum() < 380
    assert_close(after(1, world, flock).force, 0.08 * (turned - velocity) / 0.05)


@WALLS
@pytest.mark.parametrize("velocity", [(8, 0, 0), (0, 0, 8), (4, 0, 0)])
def test_a_boid_aimed_squarely_at_a_wall_turns_inside_it(bounds, velocity):
    world, flock = model("boids", {"bounds": bounds}, ([0, 0, 0], velocity))
    path = np.array([after(10, world, flock).position[0] for _ in range(150)])
    assert norm(path).max() > 35
    assert not way_in(path, bounds).any()


@WALLS
@pytest.mark.parametrize("velocity", [(-8, 0, 0), (8, 0, 0)], ids=["heading in", "heading out"])
def test_a_bird_outside_re_enters_and_does_not_stick_to_the_wall(bounds, velocity):
    world, flock = model("boids", {"bounds": bounds}, ([70, 0, 0], velocity))
    path = np.array([after(10, world, flock).position[0] for _ in range(50)])
    assert path[:, 0].min() < 25


@WALLS
def test_a_bird_at_rest_outside_comes_in(bounds):
    world, flock = model("all-leader", {"bounds": bounds}, ([70, 0, 0], [0, 0, 0]))
    assert not way_in(after(600, world, flock).position, bounds).any()


@WALLS
def test_a_boid_aimed_at_a_corner_overshoots_by_less_than_its_turning_radius(bounds):
    world, flock = model("boids", {"bounds": bounds}, ([0, 0, 0], [5, 5, 5]))
    path = np.array([after(10, world, flock).position[0] for _ in range(150)])
    assert norm(path).max() > 35
    assert norm(way_in(path, bounds)).max() < 8 / math.radians(90)


@MODELS
@WALLS
def test_a_flock_of_any_model_is_brought_back_from_its_walls(name, bounds):
    speed = {"spawn.speed": 1.0} if name == "all-leader" else {}
    world, flock = model(name, {"count": 30, "bounds": bounds, "roost": False, "leadership": False, **speed})
    states = [after(200, world, flock) for _ in range(25)]
    assert np.mean([norm(state.velocity) for state in states]) * world.time > 150  # far enough to have left
    assert not way_in(np.array([state.position.mean(axis=0) for state in states]), bounds).any()


@MODELS
def test_birds_at_either_side_of_the_seam_are_neighbours_two_apart_and_attract_across_it(name):
    settings = WRAP | {"social.separation": 0.0, "flight.noise": 0.0, "roost": False}
    world, flock = model(name, settings, ([(-49, 0, 0), (49, 0, 0)], (0, 8, 0)))
    assert flock.nearest([(-49, 0, 0)], k=2)[1].tolist() == [[0, 2]]
    state = after(1, world, flock)
    assert state.count.tolist() == [1, 1]
    assert state.force[0, 0] < -0.01
    assert state.force[1, 0] > 0.01


@pytest.mark.parametrize("radius", [100.0, 1000.0])
def test_a_radius_as_large_as_the_wrapped_box_counts_each_neighbour_once(radius):
    world, flock = model("boids", WRAP | {"neighbourhood.radius": radius}, random_birds(7, 50, extent=100.0))
    world.step()
    assert (flock[Neighbourhood].count == 49).all()


def test_a_flock_across_the_seam_flies_as_one_in_the_open():
    positions, velocities = random_birds(8, 60)
    shifted = (positions + 100) % 100 - 50
    wrapped = after(20, *model("boids", WRAP, (shifted, velocities)))
    free = after(20, *model("boids", {}, (positions, velocities)))
    assert np.abs(wrapped.position).max() <= 50
    assert_close(wrapped.velocity, free.velocity, within=1e-3)


def test_a_bird_many_boxes_away_is_brought_in():
    world, flock = model("boids", WRAP, ([1030, -260, 0], [0, 0, 8]))
    world.step()
    assert_close(state_of(flock).position[0, :2], (30, 40))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"bounds.kind": "wrap"}, "bounds.size is needed"),
        ({"bounds": {"kind": "box", "size": [10.0, 10.0]}}, "has 2 numbers, but the flock has 3 dimensions"),
        ({"bounds": {"kind": "wrap", "size": [10.0, 0.0, 5.0]}}, "bounds.size must be at least"),
        ({"bounds.size": [10.0] * 3}, 'set kind to "box" or "wrap"'),
    ],
)
def test_bounds_that_make_no_sense_are_refused(settings, said):
    with pytest.raises(StarlingsError, match=said):
        model("boids", settings)
