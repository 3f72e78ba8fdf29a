"""Every search and query against brute force, while a flock flies, jumps, grows and shrinks."""

import numpy as np
import pytest

from starlings.components import Bounds, Neighbourhood
from starlings.systems import find_neighbours
from tests.engine.spatial.clouds import EXACT, ROUNDED, ROUNDING, SIZES, cloud, offsets, some_rows, squared
from tests.engine.spatial.test_neighbours import linked
from tests.systems.helpers import world_of

CHANGES = ["fly", "fly", "shrink", "teleport some", "teleport all", "resize", "resize", "renew", "retune"]


def change(how, flock, kind, random):
    """Points stay on their grid, if they have one."""

    def fresh(count):
        return cloud(kind, count, random.integers(1 << 30))[0]

    size, neighbourhood = len(flock), flock[Neighbourhood]
    some = random.random(size) < 0.1
    if how == "fly":
        flock.positions += random.integers(-2, 3, (size, 3)) / 8 * flock.positions.any(axis=0)
    elif how == "shrink":
        flock.positions = np.rint(flock.positions * 4) / 8
    elif how.startswith("teleport"):
        rows = some | (how == "teleport all")
        flock.positions[rows] = fresh(size)[rows]
    elif how == "renew":
        flock.despawn(flock.ids[some])
        flock.spawn(fresh(size)[some], [0, 0, 0])
    elif how == "resize":
        wanted = random.choice(SIZES)
        flock.despawn(random.permutation(flock.ids.copy())[wanted:])
        flock.spawn(fresh(wanted)[len(flock) :], [0, 0, 0])
    else:
        neighbourhood.neighbours, neighbourhood.radius = random.choice([1, 7, 17]), random.integers(1, 25) / 8
        neighbourhood.centrality_range = random.choice([0, 1, 2])


def assert_between(found, distances, limit, slack):
    """Found once if within the limit, and never if beyond it; but for rounding."""
    assert (found >= (distances <= limit * (1 - slack))).all()
    assert (found <= (distances <= limit * (1 + slack))).all()


def assert_nearest(found, distances, flock, k, exact):
    """Rows, nearest first."""
    expected = np.lexsort((np.broadcast_to(flock.ids, distances.shape), distances))[:, :k]
    assert (np.diff(np.sort(found)) > 0).all()
    np.testing.assert_allclose(
        *(np.take_along_axis(distances, rows, 1) for rows in (found, expected)), ROUNDING
    )
    assert not exact or np.array_equal(found, expected)


def check_search(flock, exact):
    neighbourhood, rows = flock[Neighbourhood], some_rows(len(flock))[:: 1 + len(flock) // 1500]
    offset = offsets(flock.positions[rows], flock.positions, flock.period)
    distances, reach = np.sqrt(squared(offset)), neighbourhood.reach[rows, None].astype(float)
    distances[np.arange(len(rows)), rows] = np.inf
    times = linked(flock, rows)
    assert np.array_equal(times.sum(axis=1), neighbourhood.count[rows])
    if neighbourhood.kind == "nearest":
        k = min(int(neighbourhood.neighbours + 0.5), len(flock) - 1)
        assert (neighbourhood.count == k).all()
        ranks = np.lexsort((np.broadcast_to(flock.ids, times.shape), distances, -times))
        assert_nearest(ranks[:, :k], distances, flock, k, exact)
    else:
        assert_between(times, distances, reach, 0 if exact and neighbourhood.kind == "metric" else ROUNDING)

    around = reach * neighbourhood.centrality_range
    near = (distances <= around) & bool(neighbourhood.centrality_range)
    total = np.einsum("mn,mnk->mk", near / np.where(distances, distances, 1), offset)
    expected = np.linalg.norm(total, axis=1) / np.maximum(near.sum(axis=1), 1)
    # A bird on the very edge may count or not. The k-th nearest is just inside its reach.
    clear = ~((distances > around * (1 - 1e-7)) & (distances < around * (1 + ROUNDING))).any(axis=1)
    np.testing.assert_allclose(neighbourhood.centrality[rows][clear], expected[clear], atol=1e-4)


def check_queries(flock, kind, random):
    points, k = (
        cloud(kind, random.choice([1, 17, 70]), random.integers(1 << 30))[0],
        random.choice([1, 7, 20]),
    )
    distances, exact = np.sqrt(squared(offsets(points, flock.positions, flock.period))), kind in EXACT
    ids = flock.nearest(points, k)[0][:, : len(flock)]
    assert_nearest(flock.rows(ids), distances, flock, k, exact)

    radius = random.integers(40) / 8
    ids, found = flock.within(points[0], radius)
    assert_between(
        np.bincount(flock.rows(ids), minlength=len(flock)), distances[0], radius, ROUNDING * (not exact)
    )
    np.testing.assert_allclose(found, np.sort(distances[0])[: len(ids)], ROUNDING)

    offset = offsets(points[:1], flock.positions)[0]
    way = offset[random.integers(len(flock))] + random.normal(size=3)
    ids, found = flock.cast_ray(points[0], way, radius=1.5)
    along = offset @ (way := way / np.linalg.norm(way))
    misses = np.linalg.norm(offset - np.maximum(along, 0)[:, None] * way, axis=1)
    hit, blur = np.isin(flock.ids, ids), ROUNDING * (1 + np.linalg.norm(offset, axis=1))
    assert (misses[hit] < 1.5 + blur[hit]).all()
    assert (misses[~hit] > 1.5 - blur[~hit]).all()
    assert (np.diff(found) >= 0).all()
    # The ray enters each sphere on its surface, or starts inside it.
    rows = flock.rows(ids)
    gaps = np.linalg.norm(offset[rows] - found[:, None] * way, axis=1)
    assert ((abs(gaps - 1.5) < 4 * blur[rows]) | ((found == 0) & (gaps < 1.5))).all()
    assert (found <= np.maximum(along[rows], 0) + blur[rows]).all()


def fly_and_check(kind, searches, seed, rounds=1):
    random = np.random.default_rng([seed, *f"{kind} {searches}".encode()])
    points, period = cloud(kind, 257, seed)
    parts = Neighbourhood(radius=2, max_radius=6), Bounds(kind="wrap", size=period) if period else Bounds()
    world, flock = world_of((points, [0, 0, 0]), *parts, systems=[find_neighbours], reaction_time=0)
    flock[Neighbourhood].adaptation_rate = 5
    for how in random.permutation(CHANGES * rounds):
        change(how, flock, kind, random)
        flock[Neighbourhood].kind = str(random.choice(searches))
        if len(flock):
            check_queries(flock, kind, random)
        world.step()
        if len(flock):
            check_search(flock, kind in EXACT)


@pytest.mark.parametrize(
    "searches", [["adaptive"], ["nearest"], ["adaptive", "nearest", "metric"]], ids=" or ".join
)
@pytest.mark.parametrize("kind", EXACT + ROUNDED)
def test_searches_and_queries_stay_exact_through_any_change(kind, searches):
    fly_and_check(kind, searches, seed=0)
