"""What a newcomer tries first either works, or is refused with the cure."""

import numpy as np
import pygame
import pytest

from starlings import Component, Events, Flock, Neighbours, Random, kept, kernel, system
from starlings.components import Obstacle, Wind
from starlings.events import Event
from tests.engine.helpers import Tag, refusal, small_world


def failure_of(function):
    world, _ = small_world(system(phase="steer")(function))
    world.on(Event, print)
    return refusal(world.step)


def test_a_setting_takes_a_copy_of_a_game_librarys_vector():
    place = pygame.Vector3(1, 2, 3)
    ball = Obstacle(centre=place)
    place.x = 9
    assert ball.centre == (1, 2, 3)
    ball.centre = pygame.Vector2(4, 5)
    assert ball.centre == (4, 5)


@pytest.mark.parametrize("value", ["12", b"12", {0: 1, 1: 2}, {1, 2}, list])
def test_not_everything_with_a_length_is_a_vector(value):
    assert "must be a list of 2 or 3 numbers" in refusal(Obstacle, centre=value)


def test_bookkeeping_is_no_setting():
    assert "not a setting" in refusal(Obstacle, last_pose=None)
    assert "not a setting" in refusal(Wind, travelled=(0, 0, 0))


def test_a_flock_refuses_an_assignment_that_would_do_nothing():
    _, flock = small_world()
    assert "spawn or despawn" in refusal(setattr, flock, "count", 9)
    assert "Set positions" in refusal(setattr, flock, "position", 0)


def test_a_column_outside_a_flock_says_where_its_values_are():
    assert "only in a flock" in refusal(lambda: Tag().value[0])
    assert "only in a flock" in refusal(Tag.value.__setitem__, 0, 1)


def test_despawn_says_how_to_get_ids():
    _, flock = small_world()
    assert "bird.id" in refusal(flock.despawn, flock.bird(0))
    assert "the ids alone" in refusal(flock.despawn, (flock.ids, np.ones(len(flock))))


def test_a_flock_is_removed_by_its_name():
    world, flock = small_world()
    assert "Give the flock's name" in refusal(world.remove_flock, flock)


def test_a_list_of_systems_is_told_to_unpack():
    assert "*systems" in refusal(small_world()[0].add_systems, [])


def test_a_listener_that_cannot_take_an_event_is_refused_before_any_happens():
    world, _ = small_world()
    assert "one parameter" in refusal(world.on, Event, lambda: None)
    assert "one parameter" in refusal(world.on, Event, lambda event, score: None)


def test_a_returned_force_is_not_dropped_in_silence():
    def push(tag: Tag):
        return tag.push + 1

    assert "System push, on flock birds: it returned an array" in failure_of(push)


@pytest.mark.parametrize("draw", ["uniform", "normal", "directions"])
def test_a_number_is_not_taken_for_the_purpose_of_a_draw(draw):
    def jitter(random: Random):
        getattr(random, draw)(0.5)

    assert "scale that yourself" in failure_of(jitter)


def test_an_event_with_fields_is_told_to_be_a_dataclass():
    class Scored(Event):
        points: int

    def score(flock: Flock, events: Events):
        events.emit(Scored, flock, [0], points=1)

    assert "@dataclass(frozen=True)" in failure_of(score)


def plain(value):
    return value


@kernel
def call_plain(values):
    values[0] = plain(1)


@kernel
def average(lists, values):
    return lists.mean(values, 0)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda tag, neighbours: average(neighbours, tag.value), "cannot take a Neighbours. Pass it"),
        (lambda tag, neighbours: call_plain(tag), "cannot take a Tag. Pass it"),
        (lambda tag, neighbours: call_plain(tag.value), "cannot call plain, which is plain Python"),
        (lambda tag, neighbours: average(neighbours.lists, tag.push), "lists.mean takes one number"),
    ],
)
def test_numbas_refusals_are_put_plainly(call, cure):
    def compute(tag: Tag, neighbours: Neighbours):
        call(tag, neighbours)

    assert cure in failure_of(compute)


def test_a_refusal_inside_a_system_gives_the_users_line():
    def weaken(tag: Tag) -> None:
        tag.gain = -1

    assert f"test_mistakes.py:{weaken.__code__.co_firstlineno + 1}: tag.gain must" in failure_of(weaken)


def test_a_thing_in_the_wrong_place_is_told_where_it_goes():
    world, flock = small_world()
    assert "world.add_resource" in refusal(flock.add, Wind())
    assert "world.add_prop" in refusal(world.add_resource, Obstacle())
    assert "flock.add" in refusal(world.add_prop, "tag", Tag())
    assert "has Tag already" in refusal(flock.add, Tag())


class Tired(Component):
    total: float = kept(0.0)
    plain = 0.0


class Forgetful:
    pass


def test_slips_in_a_component_of_ones_own():
    def tire(tired: Forgetful) -> None:
        pass

    assert "class Forgetful(Component)" in refusal(small_world, system(phase="steer")(tire))
    assert "Did you mean total?" in refusal(setattr, Tired(), "totl", 1)
    assert "kept(0.0)" in refusal(setattr, Tired(), "plain", 1)
