"""For models in which a bird keeps its cruise speed, and chooses only its heading."""

import math

from starlings.components import Flight
from starlings.engine.api import Flock, Random, Tick
from starlings.engine.vocabulary import Number, Vector, banked_axes, sin_cos


def swerved(forward: Vector, angle: Number, flock: Flock, random: Random) -> Vector:
    """A heading, turned through an angle: to the left in two dimensions, and to a random side in three."""
    side, _ = banked_axes(forward, 0.0 if flock.dimensions == 2 else math.tau * random.uniform("side"))
    sine, cosine = sin_cos(angle)
    return cosine * forward + sine * side


def take_heading(flight: Flight, velocity: Vector, forward: Vector, tick: Tick) -> None:
    """Steer so as to be cruising on that heading by the next reaction."""
    flight.steering_force += flight.mass / tick.dt * (flight.cruise_speed * forward - velocity)
