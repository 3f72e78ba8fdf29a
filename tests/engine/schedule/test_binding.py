import numpy as np
import pytest

import starlings
from starlings import Flock, StarlingsError, Tick, kernel, system
from starlings.components import Flight, Transform
from tests.engine.helpers import STEP, Point, Tag, refusal, small_world


@pytest.mark.parametrize(
    ("phase", "every"),
    [("sense", 3), ("steer", 3), ("lead", 3), ("bank", 1), ("integrate", 1), ("observe", 1)],
)
def test_reaction_phases_keep_each_flocks_own_pace_and_dt_is_the_time_between_runs(phase, every):
    ticks = {"birds": [], "quick": []}

    @system(phase=phase)
    def note(flock: Flock, tick: Tick):
        ticks[flock.name].append(tick)

    world, _ = small_world(note, reaction_time=3 * STEP)
    world.add_flock("quick", Point())
    world.step(7)
    assert ticks["birds"] == [Tick(every * STEP, n * STEP, n) for n in range(0, 7, every)]
    assert ticks["quick"] == [Tick(STEP, n * STEP, n) for n in range(7)]


def test_a_cleared_column_is_reset_as_a_reaction_begins_and_held_until_the_next():
    seen = []

    @system(phase="sense")
    def scribble(tag: Tag):
        tag.push += 100

    @system(phase="steer")
    def push(tag: Tag, tick: Tick):
        tag.push[:, 1] += tick.number + 1
        tag.value += 1

    @system(phase="integrate")
    def look(tag: Tag):
        seen.append(tag.push[0, 1])

    world, flock = small_world(scribble, push, look, reaction_time=2 * STEP)
    world.step(5)
    assert seen == [101, 101, 103, 103, 105]
    assert flock[Tag].value[0] == 7 + 3


@pytest.mark.parametrize("count", [1, 16, 41])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(("kind", "name"), [(Point, "position"), (Tag, "value"), (Tag, "push")])
def test_a_system_that_writes_a_bad_value_is_named_with_the_column_and_bird(kind, name, value, count):
    @system(phase="steer")
    def spoil(component: kind):
        np.atleast_2d(getattr(component, name).T)[-1, -1] = value

    world, flock = small_world(spoil, count=count)
    message = refusal(world.step)
    assert message.startswith(f"System spoil, on flock birds: it left {kind.__name__.lower()}.{name} at")
    assert f"for bird {flock.ids[-1]}. Values must stay finite" in message


def test_writes_through_the_flock_are_checked_too_and_positions_have_a_limit():
    @system(phase="observe")
    def fling(flock: Flock):
        flock.positions[2] = 1e30

    assert "System fling, on flock birds: it left point.position" in refusal(small_world(fling)[0].step)


def test_checking_can_be_switched_off():
    @system(phase="steer", check=False)
    def spoil(tag: Tag):
        tag.value = np.nan

    world, flock = small_world(spoil)
    world.step()
    assert np.isnan(flock[Tag].value).all()


@pytest.mark.parametrize("name", ["position", "velocity", "bank", "steering_force"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_unchecked_bad_value_still_ends_in_an_error_that_names_a_bird(name, value):
    @system(phase="lead", check=False)
    def spoil(transform: Transform, flight: Flight, flock: Flock):
        getattr(flight if name == "steering_force" else transform, name)[flock.ids == 17] = value

    world = starlings.load("stardisplay", overrides={"flocks.starlings.count": 50}, plugins=[spoil])
    assert "bird 17 " in refusal(world.step, 20).lower()


def test_an_exception_in_a_system_gives_its_file_and_line_and_keeps_its_cause():
    @system(phase="steer")
    def fail(tag: Tag):
        return {}["missing"]

    with pytest.raises(StarlingsError) as caught:
        small_world(fail)[0].step()
    line = fail.function.__code__.co_firstlineno + 2
    assert str(caught.value) == f"System fail, on flock birds: {__file__}:{line}: KeyError: 'missing'"
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_kernel_that_makes_an_array_is_told_what_to_do():
    @kernel
    def doubled(values):
        return values * 2

    @system(phase="steer")
    def double(tag: Tag):
        tag.value = doubled(tag.value)

    assert "a @kernel cannot make arrays" in refusal(small_world(double)[0].step)
