"""Speed control (Hildenbrandt et al. 2010, eq. 1)."""

from starlings.components import Air, Flight
from starlings.engine.axes import heading
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, blocks, load, store
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share
from starlings.systems.airspeed import air_velocities


@system(phase="steer", check=False)
def control_speed(flight: Flight, air: Air | None, flock: Flock, tick: Tick) -> None:
    """Steer back to cruise speed, through the air."""
    # The force is held for a whole reaction, so a shorter relaxation time would overshoot.
    gain = flight.mass / max(flight.speed_relaxation, tick.dt)
    if gain:
        velocity, force = air_velocities(air, flock), flight.steering_force
        share(_control, blocks(len(force)), LIGHT, gain, flight.cruise_speed, velocity, force)


@kernel
def _control(
    first: int, last: int, gain: float, cruise_speed: float, velocities: Array, force: Array
) -> None:
    for block in range(first, last):
        velocity = load(velocities, block)
        store(force, block, load(force, block) + gain * (cruise_speed * heading(velocity) - velocity))
