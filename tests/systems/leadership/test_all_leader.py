import math

import numpy as np
import pytest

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
