import numpy as np
import pytest

from starlings.components import Air, Budget, Wind
from tests.systems.helpers import assert_close, by_id, model, state_of

WIND = np.array([-6.0, 4.0, 1.0])
BUSY_LEADERS = {
    "stardisplay": {"roost": False, "leadership.rule": "relay", "leadership.rate": 2.0},
    "boids": {"leadership.rule": "shoot-off", "leadership.strength": 20.0, "flight.min_speed": 7.9},
    "all-leader": {"leadership.rate": 0.2},
}


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", BUSY_LEADERS)
def test_in_a_steady_wind_a_flock_is_the_still_air_flock_carried_along(name, dimensions):
    settings = {"count": 40, "dimensions": dimensions, "budget": {}, **BUSY_LEADERS[name]}
    (still, calm), (windy, blown) = model(name, settings), model(name, settings)
    windy.add_resource(Wind(velocity=WIND))
    still.step(30)
    windy.step(30)
    wind, expected, actual = WIND * (1, 1, dimensions - 2), state_of(calm), state_of(blown)
    powers = (by_id(flock, flock[Budget].mechanical_power) for flock in (calm, blown))
    errors = [
        np.abs(actual.position - wind * windy.time - expected.position).max(axis=1),
        np.abs(actual.velocity - wind - expected.velocity).max(axis=1),
        np.abs(actual.bank - expected.bank),
        np.abs(np.subtract(*powers)),
    ]
    # Rounding can tip a bird in or out of another's sight, so a few may differ.
    assert np.quantile(errors, 0.75, axis=1).max() < 2e-3


@pytest.mark.parametrize(
    ("name", "settings", "limit"),
    [
        ("stardisplay", {"roost.radius": 30.0, "roost.horizontal_pull": 0.03}, 100),
        ("boids", {"bounds.kind": "sphere", "bounds.radius": 40.0}, 45),
        ("boids", {"bounds.kind": "box", "bounds.size": [80.0, 80.0], "dimensions": 2}, 45),
    ],
)
def test_a_flock_holds_to_its_roost_or_bounds_in_a_moderate_wind(name, settings, limit):
    world, flock = model(name, {"count": 15, **settings}, step=0.05 if name == "stardisplay" else None)
    world.add_resource(Wind(velocity=(4.0, 0.0), gusts=1.0))
    for _ in range(60):
        world.step(20)
        assert np.abs(flock.positions[:, :2]).max() < limit


def test_a_flat_flock_ignores_rising_air():
    world, flock = model("boids", {"dimensions": 2, "air": {}}, ([[0, 0]], [8, 0]), step=0.005)
    world.step(1)
    flock[Air].velocity = 0, 0, 50
    world.step(1)
    assert_close(flock.velocities, [[8, 0, 0]])
