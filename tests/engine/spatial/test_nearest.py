import numpy as np
import pytest

from starlings.engine.spatial.nearest import nearest
from tests.engine.helpers import refusal, small_world
from tests.engine.spatial.clouds import EXACT, ROUNDED, ROUNDING, SIZES, cloud, flock_of, offsets, squared


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("kind", EXACT + ROUNDED)
def test_nearest_agrees_with_brute_force_and_ties_go_to_the_lower_id(kind, size):
    points, period = cloud(kind, size)
    queries = np.concatenate([points[:10], cloud(kind, 20, seed=1)[0]])
    ids = np.random.default_rng(size).permutation(size) + 2**40
    found, distances = nearest(points, ids, queries, 7, period)

    exact, k = squared(offsets(queries, points, period)), min(7, size)
    order = np.lexsort((np.broadcast_to(ids, exact.shape), exact))[:, :k]
    np.testing.assert_allclose(distances[:, :k], np.take_along_axis(exact, order, 1) ** 0.5, rtol=ROUNDING)
    rows = np.argsort(ids)[found[:, :k] - 2**40]
    np.testing.assert_allclose(distances[:, :k], np.take_along_axis(exact, rows, 1) ** 0.5, rtol=ROUNDING)
    if kind in EXACT:
        np.testing.assert_array_equal(rows, order)
    assert (found[:, k:] == -1).all()
    assert (distances[:, k:] == np.inf).all()


@pytest.mark.parametrize(
    ("size", "queries", "k"), [(300, 700, 1), (300, 5, 300), (900, 5, 800), (16**4 + 20, 20, 20)]
)
def test_a_flock_answers_many_points_a_large_k_and_from_many_birds(size, queries, k):
    points, asked = cloud("gridded", size)[0], cloud("gridded", queries, seed=1)[0] * 4
    found, _ = flock_of(points).nearest(asked, k=k)
    np.testing.assert_array_equal(found, np.argsort(squared(offsets(asked, points)), kind="stable")[:, :k])


def test_a_flock_answers_from_where_its_birds_are_now_and_keeps_its_rows():
    _, flock = small_world(count=100)
    flock.nearest([0, 0, 0])
    flock.bird(40).position = [500, 0, 0]
    flock.bird(41).position = [503, 0, 0]
    flock.despawn(41)
    before = flock.ids.tolist()
    assert [part.tolist() for part in flock.nearest([503, 4, 0])] == [[[40]], [[5.0]]]
    assert flock.ids.tolist() == before


def test_no_points_give_no_answers_and_a_flat_flock_takes_flat_points():
    _, flock = small_world(count=0, dimensions=2)
    flock.spawn([[3, 4]], [1, 0])
    assert flock.nearest([], k=3)[0].shape == (0, 3)
    assert flock.nearest([0, 0])[1].tolist() == [[5.0]]


@pytest.mark.parametrize(
    ("points", "k", "words"),
    [
        ([0, 0, 0], 0, "k must be a whole number, 1 or more"),
        ([0, 0, 0], 2.5, "k must be a whole number"),
        ([[0, 0, 0], [0, np.nan, 0]], 1, "points[1]"),
        ([0, 0], 1, "points must have shape (n, 3)"),
    ],
)
def test_a_bad_query_names_its_argument(points, k, words):
    assert words in refusal(small_world()[1].nearest, points, k=k)
