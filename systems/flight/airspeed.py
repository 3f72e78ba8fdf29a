"""Velocity through the air, which a bird faces along and flies by. Without Air, it is the velocity."""

from starlings.components import Air, Transform
from starlings.engine.api import Flock
from starlings.engine.vocabulary import Vector, vector


def in_plane(value: Vector, flock: Flock) -> Vector:
    """Without its vertical part, if the flock has two dimensions."""
    return value if flock.dimensions == 3 else vector(value.x, value.y, 0.0)


def airspeed(transform: Transform, air: Air | None, flock: Flock) -> Vector:
    velocity: Vector = transform.velocity
    return velocity if air is None else velocity - in_plane(air.velocity, flock)
