"""Velocity through the air, which a bird faces along and flies by. Without Air, it is the velocity."""

import numpy as np

from starlings.components import Air
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Vectors, load
from starlings.engine.storage import allocate


def flow_of(air: Air | None, flock: Flock) -> Array | None:
    """The air's velocity at each bird, for a kernel that runs every tick. numba compiles None away."""
    if air is None:
        return None
    if flock.dimensions == 2:
        air.velocity[:, 2] = 0
    return air.velocity


def air_velocities(air: Air | None, flock: Flock) -> Array:
    """Each bird's velocity through the air, as a column to read. A kernel given this compiles only once."""
    if (flow := flow_of(air, flock)) is None:
        return flock.velocities
    relative: Array = np.subtract(flock.velocities, flow, out=allocate(len(flock), 3))
    return relative


@kernel(inline=True)
def through_air(velocity: Vectors, flow: Array | None, block: int) -> Vectors:
    if flow is None:
        return velocity
    return velocity - load(flow, block)


@kernel(inline=True)
def over_ground(velocity: Vectors, flow: Array | None, block: int) -> Vectors:
    if flow is None:
        return velocity
    return velocity + load(flow, block)
