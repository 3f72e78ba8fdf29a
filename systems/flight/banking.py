"""Rolling into and out of turns (Hildenbrandt et al. 2010, eq. 17 to 20)."""

import math

from starlings.components import Air, Flight, Transform
from starlings.engine.api import Flock, Tick, system
from starlings.engine.vocabulary import arctan2, banked_axes, clamp, dot, heading, only, sin_cos, wrap
from starlings.systems.flight.airspeed import airspeed


@system(phase="bank", compiled=True, check=False)
def bank(transform: Transform, flight: Flight, air: Air | None, flock: Flock, tick: Tick) -> None:
    """Roll towards the steering force's pull along the wings, and back towards level."""
    if flock.dimensions == 2 and not flight.aerodynamics:
        return  # Seen from above, a bank that is only for show would just hide the wings.
    wing, _ = banked_axes(heading(airspeed(transform, air, flock)), transform.bank)
    inwards = clamp(flight.roll_in * tick.dt * dot(flight.steering_force, wing), -1e9, 1e9)
    outwards = flight.roll_out * tick.dt * sin_cos(transform.bank)[0]
    # The paper's arctan(inwards) − arctan(outwards), as one arctangent.
    rolled = transform.bank + arctan2(inwards - outwards, 1 + inwards * outwards)
    with only(abs(rolled) > math.pi):
        rolled = wrap(rolled, math.tau)
    transform.bank = rolled
