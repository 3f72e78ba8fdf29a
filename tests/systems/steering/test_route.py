import numpy as np
import pytest

import starlings
from starlings import SettingError
from starlings.components import Bounds, Flight, Route, Wind
from tests.systems.obstacles.helpers import FLOCKS, PACES, flight_among

SQUARE = np.array([[0, 0, 0], [0, 60, 10], [-60, 60, 0], [-60, 0, 0]])


def arrivals(world, flock, seconds):
    """The first five waypoints that are reached, and the farthest that the flock's middle was from one."""
    route, reached = flock[Route], []
    for _ in range(round(seconds / world.clock.step)):
        if len(reached) == 5:
            break
        before = route.waypoint
        world.step(1)
        if route.waypoint != before:
            point = route.points[before][: flock.dimensions]
            reached.append((before, np.linalg.norm(np.median(flock.positions, axis=0)[: len(point)] - point)))
    return [waypoint for waypoint, _ in reached], max((miss for _, miss in reached), default=np.inf)


@pytest.mark.parametrize(("model", "dimensions"), FLOCKS)
def test_a_flock_flies_round_its_route_in_a_wind(model, dimensions):
    world, flock = flight_among([], Route(points=SQUARE), model=model, dimensions=dimensions, count=20)
    world.add_resource(Wind(velocity=(0, 0.2 * flock[Flight].cruise_speed)))
    reached, worst = arrivals(world, flock, 30 * PACES[model][1])
    assert reached == [0, 1, 2, 3, 0]
    assert worst < 20


@pytest.mark.parametrize("radius", [0, 0.01])
@pytest.mark.parametrize("step", [0.05, 0.5])
def test_a_step_longer_than_the_arrival_radius_still_advances(step, radius):
    world, flock = flight_among([], Route(points=SQUARE, arrival_radius=radius), step=step, count=1)
    reached, worst = arrivals(world, flock, 45)
    assert reached == [0, 1, 2, 3, 0]
    assert worst < 1 + 8 * step


@pytest.mark.parametrize("point", [(0, 3, 0), (-2, -9, 0), (0, 0, 0), (0, 0, 40), (0, 21, 0), (-30, 0, 0)])
@pytest.mark.parametrize("model", ["stardisplay", "boids"])
def test_a_waypoint_that_is_beside_behind_or_above_is_not_orbited(model, point):
    world, flock = flight_among([], Route(points=[point], arrival_radius=0.1, loop=False), model=model)
    flock.spawn([[0, 0, 0]], [flock[Flight].cruise_speed, 0, 0])
    world.step(round(20 / world.clock.step))
    assert flock[Route].waypoint == 1
    assert np.linalg.norm(flock.positions - point) < 40  # It wheels about the last.


def test_all_waypoints_within_one_step_are_passed_at_once_even_on_a_loop():
    points = [[0.1, 0], [0.1, 0], [0.3, 0], [90, 0]]
    world, flock = flight_among([], route := Route(points=points, arrival_radius=0))
    flock.spawn([[0, 0, 0]], [8, 0, 0])
    world.step(1)
    assert route.waypoint == 3
    route.points = [flock.positions[0]] * 2
    world.step(1)
    assert route.waypoint == 1


def test_a_route_takes_the_short_way_through_a_seam():
    route, bounds = Route(points=[[-70, 0]], loop=False), Bounds(kind="wrap", size=(200, 200))
    world, flock = flight_among([], route, bounds, dimensions=2)
    flock.spawn([[98, 0], [-98, 0], [99, 2]], [0, 8])
    world.step(100)
    assert route.waypoint == 1


def test_a_stray_does_not_hold_the_flock_back():
    world, flock = flight_among([], Route(points=SQUARE), count=20)
    flock.spawn([[1e4, 0, 0]], [8, 0, 0])
    assert arrivals(world, flock, 15)[0][:2] == [0, 1]


def test_a_route_waits_for_birds_and_for_points():
    world, flock = flight_among([], route := Route(points=SQUARE))
    world.step(2)
    route.points = None
    flock.spawn([[0, 0, 0]], [8, 0, 0])
    world.step(2)
    assert (route.waypoint, flock.velocities.tolist()) == (0, [[8, 0, 0]])
    with pytest.raises(SettingError, match=r"route.points has rows of 4. Give each waypoint as \[x, y\]"):
        route.points = [[1, 2, 3, 4]]


def test_the_bundled_flock_follows_its_waypoints():
    world = starlings.load("waypoints", overrides={"flocks.starlings.count": 50, "clock.step": 0.01})
    reached, worst = arrivals(world, world.flocks["starlings"], 30)
    assert reached[:3] == [0, 1, 2]
    assert worst < 20
