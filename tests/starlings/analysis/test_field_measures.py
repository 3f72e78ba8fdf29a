"""Outlines, mixing and fronts, on flocks whose answers are known."""

import numpy as np
import pytest

from starlings import StarlingsError, analysis
from starlings.analysis.history import History
from tests.starlings.analysis.shapes import EAST, alike, all_distances, cloud, lattice, snapshot, wrapped

TIMES = np.arange(61) / 10


@pytest.mark.parametrize(
    ("counts", "dimensions", "size"), [((9, 6, 4), 3, 8 * 5 * 3 * 8), ((9, 6, 1), 2, 8 * 5 * 4)]
)
def test_a_lattice_fills_its_box(counts, dimensions, size):
    birds = lattice(*counts, spacing=2.0) + 1e4
    assert analysis.alpha_volume(birds, dimensions=dimensions) == pytest.approx(size)
    assert analysis.bend(birds, dimensions=dimensions) == pytest.approx(1)


def test_the_alpha_shape_leaves_out_a_gap_that_the_hull_spans():
    block = lattice(6, 6, 6)
    both = np.concatenate([block, block + np.array([25, 0, 0])])
    assert analysis.alpha_volume(both) == pytest.approx(2 * 125)
    assert analysis.alpha_volume(both, radius=100.0) == pytest.approx(30 * 25)
    assert analysis.bend(both) == pytest.approx(3)


def test_an_egg_has_a_bend_near_one_with_any_number_of_birds():
    points = cloud(40_000, (2, 2, 2))
    egg = points[np.linalg.norm(points, axis=1) < 1] * (30, 20, 15)
    assert [analysis.bend(egg[:count]) for count in (3000, None)] == pytest.approx([1.05, 1.05], abs=0.03)


@pytest.mark.parametrize("birds", [[], lattice(3, 1, 1), lattice(9, 9, 1), np.ones((20, 3))])
def test_birds_that_span_no_volume_have_no_outline(birds):
    assert analysis.alpha_volume(birds) is analysis.bend(birds) is None


@pytest.mark.parametrize(
    ("birds", "packing"), [(cloud(9000, (20,) * 3), 0.57), (lattice(20, 20, 20), 20 / 19)]
)
def test_packing_tells_random_points_from_a_crystal(birds, packing):
    """With no border, they would be 0.554 and 1."""
    assert analysis.measure(snapshot(birds))["packing"] == pytest.approx(packing, abs=0.015)


def test_speeds_are_correlated_as_velocities_are_whatever_the_headings():
    birds, random = cloud(1500), np.random.default_rng(1)
    speeds = 10 + np.sin(birds[:, :1] / 2)
    headings = random.normal(size=birds.shape)
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    expected = analysis.velocity_correlation(birds, speeds * [0, 1, 0])
    assert analysis.speed_correlation(birds, speeds * headings).values == pytest.approx(expected.values)
    assert analysis.speed_correlation(birds, 10 * headings).length is None


@pytest.mark.parametrize("period", [None, (20, 12, 5)])
def test_neighbours_kept_are_those_that_a_plain_count_finds(period):
    before = cloud(200)
    after = before + cloud(200, (3, 3, 3), seed=1)
    nearest = (np.argsort(all_distances(each, period), axis=1)[:, :6] for each in (before, after))
    expected = np.mean([len(set(a) & set(b)) / 6 for a, b in zip(*nearest, strict=True)])
    assert 0.2 < expected < 0.8
    assert analysis.neighbours_kept(before, after, period, neighbours=6) == pytest.approx(expected)
    assert analysis.neighbours_kept(before[:11], after[:11]) is None


def tracks(velocities, start):
    return start + np.cumsum(velocities, axis=0) / 10


def test_the_diffusion_exponent_is_two_on_straight_paths_and_one_on_a_random_walk():
    birds, steps = cloud(3000), np.random.default_rng(0).normal(size=(61, 3000, 3))
    straight, walk, rigid = (tracks(EAST + each, birds) for each in (0 * steps + steps[0], steps, 0 * steps))
    assert analysis.diffusion_exponent(TIMES, straight) == pytest.approx(2)
    assert analysis.diffusion_exponent(TIMES, walk) == pytest.approx(1, abs=0.03)
    assert (
        analysis.diffusion_exponent(TIMES, rigid) is analysis.diffusion_exponent(TIMES[:5], walk[:5]) is None
    )


def turn(times, starts, birds):
    """Each bird turns through a radian about its own moment. They stay where they are in the flock."""
    angles = 0.5 + 0.5 * np.tanh((times[:, None] - starts) / 0.4)
    velocities = 10 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=2)
    return birds + tracks(velocities.mean(axis=1, keepdims=True), 0), velocities


@pytest.mark.parametrize("speed", [12.0, 35.0])
def test_a_front_has_the_speed_that_it_was_given_and_shuffled_delays_have_none(speed):
    birds = cloud(800, (40, 15, 5))
    starts = 1.5 + np.linalg.norm(birds - (-20, 0, 0), axis=1) / speed
    front = analysis.turn_front(TIMES, *turn(TIMES, starts, birds))
    assert (front.speed, front.r) == pytest.approx((speed, 1), rel=0.07)
    shuffled = np.random.default_rng(0).permutation(starts)
    assert abs(analysis.turn_front(TIMES, *turn(TIMES, shuffled, birds)).r) < 0.6
    assert analysis.turn_front(TIMES, *turn(TIMES, 0 * starts + 3.02, birds)).speed is None


@pytest.mark.parametrize(
    ("times", "positions", "said"),
    [
        ([0, 0], np.zeros((2, 5, 3)), "each later than the one before"),
        ([0, 1], np.zeros((3, 5, 3)), r"positions must have shape \(2, 5, 3\)"),
        ([0, 1], np.zeros((2, 3)), r"positions must have shape \(2, n, 3\)"),
        ([0, 1], np.full((2, 5, 3), np.nan), "must be finite"),
    ],
)
def test_bad_tracks_are_refused_by_name(times, positions, said):
    with pytest.raises(StarlingsError, match=said):
        analysis.diffusion_exponent(times, positions)


def figures_over(frames):
    history = History()
    rows = [history.add(frame) for frame in frames]
    return {name: [row[name] for row in rows if row[name] is not None] for name in rows[0]}


@pytest.mark.parametrize("period", [None, (90.0, 90.0, 90.0)])
def test_a_history_finds_each_turn_once_as_birds_leave_and_cross_seams(period):
    times, birds = np.arange(161) / 10, cloud(1500, (40, 15, 5))
    positions, velocities = turn(times, 6.5 + (birds[:, 0] + 20) / 20, birds)
    positions = positions if period is None else wrapped(positions, period)
    frames = [
        snapshot(positions[n, n:], velocities[n, n:], time, np.arange(n, 1500), period=period)
        for n, time in enumerate(times)
    ]
    found = figures_over(frames)
    assert found["turn_front_speed"] == pytest.approx([20], rel=0.1)
    assert np.mean(found["neighbours_kept"]) == pytest.approx(1 - 35 / 1400, abs=0.02)


def test_a_history_measures_mixing_as_the_functions_do_and_only_where_frames_allow():
    birds = cloud(300)
    velocities = alike(birds) + cloud(300, (0.8, 0.8, 0.8), seed=1)
    frames = [snapshot(birds + time * velocities, velocities, time) for time in TIMES[:36]]
    found = figures_over(frames)
    assert found["neighbours_kept"] == pytest.approx([analysis.neighbours_kept(birds, frames[-1].positions)])
    assert found["diffusion_exponent"] == pytest.approx([2] * 7)
    assert not any(figures_over(frames[::20]).values())
