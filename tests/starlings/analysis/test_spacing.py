import math

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import starlings
from starlings import analysis
from starlings.components import Neighbourhood
from tests.starlings.analysis.shapes import alike, all_distances, all_offsets, cloud, lattice

SPACES = pytest.mark.parametrize("period", [None, (20, 12, 5)], ids=["open", "wrapped"])


def test_on_a_lattice_the_nearest_neighbour_is_one_step_away():
    assert analysis.nearest_neighbour_distances(lattice(4, 3, 2, spacing=1.5)) == pytest.approx([1.5] * 24)


@SPACES
def test_distances_are_those_of_a_search_of_every_pair_even_among_piles(period):
    points = cloud(200)
    points = np.concatenate([points, points[:5], np.repeat(points[7:9], 20, axis=0)])
    expected = all_distances(points, period).min(axis=1)
    assert analysis.nearest_neighbour_distances(points, period) == pytest.approx(expected)


def test_birds_either_side_of_a_seam_are_neighbours():
    pair, box = [[-49, -1e-20], [49, 0]], (100, 100)
    assert analysis.nearest_neighbour_distances(pair, box) == pytest.approx([2, 2])
    assert analysis.bearing_angles(pair, alike(pair), box) == pytest.approx([math.pi, 0])


@SPACES
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-6, 0), (1, 5e6)], ids=["m", "tiny", "map grid"])
def test_centrality_is_the_mean_direction_to_the_birds_within_twice_the_reach(period, unit, origin):
    points = cloud(300)
    distances = all_distances(points, period)
    reach = np.sort(distances, axis=1)[:, 5:7].mean(axis=1)
    around = distances <= 2 * reach[:, None]
    total = (all_offsets(points, period) * (around / distances)[..., None]).sum(axis=1)
    expected = np.linalg.norm(total, axis=1) / around.sum(axis=1)
    found = analysis.centrality(points * unit + origin, period and np.multiply(period, unit))
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_core_of_a_block_is_interior_and_its_faces_are_not():
    points = lattice(9, 9, 9)
    inside, depth = analysis.interior(points), 4 - np.abs(points).max(axis=1)
    assert inside[depth >= 2].all()
    assert not inside[depth == 0].any()
    assert analysis.interior(points, (9, 9, 9)).all()


def test_the_interior_birds_are_nearly_those_that_the_model_takes_to_be():
    world = starlings.load("stardisplay", overrides={"flocks.starlings.count": 500})
    world.step(400)
    flock = world.flocks["starlings"]
    inside = analysis.interior(flock.positions)
    assert 0.2 < inside.mean() < 0.8
    assert (inside == (flock[Neighbourhood].centrality < 0.35)).mean() > 0.9


def test_bearings_run_from_ahead_to_behind_and_leave_out_birds_that_have_none():
    positions = [[0, 0], [1, 0], [50, 0], [50, 1], [100, 0], [101, 1], [200, 0], [200, 0]]
    velocities = alike(positions)
    velocities[5] = 0
    assert np.degrees(analysis.bearing_angles(positions, velocities)) == pytest.approx([0, 180, 90, 90, 45])


def test_skew_is_that_of_a_biased_coin_and_undefined_for_equal_values():
    assert analysis.skew([0, 0, 0, 1]) == pytest.approx(2 / math.sqrt(3))
    assert analysis.skew([1, 1, 1, 0]) == pytest.approx(-2 / math.sqrt(3))
    assert [analysis.skew(values) for values in ([], [0], [0.1] * 7, [0.3, 0.1 + 0.2])] == [None] * 4


def test_sub_flocks_are_numbered_from_the_largest():
    points = np.concatenate([[[0, 0, 500]], lattice(2, 2, 2) + 30, lattice(3, 3, 3)])
    assert analysis.sub_flocks(points).tolist() == [2] + [1] * 8 + [0] * 27
    assert analysis.sub_flocks(points, gap=60).tolist() == [1] + [0] * 35


@pytest.mark.parametrize(("gap", "count"), [(5.0, 1), (5.1, 2)])
def test_a_gap_of_more_than_five_nearest_neighbour_distances_parts_a_flock(gap, count):
    block = lattice(4, 4, 4)
    assert analysis.sub_flocks(np.concatenate([block, block + np.array([3 + gap, 0, 0])])).max() + 1 == count


@SPACES
@pytest.mark.parametrize("gap", [0.05, 0.5, 1.5, 2.5, 100])
def test_sub_flocks_are_the_connected_parts_even_when_knots_hide_their_links(period, gap):
    knots = np.repeat(cloud(40), 10, axis=0) + cloud(400, 0.2, seed=1)
    points = np.concatenate([knots, cloud(30, seed=2), knots[:20]])
    expected = connected_components(all_distances(points, period) <= gap)[1]
    labels = analysis.sub_flocks(points, period, gap=gap)
    assert np.array_equal(labels[:, None] == labels, expected[:, None] == expected)
