import numpy as np
import pytest

from starlings import StarlingsError
from starlings.components import Attractor, Bounds, Flight, Repeller, Wind
from tests.systems.helpers import assert_close, by_id, random_birds
from tests.systems.obstacles.helpers import FLOCKS, PACES, flight_among, nearest_pass, tracks


def turns(props, positions, velocities, *components, dimensions=3):
    """Each bird's velocity after one reaction of 0.05 s to the props alone."""
    world, flock = flight_among(props, Flight(min_speed=0, max_speed=99), *components, dimensions=dimensions)
    for name in ("steer_socially", "control_speed"):
        world.schedule.disable(name)
    flock.spawn(positions, velocities)
    world.step(1)
    return by_id(flock, flock.velocities)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("kind", "sign"), [(Attractor, 1), (Repeller, -1)])
def test_level_birds_turn_as_the_plain_rule_says(kind, sign, dimensions):
    positions, velocities = random_birds(0, extent=60, dimensions=2)
    props = [kind(position=(5, -3), reach=25, strength=70), kind(position=(-10, 0), reach=15, strength=30)]
    place, velocity = (vectors[:, 0] + 1j * vectors[:, 1] for vectors in (positions, velocities))
    pull = 0
    for prop in props:
        offset = complex(*prop.position) - place
        pull += sign * prop.strength * (1 - (abs(offset) / prop.reach) ** 2).clip(0) * offset / abs(offset)
    turn = 0.05 * abs(pull) * (np.angle(pull / velocity, deg=True) / 45).clip(-1, 1)
    expected = velocity * np.exp(1j * np.radians(turn))
    assert 0 < (turn == 0).sum() < 100
    actual = turns(props, positions, velocities, dimensions=dimensions)
    assert_close(actual, np.column_stack([expected.real, expected.imag, 0 * turn]))


def test_a_turn_keeps_the_speed_and_heeds_height_only_if_one_is_given():
    positions, velocities = random_birds(1)
    before = np.linalg.norm(velocities, axis=1)
    above, level = (turns([Attractor(position=at)], positions, velocities) for at in [(0, 0, 999), (0, 0)])
    assert_close(np.linalg.norm(above, axis=1), before)
    assert (above[:, 2] > velocities[:, 2])[velocities[:, 2] < 0.98 * before].all()
    assert_close(level[:, 2], velocities[:, 2], 0.01)


def test_an_attractor_pulls_across_a_seam():
    bounds = Bounds(kind="wrap", size=(100, 100, 100))
    assert turns([Attractor(position=(49, 0, 0))], [[-49, 0, 0]], [0, 8, 0], bounds)[0, 0] < 0


@pytest.mark.parametrize("kind", [Attractor, Repeller])
def test_birds_on_the_spot_at_rest_or_going_straight_up_stay_finite(kind):
    positions, velocities = (
        [[0, 0, 0], [0, 0, 5], [0, 0, -5], [5, 0, 0]],
        [[8, 0, 0], *[[0, 0, 8]] * 2, [0] * 3],
    )
    assert_close(np.linalg.norm(turns([kind()], positions, velocities), axis=1), [8, 8, 8, 0])


@pytest.mark.parametrize(("model", "dimensions"), FLOCKS)
def test_a_flock_turns_back_for_an_attractor_and_follows_when_it_moves(model, dimensions):
    world, flock = flight_among([bait := Attractor()], model=model, dimensions=dimensions, count=20)
    world.add_resource(Wind(velocity=(0, 0.2 * flock[Flight].cruise_speed)))
    for place in [(-80, 0, 0), (-80, 50, 15)]:
        bait.position = place
        flown, _ = tracks(world, flock, 15 * PACES[model][1])
        assert nearest_pass(flown, place[:dimensions]) < 10


@pytest.mark.parametrize(("model", "dimensions"), FLOCKS)
def test_a_flock_aimed_at_a_repeller_keeps_away(model, dimensions):
    world, flock = flight_among([Repeller()], model=model, dimensions=dimensions, count=20)
    flown, _ = tracks(world, flock, 6 * PACES[model][1])
    assert 10 < np.linalg.norm(flown, axis=2).min() < 30


def test_only_the_flocks_that_are_named_heed_it():
    world, flock = flight_among([bait := Attractor(position=(0, 50), flocks="others")])
    others = world.add_flock("others", model="boids")
    for birds in (flock, others):
        birds.spawn([[0, 0, 0]], [8, 0, 0])
    world.step(5)
    assert flock.velocities[0, 1] == 0 < others.velocities[0, 1]
    bait.flocks = ("otters",)
    with pytest.raises(StarlingsError, match="others"):
        world.step(1)
