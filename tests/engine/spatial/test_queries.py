import numpy as np
import pytest

from starlings.components import Bounds
from tests.engine.helpers import refusal
from tests.systems.helpers import assert_close, random_birds, world_of


def flock_of(positions, *components, **options):
    return world_of((positions, [1, 0, 0]), *components, systems=[], **options)[1]


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_within_matches_brute_force(seed, wrapped):
    flock = flock_of(
        random_birds(seed, 333)[0], Bounds(kind="wrap", size=(10, 10, 10)) if wrapped else Bounds()
    )
    offsets = flock.positions - np.array([4.0, -4.0, 1.0])
    distances = np.linalg.norm(offsets - wrapped * 10 * np.rint(offsets / 10), axis=1)
    ids, found = flock.within((4, -4, 1), 3.5)
    assert ids.tolist() == np.argsort(distances)[: (distances <= 3.5).sum()].tolist() != []
    assert_close(found, distances[ids])


@pytest.mark.parametrize("seed", range(3))
def test_a_ray_matches_solving_for_each_sphere(seed):
    flock = flock_of(random_birds(seed, 333)[0])
    origin, way = np.array([-2.0, 1, 0]), np.array([2, -1, 2]) / 3
    entries = {}
    for id, offset in zip(flock.ids, flock.positions - origin, strict=True):
        roots = np.roots([1, -2 * offset @ way, offset @ offset - 1.5**2])
        if np.isreal(roots).all() and roots.max() >= 0 and roots.min() <= 5:
            entries[id] = max(roots.min(), 0)
    ids, distances = flock.cast_ray(origin, 7 * way, radius=1.5, reach=5)
    assert ids.tolist() == sorted(entries, key=lambda id: (entries[id], id)) != []
    assert_close(distances, [entries[id] for id in ids], 1e-3)


def test_a_ray_tells_a_hit_from_a_miss_two_kilometres_off_and_ignores_what_is_behind():
    flock = flock_of([[2000, 0.19, 0], [2000, 0.21, 0], [-1, 0, 0]])
    assert flock.cast_ray((0, 0, 0), (1, 0, 0))[0].tolist() == [0]


def test_ties_go_to_the_lower_id_and_the_edge_counts():
    flock = flock_of([[0, 2, 0], [2, 0, 0], [0, 0, 0], [9, 9, 0]], dimensions=2)
    assert flock.within((0, 0), 2)[0].tolist() == [2, 0, 1]
    assert flock.within((0, 0), 0)[0].tolist() == [2]
    assert len(flock.within((0, 0), np.inf)[0]) == 4
    assert flock.cast_ray((5, 0), (-1, 0))[0].tolist() == [1, 2]


def test_an_empty_flock_has_nothing_to_find():
    flock = flock_of(np.zeros((0, 3)))
    assert [part.shape for part in (*flock.within((0, 0, 0), 5), *flock.cast_ray((0, 0, 0), (1, 0, 0)))] == [
        (0,)
    ] * 4


def test_bad_arguments_are_named():
    flock = flock_of([[0, 0, 0]])
    assert "radius must be" in refusal(flock.within, (0, 0, 0), -1)
    assert "radius must be" in refusal(flock.within, (0, 0, 0), np.nan)
    assert "point must be one vector" in refusal(flock.within, np.zeros((2, 3)), 1)
    assert "direction is zero" in refusal(flock.cast_ray, (0, 0, 0), (0, 0, 0))
    assert "origin[0]" in refusal(flock.cast_ray, (np.nan, 0, 0), (1, 0, 0))
    assert "reach must be" in refusal(flock.cast_ray, (0, 0, 0), (1, 0, 0), reach="far")


@pytest.mark.parametrize("queries", [3, 200])
def test_nearest_is_exact_on_sorted_rows_and_after_the_host_has_moved_every_bird(queries):
    world, flock = world_of(random_birds(0, 700), systems=[])
    points = random_birds(1, queries)[0]
    for _ in range(2):
        world.step()
        for _ in range(2):
            distances = np.linalg.norm(flock.positions - points[:, None], axis=2)
            assert np.array_equal(flock.nearest(points, 3)[0], flock.ids[distances.argsort(axis=1)[:, :3]])
            flock.positions = np.random.default_rng(2).permutation(flock.positions)
