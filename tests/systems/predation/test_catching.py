import numpy as np
import pytest

from starlings.components import Hunt
from starlings.events import Caught
from tests.systems.helpers import assert_close, random_birds
from tests.systems.predation.helpers import add_falcon, drifters, heard

STILL = (0.0, 0.0, 0.0)


def first_met(offsets, drifts, radius, dt):
    """The bird that comes within the radius soonest, by looking at many moments of the tick."""
    moments = np.linspace(0, dt, 4001)[:, None, None]
    _, birds = np.nonzero(np.linalg.norm(offsets + moments * drifts, axis=2) <= radius)
    return birds[:1].tolist()


def test_the_bird_caught_is_the_first_that_a_plain_search_meets():
    outcomes = []
    for seed in range(25):
        positions, velocities = random_birds(seed, 40, extent=5.0)
        world, flock = drifters(positions, velocities)
        add_falcon(world, [[-3, 0, 0]], [250, 20, -10], catch_radius=0.4)
        events = heard(world, Caught)
        world.step()
        expected = first_met(positions - (-3, 0, 0), velocities - (250, 20, -10), 0.4, 0.02)
        assert [bird for event in events for bird in event.ids] == expected
        assert len(flock) == 40 - len(expected)
        outcomes.append(len(expected))
    assert set(outcomes) == {0, 1}


@pytest.mark.parametrize(("aside", "caught"), [(0.19, 1), (0.21, 0)])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_pass_between_two_ticks_catches_within_the_radius_only(aside, caught, dimensions):
    world, flock = drifters([[0.4, aside, 0]], STILL, dimensions=dimensions)
    falcon = add_falcon(world, [STILL], [40, 0, 0], dimensions=dimensions)
    world.step(3)
    assert (falcon[Hunt].catches[0], len(flock)) == (caught, 1 - caught)


def test_the_event_says_who_caught_whom_and_where():
    world, flock = drifters([[50, 0, 0], [1, 0, 0]], STILL)
    bird = flock.bird(1)
    falcon = add_falcon(world, [[0, 9, 0], STILL], [20, 0, 0], name="peregrines")
    hunter, events = falcon.ids[1], heard(world, Caught)
    world.step(10)
    (event,) = events
    assert (event.flock, event.by_flock, list(event.ids), list(event.by)) == (
        "birds",
        "peregrines",
        [1],
        [hunter],
    )
    assert_close(event.positions, [[1, 0, 0]])
    assert not bird.alive


def test_a_bird_that_is_let_go_is_caught_once_in_each_pass():
    world, flock = drifters([[3, 0, 0]], STILL)
    falcon = add_falcon(world, [STILL], [5, 0, 0], catch_radius=1.0, despawns=False)
    world.step(60)
    assert (falcon[Hunt].catches[0], len(flock)) == (1, 1)
    falcon.velocities[:] *= -1
    world.step(60)
    assert falcon[Hunt].catches[0] == 2


def test_of_rivals_from_two_flocks_the_sooner_gets_the_bird():
    world, _ = drifters([STILL], STILL)
    add_falcon(world, np.empty((0, 3)), STILL, name="none")
    late = add_falcon(world, [[-0.7, 0, 0]], [40, 0, 0], name="late")
    soon = add_falcon(world, [[0.5, 0, 0]], [-40, 0, 0], name="soon")
    events = heard(world, Caught)
    world.step(5)
    assert [event.by_flock for event in events] == ["soon"]
    assert (len(late), len(soon), late[Hunt].catches[0]) == (1, 1, 0)


@pytest.mark.parametrize(("box", "left"), [((100, 100, 100), 0), (None, 1)])
def test_it_catches_across_the_seam_of_a_box_that_both_fly_in(box, left):
    world, flock = drifters([[-49.9, 0, 0]], STILL, box=(100, 100, 100))
    add_falcon(world, [[49.7, 0, 0]], [12, 0, 0], box=box)
    world.step()
    assert len(flock) == left


def test_it_catches_only_the_prey_named_which_can_change():
    world, flock = drifters([STILL], STILL)
    falcon = add_falcon(world, [STILL], STILL, prey=())
    world.step(2)
    assert len(flock) == 1
    falcon[Hunt].prey = ("birds",)
    world.step()
    assert len(flock) == 0


def test_a_falcon_that_the_host_flies_is_not_steered():
    world, _ = drifters([[0, 30, -30]], STILL)
    falcon = add_falcon(world, [STILL], [7, 0, 0])
    world.step(100)
    assert_close(falcon.velocities, [[7, 0, 0]])
