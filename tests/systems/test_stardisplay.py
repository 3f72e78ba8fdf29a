"""The whole model: ten minutes of the stardisplay scene, against what Hildenbrandt et al. (2010) report."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import starlings
from tests.systems.helpers import is_finite, state_of
from tests.systems.reference import norm, unit

SECONDS = 600
SETTLING = 10  # seconds left out, so that the tidy start earns no credit
GAP = 5.0  # m: birds with no chain of shorter hops between them are in different flocks
SMALLEST_FLOCK = 20
INTERIOR = 0.35  # The paper measures nearest neighbours only for birds of lower centrality.


def flocks_in(tree):
    """The rows of each connected group, largest first."""
    pairs = tree.query_pairs(GAP, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), bool), pairs.T), shape=(tree.n, tree.n))
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels)
    return [np.flatnonzero(labels == n) for n in np.argsort(-sizes) if sizes[n] >= SMALLEST_FLOCK]


def measure(before, now):
    """One moment's figures. Shape and motion are the largest flock's; rates are over the last second."""
    tree = KDTree(now.position)
    flocks = flocks_in(tree)
    largest, sizes = flocks[0], [len(rows) for rows in flocks]
    polarisations = [norm(unit(now.velocity[rows]).mean(axis=0)) for rows in flocks]
    nearest = tree.query(now.position, k=2)[0][:, 1]
    principal = np.linalg.eigh(np.cov(now.position[largest].T))[1]
    thickness, middle, longest = np.ptp(now.position[largest] @ principal, axis=0)
    was, course = (complex(*state.velocity[largest, :2].mean(axis=0)) for state in (before, now))
    return {
        "finite": is_finite(now),
        "in_flocks": sum(sizes) / tree.n,
        "in_largest": sizes[0] / tree.n,
        "polarisation": np.average(polarisations, weights=sizes),
        "neighbours": now.count.mean(),
        "nearest": nearest[now.centrality < INTERIOR].mean(),
        "speed": norm(now.velocity).mean(),
        "middle_ratio": middle / thickness,
        "long_ratio": longest / thickness,
        "level": abs(principal[2, 0]),
        "from_centre": norm(now.position[:, :2]).mean(),
        "farthest": norm(now.position[:, :2]).max(),
        "height": now.position[:, 2].mean(),
        "turn": np.degrees(np.angle(course / was)),
        "bank": np.degrees(before.bank[largest].mean() + now.bank[largest].mean()) / 2,
        "climb": (now.position - before.position)[largest, 2].mean(),
    }


def fly(world):
    """Each figure, once a second."""
    flock, second = world.flocks["starlings"], round(1 / world.clock.step)
    world.step(SETTLING * second)
    samples, now = [], state_of(flock)
    for _ in range(SECONDS - SETTLING):
        world.step(second)
        before, now = now, state_of(flock)
        samples.append(measure(before, now))
    return SimpleNamespace(**{name: np.array([sample[name] for sample in samples]) for name in samples[0]})


@pytest.fixture(scope="module")
def display():
    return fly(starlings.load("stardisplay"))


def test_the_birds_stay_finite_and_in_flocks(display):
    assert display.finite.all()
    assert display.in_flocks.min() > 0.95


def test_the_birds_of_a_flock_fly_the_same_way(display):
    assert display.polarisation.mean() > 0.95


def test_birds_always_have_six_or_seven_neighbours(display):
    assert display.neighbours == pytest.approx(6.5, abs=1)


def test_nearest_neighbours_are_as_far_apart_as_in_the_paper(display):
    # Table 2 has 1.28 m and 1.33 m for the two flocks with the default separation radius.
    assert display.nearest.mean() == pytest.approx(1.3, rel=0.1)


def test_birds_fly_at_about_cruise_speed(display):
    assert display.speed.mean() == pytest.approx(10, rel=0.05)


def test_a_flock_is_flat_and_parallel_to_the_ground(display):
    # The ranges of the ten modelled flocks of Table 2.
    assert 1.97 < display.middle_ratio.mean() < 6.09
    assert 4.13 < display.long_ratio.mean() < 8.65
    assert display.level.mean() > 0.85


def test_the_birds_stay_over_the_roost(display):
    assert (display.from_centre < 150).mean() > 0.8
    assert display.farthest.max() < 250
    assert display.height == pytest.approx(60, abs=10)


def test_a_flock_banks_into_its_turns(display):
    turning, straight = abs(display.turn) > 10, abs(display.turn) < 3
    assert np.corrcoef(display.turn, display.bank)[0, 1] > 0.7
    assert abs(display.bank[turning]).mean() > 10
    assert abs(display.bank[straight]).mean() < 3


def test_a_flock_loses_height_in_turns_and_regains_it_after(display):
    turning = abs(display.turn) > 10
    assert display.climb[turning].mean() < -0.2
    assert display.climb[~turning].mean() > 0


def test_a_flock_changes_shape_even_while_it_keeps_its_birds(display):
    # Over ten seconds in which no birds join or leave, so that splitting and merging do not count.
    sizes, ratios = (sliding_window_view(v, 10) for v in (display.in_largest, display.long_ratio))
    steady = ratios[np.ptp(sizes, axis=1) < 0.01]
    assert np.mean(steady.max(axis=1) / steady.min(axis=1)) > 1.1
