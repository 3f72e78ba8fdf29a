import math

import numpy as np
import pytest

from starlings.components import Leadership
from tests.systems.helpers import after, assert_close, by_id, links_of, model, state_of
from tests.systems.reference import norm, unit

RULE = {"leadership.rule": "relay", "leadership.rate": 0.0}


def test_a_turn_passes_on_one_hop_a_reaction_and_the_stronger_of_two_takes_over():
    times = {"leadership.persistence_time": 0.2, "leadership.refractory_time": 0.5}
    world, flock = model("boids", RULE | times | {"count": 300, "leadership.copy_rate": 1e6})
    side, since = np.zeros(300), np.full(300, -99)
    side[[0, 1]], since[[0, 1]] = (0.5, -0.75), 0
    flock[Leadership].leading, flock[Leadership].intent = side != 0, side
    flock[Leadership].led = side != 0
    overruled = 0
    for n in range(1, 25):
        world.step()
        was = side
        calls = links_of(flock) * side
        heard = calls[np.arange(300), np.abs(calls).argmax(axis=1)]
        ending, starting = (side != 0) & (n - since >= 10), (side == 0) & (n - since >= 25) & (heard != 0)
        side = np.where(ending, 0, np.where(starting | ((side != 0) & (abs(heard) > abs(side))), heard, side))
        overruled += ((side < 0) & (was > 0)).sum()
        since[ending | starting] = n
        assert np.array_equal(by_id(flock, flock[Leadership].intent), side)
        assert np.array_equal(by_id(flock, flock[Leadership].leading), side != 0)
    assert overruled > 10
    assert (since >= 0).mean() > 0.9


def test_leaders_choose_either_side_and_turn_at_the_rate_without_changing_speed():
    apart = np.arange(400)[:, None] * (0, 100, 0), (8, 0, 0)
    world, flock = model("boids", RULE | {"leadership.rate": 1e6, "leadership.turn_rate": 30.0}, apart)
    state = after(50, world, flock)
    side = np.sign(by_id(flock, flock[Leadership].intent))
    assert abs(side.mean()) < 0.2  # four deviations
    assert_close(np.arctan2(state.velocity[:, 1], state.velocity[:, 0]), side * math.radians(30), within=1e-4)
    assert_close(norm(state.velocity), np.full(400, 8.0), within=1e-4)


def test_one_leader_turns_a_whole_flock_of_starlings_only_if_it_is_copied():
    turns = []
    for copy_rate in (0.0, 100.0):
        settings = RULE | {"count": 800, "roost": False, "leadership.copy_rate": copy_rate}
        world, flock = model("stardisplay", settings)
        before = unit(state_of(flock).velocity.mean(axis=0))
        flock[Leadership].leading[0], flock[Leadership].intent[0] = True, 1
        turns.append(math.degrees(np.cross(before, unit(after(800, world, flock).velocity.mean(axis=0)))[2]))
    assert turns[0] == pytest.approx(0, abs=5)
    assert turns[1] > 20
