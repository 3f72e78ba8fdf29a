"""Rolling into and out of turns (Hildenbrandt et al. 2010, eq. 17 to 20)."""

import math

from starlings.components import Air, Flight, Transform
from starlings.engine.axes import banked_axes, heading
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, arctan, blocks, dot, load, rint, sin_cos, store
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share
from starlings.systems.airspeed import flow_of, through_air


@system(phase="bank", check=False)
def bank(transform: Transform, flight: Flight, air: Air | None, flock: Flock, tick: Tick) -> None:
    """Roll towards the steering force's pull along the wings, and back towards level."""
    if flock.dimensions == 2 and not flight.aerodynamics:
        return  # Seen from above, a bank that is only for show would just hide the wings.
    columns = transform.velocity, flow_of(air, flock), flight.steering_force, transform.bank
    share(
        _roll,
        blocks(len(transform.bank)),
        LIGHT,
        flight.roll_in * tick.dt,
        flight.roll_out * tick.dt,
        *columns,
    )


@kernel
def _roll(
    first: int,
    last: int,
    roll_in: float,
    roll_out: float,
    velocity: Array,
    flow: Array | None,
    force: Array,
    banks: Array,
) -> None:
    for block in range(first, last):
        angle = load(banks, block)
        sine, cosine = sin_cos(angle)
        wing, _ = banked_axes(heading(through_air(load(velocity, block), flow, block)), sine, cosine)
        angle += arctan(roll_in * dot(load(force, block), wing)) - arctan(roll_out * sine)
        store(banks, block, angle - math.tau * rint(angle * (1 / math.tau)))
