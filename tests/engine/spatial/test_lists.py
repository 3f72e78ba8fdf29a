import numba
import numpy as np
import pytest

from starlings import Neighbours, kernel, system
from starlings.components import Bounds, Neighbourhood
from starlings.systems import find_neighbours
from tests.engine.helpers import refusal
from tests.systems.helpers import assert_close, random_birds, world_of


def searched(count=200, *components):
    metric = Neighbourhood(kind="metric", radius=1.5)
    world, flock = world_of(random_birds(4, count), metric, *components, systems=[find_neighbours])
    world.step()
    return world, flock


def brute_force(flock):
    """Who is whose neighbour, by row, and the offsets."""
    offsets = flock.positions[None].astype(float) - flock.positions[:, None]
    if flock.period:
        offsets -= np.rint(offsets / flock.period) * flock.period
    return (np.linalg.norm(offsets, axis=2) <= 1.5) & ~np.eye(len(flock), dtype=bool), offsets


@pytest.mark.parametrize("bounds", [{}, {"kind": "wrap", "size": (10, 10, 10)}])
def test_sums_means_and_offsets_match_brute_force(bounds):
    _, flock = searched(200, Bounds(**bounds))
    (linked, offsets), near = brute_force(flock), flock.neighbours
    count = np.maximum(linked.sum(axis=1), 1)
    assert np.array_equal(near.count, linked.sum(axis=1))
    assert near.count.min() == 0
    for values in (
        flock.velocities,
        flock.velocities[:, 0],
        flock.ids,
        flock.ids % 3 == 0,
        np.ones((200, 5)),
    ):
        assert_close(near.sum(values), linked.astype(float) @ values)
        assert_close(near.mean(values).T, (linked.astype(float) @ values).T / count)
    assert_close(near.mean_offset(), (linked[..., None] * offsets).sum(axis=1) / count[:, None])


@pytest.mark.parametrize("compiled", [kernel, numba.njit])
def test_a_numba_function_gets_what_numpy_gets(compiled):
    @compiled
    def gather(lists, values, out):
        for row in range(len(out)):
            out[row, 0] = len(lists.of(row))
            out[row, 1], out[row, 2] = lists.sum(values, row), lists.mean(values, row)

    near, out, plain = (flock := searched()[1]).neighbours, np.empty((200, 3)), np.empty((200, 3))
    values = flock.velocities[:, 1]
    gather(near.lists, values, out)
    gather.py_func(near.lists, values, plain)
    assert_close(out, np.column_stack([near.count, near.sum(values), near.mean(values)]))
    assert_close(out, plain)


def test_lists_follow_the_birds_that_remain_after_spawning_and_despawning():
    _, flock = searched()
    assert flock.neighbours.count.sum()
    flock.despawn(flock.ids[::3])
    flock.spawn(flock.positions[:20], [1, 0, 0])
    linked = brute_force(flock)[0]
    linked[-20:] = linked[:, -20:] = False
    assert_close(flock.neighbours.sum(flock.ids), linked @ flock.ids)


@pytest.mark.parametrize("count", [0, 1])
def test_a_bird_alone_gets_zeros(count):
    near = (flock := searched(count)[1]).neighbours
    assert near.mean(flock.velocities).tolist() == near.mean_offset().tolist() == [[0, 0, 0]] * count


def test_a_wrong_shape_names_the_system():
    @system(phase="steer")
    def gossip(neighbours: Neighbours):
        neighbours.mean(np.zeros((3, 200)))

    world, _ = searched()
    world.add_systems(gossip)
    message = refusal(world.step)
    assert message.startswith("System gossip, on flock birds: ")
    assert "(3, 200)" in message
    assert "(200, width)" in message
