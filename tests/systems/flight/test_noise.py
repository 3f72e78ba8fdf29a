import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import kstest, uniform

from starlings.components import Flight
from starlings.systems import add_noise, control_speed
from tests.systems.helpers import after, assert_close, random_birds, world_of
from tests.systems.reference import dot, norm

MANY = 20_000
UNLIKELY = 1e-4  # the p-value below which a sample is not even


def noisy(count=MANY, noise=1.0, dimensions=3, seed=0, systems=(add_noise,)):
    birds = random_birds(0, count, dimensions=dimensions)
    return world_of(birds, Flight(noise=noise), systems=systems, dimensions=dimensions, seed=seed)


def is_even(values, low, high):
    return kstest(values, uniform(low, high - low).cdf).pvalue > UNLIKELY


@pytest.mark.parametrize("noise", [0, 0.01, 2])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_random_force_has_the_size_asked_for(dimensions, noise):
    assert norm(after(1, *noisy(1000, noise, dimensions)).force) == pytest.approx(noise, rel=1e-5)


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (2 / 7, 3 / 7, 6 / 7)])
def test_its_direction_is_even_over_the_sphere(axis):
    # Archimedes: along any axis, points that are even over a sphere are even from pole to pole.
    assert is_even(after(1, *noisy()).force @ axis, -1, 1)


def test_in_2d_it_is_flat_and_even_round_the_circle():
    x, y, z = after(1, *noisy(dimensions=2)).force.T
    assert not z.any()
    assert is_even(np.arctan2(y, x), -np.pi, np.pi)


def test_it_is_unrelated_between_reactions_seeds_and_birds():
    world, flock = noisy()
    first = after(1, world, flock).force
    for other in (after(1, world, flock).force, after(1, *noisy(seed=1)).force, np.roll(first, 1, axis=0)):
        assert is_even(dot(first, other), -1, 1)


def test_a_birds_noise_does_not_depend_on_its_row_or_on_the_other_birds():
    world, flock = noisy(100)
    flock.despawn(np.sort(flock.ids)[:37])
    assert_array_equal(after(1, world, flock).force, after(1, *noisy(100)).force[37:])


@pytest.mark.parametrize("systems", [(add_noise, control_speed), (control_speed, add_noise)])
def test_it_adds_to_the_other_forces(systems):
    parts = [after(1, *noisy(100, systems=[system])).force for system in systems]
    assert_close(after(1, *noisy(100, systems=systems)).force, sum(parts))
