"""Errors of perception and control, as a random force (Hildenbrandt et al. 2010, eq. 13)."""

from starlings.components import Flight
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, blocks, load, store
from starlings.engine.random import Random, random_direction
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share


@system(phase="steer", check=False)
def add_noise(flight: Flight, flock: Flock, random: Random) -> None:
    """Push each bird in a random direction."""
    if flight.noise:
        flat = flock.dimensions == 2
        share(
            _push,
            blocks(len(flock)),
            LIGHT,
            flight.noise,
            flat,
            random._key(),
            flock.ids,
            flight.steering_force,
        )


@kernel
def _push(first: int, last: int, strength: float, flat: bool, key: int, ids: Array, force: Array) -> None:
    for block in range(first, last):
        store(force, block, load(force, block) + strength * random_direction(key, load(ids, block), flat))
