import numpy as np
import pytest

from starlings import system
from starlings.components import Flight, Transform
from starlings.systems import bank
from tests.systems import reference
from tests.systems.helpers import CRUISING, STEP, after, assert_close, random_birds, state_of, world_of


def one_bird(force, velocity=CRUISING, angle=0.0, **settings):
    @system(phase="steer")
    def push(flight: Flight):
        flight.steering_force += np.float32(force)

    world, flock = world_of(([(0, 0, 0)], velocity), Flight(**settings), systems=[push, bank])
    flock[Transform].bank = angle
    return world, flock


@pytest.mark.parametrize("settings", [{}, {"roll_in": 10, "roll_out": 3}, {"roll_in": 300, "roll_out": 150}])
@pytest.mark.parametrize("seed", range(2))
def test_rolling_follows_equations_17_to_20(seed, settings):
    random = np.random.default_rng(seed)

    @system(phase="steer")
    def push(flight: Flight):
        flight.steering_force = random.normal(size=(500, 3))

    world, flock = world_of(random_birds(seed, 500), Flight(**settings), systems=[push, bank])
    flock[Transform].bank = random.uniform(-np.pi, np.pi, 500)
    before, state = state_of(flock), after(1, world, flock)
    assert_close(state.bank, reference.rolled(before.bank, state.velocity, state.force, STEP, **settings))


@pytest.mark.parametrize("sideways", [0.1, -0.25])
def test_a_steady_sideways_force_rolls_a_bird_towards_it_until_rolling_out_balances(sideways):
    # 4 F cos β = sin β
    assert_close(after(3000, *one_bird((0, sideways, 0))).bank, np.arctan(4 * sideways), within=1e-4)


@pytest.mark.parametrize("force", [(1, 0, 0), (0, 0, 1), (0, 0, -1)])
def test_a_force_that_is_not_sideways_does_not_roll_a_level_bird(force):
    assert after(20, *one_bird(force)).bank == 0


def test_a_bird_with_no_roll_in_never_banks():
    assert after(20, *one_bird((0, 1, 0), roll_in=0)).bank == 0


@pytest.mark.parametrize("angle", [0.1, -1.0, 3.0])
def test_left_alone_a_bird_rolls_back_to_level(angle):
    # dβ/dt = −sin β makes tan(β / 2) fall by a factor of e each second.
    rolled = after(200, *one_bird((0, 0, 0), angle=angle)).bank[0]
    assert np.tan(rolled / 2) == pytest.approx(np.tan(angle / 2) / np.e, rel=0.01)


@pytest.mark.parametrize("side", [1, -1])
def test_a_roll_past_upside_down_wraps_round(side):
    state = after(1, *one_bird((0, -side, 0), angle=side * (np.pi - 0.001)))
    assert_close(state.bank, -side * (np.pi - 0.019), within=1e-4)


@pytest.mark.parametrize("velocity", [(0, 0, 0), (0, 0, 10), (0, 0, -10), (1e-20, 0, 10)])
def test_a_bird_with_no_level_heading_has_its_left_wing_along_y(velocity):
    assert_close(after(1, *one_bird((0, 1, 0), velocity)).bank, np.arctan(4 * STEP))
