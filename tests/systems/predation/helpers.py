"""Worlds with a falcon in them."""

import starlings
from starlings.components import Bounds, Flight, Hunt, Social


def boxed(box):
    return [Bounds(kind="wrap", size=box)] if box else []


def add_falcon(world, positions, velocities, *, name="falcon", box=None, dimensions=3, **settings):
    """One that its host flies, unless it is told to steer: then only its velocity moves it."""
    flight = [] if settings.get("steers") else [Flight(speed_relaxation=float("inf"), max_speed=1e4)]
    parts = Hunt(**{"steers": False, **settings}), *flight, *boxed(box)
    falcon = world.add_flock(name, *parts, model="falcon", dimensions=dimensions)
    falcon.spawn(positions, velocities)
    return falcon


def drifters(positions, velocities, *components, box=None, dimensions=3):
    """A world of birds that nothing steers, but for the components given. They react at every tick."""
    world = starlings.World(step=0.02)
    flight = Flight(speed_relaxation=float("inf"), min_speed=0.0, max_speed=1e4)
    parts = flight, *components, *boxed(box)
    flock = world.add_flock("birds", *parts, model="boids", dimensions=dimensions, without=Social)
    flock.spawn(positions, velocities)
    return world, flock


def heard(world, kind):
    events = []
    world.on(kind, events.append)
    return events
