import itertools

import numpy as np
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Escape, Hunt, Obstacle, Perch, Roost, Wind
from starlings.systems.predation.pursuit import CLIMBING, PULLING_OUT, STOOPING, TURNING_IN
from tests.systems.helpers import is_finite, state_of
from tests.systems.predation.helpers import add_falcon, boxed, drifters


def stages(world, falcon, seconds):
    """The stages that it goes through, each with how long it lasted."""
    seen = []
    for _ in range(round(seconds / 0.04)):
        world.step(round(0.04 / world.clock.step))
        seen.append(falcon[Hunt].stage[0])
    return [(stage, 0.04 * len(list(spell))) for stage, spell in itertools.groupby(seen)]


def hunted(model, *components, seed=0, dimensions=3, box=None, count=40):
    world = starlings.World(seed=seed, step=0.01 if model == "stardisplay" else 0.02)
    flock = world.add_flock(
        "birds", *components, *boxed(box), model=model, count=count, dimensions=dimensions
    )
    start = flock.positions.mean(axis=0) + np.array([-30, -20, 30 * (dimensions - 2)])
    falcon = add_falcon(world, [start], [20, 0, 0], steers=True, box=box, dimensions=dimensions)
    return world, flock, falcon


def test_it_climbs_over_a_bird_stoops_fast_catches_it_and_pulls_out():
    world, flock = drifters([[60, 20, 0]], [0, 8, 0])
    falcon = add_falcon(world, [[0, 0, 0]], [20, 0, 0], steers=True)
    path = []
    while len(flock) and world.time < 20:
        world.step(2)
        path.append((falcon[Hunt].stage[0], falcon.positions[0, 2], np.linalg.norm(falcon.velocities[0])))
    stage, height, speed = np.transpose(path)
    assert not len(flock)
    assert [each for each, _ in itertools.groupby(stage)] == [CLIMBING, TURNING_IN, STOOPING, PULLING_OUT]
    assert 34 < height.max() < 55
    assert speed[stage == CLIMBING] == pytest.approx(20, abs=0.5)
    assert speed[-1] == pytest.approx(20 + 10 * 0.04 * np.sum(stage == STOOPING), abs=1)
    world.step(100)
    assert abs(falcon.velocities[0, 2]) < 3


def test_it_turns_no_harder_than_its_agility():
    world, _ = drifters([[10, 20, -35]], [0, 8, 0])
    falcon = add_falcon(world, [[0, 0, 0]], [20, 0, 0], steers=True, agility=12.0)
    turns = []
    for _ in range(200):
        before = falcon.velocities[0].copy()
        world.step(2)
        turns.append(np.linalg.norm(np.cross(before / np.linalg.norm(before), falcon.velocities[0])) / 0.04)
    assert max(turns) == pytest.approx(12, rel=0.02)


@pytest.mark.parametrize(("gain", "left"), [(3.0, 0), (0.0, 1)])
def test_navigation_is_what_brings_it_to_a_crossing_bird(gain, left):
    world, flock = drifters([[40, 0, -40]], [0, 10, 0])
    add_falcon(world, [[0, 0, 0]], [14, 0, -14], steers=True, navigation_gain=gain)
    world.step(200)
    assert len(flock) == left


def test_it_makes_room_to_turn_in_on_a_bird_inside_its_turning_circle():
    world, _ = drifters([[0, 8, 0]], [0, 0, 0])
    falcon = add_falcon(world, [[0, 0, 0]], [20, 0, 0], steers=True)
    falcon[Hunt].stage[:] = TURNING_IN
    assert [stage for stage, _ in stages(world, falcon, 6)][:2] == [TURNING_IN, STOOPING]


def test_it_picks_a_straggler_before_a_slightly_nearer_bird_in_company():
    ring = [[20 + np.cos(angle), np.sin(angle), 0] for angle in np.arange(8) * np.pi / 4]
    for straggler, picked in ((-21, True), (-45, False)):
        world, _ = drifters([[straggler, 0, 0], *ring], [0, 0, 0])
        falcon = add_falcon(world, [[0, 0, 0]], [0, 20, 0], steers=True)
        world.step(3)
        assert (falcon[Hunt].target[0] == 0) == picked


def test_it_gives_up_a_bird_that_has_gone_and_soars_when_there_is_none():
    world, flock = drifters([[40, 0, -40], [90, 0, -40]], [0, 0, 0])
    falcon = add_falcon(world, [[0, 0, 0]], [14, 0, -14], steers=True)
    world.step(10)
    assert (falcon[Hunt].stage[0], falcon[Hunt].target[0]) == (STOOPING, 0)
    flock.despawn([0])
    world.step(200)
    assert falcon[Hunt].target[0] == 1
    world.remove_flock("birds")
    world.step(1000)
    assert falcon[Hunt].target[0] == -1
    assert np.linalg.norm(falcon.positions) < 250  # It would have flown 400 m.


@pytest.mark.parametrize(
    ("model", "dimensions", "box", "wind"),
    [
        ("stardisplay", 3, None, (6, 0, 0)),
        ("stardisplay", 2, None, None),
        ("boids", 3, (90, 90, 90), None),
        ("boids", 2, (150, 100), None),
        ("all-leader", 3, None, None),
    ],
)
def test_it_stoops_again_and_again_without_dithering(model, dimensions, box, wind):
    world, flock, falcon = hunted(model, Escape(), dimensions=dimensions, box=box)
    if wind:
        world.add_resource(Wind(velocity=wind))
    spells = stages(world, falcon, 30)[:-1]
    stoops = [seconds for stage, seconds in spells if stage == STOOPING]
    assert 2 <= len(stoops) <= 7
    assert min(stoops) > 0.3
    assert len(spells) <= 4 * len(stoops) + 3
    assert (flock[Escape].roll_start > 0).any()
    assert is_finite(state_of(flock))
    assert not falcon.positions[:, dimensions:].any()


def test_starlings_that_escape_are_mostly_missed_and_those_that_do_not_are_mostly_caught():
    def success(*components):
        world, _, falcon = hunted("stardisplay", Roost(radius=40.0), *components, count=200)
        # Each hunts on its own, so several give many stoops in a short run.
        falcon.spawn([[200 * n - 700, 150, 100] for n in range(8)], [20, 0, 0])
        world.step(6000)
        assert falcon[Hunt].stoops.sum() > 25
        return falcon[Hunt].catches.sum() / falcon[Hunt].stoops.sum()

    assert 0 < success(Escape()) < 0.5 < success()


def test_it_stoops_on_perched_birds_and_stays_above_the_ground():
    world, flock, falcon = hunted("stardisplay", Escape(), Perch(dusk=0.0))
    world.add_prop("marsh", Obstacle(shape="ground"))
    flock.positions[:, 2], flock[Perch].perched[:] = 0.0, True
    lowest = []
    for _ in range(120):
        world.step(10)
        lowest.append(falcon.positions[0, 2])
    assert 0 <= min(lowest) < 15
    assert not flock[Perch].perched.all()


@pytest.mark.parametrize("velocity", [(0, 0, 0), (0, 0, 20), (0, 0, -20)])
@pytest.mark.parametrize("prey", [(0, 0, 0), (0, 0, -40)])
def test_a_falcon_at_rest_or_upright_on_top_of_its_bird_stays_finite(velocity, prey):
    world, flock = drifters([prey], velocity, Escape())
    falcon = add_falcon(world, [[0, 0, 0]], velocity, steers=True)
    world.step(60)
    assert is_finite(state_of(falcon))
    assert is_finite(state_of(flock))


def test_the_host_can_take_over_in_mid_stoop_and_hand_back():
    world, flock = drifters([[40, 0, -40]], [0, 0, 0])
    falcon = add_falcon(world, [[0, 0, 0]], [14, 0, -14], steers=True)
    world.step(10)
    falcon[Hunt].steers, falcon.velocities[:] = False, (-20, 0, 0)
    world.step(50)
    assert (falcon[Hunt].target[0], *falcon.velocities[0, 1:]) == pytest.approx((-1, 0, 0), abs=0.5)
    falcon[Hunt].steers = True
    world.step(500)
    assert not len(flock)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("falcon.hunt.prey", ["starlngs"], "Did you mean starlings"),
        ("falcon.hunt.prey", ["falcon"], "this flock"),
        ("starlings.escape.threats", ["starlings"], "this flock"),
        ("starlings.escape.roll_time", 0, "roll_time"),
    ],
)
def test_a_bad_setting_is_refused(key, value, message):
    with pytest.raises(StarlingsError, match=message):
        starlings.load("falcon", overrides={f"flocks.{key}": value})
