"""Snapshots and rewinds, held against a twin world that never went back."""

import io

import numpy as np
import pygame
import pytest

import starlings
from starlings import Component, StarlingsError, kept, system
from starlings.catalogue import bundled_scenes
from starlings.components import (
    Attractor,
    Budget,
    Emitter,
    Flight,
    Formation,
    Obstacle,
    Perch,
    Route,
    Social,
    Target,
    Wind,
)
from starlings.engine.ecs.component import columns_of
from starlings.engine.ecs.flock import storage_of
from starlings.events import Event
from starlings.rendering import SurfaceRenderer

WALL = {"shape": "mesh", "vertices": np.eye(3) * 30, "triangles": [[0, 1, 2]]}


def bits(world):
    return world.time, {
        (flock.name, type(part).__name__, name): (flock.ids.tobytes(), getattr(part, name).tobytes())
        for flock in world.flocks.values()
        for part in storage_of(flock).components
        for name in columns_of(type(part))
    }


def game():
    world = starlings.World(seed=3, step=0.01)
    world.add_flock(
        "starlings", Emitter(rate=30.0, lifetime=9.0, position=(0, 0, 50)), model="starling", count=90
    )
    world.add_flock("boids", Perch(points=np.eye(3) * 9), model="boids", count=40)
    world.add_prop("rock", Obstacle(centre=(5, 5, 0), radius=3))
    return world


def change(world, random):
    """One thing that a game might do."""
    flocks = list(world.flocks.values())
    flock, other = (flocks[n] for n in random.choice(len(flocks), 2, replace=False))
    some, number = np.sort(flock.ids)[: random.integers(1, 20)], float(random.uniform(8, 12))
    choices = [
        lambda: flock.spawn(random.normal(0, 9, (300, 3)), [9, 0, 0], values={"flight.mass": number / 100}),
        lambda: flock.despawn(some),
        lambda: flock.transfer(some, other),
        lambda: setattr(flock[Flight], "cruise_speed", number),
        lambda: setattr(flock[Flight], "cruise_speed", {"between": [8.0, number]}),
        lambda: setattr(flock[Social], "cohesion", number / 10),
        lambda: flock.remove(Budget) if Budget in flock else flock.add(Budget()),
        lambda: flock.remove(Target) if Target in flock else flock.add(Target()),
        lambda: (
            world.remove_resource(Wind) if Wind in world else world.add_resource(Wind(velocity=(2, 0, 0)))
        ),
        lambda: world.remove_prop("lure") if "lure" in world.props else world.add_prop("lure", Attractor()),
        lambda: setattr(world.props["rock"], "centre", (number / 2, 5, 0)),
        lambda: world.remove_flock("new") if "new" in world.flocks else world.add_flock("new", count=20),
        lambda: world.apply(
            {f"flocks.{flock.name}.formation": Formation not in flock and {"points": np.eye(3) * 9}}
        ),
        lambda: world.apply({"obstacles.wall": "wall" not in world.props and WALL}),
        lambda: world.apply(
            {f"flocks.{flock.name}.route": Route not in flock and {"points": [[5, 5], [40, 0]]}}
        ),
        lambda: flock.poses.matrices(),
        lambda: flock.nearest([0, 0, 0]),
        lambda: world.advance(number / 97),
    ]
    choices[random.integers(len(choices))]()
    world.step(random.integers(0, 12))


def play(world, seed, changes):
    random = np.random.default_rng(seed)
    for _ in range(changes):
        change(world, random)


@pytest.mark.parametrize("seed", range(25))
def test_whatever_happened_since_a_rewound_world_goes_on_as_if_it_had_not(seed):
    world, twin = game(), game()
    for each in (world, twin):
        play(each, seed, seed % 6)
    snapshot = world.snapshot()
    for attempt in range(3):
        play(world, [seed, attempt], (1, 8, 0)[attempt])
        world.step(7)
        world.rewind(snapshot)
        assert bits(world) == bits(twin)
    for each in (world, twin):
        play(each, [seed, 9], 6)
        each.step(30)
    assert bits(world) == bits(twin)


@pytest.mark.parametrize("scene", bundled_scenes())
def test_every_scene_replays_bit_for_bit_and_can_go_forward_again(scene):
    counts = (
        starlings.load(scene, overrides={}).flocks if scene != "murmuration" else {"starlings": range(999)}
    )
    world = starlings.load(
        scene, overrides={f"flocks.{name}.count": min(len(f), 300) for name, f in counts.items()}
    )
    world.step(33)
    early = world.snapshot()
    world.step(150)
    late, then = world.snapshot(), bits(world)
    world.step(40)
    end = bits(world)
    world.rewind(early)
    world.step(150)
    assert bits(world) == then
    world.rewind(early)
    world.rewind(late)
    world.step(40)
    assert bits(world) == end


def test_flocks_handles_listeners_and_renderers_outlive_a_rewind():
    world, screen, heard = game(), pygame.Surface((64, 64), depth=32), []
    flock, rock = world.flocks["boids"], world.props["rock"]
    bird, flight = flock.bird(flock.ids[3]), flock[Flight]
    SurfaceRenderer(world, screen).look_down((0, 0), 60)
    world.on(Event, heard.append)
    place, snapshot = bird.position, world.snapshot()
    flock.despawn(bird.id)
    world.remove_flock("boids")
    world.remove_prop("rock")
    later = world.add_flock("later", count=3)
    world.rewind(snapshot)
    assert (world.flocks["boids"], world.props["rock"], flock[Flight]) == (flock, rock, flight)
    assert np.array_equal(bird.position, place)
    with pytest.raises(StarlingsError, match="removed"):
        later.spawn([0, 0, 0], [1, 0, 0])
    screen.fill("white")
    world.render()
    assert pygame.surfarray.array3d(screen).min() < 255
    world.step(2500)
    assert heard


def test_what_a_plugin_keeps_goes_back_too():
    class Diary(Component):
        entries: list = kept([])

    @system(phase="observe")
    def write_up(diary: Diary) -> None:
        diary.entries.append(len(diary.entries))

    world = starlings.World(plugins=[write_up])
    diary = world.add_flock("birds", Diary(), count=3)[Diary]
    world.step(2)
    snapshot = world.snapshot()
    for _ in range(2):
        world.step(3)
        world.rewind(snapshot)
        assert diary.entries == [0, 1]


@pytest.mark.parametrize("wrong", [lambda: game().snapshot(), lambda: None])
def test_only_a_snapshot_of_the_same_world_will_do(wrong):
    with pytest.raises(StarlingsError, match=r"this world's snapshot\(\)"):
        game().rewind(wrong())


def test_a_state_goes_to_a_file_object_and_comes_back_from_one():
    world, file = game(), io.BytesIO()
    play(world, 1, 5)
    world.save(file)
    file.seek(0)
    twin = starlings.restore(file)
    for each in (world, twin):
        each.step(50)
    assert bits(world) == bits(twin)
    assert not file.closed
    for wrong in (io.BytesIO(b"nonsense"), io.StringIO("text")):
        with pytest.raises(StarlingsError):
            starlings.restore(wrong)
    with pytest.raises(StarlingsError, match='"wb"'):
        world.save(io.StringIO())
