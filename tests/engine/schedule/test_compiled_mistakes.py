"""A mistake in a compiled system is an error on its author's line, and never a wrong answer."""

import inspect
import math

import numpy as np
import pytest

import starlings
from starlings import (
    Events,
    Flock,
    Neighbours,
    Tick,
    system,
)
from starlings.components import Transform
from starlings.compute import (
    only,
    repeat,
    require,
    sqrt,
)
from tests.engine.helpers import refusal
from tests.engine.schedule.probes import Probe, probed


def _branches(probe: Probe) -> None:
    if probe.number > 0:  # here
        probe.number = 0


def _joins(probe: Probe) -> None:
    probe.flag = probe.number > 0 and probe.whole > 0  # here


def _misspells(probe: Probe) -> None:
    probe.number = probe.gian  # here


def _misspells_a_neighbour(probe: Probe, neighbours: Neighbours) -> None:
    for other in neighbours:
        probe.number = other.distanse  # here


def _divides(probe: Probe, flock: Flock) -> None:
    probe.number = 1 / (flock.ids - 37)  # here


def _roots(transform: Transform, probe: Probe) -> None:
    transform.velocity += sqrt(probe.number - 1)  # here


def _sets_a_setting(probe: Probe) -> None:
    probe.gain = 3.0  # here


def _sets_a_neighbour(probe: Probe, neighbours: Neighbours) -> None:
    for other in neighbours:
        probe[other].number = 1.0  # here


def _returns_early(probe: Probe) -> None:
    with only(probe.flag):  # here
        return


def _uses_math(probe: Probe) -> None:
    probe.number = math.sqrt(probe.number)  # here


def _mixes_shapes(probe: Probe) -> None:
    probe.number = probe.way  # here


def _requires(probe: Probe, flock: Flock) -> None:
    require(flock.ids != 5, "it is the fifth.")  # here


def _enumerates(probe: Probe, neighbours: Neighbours) -> None:
    for place, _ in enumerate(neighbours):  # here
        probe.number += place


def _sums(probe: Probe, neighbours: Neighbours) -> None:
    probe.number = sum(1 for _ in neighbours)  # here


def _lists(probe: Probe) -> None:
    probe.number = len([n for n in repeat(probe.whole) if True])  # here


def _appends(probe: Probe, neighbours: Neighbours) -> None:
    seen = []
    for other in neighbours:  # here
        seen.append(other.distance)


def _breaks(probe: Probe, neighbours: Neighbours) -> None:
    for _ in neighbours:  # here
        break


def _sets_only_for_some(probe: Probe) -> None:
    with only(probe.flag):
        gain = 2
    probe.number = gain  # here


def _sets_a_text(probe: Probe) -> None:
    mood = "calm"
    with only(probe.flag):  # here
        mood = "alarmed"
    probe.flag = mood == "calm"


def _starts_with_none(probe: Probe, neighbours: Neighbours) -> None:
    last = None
    for other in neighbours:  # here
        last = other.distance
    probe.number = last


def _uses_numpy(probe: Probe) -> None:
    probe.number = np.linalg.norm(probe.way)  # here


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (_branches, "where"),
        (_joins, "&"),
        (_misspells, "Did you mean gain?"),
        (_misspells_a_neighbour, "Did you mean distance?"),
        (_divides, "for bird 37, probe.number would be NaN or infinite"),
        (_roots, "transform.velocity would be NaN"),
        (_sets_a_setting, "Declare a column"),
        (_sets_a_neighbour, "cannot be set"),
        (_returns_early, "left early"),
        (_uses_math, "starlings.compute"),
        (_mixes_shapes, "probe.number"),
        (_enumerates, "only a plain `for`"),
        (_sums, "only a plain `for`"),
        (_lists, "only a plain `for`"),
        (_appends, "changes seen"),
        (_breaks, "left early"),
        (_sets_only_for_some, "before that block"),
        (_sets_a_text, "changes mood"),
        (_starts_with_none, "changes last"),
        (_uses_numpy, "length"),
        (_requires, "for bird 5, it is the fifth."),
    ],
)
def test_a_mistake_names_its_line_and_leaves_everything_finite(function, words):
    lines, first = inspect.getsourcelines(function)
    line = first + next(n for n, text in enumerate(lines) if "# here" in text)
    world, flock, probe = probed(system(phase="steer", compiled=True)(function))
    said = refusal(world.step)
    assert said.startswith(f"System {function.__name__}, on flock birds: {__file__}:{line}: ")
    assert words in said
    assert np.isfinite(probe.number).all()
    assert np.isfinite(flock.velocities).all()


def test_a_mistake_in_a_later_tick_stops_the_run_there():
    @system(phase="observe", compiled=True)
    def count_down(probe: Probe, tick: Tick) -> None:
        probe.number = probe.gain / (tick.number - 40)

    world, _, probe = probed(count_down)
    assert "would be NaN or infinite" in refusal(world.step, 100)
    assert (world.clock.ticks, probe.number[0]) == (41, -2)  # The birds had moved, so that tick counts.


def test_what_a_compiled_system_cannot_take_is_refused_as_it_is_added():
    def emits(probe: Probe, events: Events) -> None: ...

    def idles(tick: Tick) -> None: ...

    for function, words in ((emits, "@per_bird"), (idles, "Give it a component")):
        assert words in refusal(starlings.World().add_systems, system(phase="steer", compiled=True)(function))
