import math

import numpy as np
import pytest

from benchmarks.leaders import ALL_LEADER_2D, ALL_LEADER_3D
from starlings.components import Leadership
from tests.systems import linear_reference as reference
from tests.systems.helpers import by_id, model, random_birds, state_of


@pytest.mark.parametrize("wrapped", [False, True])
def test_leaders_tire_or_find_themselves_alone_and_then_rest(wrapped):
    times = {"leadership.persistence_time": 0.7, "leadership.refractory_time": 0.4}
    settings = {"leadership.rate": 1e6, "leadership.persistence_distance": 8.0, **times}
    bounds = {"bounds": {"kind": "wrap", "size": [50.0] * 3}} if wrapped else {}
    world, flock = model("all-leader", settings | bounds, random_birds(5, 80, extent=50.0))
    leading, since, reasons = np.zeros(80, bool), np.full(80, -99), set()
    for n in range(40):
        gaps = reference.distances(state_of(flock).position, 50.0 if wrapped else None).min(axis=1)
        for bird in range(80):
            tired, alone = n - since[bird] >= 7, gaps[bird] > 8.0
            if (tired or alone) if leading[bird] else n - since[bird] >= 4:
                reasons.add((leading[bird], tired, alone))
                leading[bird], since[bird] = not leading[bird], n
        world.step()
        assert np.array_equal(by_id(flock, flock[Leadership].leading), leading)
    assert {(True, True, False), (True, False, True)} <= reasons


@pytest.mark.parametrize("step", [0.1, 0.025])
def test_followers_start_to_lead_at_the_rate_whatever_the_step(step):
    settings = {"count": 4000, "leadership.rate": 0.1, "leadership.persistence_distance": math.inf}
    world, flock = model("all-leader", settings, step=step)
    world.step(round(3 / step))
    assert flock[Leadership].leading.mean() == pytest.approx(1 - math.exp(-0.3), abs=0.028)  # four deviations


def test_the_flock_agrees_without_leaders_and_turns_three_times_as_much_with_them():
    # Runs differ widely, so this pools 2D and 3D and takes medians. The benchmark gives the means apart.
    trials = ALL_LEADER_2D, ALL_LEADER_3D
    without = [trial.flights(range(3), rule="none") for trial in trials]
    assert all(flights.polarisation.min() > 0.99 and flights.together.min() == 1 for flights in without)
    led = [trial.flights(range(3)).turning for trial in trials]
    assert np.median(led) > 3 * np.median([flights.turning for flights in without])
