"""How a change in the air reaches a bird.

No model has an angle of attack, by which a real wing is pushed along with air that crosses it. So a change
in the air carries the bird with it, all but the part that a winged bird feels from ahead or behind.
"""

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import GRAVITY, Flight
from starlings.components.wind import Drift
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.system import system
from starlings.systems.bounds import keep_in_bounds


# It opens the steer phase, because any system of the sense phase may add to the air.
@system(phase="steer", before=keep_in_bounds, check=False)
def drift_with_air(air: Air, drift: Drift, flight: Flight, flock: Flock, tick: Tick) -> None:
    """Carry each bird with the change in its air since its last reaction."""
    air.velocity[:, flock.dimensions :] = 0
    change = air.velocity - drift.last_air
    if flight.aerodynamics:
        flying = flock.velocities - drift.last_air
        forward = flying / np.maximum(np.linalg.norm(flying, axis=1, keepdims=True), 1e-12)
        # Without a limit, a wind that is switched on behind a flock would stall it.
        most = GRAVITY * tick.dt
        felt = (change * forward).sum(axis=1).clip(-most, most) * drift.adrift
        change -= felt[:, None] * forward
    flock.velocities += change
    drift.last_air = air.velocity
    drift.adrift.fill(True)
