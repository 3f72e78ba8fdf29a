import copy
import gc
import pickle
import weakref

import numpy as np
import pygame
import pytest

import starlings
from starlings import World, system
from starlings.catalogue import bundled_scenes
from starlings.components import Transform
from starlings.engine.ecs.component import columns_of
from starlings.engine.ecs.events import Event
from starlings.engine.ecs.flock import storage_of
from starlings.rendering import SurfaceRenderer
from tests.engine.helpers import Point, Rock, Tag, drift, refusal, small_world


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


def used(scene):
    """A small world of a scene, flown, drawn and listened to; and its every piece, weakly."""
    with starlings.load(scene) as whole:
        counts = {f"flocks.{name}.count": min(len(flock), 40) for name, flock in whole.flocks.items()}
    world = starlings.load(scene, overrides=counts)
    world.on(Event, lambda event: world.time)
    renderer = SurfaceRenderer(world, pygame.Surface((32, 32), depth=32))
    renderer.look_at((0, -50, 50), (0, 0, 50))
    world.step(11)
    world.render()
    pieces = [world, renderer, *world._entities.fixtures()]
    for flock in world.flocks.values():
        pieces += [
            flock,
            *flock,
            flock.neighbours,
            storage_of(flock).index.links.rows,
            flock.poses,
            flock.ids.base,
        ]
        pieces += [getattr(part, name).base for part in flock for name in columns_of(type(part))]
    return world, [weakref.ref(piece) for piece in pieces]


def left(pieces):
    return [type(piece()).__name__ for piece in pieces if piece() is not None]


@pytest.mark.parametrize("scene", bundled_scenes())
def test_closing_frees_everything_with_no_help_from_the_collector(scene, no_collector):
    used(scene)[0].close()  # What numba's compiler has been given waits for the collector.
    world, pieces = used(scene)
    world.close()
    assert left(pieces) == ["World"]
    del world
    assert not left(pieces)


def test_a_world_that_is_only_dropped_is_collected():
    pieces = [piece for scene in bundled_scenes() for piece in used(scene)[1]]
    assert left(pieces)
    gc.collect()
    assert not left(pieces)


def test_whatever_is_left_of_a_closed_world_says_so():
    with World() as world:
        flock = world.add_flock("birds", count=20)
        bird, poses, neighbours = flock.bird(3), flock.poses, flock.neighbours
        flocks, schedule = world.flocks, world.schedule
        renderer = SurfaceRenderer(world, pygame.Surface((8, 8)))
    for action in (
        world.step,
        world.render,
        lambda: world.advance(0.1),
        lambda: world.time,
        lambda: world.add_flock("more"),
        lambda: world.add_prop("rock", Rock()),
        lambda: world.on(Event, print),
        lambda: SurfaceRenderer(world, renderer.surface),
        lambda: flocks["birds"],
        lambda: list(schedule),
        lambda: len(flock),
        lambda: flock.positions,
        lambda: flock[Transform],
        lambda: flock.spawn([0, 0, 0], [1, 0, 0]),
        lambda: flock.nearest([0, 0, 0]),
        lambda: bird.position,
        lambda: neighbours.count,
        poses.matrices,
        lambda: renderer.to_screen([0, 0, 0]),
    ):
        assert "has been closed" in refusal(action)
    assert (repr(world), repr(flock), repr(bird)) == ("<closed World>", "<closed Flock>", "<Bird 3 of birds>")
    assert not bird.alive
    assert not hasattr(world, "_repr_html_")
    world.close()
    renderer.close()


def test_arrays_and_props_outlive_their_world():
    world, flock = small_world(count=100_000)
    positions, tag, rock = flock.positions, flock[Tag], world.add_prop("rock", Rock(size=3.0))
    before = positions.copy()
    world.close()
    other, _ = small_world(count=100_000, seed=1)
    assert np.array_equal(positions, before)
    assert (tag.value == 7).all()
    assert other.add_prop("rock", rock).size == 3


def test_a_world_is_not_closed_in_the_middle_of_a_tick():
    @system(phase="observe")
    def close_it(point: Point, world: starlings.engine.ecs.world.World) -> None:
        world.close()

    world, flock = small_world(drift, close_it)
    assert "between ticks" in refusal(world.step)
    assert len(flock) == 5


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.deepcopy])
def test_a_world_is_saved_and_not_pickled_or_copied(duplicate):
    world, flock = small_world()
    for thing in (world, flock, flock.bird(0), flock[Tag]):
        assert "world.save" in refusal(duplicate, thing)
    assert "world.save" in refusal(copy.copy, world)
