"""The Vicsek model (Vicsek et al. 1995, eq. 2)."""

from starlings.components import Air, Flight, Transform, Vicsek
from starlings.engine.api import Flock, Neighbours, Random, Tick, system
from starlings.engine.vocabulary import heading
from starlings.systems.flight.airspeed import airspeed
from starlings.systems.social.headings import swerved, take_heading


@system(phase="steer", compiled=True, check=False)
def take_mean_heading(
    transform: Transform,
    flight: Flight,
    vicsek: Vicsek,
    air: Air | None,
    flock: Flock,
    neighbours: Neighbours,
    random: Random,
    tick: Tick,
) -> None:
    """Take the mean of the bird's own heading and its neighbours', with an error."""
    velocity = airspeed(transform, air, flock)
    total = heading(velocity)
    for other in neighbours:
        total += heading(airspeed(transform[other], air and air[other], flock))
    error = vicsek.noise * (random.uniform("error") - 0.5)
    take_heading(flight, velocity, swerved(heading(total), error, flock, random), tick)
