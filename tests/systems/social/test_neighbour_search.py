import numpy as np
import pytest
from numpy.testing import assert_array_equal

from starlings.components import Neighbourhood, Surroundings
from starlings.systems import find_neighbours
from tests.systems import reference
from tests.systems.helpers import (
    CRUISING,
    REACTION,
    TICKS_PER_REACTION,
    after,
    assert_close,
    links_of,
    random_birds,
    world_of,
)

KINDS = ["adaptive", "nearest", "metric"]


def searching(birds, dimensions=3, **settings):
    return world_of(
        birds,
        Neighbourhood(**settings),
        systems=[find_neighbours],
        dimensions=dimensions,
        reaction_time=REACTION,
    )


def on_a_line(*xs):
    return [(x, 0, 0) for x in xs], CRUISING


def assert_found(flock, state, links):
    assert_array_equal(links_of(flock), links)
    assert_array_equal(state.count, links.sum(axis=1))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_metric_neighbourhood_holds_all_within_the_radius(seed, dimensions):
    world, flock = searching(random_birds(seed, dimensions=dimensions), dimensions, kind="metric", radius=2.5)
    state = after(1, world, flock)
    assert_found(flock, state, reference.within(state.position, 2.5))


@pytest.mark.parametrize(("neighbours", "k"), [(1, 1), (6.4, 6), (6.5, 7), (7, 7), (50, 50)])
def test_the_k_nearest_are_found_as_the_birds_move(neighbours, k):
    world, flock = searching(random_birds(0), kind="nearest", neighbours=neighbours)
    for seed, extent in enumerate([10, 40, 2]):
        flock.positions[:] = random_birds(seed, extent=extent)[0]
        state = after(TICKS_PER_REACTION, world, flock)
        kth = reference.kth_distance(state.position, k)
        assert_close(state.reach, kth)
        assert_found(flock, state, reference.within(state.position, kth))


def test_of_equally_near_birds_the_earlier_spawned_counts():
    world, flock = searching(on_a_line(0, 1, -1), kind="nearest", neighbours=1)
    world.step()
    assert links_of(flock)[0].tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("settings", "constants"),
    [
        ({}, {}),
        ({"adaptation_rate": 0.4, "neighbours": 12}, {"s": 0.02, "neighbours": 12}),
        ({"min_radius": 2.5, "max_radius": 3}, {"min_radius": 2.5, "max_radius": 3}),
        ({"adaptation_rate": 1000, "max_radius": 8}, {"s": 1, "max_radius": 8}),
    ],
)
def test_an_adaptive_reach_follows_equation_2(settings, constants):
    world, flock = searching(random_birds(0), **settings)
    state = after(TICKS_PER_REACTION, world, flock)
    for _ in range(8):
        expected = reference.adapted_reach(state.reach, state.count, **constants)
        state = after(TICKS_PER_REACTION, world, flock)
        assert_close(state.reach, expected)
        assert_found(flock, state, reference.within(state.position, state.reach))


@pytest.mark.parametrize("extent", [5, 20, 60])
def test_an_adaptive_reach_settles_on_the_wanted_count_at_any_density(extent):
    world, flock = searching(random_birds(0))
    world.step(1)
    flock.positions[:] = random_birds(1, extent=extent)[0]
    assert after(2000, world, flock).count.mean() == pytest.approx(6.5, abs=1)


def test_a_new_bird_starts_with_the_reach_of_its_kth_nearest_and_the_others_keep_theirs():
    world, flock = searching(random_birds(0, 100))
    old = after(3 * TICKS_PER_REACTION, world, flock)
    flock.spawn(*random_birds(1, 30))
    state = after(1, world, flock)
    assert_close(state.reach[:100], reference.adapted_reach(old.reach, old.count))
    assert_close(state.reach[100:], reference.kth_distance(state.position, 7)[100:])


def test_a_new_birds_reach_is_within_the_limits():
    state = after(1, *searching(on_a_line(0, 0.01, 500), neighbours=1))
    assert_close(state.reach, [0.2, 0.2, 100])
    assert state.count.tolist() == [1, 1, 0]


def test_a_lone_birds_reach_grows_until_it_finds_company():
    world, flock = searching(on_a_line(0))
    assert after(TICKS_PER_REACTION, world, flock).reach[0] < 1
    flock.spawn(*on_a_line(30))
    assert after(1, world, flock).count[0] == 0
    assert after(1000, world, flock).count[0] == 1


@pytest.mark.parametrize("radii", [1.25, 2.0, 3.0])
@pytest.mark.parametrize("kind", KINDS)
def test_centrality_follows_equation_7(kind, radii):
    state = after(1, *searching(random_birds(0, extent=20), kind=kind, centrality_range=radii))
    assert_close(state.centrality, reference.centrality(state.position, state.reach, radii))


def test_centrality_is_0_between_two_birds_and_1_at_the_end_of_a_line():
    assert_close(after(1, *searching(on_a_line(-1, 0, 2), kind="metric")).centrality, [1, 0, 1])


def test_skipping_centrality_leaves_it_at_0_and_finds_the_same_neighbours():
    skipped, usual = (after(1, *searching(random_birds(0), centrality_range=radii)) for radii in (0, 2))
    assert not skipped.centrality.any()
    assert_array_equal(skipped.count, usual.count)


@pytest.mark.parametrize("count", [0, 1, 2, 7, 8])
@pytest.mark.parametrize("kind", KINDS)
def test_with_no_more_than_k_others_a_bird_has_them_all(kind, count):
    world, flock = searching(random_birds(0, count, extent=2), kind=kind)
    assert_found(flock, after(1, world, flock), ~np.eye(count, dtype=bool))


@pytest.mark.parametrize("count", [2, 40])
@pytest.mark.parametrize("kind", KINDS)
def test_birds_in_one_place_are_each_others_neighbours_and_not_their_own(kind, count):
    world, flock = searching(on_a_line(*[3] * count), kind=kind)
    state = after(1, world, flock)
    assert (state.count == (min(count - 1, 7) if kind == "nearest" else count - 1)).all()
    assert not links_of(flock).diagonal().any()
    assert not state.centrality.any()


@pytest.mark.parametrize("kind", KINDS)
def test_despawned_birds_are_no_longer_found(kind):
    world, flock = searching(random_birds(0), kind=kind)
    world.step(TICKS_PER_REACTION)
    flock.despawn(flock.ids[::2])
    state = after(1, world, flock)
    assert_found(flock, state, reference.within(state.position, state.reach))


@pytest.mark.parametrize(("kind", "radii"), [("adaptive", 1.5), ("nearest", 1.7), ("metric", 0)])
def test_surroundings_are_the_mean_direction_to_the_birds_around_and_their_number(kind, radii):
    parts = Neighbourhood(kind=kind, centrality_range=radii), Surroundings()
    world, flock = world_of(random_birds(4), *parts, systems=[find_neighbours])
    world.step()
    offsets = flock.positions[None].astype(float) - flock.positions[:, None]
    distances = np.linalg.norm(offsets, axis=2) + np.diag(np.full(len(flock), np.inf))
    around = distances <= max(radii, 1) * flock[Neighbourhood].reach[:, None]
    assert flock[Surroundings].count.tolist() == around.sum(axis=1).tolist()
    inward = (offsets * (around / distances)[..., None]).sum(axis=1) / np.maximum(around.sum(axis=1), 1)[
        :, None
    ]
    assert_close(flock[Surroundings].inward, inward)
