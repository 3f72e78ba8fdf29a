import math

import numpy as np
import pytest

from starlings.components import Bounds, Flight, Roost
from starlings.systems import bank, control_speed, integrate, keep_to_roost
from tests.systems import reference
from tests.systems.helpers import CRUISING, REACTION, after, assert_close, random_birds, stardisplay, world_of


def pulled(birds, dimensions=3, **settings):
    return after(
        1, *world_of(birds, Flight(), Roost(**settings), systems=[keep_to_roost], dimensions=dimensions)
    )


@pytest.mark.parametrize("limit", [0.3, 1.0, math.inf])
@pytest.mark.parametrize("seed", range(2))
def test_the_turn_back_follows_equation_11(seed, limit):
    site = {"centre": (40.0, -25.0), "radius": 90.0}
    birds = random_birds(seed, extent=400)
    state = pulled(birds, **site, horizontal_pull=0.015, horizontal_limit=limit, vertical_pull=0)
    expected = reference.roost_horizontal(state.position, state.velocity, **site, pull=0.015, limit=limit)
    assert_close(state.force, expected)


@pytest.mark.parametrize("limit", [0.3, 1.0, math.inf])
def test_the_pull_to_the_height_follows_equation_12(limit):
    birds = random_birds(0, extent=200)
    state = pulled(birds, height=20, vertical_pull=0.03, vertical_limit=limit, horizontal_pull=0)
    assert_close(state.force, reference.roost_vertical(state.position, 20, 0.03, limit))


def test_a_2d_flock_turns_back_and_feels_no_pull_to_the_height():
    state = pulled(random_birds(0, extent=600, dimensions=2), dimensions=2)
    assert_close(state.force, reference.roost_horizontal(state.position, state.velocity))


@pytest.mark.parametrize(
    ("velocity", "force"),
    [((-10, 0, 0), (0, 0, 0)), ((0, 10, 0), (-0.25, 0, 0)), ((0, -10, 0), (-0.25, 0, 0))],
)
def test_the_turn_back_is_nothing_flying_in_and_half_flying_round(velocity, force):
    assert_close(pulled(([(200, 0, 60)], velocity)).force[0], force)


def test_a_bird_flying_exactly_outwards_picks_a_side_and_turns_at_full_strength():
    assert_close(abs(pulled(([(200, 0, 60)], CRUISING)).force[0]), (0, 0.5, 0))


@pytest.mark.parametrize("radius", [0, 150])
def test_a_bird_exactly_over_the_centre_feels_only_the_pull_to_the_height(radius):
    state = pulled(([(7, -3, 50)], CRUISING), centre=(7, -3), radius=radius)
    assert_close(state.force[0], (0, 0, 0.11))


@pytest.mark.parametrize("velocity", [(0, 0, 0), (0, 0, 10), (0, 0, -10)])
def test_a_bird_with_no_level_heading_is_still_pulled_inwards(velocity):
    assert_close(pulled(([(0, 200, 60)], velocity)).force[0], (0, -0.25, 0))


@pytest.mark.parametrize("start", [(200, 0, 60), (0, 600, 60), (200, 0, 260), (200, 0, -140)])
def test_a_bird_that_starts_far_away_comes_back(start):
    systems = [keep_to_roost, control_speed, bank, integrate]
    world, flock = world_of(([start], CRUISING), Flight(), Roost(), systems=systems, reaction_time=REACTION)
    path = np.array([after(200, world, flock).position[0] for _ in range(80)])
    assert ((reference.norm(path[:, :2]) < 150) & (abs(path[:, 2] - 60) < 5)).any()


@pytest.mark.parametrize(
    ("bounds", "height", "held"),
    [
        ({"kind": "box", "size": [200.0, 200.0, 40.0]}, 60, 10),
        ({"kind": "box", "size": [200.0, 200.0, 40.0]}, -60, -10),
        ({"kind": "box", "size": [200.0, 200.0, 40.0]}, 5, 5),
        ({"kind": "sphere", "radius": 50.0}, 60, 25),
        ({"kind": "wrap", "size": [100.0] * 3}, 60, 25),
    ],
)
def test_a_roost_beyond_the_bounds_is_taken_to_be_halfway_to_them(bounds, height, held):
    world, flock = stardisplay({"count": 30, "bounds": bounds, "roost.height": height})
    assert flock.positions[:, 2].mean() == pytest.approx(held, abs=1)
    heights = [after(200, world, flock).position[:, 2].mean() for _ in range(20)]
    assert np.mean(heights) == pytest.approx(held, abs=8)


def test_in_a_wrapped_box_the_pull_is_by_the_shortest_way():
    birds = [(-48, 0, -48)], (0, 10, 0)
    parts = Flight(), Roost(centre=(45, 0), height=45, radius=2), Bounds(kind="wrap", size=(100, 100, 100))
    force = after(1, *world_of(birds, *parts, systems=[keep_to_roost])).force
    assert_close(force, [(-0.01 * 5 / 2, 0, -0.011 * 7)])


@pytest.mark.parametrize(("field_of_view", "least", "most"), [(270, 0.4, 0.8), (360, -0.1, 0.1)])
def test_with_no_roost_the_blind_angle_makes_a_flock_climb(field_of_view, least, most):
    world, flock = stardisplay({"count": 300, "roost": False, "social.field_of_view": field_of_view})
    start, end = (after(2000, world, flock).position[:, 2].mean() for _ in range(2))
    assert least < (end - start) / 10 < most
