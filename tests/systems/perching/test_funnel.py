import numpy as np
import pytest

from starlings.components import Flight, Obstacle, Perch
from starlings.engine.ecs.flock import storage_of
from starlings.events import Landed
from starlings.systems.perching.site import DESCENDING
from tests.systems.helpers import assert_close, by_id, model, random_birds, state_of


def size(vectors):
    return np.linalg.norm(vectors, axis=1, keepdims=True)


def plain_descent(place, spot, dimensions):
    """For a cruise speed of 10 m/s and a site 15 m in radius, whose throat is 10 m up."""
    height, approach = place[:, 2:], spot - place
    speed = np.minimum(size(approach) / 0.8 + 0.8, 12.5)
    approach[:, 2:] += np.minimum(0.35 * size(approach[:, :2]), 5) * (dimensions == 3)
    spiral = 2.5 * (0.2 * spot - place)
    spiral += 1.5 * np.cross((0, 0, 1), place) * np.minimum(height / size(place[:, :2]) / 4, 1)
    spiral[:, 2:] = -height
    high = np.clip(height / 5 - 1, 0, 1)
    way = high * spiral / size(spiral) + (1 - high) * approach / size(approach)
    velocity = speed * way / size(way)
    velocity[:, 2:] = np.maximum(velocity[:, 2:], -np.maximum(height, 0) / 0.6)
    return velocity


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_bird_in_the_funnel_steers_and_moves_as_the_plain_rule_says(dimensions):
    birds = random_birds(0, extent=30, centre=(0, 0, 10), dimensions=dimensions)
    world, flock = model("stardisplay", {"dimensions": dimensions, "perch.dusk": 0.0}, birds)
    spots, _ = random_birds(1, extent=1.4, dimensions=2)
    flock[Perch].stage, flock[Perch].spot = DESCENDING, spots[:, :2]
    before = state_of(flock)
    world.step()
    push = (plain_descent(before.position, 15 * spots, dimensions) - before.velocity) / 0.2
    push *= np.minimum(20 / size(push), 1)
    after = state_of(flock)
    assert_close(after.force, flock[Flight].mass * push, 1e-4)
    assert_close(after.velocity, before.velocity + 0.005 * push, 1e-4)
    assert_close(after.position, before.position + 0.005 * after.velocity, 1e-4)


@pytest.mark.parametrize("ground", [0.0, 3.0])
def test_birds_perch_on_ground_that_is_at_or_above_the_site(ground):
    site = {"dusk": 0.0, "funnel_time": 1.0, "radius": 8.0}
    world, flock = model("stardisplay", {"count": 30, "spawn.centre": [0.0, 0.0, 20.0], "perch": site})
    world.add_prop("ground", Obstacle(shape="ground", centre=(0, 0, ground)))
    events = []
    world.on(Landed, events.append)
    world.on(Landed, lambda event: assert_close(flock.velocities[flock.rows(event.ids)], 0))
    world.step(1600)
    assert flock[Perch].perched.all()
    assert sum(len(event.ids) for event in events) == 30
    assert ground <= flock.positions[:, 2].min() <= flock.positions[:, 2].max() < ground + 0.1


def test_a_bird_with_a_wall_between_it_and_the_site_gives_up_and_gets_round():
    site = {"dusk": 0.0, "radius": 2.0, "funnel_time": 0.1, "settle_time": 5.0}
    world, flock = model("boids", {"dimensions": 2, "perch": site}, ([[-9, 0]], [8, 0]))
    world.add_prop("wall", Obstacle(shape="box", centre=(-6, 0), size=(1, 20)))
    world.step(round(20 / world.clock.step))
    assert flock[Perch].perched.all()
    assert size(flock.positions) < 3


def test_the_order_of_the_rows_does_not_matter():
    ends = []
    for order in (slice(None), slice(None, None, -1)):
        site = {"dusk": 0.0, "funnel_time": 1.0}
        world, flock = model("boids", {"perch": site}, random_birds(0, 20, centre=(0, 0, 9)))
        storage_of(flock).table.keep(np.arange(20)[order])
        world.step(40)
        ends.append(by_id(flock, np.column_stack([flock.positions, flock[Perch].stage])))
    assert_close(*ends, 1e-3)
