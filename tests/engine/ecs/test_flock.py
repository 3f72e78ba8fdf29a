import numpy as np
import pytest

from starlings import Flock, Tick, system
from starlings.components import Flight
from tests.engine.helpers import Point, Tag, by_id, drift, refusal, scattered, small_world


def test_spawned_birds_have_what_they_were_given_and_defaults_for_the_rest():
    _, flock = small_world(count=0)
    ids = flock.spawn([[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [0, 1, 0]])
    assert (len(flock), flock.ids.tolist(), flock.ids.dtype) == (2, ids.tolist(), np.int64)
    assert (flock.positions.tolist(), flock.positions.dtype) == ([[1, 2, 3], [4, 5, 6]], np.float32)
    assert flock.velocities.tolist() == [[7, 8, 9], [0, 1, 0]]
    assert flock[Tag].value.tolist() == [7, 7]
    with pytest.raises(ValueError, match="read-only"):
        flock.ids[0] = 9


def test_ids_are_never_reused_in_any_flock_of_a_world():
    world, first = small_world(count=0)
    given = []
    for flock in [first, world.add_flock("second", Point())] * 3:
        given += flock.spawn(scattered(4), [0, 0, 0]).tolist()
        flock.despawn(flock.ids)
    assert len(set(given)) == 24


def test_spawning_and_despawning_nobody_changes_nothing():
    _, flock = small_world()
    assert len(flock.spawn([], [])) == len(flock.spawn(np.empty((0, 3)), [1, 0, 0])) == 0
    flock.despawn([])
    assert flock.ids.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("positions", "velocities", "words"),
    [
        ([[0, 0, 0], [0, np.nan, 0]], [0, 0, 0], "positions[1] is [0.0, nan, 0.0]"),
        ([0, 0, 0], [np.inf, 0, 0], "velocities[0] is [inf, 0.0, 0.0]"),
        ([1e39, 0, 0], [0, 0, 0], "must be finite and below"),
        ([1e308, 1e308, 0], [0, 0, 0], "must be finite and below"),
        ([[0, 0]], [0, 0, 0], "positions must have shape (n, 3), not (1, 2)"),
        (np.zeros((2, 2, 3)), [0, 0, 0], "positions must have shape"),
        ([[0, 0, 0], [0]], [0, 0, 0], "positions must be an array of numbers"),
        ([0, 0, 0], None, "velocities must be an array of numbers"),
        (np.zeros((3, 3)), np.zeros((2, 3)), "3 positions and 2 velocities"),
    ],
)
def test_a_bad_spawn_names_its_argument_and_adds_nobody(positions, velocities, words):
    _, flock = small_world()
    assert words in refusal(flock.spawn, positions, velocities)
    assert len(flock) == 5


def test_a_flat_flock_takes_two_numbers_and_refuses_height():
    _, flock = small_world(count=0, dimensions=2)
    flock.spawn([1, 2], [3, 4, 0])
    assert flock.positions.tolist() == [[1, 2, 0]]
    assert "positions must have z = 0" in refusal(flock.spawn, [1, 2, 3], [0, 0])
    assert "velocity must have z = 0" in refusal(setattr, flock.bird(0), "velocity", [0, 0, 1])


@pytest.mark.parametrize("ids", [[1, 3], (3, 1, 3), {1, 3}, range(1, 4, 2), np.uint8([1, 3])])
def test_despawn_takes_any_collection_of_ids(ids):
    _, flock = small_world()
    flock.despawn(ids)
    np.testing.assert_array_equal(by_id(flock, flock.positions), scattered(5)[[0, 2, 4]])


@pytest.mark.parametrize(
    ("ids", "words"),
    [
        ([1, 99], "Bird 99 is not in flock birds"),
        ([-1], "Bird -1 is not in"),
        ([1.0], "whole numbers"),
        ([[1], [2, 3]], "whole numbers"),
        (np.ones(5, bool), "flock.ids[mask]"),
    ],
)
def test_a_bad_despawn_removes_nobody(ids, words):
    _, flock = small_world()
    assert words in refusal(flock.despawn, ids)
    assert len(flock) == 5


def test_a_handle_follows_its_bird_until_it_is_despawned():
    world, flock = small_world(count=200)
    bird = flock.bird(150)
    world.step()
    flock.despawn(range(100))
    assert bird.row != 150
    np.testing.assert_array_equal(bird.position, scattered(200)[150])
    bird.position, bird.velocity = [1, 2, 3], [4, 5, 6]
    assert flock.positions[flock.ids == 150].tolist() == [[1, 2, 3]]
    assert (bird.alive, bird.velocity.tolist()) == (True, [4, 5, 6])

    flock.despawn(150)
    flock.spawn([1, 2, 3], [0, 0, 0])
    assert (bird.alive, bird.id) == (False, 150)
    for use in (lambda: bird.position, lambda: setattr(bird, "velocity", [0, 0, 0]), lambda: flock.bird(150)):
        with pytest.raises(LookupError, match="Bird 150 is not in flock birds"):
            use()


def test_a_handle_refuses_writes_that_would_be_lost_or_are_not_one_finite_point():
    _, flock = small_world()
    bird = flock.bird(0)
    with pytest.raises(ValueError, match="read-only"):
        bird.position[0] = 1
    assert "finite" in refusal(setattr, bird, "position", [np.nan, 0, 0])
    assert "velocity must be one" in refusal(setattr, bird, "velocity", np.zeros((2, 3)))
    assert "one id" in refusal(flock.bird, [0, 1])


def test_positions_and_velocities_can_be_assigned_and_changed_in_place():
    _, flock = small_world(count=2)
    flock.positions = [1, 2, 3]
    flock.positions += 1
    flock.velocities *= 3
    assert (flock[Point].position.tolist(), flock.velocities.tolist()) == ([[2, 3, 4]] * 2, [[3, 0, 0]] * 2)


def test_a_missing_component_is_named_with_the_table_that_would_add_it():
    _, flock = small_world()
    assert (Tag in flock, Flight in flock) == (True, False)
    assert "Add a [flocks.birds.flight] table" in refusal(lambda: flock[Flight])
    assert "a component's class" in refusal(lambda: flock[0])


@system(phase="integrate")
def count_laps(tag: Tag):
    tag.laps += 1


@pytest.mark.parametrize("phase", ["sense", "steer", "integrate", "observe"])
def test_changes_in_a_tick_wait_for_its_end_so_every_other_bird_steps_exactly_once(phase):
    sizes = []

    @system(phase=phase)
    def churn(flock: Flock, tick: Tick):
        flock.despawn([tick.number, 50 + tick.number])
        flock.despawn(tick.number)
        flock.spawn(scattered(3), [0, 0, 0])
        sizes.append(len(flock))

    world, flock = small_world(churn, count_laps, count=100)
    world.step(2)
    assert sizes == [100, 101]
    assert sorted(flock.ids) == sorted(set(range(106)) - {0, 1, 50, 51})
    assert by_id(flock, flock[Tag].laps).tolist() == [2] * 96 + [1] * 3 + [0] * 3


def test_a_bird_spawned_in_a_tick_has_no_handle_yet_but_can_be_despawned():
    @system(phase="steer")
    def flicker(flock: Flock):
        first, _ = flock.spawn(scattered(2), [0, 0, 0])
        assert "when this tick ends" in refusal(flock.bird, first)
        flock.despawn(first)

    world, flock = small_world(flicker, count=1)
    world.step()
    assert flock.ids.tolist() == [0, 2]


def test_a_deferred_spawn_keeps_what_it_was_given_even_if_the_caller_reuses_its_arrays():
    @system(phase="steer")
    def hatch(flock: Flock):
        place = np.ones((1, 3), np.float32)
        flock.spawn(place, place)[:] = 77
        place[:] = 0

    world, flock = small_world(hatch, count=0)
    world.step()
    assert (flock.ids.tolist(), flock.positions.tolist()) == ([0], [[1, 1, 1]])


def test_a_flock_can_be_emptied_in_a_tick_and_filled_again():
    @system(phase="steer")
    def cull(flock: Flock):
        flock.despawn(flock.ids)

    world, flock = small_world(cull, drift, count=300)
    world.step(2)
    assert flock.positions.shape == (0, 3)
    assert flock.spawn([1, 1, 1], [0, 0, 0]).tolist() == flock.ids.tolist() == [300]


@pytest.mark.parametrize("name", ["positions", "velocities"])
@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e30])
def test_a_bad_value_written_between_ticks_is_caught_before_any_search(name, value):
    world, flock = small_world(count=40)
    getattr(flock, name)[33, 2] = value
    assert "Bird 33 of flock birds" in refusal(world.step)
    assert "Bird 33 of flock birds" in refusal(flock.nearest, [0, 0, 0])
