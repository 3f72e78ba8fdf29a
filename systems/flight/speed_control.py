"""Speed control (Hildenbrandt et al. 2010, eq. 1)."""

from starlings.components import Air, Flight, Transform
from starlings.engine.api import Flock, Tick, system
from starlings.engine.vocabulary import heading, maximum
from starlings.systems.flight.airspeed import airspeed


@system(phase="steer", compiled=True, check=False)
def control_speed(transform: Transform, flight: Flight, air: Air | None, flock: Flock, tick: Tick) -> None:
    """Steer back to cruise speed, through the air."""
    # The force is held for a whole reaction, so a shorter relaxation time would overshoot.
    gain = flight.mass / maximum(flight.speed_relaxation, tick.dt)
    velocity = airspeed(transform, air, flock)
    flight.steering_force += gain * (flight.cruise_speed * heading(velocity) - velocity)
