import numba
import numpy as np
import pytest

from starlings import StarlingsError
from starlings.components import Leadership, Social
from tests.systems.helpers import after, is_finite, model

MODELS = pytest.mark.parametrize("name", ["stardisplay", "boids", "all-leader"])
RULES = pytest.mark.parametrize("rule", ["shoot-off", "all-leader", "relay"])


def eager(rule):
    return {
        "leadership.rule": rule,
        **({"leadership.strength": 10.0} if rule == "shoot-off" else {"leadership.rate": 0.5}),
    }


@MODELS
@RULES
@pytest.mark.parametrize("dimensions", [2, 3])
def test_any_rule_changes_the_flight_of_any_model(name, rule, dimensions):
    flock_of = {"count": 100, "dimensions": dimensions}
    world, flock = model(name, flock_of | eager(rule))
    led, plain = after(200, world, flock), after(200, *model(name, flock_of | {"leadership.rule": "none"}))
    assert is_finite(led)
    assert flock[Leadership].leading.any()
    assert np.abs(led.position - plain.position).max() > 0.01
    assert not led.position[:, dimensions:].any()


@MODELS
@RULES
@pytest.mark.parametrize("birds", [[], [(0, 0, 0)], [(0, 0, 0), (0, 0, 1)]])
@pytest.mark.parametrize("velocity", [(0, 0, 0), (0, 0, 9)])
def test_the_smallest_flocks_at_rest_or_climbing_stay_finite_when_made_to_lead(name, rule, birds, velocity):
    world, flock = model(name, eager(rule), (birds, velocity))
    flock[Leadership].leading = True
    assert is_finite(after(40, world, flock))


@RULES
def test_leaders_stand_down_when_the_rule_changes(rule):
    world, flock = model("boids", eager(rule))
    world.step(50)
    assert flock[Leadership].leading.any()
    flock[Leadership].rule = "none"
    world.step()
    assert not flock[Leadership].leading.any()
    assert (flock[Social].conformity == 1).all()


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="It needs two cores.")
@RULES
def test_one_thread_and_two_give_the_same_bits(rule):
    settings = {"count": 70_000, "social.delay": 0.02, "bounds.kind": "sphere", **eager(rule)}
    before, states = numba.get_num_threads(), []
    try:
        for threads in (1, 2):
            numba.set_num_threads(threads)
            states.append(after(4, *model("boids", settings)))
    finally:
        numba.set_num_threads(before)
    assert np.array_equal(states[0].velocity, states[1].velocity)


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        ("all-leader", {"social": False}, "no bird can follow"),
        ("boids", {"leadership.rule": "relay", "leadership.strength": 1.0}, 'set rule to "shoot-off"'),
        ("boids", {"social.hard_radius": 1.0}, 'no effect with rule = "linear"'),
        ("stardisplay", {"social.cohesion_by": "sum"}, 'set rule to "linear"'),
        ("boids", {"flight.min_speed": 4.0, "flight.max_speed": 3.0}, "below min_speed"),
        ("boids", {"dimensions": 2, "roost.height": 5.0}, "roost.height has no effect with dimensions = 2"),
    ],
)
def test_a_setting_that_makes_no_sense_for_the_model_is_refused(name, settings, said):
    with pytest.raises(StarlingsError, match=said):
        model(name, settings)
