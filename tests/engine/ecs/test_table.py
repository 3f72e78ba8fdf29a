import tracemalloc

import numpy as np
import pytest

from starlings import Column, Component, column
from starlings.engine.ecs.world import World
from tests.engine.helpers import Point, scattered, small_world


class Mixed(Component):
    odd: Column = column(True, dtype=bool)
    small: Column = column(-3, dtype=np.int16)
    precise: Column = column(0.1, dtype=np.float64)
    wide: Column = column(2, width=5)


def stamps(ids):
    """What each column should hold, as a function of the bird alone."""
    return {"odd": ids % 2, "small": ids % 999, "precise": ids / 3, "wide": ids[:, None] + np.arange(5)}


@pytest.mark.parametrize(("seed", "most"), [(0, 20), (1, 300), (2, 300), (3, 60_000)])
def test_every_column_stays_with_its_bird_as_rows_come_go_and_change_order(seed, most):
    random, world = np.random.default_rng(seed), World()
    flock = world.add_flock("birds", Point(), mixed := Mixed())
    places, alive, sorted_again = scattered(4 * most), np.zeros(4 * most, bool), False
    for turn in range(4):
        ids = np.arange(turn * most, (turn + 1) * most)
        flock.spawn(places[ids], [0, 0, 0])
        alive[ids], new = True, flock.ids >= ids[0]
        for name, default in {"odd": True, "small": -3, "precise": 0.1, "wide": 2}.items():
            assert (getattr(mixed, name)[new] == default).all()
            getattr(mixed, name)[new] = stamps(flock.ids[new])[name]
        before = flock.ids.copy()
        world.step()
        sorted_again |= (flock.ids != before).any()
        leaving = flock.ids[random.random(len(flock)) < (0.95 if turn % 2 else 0.3)]
        flock.despawn(leaving)
        alive[leaving] = False

        np.testing.assert_array_equal(np.sort(flock.ids), np.flatnonzero(alive))
        np.testing.assert_array_equal(flock.positions, places[flock.ids])
        for name, expected in stamps(flock.ids).items():
            np.testing.assert_array_equal(getattr(mixed, name), expected)
    assert sorted_again


def test_birds_added_one_at_a_time_seldom_move_the_columns():
    _, flock = small_world(count=0)
    moves = 0
    for n in range(500):
        before = flock.positions
        flock.spawn([n, 0, 0], [0, 0, 0])
        moves += not np.shares_memory(before, flock.positions)
    assert flock.positions[:, 0].tolist() == list(range(500))
    assert moves < 25


def test_memory_is_given_back_when_most_birds_have_gone():
    tracemalloc.start()
    try:
        _, flock = small_world(count=100_000)
        full = tracemalloc.get_traced_memory()[0]
        flock.despawn(flock.ids[10:])
        assert tracemalloc.get_traced_memory()[0] < full / 10
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("count", [1, 16, 17, 1024])
def test_vector_columns_are_stored_one_axis_after_another_on_cache_lines(count):
    positions = small_world(count=count)[1].positions
    assert (positions.shape, positions.strides[0]) == ((count, 3), 4)
    assert [positions[:, axis].ctypes.data % 64 for axis in range(3)] == [0, 0, 0]
