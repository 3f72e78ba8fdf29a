import numpy as np
import pytest

from starlings import system
from tests.engine.helpers import refusal, small_world

PHASES = ["sense", "steer", "lead", "bank", "integrate", "observe"]


def named(name, log=None, phase="steer", **ordering):
    def function():
        log.append(name)

    function.__name__ = name
    return system(phase=phase, **ordering)(function)


def test_phases_run_in_their_order_whatever_the_order_of_adding():
    log = []
    small_world(*(named(phase, log, phase) for phase in reversed(PHASES)))[0].step(2)
    assert log == PHASES * 2


@pytest.mark.parametrize(
    ("orderings", "expected"),
    [
        ({}, "abcd"),
        ({"d": {"before": "b"}}, "adbc"),
        ({"a": {"after": ["c", "b"]}}, "cbad"),
        ({"d": {"after": "a", "before": ("b", "c")}}, "adbc"),
        ({"b": {"before": "d"}}, "abcd"),
    ],
)
def test_systems_keep_their_order_except_as_before_and_after_demand(orderings, expected):
    log = []
    world, _ = small_world(*(named(name, log, **orderings.get(name, {})) for name in "abcd"))
    world.step()
    assert "".join(log) == "".join(each.name for each in world.schedule) == expected


@pytest.mark.parametrize("seed", range(5))
def test_any_orderings_that_can_all_be_met_are_met(seed):
    random, log = np.random.default_rng(seed), []
    pairs = np.argwhere(np.triu(random.random((12, 12)) < 0.25, 1))
    systems = [
        named(f"s{n}", log, PHASES[n // 4], before=[f"s{b}" for a, b in pairs if a == n])
        for n in random.permutation(12)
    ]
    small_world(*systems)[0].step()
    assert len(log) == 12
    assert all(log.index(f"s{a}") < log.index(f"s{b}") for a, b in pairs)


def test_a_system_can_be_ordered_against_another_itself_and_runs_once_if_added_twice():
    log = []
    old = named("old", log)
    world, _ = small_world(old)
    world.add_systems(named("new", log, before=old), old)
    world.step()
    assert log == ["new", "old"]


@pytest.mark.parametrize(
    ("systems", "words"),
    [
        ([named("a", before="b"), named("b", before="a")], ["circle", "a before b", "Drop one"]),
        ([named("a", after="a")], ["circle: a before a"]),
        ([named("a", after="exsting")], ["System a", "exsting", "Did you mean existing?"]),
        ([named("a", phase="bank", before="existing")], ["a cannot run before existing", "Move one"]),
        ([named("a", phase="sense", after="existing")], ["phase steer follows phase sense"]),
        ([named("existing")], ["Two systems are called existing", "Rename"]),
    ],
)
def test_an_impossible_schedule_is_explained_and_changes_nothing(systems, words):
    world, _ = small_world(existing := named("existing"))
    message = refusal(world.add_systems, *systems)
    assert [each for each in words if each not in message] == []
    assert tuple(world.schedule) == (existing,)
