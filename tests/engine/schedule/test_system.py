import functools

import pytest

from starlings import Flock, Neighbours, Random, Tick, system
from starlings.engine.ecs.world import World
from tests.engine.helpers import STEP, Point, Rock, Tag, Wind, drift, refusal, small_world


def test_a_system_is_given_what_its_annotations_name_even_as_text():
    given = []

    @system(phase="steer")
    def take(tick: Tick, tag: "Tag", near: Neighbours, wind: Wind, flock: Flock, random: Random) -> None:
        given.extend([tick, tag, near, wind, flock, random.uniform().shape])

    world, flock = small_world(take)
    world.add_resource(Wind())
    world.step()
    assert given == [Tick(STEP, 0, 0), flock[Tag], flock.neighbours, world[Wind], flock, (5,)]


def test_a_system_can_still_be_called_as_a_function():
    _, flock = small_world(count=1)
    flock.positions[:] = 0
    drift(flock[Point], tick=Tick(2, 0, 0))
    assert flock.positions.tolist() == [[2, 0, 0]]


def bare(tag): ...
def numeric(strength: float): ...
def single(rock: Rock): ...
def either(tag: Tag | Point): ...
def listed(tags: list[Tag]): ...
def optional(tick: Tick | None): ...
def unknown(tag: "Missing"): ...  # noqa: F821
def dotted(tag: "functools.Missing"): ...
def starred(*, tag: Tag): ...
async def waiting(tag: Tag): ...
def yielding(tag: Tag):
    yield


@pytest.mark.parametrize(
    ("function", "cause", "cure"),
    [
        (bare, "parameter tag has no annotation", "Annotate it with a component"),
        (numeric, "strength is annotated as float", "Annotate it"),
        (single, "annotated as Rock", "write list[Rock]"),
        (either, "Tag | ", "Annotate it"),
        (listed, "list[", "Annotate it"),
        (optional, "Tick | None", "Annotate it"),
        (unknown, "'Missing' is not defined", "Import it"),
        (dotted, "no attribute 'Missing'", "Import it"),
        (starred, "tag", "ordinary parameter"),
        (waiting, "never run", "async"),
        (yielding, "never run", "yield"),
    ],
)
def test_a_function_that_cannot_be_a_system_is_refused_with_place_cause_and_cure(function, cause, cure):
    message = refusal(lambda: World().add_systems(system(phase="steer")(function)))
    assert message.startswith(f"System {function.__name__}: ")
    assert cause in message
    assert cure in message


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda: system(phase="stear")(bare), 'System bare: there is no phase "stear". Did you mean steer?'),
        (lambda: system(bare), '@system(phase="steer")'),
        (lambda: system("steer")(bare), '@system(phase="steer")'),
        (lambda: system()(bare), '@system(phase="steer")'),
        (lambda: system(phase="steer", after=numeric)(bare), "System bare: after= takes systems"),
        (lambda: system(phase="steer", before=[drift, 3])(bare), "System bare: before= takes systems"),
        (lambda: system(phase="steer")(functools.partial(bare)), "not a function"),
        (lambda: system(phase="steer")(Tag), "not a function"),
    ],
)
def test_a_misused_decorator_says_how_to_use_it(misuse, words):
    assert words in refusal(misuse)
