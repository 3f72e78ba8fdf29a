"""Spawning with values, transfers, and queries across flocks."""

import numpy as np
import pytest

import starlings
from starlings import Column, Component, Flock, StarlingsError, Tick, World, column, system
from starlings.components import Flight, Target, Transform


class Health(Component):
    points: Column = column(10, dtype=np.int16)
    scar: Column = column(width=3)


@pytest.fixture
def world():
    world = starlings.World(step=0.01)
    world.add_flock("wild", Health(), Target(), count=20)
    world.add_flock("tame", Health(), model="boids", count=5)
    return world


def test_new_birds_get_their_own_columns_and_settings_and_the_old_keep_theirs(world):
    flock, speeds = world.flocks["wild"], np.array([7.0, 8.0])
    values = {"health.points": 42, "health.scar": [1, 2, 3], "flight.cruise_speed": speeds}
    ids = flock.spawn(np.eye(3)[:2], [9, 0, 0], values=values | {"target.position": [[1, 1], [2, 2]]})
    speeds[:] = 0
    [plain] = flock.spawn([0, 0, 0], [9, 0, 0])
    world.step(50)
    rows = flock.rows([*ids, plain, 0])
    assert flock[Health].points[rows].tolist() == [42, 42, 10, 10]
    assert flock[Health].scar[rows[1]].tolist() == [1, 2, 3]
    assert flock[Flight].cruise_speed[rows].tolist() == [7, 8, 10, 10]
    assert flock[Target].position[rows, 0].tolist() == [1, 2, 0, 0]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"health.point": 1}, r"health\.points\?"),
        ({"health.points": 1e6}, "cannot hold"),
        ({"health.points": 1.5}, "cannot hold"),
        ({"health.scar": np.nan}, "health.scar"),
        ({"health.points": [1, 2, 3]}, r"shape \(2,\)"),
        ({"flight.cruise_speed": [5, -1]}, "cruise_speed"),
        ({"transform.position": 0}, "own argument"),
        ({"social.rule": "linear"}, "social.rule"),
        ({"neighbourhood.kind": 1}, "neighbourhood.kind"),
        ([1], "must map"),
    ],
)
def test_a_bad_value_is_refused_and_no_bird_arrives(world, values, words):
    flock = world.flocks["wild"]
    with pytest.raises(StarlingsError, match=words):
        flock.spawn(np.eye(3)[:2], [9, 0, 0], values=values)
    assert len(flock) == 20
    assert flock[Flight].cruise_speed == 10


def test_a_system_spawns_with_values_and_transfers_when_its_tick_ends(world):
    @system(phase="observe")
    def hatch(health: Health, flock: Flock, world: World, tick: Tick) -> None:
        if flock.name == "wild" and tick.number == 0:
            ids = flock.spawn(np.eye(3), [9, 0, 0], values={"health.points": [1, 2, 3]})
            flock.transfer([ids[0], ids[1], 0], world.flocks["tame"])
            flock.despawn(ids[1])
            assert len(flock) == 20

    world.add_systems(hatch)
    world.step(1)
    wild, tame = world.flocks.values()
    assert sorted(wild[Health].points) == [3] + [10] * 19
    assert sorted(tame[Health].points) == [1] + [10] * 6


def test_a_transfer_keeps_ids_and_shared_columns_and_takes_the_new_flocks_settings(world):
    wild, tame = world.flocks.values()
    world.step(25)
    wild[Health].points = wild.ids
    wild[Flight].mass, tame[Flight].mass = np.linspace(0.07, 0.09, 20), np.ones(5)
    ids, rows = [3, 7], wild.rows([3, 7])
    before = [
        each[rows].copy()
        for each in (wild.positions, wild.velocities, wild[Transform].bank, wild[Flight].mass)
    ]
    wild.transfer(ids, tame)
    after = [
        each[tame.rows(ids)]
        for each in (tame.positions, tame.velocities, tame[Transform].bank, tame[Flight].mass)
    ]
    assert all(map(np.array_equal, before, after))
    assert tame[Health].points[tame.rows(ids)].tolist() == ids
    assert (len(wild), len(tame), world.bird(7).flock, tame[Flight].cruise_speed) == (18, 7, tame, 8)
    world.step(50)
    assert np.isfinite(tame.positions).all()


def test_a_transfer_that_cannot_be_moves_no_bird(world):
    wild, tame = world.flocks.values()
    flat, foreign = world.add_flock("flat", model="boids", dimensions=2), starlings.World().add_flock("far")
    for ids, other in (([0, 999], tame), (0, wild), (0, flat), (0, foreign), (0, "tame")):
        with pytest.raises(StarlingsError):
            wild.transfer(ids, other)
    assert (len(wild), len(tame)) == (20, 5)


@pytest.mark.parametrize("names", [None, ["tame"], "wild", []])
def test_queries_across_flocks_are_those_of_all_their_birds(world, names):
    world.flocks["tame"].positions[:] += (0, 0, 50)
    chosen = [flock for name, flock in world.flocks.items() if names is None or name in names]
    ids = np.concatenate([np.empty(0, int), *(flock.ids for flock in chosen)])
    places = np.concatenate([np.empty((0, 3)), *(flock.positions for flock in chosen)])
    gaps = np.linalg.norm(places - (0, 0, 52), axis=1)
    order = ids[np.argsort(gaps)].tolist()
    assert world.nearest([0, 0, 52], k=30, flocks=names)[0][0].tolist() == order + [-1] * (30 - len(order))
    assert world.within([0, 0, 52], 9, flocks=names)[0].tolist() == order[: (gaps <= 9).sum()]
    hit, distances = world.cast_ray([0, 0, -99], [0, 0, 1], radius=2, flocks=names)
    assert set(hit) == set(ids[np.linalg.norm(places[:, :2], axis=1) <= 2])
    assert (np.diff(distances) >= 0).all()


def test_an_empty_flock_has_no_bird_near_any_of_many_points(world):
    assert (world.add_flock("empty").nearest(np.zeros((2000, 3)))[0] == -1).all()


def test_a_bird_of_no_flock_has_no_handle(world):
    with pytest.raises(LookupError, match="No flock has bird 99"):
        world.bird(99)
