import numpy as np
import pytest

from starlings import StarlingsError, system
from starlings.components import Flight, Transform
from starlings.systems import integrate
from tests.systems import reference
from tests.systems.helpers import (
    CRUISING,
    STEP,
    after,
    assert_close,
    is_finite,
    random_birds,
    state_of,
    world_of,
)
from tests.systems.reference import G

DRAG = G / 3.3  # m/s², at cruise speed


def one_bird(velocity, bank=0.0, dimensions=3, **settings):
    birds = [(0, 0, 0)], velocity
    world, flock = world_of(birds, Flight(**settings), systems=[integrate], dimensions=dimensions)
    flock[Transform].bank = bank
    return world, flock


@pytest.mark.parametrize("body", [{}, {"mass": 0.9, "cruise_speed": 20.0, "lift_to_drag": 8.0}])
@pytest.mark.parametrize("seed", range(2))
def test_a_tick_follows_equations_15_16_21_and_22(seed, body):
    random = np.random.default_rng(seed)

    @system(phase="steer")
    def push(flight: Flight):
        flight.steering_force = random.normal(size=(150, 3))

    world, flock = world_of(random_birds(seed), Flight(**body), systems=[push, integrate])
    flock[Transform].bank = random.uniform(-np.pi, np.pi, 150)
    before, state = state_of(flock), after(1, world, flock)
    force = state.force + reference.flight_force(before.velocity, before.bank, **body)
    position, velocity = reference.euler(before.position, before.velocity, force, STEP, flock[Flight].mass)
    assert_close(state.velocity, velocity, within=1e-6)
    assert_close(state.position, position, within=1e-6)


@pytest.mark.parametrize(
    ("velocity", "bank", "acceleration"),
    [
        pytest.param((20, 0, 0), 0, (-3 * DRAG, 0, 3 * G), id="twice cruise speed"),
        pytest.param((5, 0, 0), 0, (0.75 * DRAG, 0, -0.75 * G), id="half cruise speed"),
        pytest.param(CRUISING, np.pi / 2, (0, G, -G), id="on its left side"),
        pytest.param(CRUISING, np.pi, (0, 0, -2 * G), id="upside down"),
        pytest.param((0, 0, 0), 0, (DRAG, 0, -G), id="at rest"),
        pytest.param((0, 0, 10), 0, (-G, 0, -G), id="straight up"),
        pytest.param((0, 0, -10), 0, (G, 0, -G), id="straight down"),
    ],
)
def test_lift_drag_thrust_and_gravity_give_the_known_acceleration(velocity, bank, acceleration):
    state = after(1, *one_bird(velocity, bank))
    assert_close((state.velocity[0] - velocity) / STEP, acceleration, within=1e-3)


@pytest.mark.parametrize(("velocity", "mass"), [(CRUISING, 0.08), ((-6, 8, 0), 0.08), ((12, -16, 0), 0.9)])
def test_level_flight_at_cruise_speed_stays_level(velocity, mass):
    state = after(1000, *one_bird(velocity, mass=mass, cruise_speed=np.linalg.norm(velocity)))
    assert_close(state.velocity[0], velocity, within=1e-4)
    assert_close(state.position[0], np.multiply(velocity, 5), within=0.005)


@pytest.mark.parametrize("bank", [0.5, -0.5])
def test_a_banked_bird_turns_towards_its_bank_and_loses_height(bank):
    _, left, up = after(40, *one_bird(CRUISING, bank)).position[0]
    fall = G * (40 * STEP) ** 2 / 2
    assert left == pytest.approx(fall * np.sin(bank), rel=0.05)
    assert up == pytest.approx(fall * (np.cos(bank) - 1), rel=0.05)


@pytest.mark.parametrize(
    ("velocity", "bank", "bank_after"),
    [((0.01, 0, 10), 0, np.pi), ((0, -0.01, 10), 0, np.pi), ((0.01, 0, -10), np.pi, 0)],
)
def test_a_bird_that_loops_through_the_vertical_keeps_its_lift_on_the_same_side(velocity, bank, bank_after):
    world, flock = one_bird(velocity, bank)
    start, first, second = (after(ticks, world, flock) for ticks in (0, 1, 1))
    assert_close(np.exp(1j * first.bank), np.exp(1j * bank_after))  # −π and π are one angle.
    assert_close(second.velocity - first.velocity, first.velocity - start.velocity, within=2e-3)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_slow_bird_that_is_pushed_backwards_stays_upright(dimensions):
    @system(phase="steer")
    def push(flight: Flight):
        flight.steering_force[:, 0] = -10

    world, flock = one_bird((0.1, 0, 0), dimensions=dimensions)
    world.add_systems(push)
    state = after(1, world, flock)
    assert state.velocity[0, 0] < 0
    assert state.bank == 0


def test_in_2d_a_banked_bird_turns_and_keeps_z_at_0():
    state = after(200, *one_bird(CRUISING, 0.5, dimensions=2))
    x, y, z = state.velocity[0]
    assert np.arctan2(y, x) == pytest.approx(G * np.sin(0.5) / 10, rel=0.01)
    assert z == state.position[0, 2] == 0


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("victim", [0, 21, 39])
def test_a_force_that_cannot_be_flown_names_the_bird_and_leaves_it_where_it_was(victim, value):
    @system(phase="steer", check=False)
    def push(flight: Flight):
        flight.steering_force[flock.bird(victim).row, 1] = value

    world, flock = world_of(random_birds(0, 40), Flight(), systems=[push, integrate])
    before = state_of(flock)
    with pytest.raises(StarlingsError, match=rf"integrate.*bird {victim} cannot fly on"):
        world.step()
    state = state_of(flock)
    del state.force
    assert is_finite(state)
    assert (state.position[victim] == before.position[victim]).all()
