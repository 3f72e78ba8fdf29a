import numpy as np
import pytest

from starlings import system
from starlings.components import Air, Flight, Wind
from tests.systems.helpers import assert_close, model

MODELS = ["stardisplay", "boids", "all-leader"]


def lone_bird(name):
    world, flock = model(name, {"roost": False, "flight.noise": 0.0, "count": 0})
    cruising = np.array([flock[Flight].cruise_speed, 0, 0])
    flock.spawn([[0, 0, 0]], cruising)
    return world, flock, cruising


@pytest.mark.parametrize("name", MODELS)
def test_birds_keep_their_airspeed_as_a_wind_starts_turns_and_stops(name):
    world, flock, cruising = lone_bird(name)
    world.step(10)
    wind = world.add_resource(Wind(velocity=cruising))  # which would leave a bird no airspeed at all
    world.step(10)
    assert_close(flock.velocities, [2 * cruising], 1e-3)
    wind.velocity = 0, 7
    world.step(10)
    assert_close(flock.velocities - (0, 7, 0), [cruising], 0.6)
    world.remove_resource(Wind)
    world.step(10)
    assert_close(flock.velocities, [cruising], 0.6)


@pytest.mark.parametrize("name", MODELS)
def test_a_new_bird_is_spawned_into_the_moving_air(name):
    world, flock, cruising = lone_bird(name)
    world.add_resource(Wind(velocity=(-5, 2)))
    world.step(13)
    (new,) = flock.spawn([[0, 1e4, 0]], cruising)
    flock.despawn(flock.ids[flock.ids != new])
    world.step(10)
    assert_close(flock.velocities - (-5, 2, 0), [cruising], 0.01)


@pytest.mark.parametrize(("name", "felt"), [("stardisplay", 0.4), ("boids", 0.0)])
def test_a_gust_from_ahead_lifts_a_winged_bird_and_only_holds_back_another(name, felt):
    world, flock, cruising = lone_bird(name)
    wind = world.add_resource(Wind(velocity=(0, 0)))
    world.step(10)
    wind.velocity = -0.4, 0
    world.step(10)
    assert flock.velocities[0, 0] + 0.4 == pytest.approx(cruising[0] + felt, abs=0.05)
    assert (flock.velocities[0, 2] > 0.02) == (felt > 0)


@pytest.mark.parametrize("name", MODELS)
def test_a_users_thermal_adds_to_the_wind_and_lifts_any_bird(name):
    @system(phase="sense")
    def rise(air: Air) -> None:
        air.velocity[:, 2] += 2

    world, flock, cruising = lone_bird(name)
    world.add_resource(Wind(velocity=(0, 1)))
    world.step(10)
    world.add_systems(rise)
    world.step(20)
    assert_close(flock.velocities - cruising, [[0, 1, 2]], 0.01)
