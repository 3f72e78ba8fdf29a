import numpy as np
import pytest

from starlings.components import Escape, Flight
from tests.systems.helpers import CRUISING, assert_close, by_id, random_birds, stardisplay, state_of
from tests.systems.predation.helpers import add_falcon, drifters

STILL = (0.0, 0.0, 0.0)


def startled(flock):
    return by_id(flock, flock[Escape].roll_start) >= 0


@pytest.mark.parametrize("box", [None, (30, 30, 30)])
def test_birds_flee_from_the_nearest_threat_as_a_plain_search_finds_it(box):
    positions, _ = random_birds(1, 200, extent=30.0)
    threats, _ = random_birds(2, 4, extent=30.0)
    world, flock = drifters(positions, CRUISING, Escape(sight=0.0, swerve_rate=0.0), box=box)
    for name, own in (("one", threats[:1]), ("three", threats[1:])):
        add_falcon(world, own, CRUISING, name=name, box=box, catch_radius=0.0)
    offsets = positions[:, None] - threats
    if box:
        offsets = (offsets + 15) % 30 - 15
    away = offsets[np.arange(200), np.linalg.norm(offsets, axis=2).argmin(axis=1)]
    distance = np.linalg.norm(away, axis=1, keepdims=True)
    world.step()
    strength = 0.08 * 8.0 * np.pi * np.maximum(1 - (distance / 8) ** 4, 0)
    assert 20 < np.count_nonzero(strength) < 180
    assert_close(state_of(flock).force, strength * away / distance, within=1e-4)
    assert np.array_equal(startled(flock), distance[:, 0] < 8)


def test_only_the_border_is_startled_from_afar():
    grid = np.indices((7, 7, 7)).reshape(3, -1).T - 3.0
    world, flock = drifters(2 * grid, CRUISING, Escape(sight=100.0, copy_neighbours=0))
    add_falcon(world, [[0, 0, 40]], CRUISING)
    world.step()
    depth = 3 - np.abs(grid).max(axis=1)
    assert startled(flock)[depth == 0].all()
    assert not startled(flock)[depth >= 2].any()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_bird_dead_ahead_leaves_the_line_and_keeps_to_its_side(dimensions):
    world, flock = drifters([STILL], CRUISING, Escape(swerve_rate=0.0), dimensions=dimensions)
    add_falcon(world, [[-12, 0, 0]], [30, 0, 0], dimensions=dimensions)
    sideways = []
    for _ in range(40):
        world.step()
        sideways.append(flock[Flight].steering_force[0, 1])
    assert len(flock) == 1
    assert min(sideways) * max(sideways) == 0
    assert abs(flock.positions[0, 1]) > 1


def test_by_default_it_fears_its_hunters_and_otherwise_those_named():
    world, flock = drifters([STILL], CRUISING, Escape())
    add_falcon(world, [[0, 5, 0]], CRUISING, prey=())
    world.step(5)
    assert not startled(flock).any()
    flock[Escape].threats = ("falcon",)
    world.step()
    assert startled(flock).all()


def test_escape_changes_nothing_while_there_is_no_threat():
    worlds = [stardisplay({"count": 60, **extra}) for extra in ({}, {"escape": {}})]
    for world, _ in worlds:
        world.step(100)
    assert np.array_equal(*(flock.positions for _, flock in worlds))
