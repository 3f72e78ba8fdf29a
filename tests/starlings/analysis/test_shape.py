import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from starlings import analysis
from tests.starlings.analysis.shapes import alike, cloud, lattice, wrapped

SLAB = lattice(13, 7, 3)  # 12 m along x, 6 m along y and 2 m thick


def turned(axes, *degrees):
    return Rotation.from_euler(axes, degrees if len(axes) > 1 else degrees[0], degrees=True).as_matrix().T


def test_the_barycentre_and_elongations_follow_the_coordinates():
    points = [[0, 0, 1], [3, -2, 1], [0, 8, 1]]
    assert analysis.barycentre(points) == pytest.approx([1, 2, 1])
    assert analysis.elongations(points) == pytest.approx([3, 10, 0])


def test_principal_axes_find_a_slab_however_it_is_turned():
    turn = turned("xyz", 20, -35, 110)
    box = analysis.principal_axes(SLAB @ turn + 4e6)
    assert (box.i1, box.i2, box.i3) == pytest.approx((2, 6, 12))
    assert np.abs(box.axes @ turn[::-1].T) == pytest.approx(np.eye(3), abs=1e-6)


def test_the_sides_stay_in_order_when_a_stray_lengthens_the_thinnest():
    box = analysis.principal_axes(np.concatenate([SLAB, [[0, 0, 7]]]))
    assert (box.i1, box.i2, box.i3) == pytest.approx((6, 8, 12))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_gives_no_width_to_a_line_or_thickness_to_a_sheet(dtype):
    turn = turned("xyz", 20, -35, 110)
    line, sheet = ((lattice(*counts) @ turn + 300).astype(dtype) for counts in [(9, 1, 1), (9, 4, 1)])
    assert analysis.principal_axes(line)[:3] == (0, 0, pytest.approx(8, abs=1e-3))
    assert analysis.principal_axes(sheet)[:2] == (0, pytest.approx(3, abs=1e-3))
    assert analysis.orientation(line, alike(line)) == (None, 0, None)
    assert analysis.flock_banking(line, alike(line)) is None
    assert analysis.length_over_width(line, alike(line, turn[0])) is None


def test_orientation_gives_the_cosines_of_a_pitched_slab_in_a_climb():
    climb = [math.cos(math.radians(10)), 0, math.sin(math.radians(10))]
    found = analysis.orientation(SLAB @ turned("y", -30), alike(SLAB, climb))
    assert (found.i1_g, found.v_g, found.v_i1) == pytest.approx(
        np.cos(np.radians([30, 80, 110])) * [1, 1, -1]
    )


@pytest.mark.parametrize("heading", [0, 100, 230])
@pytest.mark.parametrize("lean", [0, 25, -60])
def test_a_flock_whose_left_side_is_lower_banks_to_the_left(heading, lean):
    turn = turned("xz", -lean, heading)
    points = SLAB @ turn
    assert np.sign(points[SLAB[:, 1] == 3, 2].mean().round(9)) == -np.sign(lean)
    assert math.degrees(analysis.flock_banking(points, alike(SLAB, turn[0]))) == pytest.approx(lean, abs=1e-9)


def test_length_over_width_depends_on_the_way_that_the_flock_flies():
    turn = turned("z", 40)
    ratios = [analysis.length_over_width(SLAB @ turn, alike(SLAB, way)) for way in turn]
    assert ratios == [pytest.approx(2), pytest.approx(0.5), None]


def test_a_flock_that_flies_along_its_shortest_axis_has_no_bank():
    assert analysis.flock_banking(SLAB, alike(SLAB, [0, 0, 1])) is None


def test_the_balance_shift_is_positive_when_the_front_is_denser():
    points = np.array([[0, 0], [10, 1], [10, 2], [10, 3]])
    assert analysis.balance_shift(points, alike(points)) == pytest.approx(0.25)
    assert analysis.balance_shift(points, -alike(points)) == pytest.approx(-0.25)
    assert analysis.balance_shift(SLAB, alike(SLAB)) == pytest.approx(0)


def test_each_bird_of_a_lattice_fills_one_cell():
    assert analysis.voxel_volume(lattice(6, 5, 4, spacing=0.7) + 0.123) == pytest.approx(120 * 0.7**3)
    assert analysis.voxel_volume(lattice(6, 5, 1, spacing=0.7), dimensions=2) == pytest.approx(30 * 0.7**2)


def test_voxels_measure_a_hollow_ball_and_not_its_hull():
    points = lattice(61, 61, 61, spacing=1 / 3)
    radii = np.linalg.norm(points, axis=1)
    shell = 4 / 3 * math.pi * (10**3 - 7**3)
    volume = analysis.voxel_volume(points[(radii > 7) & (radii <= 10)], cell=1 / 3)
    assert volume == pytest.approx(shell, rel=0.01)
    assert analysis.voxel_volume(lattice(4, 4, 4), cell=10) == 1000


@pytest.mark.parametrize("seed", range(4))
def test_the_flocks_length_is_the_greatest_of_all_distances(seed):
    box = cloud(500, seed=seed)
    for points in (box, box / np.linalg.norm(box, axis=1)[:, None], box[:3], box**3):
        assert analysis.flock_length(points) == pytest.approx(pdist(points).max(), rel=1e-11)


def test_the_length_of_a_large_shell_is_that_of_its_one_longest_pair():
    shell = np.random.default_rng(0).normal(size=(100_000, 3))
    shell /= np.linalg.norm(shell, axis=1)[:, None]
    pair = np.array([[0.6, 0.0, 0.8], [-0.6, 0.0, -0.8]]) * (1 + 1e-9)
    assert analysis.flock_length(np.vstack([shell, pair])) == pytest.approx(2 + 2e-9, abs=1e-11)


def test_unwrapping_joins_a_flock_that_lies_across_a_corner_and_leaves_others_alone():
    box, points = (20, 10, 8), SLAB + np.array([9, -4, 3.5])
    assert np.ptp(wrapped(points, box), axis=0) == pytest.approx([19, 9, 7])
    assert analysis.unwrap(wrapped(points, box), box) == pytest.approx(points)
    assert analysis.unwrap(SLAB, box) == pytest.approx(SLAB)
