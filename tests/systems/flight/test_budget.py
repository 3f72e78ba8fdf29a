import math

import numpy as np
import pytest

from starlings import system
from starlings.components import Budget, Flight, Transform
from tests.systems.helpers import after, assert_close, by_id, model, random_birds, state_of
from tests.systems.reference import flight_force, norm, rolled, unit

WEIGHT = 0.08 * 9.81
ALONE = {"budget": {}, "social": False, "roost": False, "flight.noise": 0.0}


def test_level_flight_costs_what_the_thrust_does_at_a_load_factor_of_1():
    world, flock = model("stardisplay", ALONE, ([(0, 0, 0), (3, 4, 5)], (10, 0, 0)))
    world.step(2000)
    budget = flock[Budget]
    assert budget.mechanical_power == pytest.approx(WEIGHT / 3.3 * 10, rel=1e-5)
    assert budget.metabolic_power == pytest.approx(15.64, abs=0.01)
    assert budget.mechanical_energy == pytest.approx(23.78, abs=0.01)
    assert budget.metabolic_energy == pytest.approx(156.4, abs=0.1)
    for force, load_factor in (
        (budget.force, budget.load_factor),
        (budget.peak_force, budget.peak_load_factor),
    ):
        assert force == pytest.approx(WEIGHT, rel=1e-4)
        assert load_factor == pytest.approx(1, rel=1e-4)
    assert np.abs(budget.angular_momentum).max() < 1e-5


@pytest.mark.parametrize("degrees", [30, 60])
def test_a_steady_turn_has_a_load_factor_of_one_over_the_cosine_of_its_bank(degrees):
    bank = math.radians(degrees)
    speed = 10 / math.sqrt(math.cos(bank))  # at which banked lift bears the weight
    radius, extra_drag = speed**2 / (9.81 * math.tan(bank)), WEIGHT / 3.3 * (1 / math.cos(bank) - 1)

    @system(phase="steer")
    def make_up_for_drag(transform: Transform, flight: Flight) -> None:
        flight.steering_force += extra_drag * unit(transform.velocity)

    held = {
        "flight.roll_in": 0.0,
        "flight.roll_out": 0.0,
        "flight.speed_relaxation": math.inf,
        "reaction_time": 0,
    }
    opposite = [(radius, 0, 0), (-radius, 0, 0)], [(0, speed, 0), (0, -speed, 0)]
    world, flock = model("stardisplay", ALONE | held, opposite, step=0.001)
    world.add_systems(make_up_for_drag)
    flock[Transform].bank = bank
    world.step(2000)
    budget = flock[Budget]
    assert budget.load_factor == pytest.approx(1 / math.cos(bank), rel=0.005)
    assert budget.peak_force == pytest.approx(WEIGHT / math.cos(bank), rel=0.005)
    assert budget.mechanical_energy == pytest.approx(2 * WEIGHT / 3.3 / math.cos(bank) * speed, rel=0.005)
    assert budget.angular_momentum.sum(axis=0) == pytest.approx(
        [0, 0, 0.16 * radius * speed], rel=0.005, abs=1e-3
    )


def test_a_flocks_budget_is_the_references():
    world, flock = model("stardisplay", {"budget": {}}, random_birds(9, centre=(160, 0, 50)))
    energy, peak = 0, 0
    for _ in range(25):
        before, now = state_of(flock), after(1, world, flock)
        push = WEIGHT / 3.3 + (now.force * unit(before.velocity)).sum(axis=1)
        power = push.clip(min=0) * norm(before.velocity)
        bank = rolled(before.bank, before.velocity, now.force, 0.005)
        force = norm(now.force + flight_force(before.velocity, bank) + np.array([0, 0, WEIGHT]))
        energy, peak = energy + 0.005 * power, np.maximum(peak, force)
    spin = 0.08 * np.cross(now.position - now.position.mean(axis=0), now.velocity - now.velocity.mean(axis=0))
    expected = {
        "mechanical_power": power,
        "metabolic_power": 1.1 * (power / 0.18 + 6.25 * 0.08**0.724),
        "mechanical_energy": energy,
        "angular_momentum": spin,
        "force": force,
        "peak_load_factor": peak / WEIGHT,
    }
    assert (push < 0).any()
    for name, values in expected.items():
        assert_close(by_id(flock, getattr(flock[Budget], name)), values, within=1e-4)


def test_boids_circling_the_seam_of_a_wrapped_box_spin_about_it():
    wrap = {"bounds": {"kind": "wrap", "size": [100.0] * 3}}
    world, flock = model("boids", ALONE | wrap, ([(-48, 0, 0), (48, 0, 0)], [(0, 8, 0), (0, -8, 0)]))
    world.step()
    assert_close(flock[Budget].angular_momentum, [(0, 0, 0.08 * 2 * 8)] * 2, within=1e-4)
    assert flock[Budget].load_factor == pytest.approx(1)


def test_the_budget_does_not_change_the_flight():
    states = [after(50, *model("stardisplay", {"count": 100, **extra})) for extra in ({}, {"budget": {}})]
    assert np.array_equal(states[0].position, states[1].position)
