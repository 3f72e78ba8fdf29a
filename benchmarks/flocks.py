"""Settled flocks to time."""

import functools
from typing import Any

import numpy as np
from timing import Trial, trial

import starlings
from starlings import Flock, World
from starlings.components import Bounds, Neighbourhood, Social, Spawn

SETTLING = 10.0  # simulated seconds
TICKS = 10  # in a reaction period


def stardisplay(count: int, **settings: Any) -> World:
    world = starlings.load("stardisplay", overrides={"flocks.starlings": {"count": count, **settings}})
    world.step(round(SETTLING / world.clock.step))
    return world


@functools.cache
def compact(count: int) -> World:
    return stardisplay(count)


def birds(world: World) -> Flock:
    return world.flocks["starlings"]


def period(world: World, reactions: int = 50, per: int = 1) -> Trial:
    """One reaction period. Fifty hold their share of the occasional sorts of the rows."""
    return trial(lambda: world.step(TICKS), reactions, per)


def with_strays(count: int) -> World:
    """One bird in a hundred is anywhere in a cube of 10 km, and looks as far as it may."""
    world, random = stardisplay(count), np.random.default_rng(0)
    flock, rows = birds(world), random.choice(count, count // 100, replace=False)
    flock.positions[rows] = random.uniform(-5000, 5000, (len(rows), 3))
    flock[Neighbourhood].reach[rows] = flock[Neighbourhood].max_radius
    world.step(10 * TICKS)
    return world


def in_ten_parts(count: int) -> World:
    """One table of birds, as ten flocks on a ring 10 km wide."""
    world, part = stardisplay(0, roost=False), birds(stardisplay(count // 10))
    for angle in np.arange(10) * np.pi / 5:
        birds(world).spawn(
            part.positions + 5000 * np.array([np.cos(angle), np.sin(angle), 0]), part.velocities
        )
    world.step(round(SETTLING / world.clock.step))
    return world


def all_leader(count: int) -> World:
    world = starlings.load("all-leader-2d", overrides={"flocks.birds.count": count})
    world.step(1000)
    return world


def wrapped_boids(count: int, side: float, vision: float) -> World:
    settings = {
        "count": count,
        "neighbourhood.radius": vision,
        "bounds.size": [side] * 2,
        "spawn.size": [side] * 2,
        "social.sidestep": 0.0,
    }
    world = starlings.load(
        "boids-field", overrides={f"flocks.boids.{key}": value for key, value in settings.items()}
    )
    world.step(1000)
    return world


def uniform_boids(count: int, size: tuple[float, ...], sight: float = 5.0, step: float = 0.02) -> World:
    """Scattered over a wrapped box, each on a heading of its own."""
    world = World(step=step)
    parts = (
        Bounds(kind="wrap", size=size),
        Spawn(shape="box", size=size, disorder=1.0),
        Neighbourhood(radius=sight),
        Social(sidestep=0.0),  # The peers have no such rule.
    )
    world.add_flock("boids", *parts, model="boids", count=count, dimensions=len(size))
    return world


def boids_in_a_box(count: int) -> World:
    world = World(step=0.02)
    world.add_flock("boids", Bounds(kind="box", size=(200, 200, 100)), model="boids", count=count)
    world.step(500)
    return world
