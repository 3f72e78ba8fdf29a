"""Errors of perception and control, as a random force (Hildenbrandt et al. 2010, eq. 13)."""

from starlings.components import Flight
from starlings.engine.api import Flock, Random, system
from starlings.engine.vocabulary import only


@system(phase="steer", compiled=True, check=False)
def add_noise(flight: Flight, flock: Flock, random: Random) -> None:
    """Push each bird in a random direction."""
    with only(flight.noise > 0):
        flight.steering_force += flight.noise * random.directions(dimensions=flock.dimensions)
