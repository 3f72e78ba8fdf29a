import math

import numpy as np
import pytest

from starlings import analysis
from tests.starlings.analysis.shapes import EAST, alike, all_distances, cloud, lattice


def test_polarisation_weighs_birds_alike_and_the_papers_follows_the_flocks_velocity():
    velocities = [[3, 0], [0, 4]]
    assert analysis.polarisation(velocities) == pytest.approx(math.sqrt(0.5))
    assert analysis.global_polarisation(velocities) == pytest.approx((0.6 + 0.8) / 2)
    assert analysis.polarisation([[3, 0], [0, 0]]) == analysis.global_polarisation([[3, 0], [0, 0]]) == 0.5


def test_a_mill_is_aligned_locally_and_not_as_a_whole():
    step = 2 * math.pi / 100
    angles = np.arange(100) * step
    positions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    velocities = positions[:, ::-1] * [-1, 1]
    assert analysis.polarisation(velocities) == pytest.approx(0)
    assert analysis.global_polarisation(velocities) is None
    assert analysis.local_polarisation(positions, velocities, neighbours=2) == pytest.approx(math.cos(step))


@pytest.mark.parametrize("period", [None, (20, 12, 5)])
def test_local_polarisation_is_the_mean_cosine_with_the_seven_nearest(period):
    positions, velocities = cloud(200), cloud(200, seed=1) + EAST
    headings = velocities / np.linalg.norm(velocities, axis=1)[:, None]
    cosines = np.take_along_axis(headings @ headings.T, all_distances(positions, period).argsort()[:, :7], 1)
    assert analysis.local_polarisation(positions, velocities, period) == pytest.approx(cosines.mean())


def test_curvature_is_one_over_the_radius_however_coarse_the_steps():
    radii, speed, interval = np.array([5, 20, 1e5]), 10, 0.7
    angles = speed * interval / radii
    later = speed * np.stack([np.cos(angles), 0 * angles, np.sin(angles)], axis=1)
    assert analysis.curvature(alike(radii), later, interval) == pytest.approx(1 / radii)


def test_speeding_up_starting_and_resting_are_not_turns():
    earlier, later = [[1, 1, 1], [0, 0, 0], [0, 0, 0]], [[2, 2, 2], [-1, -1, -1], [0, 0, 0]]
    assert analysis.curvature(earlier, later, 1) == pytest.approx([0, 0, 0])


def test_a_sheared_line_has_the_correlation_that_integration_gives():
    positions = lattice(1001, 1, 1, spacing=0.1)
    found = analysis.velocity_correlation(positions, positions[:, [1, 0, 2]] + EAST)
    share = found.distances / 100
    assert found.values == pytest.approx(1 - 2 * share - 2 * share**2, abs=0.01)
    assert found.length == pytest.approx(100 * (math.sqrt(3) - 1) / 2, rel=0.005)


def test_a_wave_round_a_wrapped_box_is_correlated_over_a_quarter_of_it():
    positions = lattice(400, 1, 1, spacing=0.25)
    velocities = np.sin(positions * 2 * math.pi / 100) + EAST
    found = analysis.velocity_correlation(positions, velocities, (100, 10, 10))
    assert found.values == pytest.approx(np.cos(found.distances * 2 * math.pi / 100), abs=0.01)
    assert found.length == pytest.approx(25, rel=0.005)


@pytest.mark.parametrize("period", [None, (20, 12, 5)])
@pytest.mark.parametrize("count", [200, 201])
def test_the_correlation_counts_each_pair_once(count, period):
    positions, velocities = cloud(count), cloud(count, seed=1)
    deviations, pairs = velocities - velocities.mean(axis=0), np.triu_indices(count, 1)
    products = (deviations @ deviations.T)[pairs] / (deviations**2).sum(axis=1).mean()
    distances = all_distances(positions, period)[pairs]
    near = distances < analysis.flock_length(analysis.unwrap(positions, period)) / 3
    found = analysis.velocity_correlation(positions, velocities, period, bins=3)
    assert found.distances[:2] == pytest.approx([0, distances[near].mean()])
    assert found.values[:2] == pytest.approx([1, products[near].mean()])


def domains(count, seed):
    """Birds in order of x, whose velocities vary smoothly under as much noise."""
    positions = cloud(count, (60, 30, 8), seed)
    positions = positions[positions[:, 0].argsort()]
    return positions, EAST + np.sin(positions / 12) + cloud(count, 2, seed + 100)


@pytest.mark.parametrize("seed", range(3))
def test_sampled_pairs_give_nearly_the_exact_function_and_the_same_each_time(seed):
    birds = domains(8_000, seed)
    exact = analysis.velocity_correlation(*birds, pairs=10**9)
    sampled, again = analysis.velocity_correlation(*birds), analysis.velocity_correlation(*birds)
    assert sampled.length == again.length != exact.length
    assert sampled.length == pytest.approx(exact.length, rel=0.01)
    distances = np.linspace(3, 55, 50)
    assert np.interp(distances, *sampled[:2]) == pytest.approx(np.interp(distances, *exact[:2]), abs=0.03)


def test_neither_a_stray_nor_a_near_miss_changes_the_correlation_length():
    positions = lattice(16, 8, 3)
    velocities = EAST + np.sin(positions / 4)
    expected = analysis.velocity_correlation(positions, velocities).length
    stray = np.concatenate([positions, [[1e4, 0, 0]]]), np.concatenate([velocities, [EAST]])
    miss = np.concatenate([positions, positions[:1] + 0.01]), np.concatenate([velocities, velocities[-1:]])
    for birds in (stray, miss):
        assert analysis.velocity_correlation(*birds).length == pytest.approx(expected, rel=0.03)


def test_birds_of_one_velocity_have_no_correlation():
    distances, values, length = analysis.velocity_correlation(cloud(30), alike(range(30), [0.1, 0.7, 0.3]))
    assert (len(distances), len(values), length) == (0, 0, None)
