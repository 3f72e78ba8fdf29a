"""Time is pretended here: each test says what ticks and frames cost."""

import itertools
import random

import pytest

from starlings.engine.ecs.world import World
from starlings.player.pacing import Pacer, simulate


@pytest.mark.parametrize(("cost", "wanted"), [(1e-6, 3.0), (0.0, 0.1), (1e-3, 0.0), (1e-3, 0.1)])
def test_a_frame_that_can_be_afforded_is_simulated_whole(cost, wanted):
    world = World()
    assert simulate(world, wanted, lambda: world.clock.ticks * cost) == pytest.approx(wanted)
    assert world.time == pytest.approx(wanted)


@pytest.mark.parametrize("cost", [1e-4, 0.004, 0.03, 2.0])
def test_one_that_cannot_stops_within_a_tick_of_the_budget(cost):
    world = World()
    covered = simulate(world, 100.0, lambda: world.clock.ticks * cost)
    assert 0.05 <= world.clock.ticks * cost <= 0.05 + 1.01 * cost
    assert covered == pytest.approx(world.time, abs=world.clock.step)


def details(pacer, seconds, drawing, flying=0.005):
    """Each level of detail in turn, on a machine whose frames vary by a tenth."""
    rng, seen = random.Random(1), []
    while seconds > 0:
        drawn = drawing(pacer.detail) * rng.uniform(0.9, 1.1)
        pacer.count(drawn + flying, drawn, pacer.shown(drawn + flying))
        seconds -= drawn + flying
        seen.append(pacer.detail)
    return [detail for detail, _ in itertools.groupby(seen)]


def test_detail_falls_until_frames_are_in_time_and_rises_when_they_get_cheap():
    pacer = Pacer()
    fall = details(pacer, 60, lambda detail: 0.01 + 0.045 * detail)
    assert fall == sorted(fall, reverse=True)
    assert (pacer.detail, pacer.rate > 30, pacer.slow) == (0.375, True, False)
    assert details(pacer, 10, lambda detail: 0.01)[-1] == 1


def test_a_cliff_in_cost_is_not_climbed_again_and_again():
    pacer, cliff = Pacer(), lambda detail: 0.04 if detail > 0.5 else 0.012
    details(pacer, 5, cliff)
    assert details(pacer, 25, cliff) == [0.5]
    assert details(pacer, 600, cliff).count(0.625) <= 4


def test_a_hitch_or_a_slow_simulation_costs_no_detail_and_slowness_is_measured():
    pacer = Pacer()
    pacer.count(5.0, 5.0, 0.1)
    assert details(pacer, 2, lambda detail: 0.01) == [1]
    assert details(pacer, 20, lambda detail: 0.001, flying=0.399) == [1]
    assert (pacer.slow, pacer.share) == (True, pytest.approx(0.25, rel=0.01))
