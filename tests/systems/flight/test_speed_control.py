import math

import pytest

from starlings.components import Flight
from starlings.systems import control_speed
from tests.systems import reference
from tests.systems.helpers import REACTION, after, assert_close, random_birds, world_of


def controlled(birds, **settings):
    return after(1, *world_of(birds, Flight(**settings), systems=[control_speed], reaction_time=REACTION))


@pytest.mark.parametrize(
    "settings", [{}, {"mass": 0.9, "cruise_speed": 12.0, "speed_relaxation": 2.5}, {"speed_relaxation": 0.1}]
)
def test_speed_control_follows_equation_1(settings):
    state = controlled(random_birds(0), **settings)
    assert_close(state.force, reference.speed_control(state.velocity, **settings))


def test_a_slow_bird_is_pushed_on_and_a_fast_one_held_back():
    state = controlled(([(0, 0, 0)] * 3, [(0, 5, 0), (0, 10, 0), (0, 0, -15)]))
    assert_close(state.force, [(0, 0.4, 0), (0, 0, 0), (0, 0, 0.4)])


def test_an_infinite_relaxation_time_turns_it_off():
    assert not controlled(random_birds(0), speed_relaxation=math.inf).force.any()


def test_however_short_the_relaxation_time_one_reaction_does_not_overshoot():
    state = controlled(random_birds(0), speed_relaxation=0.001)
    assert_close(reference.norm(state.velocity + state.force / 0.08 * REACTION), 10)


def test_a_bird_at_rest_is_pushed_along_x():
    assert_close(controlled(([(0, 0, 0)], (0, 0, 0))).force[0], (0.8, 0, 0))
