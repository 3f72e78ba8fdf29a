import math

import numpy as np
import pytest

from starlings import system
from starlings.components import Flight, Transform
from tests.systems import linear_reference as reference
from tests.systems.helpers import after, assert_close, is_finite, model, random_birds, state_of
from tests.systems.reference import norm, unit

WEIGHTS = {"social.separation": 1.5, "social.cohesion": 0.7, "social.alignment": 2.5}
STRAIGHT = {"social.sidestep": 0.0}
UNHURRIED = {"flight.speed_relaxation": math.inf}
ONLY_ALIGNMENT = {"social.separation": 0.0, "social.cohesion": 0.0, **UNHURRIED}


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({}, {}),
        ({"social.field_of_view": 150.0}, {"view": 150.0}),
        ({"social.cohesion_by": "nearness"}, {"by": "nearness"}),
        ({"social.cohesion_by": "sum", "social.separation_radius": 2.0}, {"by": "sum", "radius": 2.0}),
        ({"neighbourhood.kind": "nearest", "neighbourhood.neighbours": 7}, {}),
    ],
)
def test_a_step_of_boids_is_the_references(settings, options, wrapped, dimensions):
    period = np.full(3, 24.0) if wrapped else None
    bounds = {"bounds": {"kind": "wrap", "size": [24.0] * dimensions}} if wrapped else {}
    birds = random_birds(1, extent=24.0, dimensions=dimensions)
    world, flock = model(
        "boids", {"dimensions": dimensions} | WEIGHTS | STRAIGHT | UNHURRIED | settings | bounds, birds
    )
    start, end = state_of(flock), after(1, world, flock)

    if "neighbourhood.kind" in settings:
        links = reference.nearest(start.position, 7, period)
    else:
        links = reference.distances(start.position, period) <= 5.0
    weights = [*WEIGHTS.values()]
    acceleration = reference.boids(
        start.position, start.velocity, links, weights=weights, period=period, **options
    )
    velocity = start.velocity + 0.02 * acceleration
    velocity = unit(velocity) * norm(velocity).clip(4.0, 13.6)[:, None]
    position = start.position + 0.02 * velocity
    assert_close(end.force, 0.08 * acceleration)
    assert_close(end.velocity, velocity)
    assert_close(end.position, (position + 12) % 24 - 12 if wrapped else position)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_sidesteps_are_the_references(dimensions):
    settings = ONLY_ALIGNMENT | {"dimensions": dimensions, "social.alignment": 0.0}
    world, flock = model("boids", settings, random_birds(1, extent=24.0, dimensions=dimensions))
    start, end = state_of(flock), after(1, world, flock)
    links = reference.distances(start.position, None) <= 5.0
    expected = 0.08 * reference.sidesteps(start.position, start.velocity, links, gap=1.0, soonest=0.12)
    assert abs(expected).max() > 1
    assert_close(end.force, expected, 1e-4)  # float32 knows the side of a near miss less well than its size.


@pytest.mark.parametrize("alignment", [3.0, 40.0, 1e6])
def test_two_boids_a_degree_apart_converge_and_do_not_oscillate(alignment):
    birds = [(0, 0, 0), (0, 2, 0)], [(8, 0, 0), (8, 8 * math.tan(math.radians(1)), 0)]
    world, flock = model("boids", ONLY_ALIGNMENT | {"social.alignment": alignment}, birds)
    gaps = np.array([np.diff(after(1, world, flock).velocity[:, 1])[0] for _ in range(100)])
    assert (gaps > -1e-7).all()
    assert (np.diff(gaps) < 1e-7).all()
    assert gaps[-1] < 1e-5


def test_the_time_step_does_not_change_how_fast_boids_align():
    birds = [(0, 0, 0), (0, 2, 0)], [(8, 0, 0), (8, 1, 0)]
    for step in (0.001, 0.005):
        state = after(round(0.2 / step), *model("boids", ONLY_ALIGNMENT, birds, step=step))
        assert np.diff(state.velocity[:, 1])[0] == pytest.approx(math.exp(-2 * 3.0 * 0.2), rel=0.03)


@pytest.mark.parametrize("name", ["boids", "all-leader"])
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 5, 40])
@pytest.mark.parametrize("velocity", [(0, 0, 0), (8, 0, 0)])
def test_any_number_of_birds_in_one_place_stay_finite_and_part(name, dimensions, count, velocity):
    state = after(150, *model(name, {"dimensions": dimensions}, (np.zeros((count, 3)), velocity)))
    assert is_finite(state)
    assert (reference.distances(state.position) > 0.05).all()
    assert not state.position[:, dimensions:].any()


@pytest.mark.parametrize(("dimensions", "expected"), [(2, 0.0), (3, math.atan(0.4 / (0.08 * 9.81)))])
def test_a_boid_leans_as_its_turn_would_need_in_3d_only_and_flies_the_same(dimensions, expected):
    @system(phase="steer")
    def turn_left(transform: Transform, flight: Flight) -> None:
        flight.steering_force += 0.4 * np.cross((0, 0, 1), unit(transform.velocity))

    states = []
    for roll_in in (5.1, 0.0):
        world, flock = model(
            "boids", {"dimensions": dimensions, "flight.roll_in": roll_in}, ([0, 0, 0], [8, 0, 0])
        )
        world.add_systems(turn_left)
        states.append(after(200, world, flock))
    assert states[0].bank[0] == pytest.approx(expected, abs=0.01)
    assert np.array_equal(states[0].position, states[1].position)
