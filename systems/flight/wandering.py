"""Wandering: a random pull across a bird's path, which changes smoothly (an Ornstein-Uhlenbeck process)."""

from starlings.components import Air, Flight, Social, Transform, Wander
from starlings.engine.api import Flock, Random, Tick, system
from starlings.engine.vocabulary import across, exp, heading, sqrt
from starlings.systems.flight.airspeed import airspeed
from starlings.systems.social.spacing import vigour_of


@system(phase="steer", compiled=True, check=False)
def wander_about(
    wander: Wander,
    transform: Transform,
    flight: Flight,
    social: Social | None,
    air: Air | None,
    flock: Flock,
    random: Random,
    tick: Tick,
) -> None:
    """Drift sideways, up and down. A pull along the path would make speeds differ more than starlings' do."""
    kept, axes = exp(-tick.dt / wander.memory), flock.dimensions
    wander.way = kept * wander.way + sqrt(axes * (1 - kept * kept)) * random.directions(dimensions=axes)
    pull = across(wander.way, heading(airspeed(transform, air, flock)))
    flight.steering_force += pull * (flight.mass * wander.strength * vigour_of(social, flight, flock))
