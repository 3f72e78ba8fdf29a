import math

import numpy as np
import pytest

import starlings
from starlings.engine.schedule.clock import ticks_due
from tests.engine.helpers import STEP, refusal, small_world


@pytest.mark.parametrize("rate", [30, 60, 144])
def test_a_second_of_frames_gives_the_same_bits_as_a_second_of_ticks(rate):
    framed, stepped = (starlings.load("stardisplay", overrides={"flocks.starlings.count": 60}) for _ in "ab")
    ticks = sum(framed.advance(1 / rate) for _ in range(rate))
    stepped.step(round(1 / stepped.clock.step))
    assert ticks == framed.clock.ticks == stepped.clock.ticks
    for name in ("ids", "positions", "velocities"):
        a, b = (getattr(world.flocks["starlings"], name) for world in (framed, stepped))
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("step", [0.005, 1 / 60, 0.1])
@pytest.mark.parametrize("rate", [30, 60, 144])
def test_no_time_is_gained_or_lost_in_ten_minutes_of_frames(rate, step):
    clock = small_world(step=step, count=0)[0].clock
    each_second = {sum(ticks_due(clock, 1 / rate) for _ in range(rate)) for _ in range(600)}
    assert each_second == {round(1 / step)}


def test_part_of_a_tick_carries_over_and_no_time_does_nothing():
    world, _ = small_world()
    assert [world.advance(STEP * part) for part in (0, 0.75, 0, 0.5, 0.75)] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("hitch", [10, 1e300, pytest.param(10**400, id="beyond a float")])
def test_a_hitch_is_capped_and_leaves_no_debt(hitch):
    world, _ = small_world(step=0.005)
    assert [world.advance(hitch), world.advance(0), world.advance(0.005)] == [50, 0, 1]
    world.clock.max_catch_up = 1.0
    assert world.advance(hitch) == 200


def test_a_step_longer_than_the_cap_still_runs():
    assert small_world(step=2.0)[0].advance(2.0) == 1


@pytest.mark.parametrize("seconds", [-1e-9, math.nan, math.inf, "1", None])
def test_a_frame_time_that_is_no_length_of_time_is_refused_and_does_no_harm(seconds):
    world, _ = small_world()
    assert f"0 or more, not {seconds!r}" in refusal(world.advance, seconds)
    assert world.advance(STEP) == 1


def test_the_step_cannot_change_under_a_world():
    assert "Set it in the scene" in refusal(setattr, small_world()[0].clock, "step", 0.01)
