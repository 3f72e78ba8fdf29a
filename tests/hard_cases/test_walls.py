"""Seams, bounds, obstacles and waypoints, among the other behaviours."""

import numpy as np
import pytest

from starlings.components import Avoidance, Bounds, Neighbourhood, Obstacle, Route, Social
from tests.hard_cases.cases import but, mixtures, scattered, staged
from tests.systems.helpers import by_id, links_of, state_of

OPEN_AIR = ["none", "wind", "gusts"]


def wrapped(case):
    return Bounds(kind="wrap", size=(100,) * case.dimensions)


def reactions_to_fly(case, metres):
    return round(metres / (case.speed * (0.1 if case.model == "all-leader" else 0.05)))


@mixtures(["none"], rules=["none"])
def test_birds_either_side_of_any_seam_or_corner_are_neighbours_and_attract_across_it(case):
    for across in (*np.eye(case.dimensions), np.ones(case.dimensions)):
        social = Social(separation=0, field_of_view=360)
        birds = np.outer([-49, 49], across), np.eye(case.dimensions)[0] * case.speed
        world, flock = staged(case, birds, wrapped(case), social)
        assert flock.within(-49 * across, 5)[1] == pytest.approx([0, 2 * np.linalg.norm(across)])
        world.step()
        assert links_of(flock).tolist() == [[False, True], [True, False]]
        pulls = state_of(flock).force[:, : case.dimensions] @ across
        assert pulls[0] < -0.01 < 0.01 < pulls[1]


@mixtures(but("box", "sphere"))
def test_a_neighbourhood_as_large_as_a_wrapped_box_counts_each_bird_once(case):
    large = {
        "metric": {"radius": 100},
        "nearest": {"neighbours": 1000},
        "adaptive": {"min_radius": 100, "max_radius": 1000},
    }
    neighbourhood = Neighbourhood(kind=case.kind, centrality_range=2, **large[case.kind])
    world, flock = staged(case, scattered(case, 40, extent=100), wrapped(case), neighbourhood)
    world.step(3 * case.ticks)
    assert (neighbourhood.count == 39).all()
    assert np.array_equal(links_of(flock), ~np.eye(40, dtype=bool))


@mixtures(OPEN_AIR)
def test_birds_outside_their_bounds_and_heading_in_re_enter_and_do_not_stick_to_the_wall(case):
    for bounds in (Bounds(kind="box", size=(100,) * case.dimensions), Bounds(kind="sphere", radius=50)):
        world, flock = staged(case, ([-53, 0, 0], [case.speed, 0, 0]), bounds)
        world.step(reactions_to_fly(case, 18) * case.ticks)
        assert np.linalg.norm(flock.positions) < 45


@mixtures()
def test_no_bird_crosses_a_wall_thinner_than_a_step_whatever_draws_it_on(case):
    positions, velocities = scattered(case, 20, extent=3)
    world, flock = staged(case, (positions, 1.5 * velocities), Avoidance(look_ahead=0))
    world.add_prop("wall", Obstacle(shape="box", centre=(1.51, 0), size=(0.001, 5000)))
    strikes = 0
    for _ in range(40 * case.ticks):
        before = by_id(flock, flock.positions[:, 0])
        world.step()
        now, strikes = by_id(flock, flock.positions[:, 0]), strikes + flock[Avoidance].touching.sum()
        through_seam = abs(now - before) > 5
        assert ((before < 1.51) == (now < 1.51))[~through_seam].all()
    assert strikes


def strikes_on_the_way(case, world, flock, arrived, metres):
    strikes = 0
    for _ in range(reactions_to_fly(case, metres) * case.ticks):
        world.step()
        strikes += flock[Avoidance].touching.sum()
        if arrived():
            return strikes
    return pytest.fail("They did not arrive.")


@mixtures(OPEN_AIR, kinds=["nearest"], rules=["none"])
def test_a_bird_aimed_at_a_spheres_centre_goes_round(case):
    world, flock = staged(case, ([-20, 0, 0], [case.speed, 0, 0]))
    world.add_prop("ball", Obstacle(radius=5))
    world.step()
    flock.velocities = -flock.positions * case.speed / 20  # over the ground, whatever the wind
    assert not strikes_on_the_way(case, world, flock, lambda: flock.positions[0, 0] > 0, 60)


@mixtures(OPEN_AIR)
def test_a_flock_reaches_a_waypoint_behind_a_pillar_and_no_bird_hits_it(case):
    route = Route(points=[(50, 0, 0)], loop=False)
    world, flock = staged(case, scattered(case, 20), route)
    world.add_prop("pillar", Obstacle(shape="cylinder", centre=(25, 0), radius=5))
    assert not strikes_on_the_way(case, world, flock, lambda: route.waypoint, 300)


@mixtures(OPEN_AIR)
def test_a_route_advances_when_a_step_is_longer_than_its_arrival_radius(case):
    route = Route(points=[(10, 0, 0), (20, 10, 0), (20, 11, 0)], arrival_radius=0.001, loop=False)
    world, flock = staged(case, scattered(case, 5, extent=4), route, Avoidance())
    assert not strikes_on_the_way(case, world, flock, lambda: route.waypoint == 3, 150)
