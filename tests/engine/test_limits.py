"""What the engine refuses for lack of memory."""

import numpy as np
import pytest

from starlings import Column, Component, Flock, column, system
from tests.engine.helpers import refusal, scattered, small_world
from tests.engine.spatial.clouds import flock_of
from tests.engine.spatial.test_neighbours import columns, search


def test_too_large_a_spawn_takes_no_ids_and_is_never_copied(free_memory):
    _, flock = small_world()
    free_memory(1e8)
    said = refusal(flock.spawn, np.broadcast_to(np.zeros(3), (10**12, 3)), [1, 0, 0])
    assert said.startswith("Making room for 1,000,000,000,005 birds in flock birds would need")
    assert flock.spawn([0, 0, 0], [1, 0, 0]).tolist() == [5]


def test_spawns_that_wait_for_the_end_of_a_tick_count_together(free_memory):
    @system(phase="observe")
    def breed(flock: Flock) -> None:
        for _ in range(9):
            flock.spawn(np.zeros((100_000, 3)), [1, 0, 0])

    world, flock = small_world(breed)
    free_memory(20e6)
    assert "room for 300,005 birds" in refusal(world.step)
    assert len(flock) == 200_005


def test_too_wide_a_column_is_refused_and_the_old_one_stays(free_memory):
    class Memory(Component):
        past: Column = column(width=0)

    memory = small_world()[1].add(Memory())
    memory.set_width("past", 3)
    free_memory(1e8)
    assert "× 10,000,000 values would need" in refusal(memory.set_width, "past", 10**7)
    assert memory.past.shape == (5, 3)


@pytest.mark.parametrize(("points", "k"), [(1, 10**15), (10_000, 10_000)])
def test_too_many_nearest_birds_are_refused(free_memory, points, k):
    _, flock = small_world()
    free_memory(1e8)
    assert "Lower k" in refusal(flock.nearest, scattered(points), k)


def test_a_search_gives_up_long_before_it_has_counted_every_link(free_memory):
    flock = flock_of(scattered(30_000))
    reach, count, centrality = columns(flock, 1e3)
    free_memory(30e6)
    refusal(flock.neighbours.search, reach, count, centrality)
    assert 0 < np.count_nonzero(count) < len(flock) / 20


def test_links_that_fit_are_all_made_though_their_other_forms_may_not_fit(free_memory):
    flock = flock_of(scattered(2500))
    free_memory(40e6)
    assert (search(flock, 1e3)[0] == 2499).all()
    assert "6,247,500 links between neighbours would need 50.0 MB" in refusal(lambda: flock.neighbours.lists)
    free_memory(60e6)
    assert (flock.neighbours.count == 2499).all()
    assert "would need 100.0 MB" in refusal(flock.neighbours.pairs)
    flock.despawn(0)
    assert "would need 350 MB" in refusal(lambda: flock.neighbours.lists)


def test_the_reach_of_new_birds_in_a_pile_is_zero_and_that_of_one_beside_it_is_not():
    flock = flock_of(np.vstack([np.zeros((99, 3)), [[3, 0, 4]]]))
    reach = columns(flock, 0)[0]
    flock.neighbours.fit(reach, 7)
    assert reach == pytest.approx(np.linalg.norm(flock.positions, axis=1))
