"""Ticks that compiled code runs by itself are those that Python would have run."""

import numpy as np
import pytest

import starlings
from starlings import REPLAY, Column, Component, Flock, World, column, setting, system
from starlings.catalogue import bundled_scenes
from starlings.components import Avoid, Flight, Spawn
from starlings.compute import per_bird
from starlings.engine.ecs.world import scheduler_of
from tests.engine.helpers import by_id
from tests.starlings.files.state.helpers import small


def in_python(world):
    """Have every system's Python run at every tick."""

    def afresh(job, run):
        job.calls = None
        run()

    scheduler_of(world).watcher = afresh
    return world


def places(world):
    return {name: by_id(flock, flock.positions).tobytes() for name, flock in world.flocks.items()}


@pytest.mark.parametrize("scene", bundled_scenes())
def test_a_bundled_scene_has_the_same_bits_either_way(scene):
    replayed, plain = small(scene), in_python(small(scene))
    for world in (replayed, plain):
        world.step(130)
    assert places(replayed) == places(plain)


def many_flocks():
    world = starlings.World()
    for n, count in enumerate([20, 0, 700, 33, 1, 5000, *[20] * 12]):
        parts = Spawn(centre=(3 * n, 0, 50)), *[Avoid(flocks=["0", "2"])] * (n % 4 == 3)
        world.add_flock(str(n), *parts, count=count, model="boids" if n % 2 else "stardisplay")
    return world


def test_many_flocks_that_change_at_random_have_the_same_bits_either_way():
    worlds = many_flocks(), in_python(many_flocks())
    for world in worlds:
        random = np.random.default_rng(0)
        for _ in range(25):
            flock, change = world.flocks[str(random.integers(8))], random.integers(4)
            if change == 0:
                flock.spawn(random.uniform(40, 60, (random.integers(1, 40), 3)), [9, 0, 0])
            elif change == 1:
                flock.despawn(np.sort(flock.ids)[: random.integers(25)])
            elif change == 2:
                flock[Flight].cruise_speed = random.uniform(7, 12)
            else:
                flock.positions[flock.ids % 2 == 0] += 3
            world.step(int(random.integers(1, 15)))
    assert places(worlds[0]) == places(worlds[1])


class Tally(Component):
    by: float = setting(1.0)
    total: Column = column()


@per_bird
def _add(tally: Tally, amount: float) -> None:
    tally.total += amount


def test_a_system_that_asks_to_be_replayed_runs_again_only_after_a_change():
    runs = []

    @system(phase="observe")
    def add_up(tally: Tally, flock: Flock) -> object:
        runs.append(len(flock))
        _add(tally, tally.by * len(flock))
        return REPLAY

    world = starlings.World(plugins=[add_up])
    flock = world.add_flock("birds", Tally(), model="none", count=3)
    world.step(10)
    flock[Tally].by = 2.0
    world.step(10)
    flock.despawn(0)
    world.step(10)
    assert runs == [3, 3, 2]
    assert flock[Tally].total.tolist() == [30 + 60 + 40] * 2


def test_a_plain_system_sees_every_flock_at_the_same_tick():
    seen = []

    @system(phase="observe")
    def look(world: World) -> None:
        seen.append([flock.positions[0, 0] for flock in world.flocks.values()])

    world = starlings.World(plugins=[look], step=0.5)
    for name in "abc":
        world.add_flock(name, model="none").spawn([0, 0, 0], [2, 0, 0])
    world.step(4)
    assert seen == [[n] * 3 for n in (1, 2, 3, 4)]
