"""Counter-based random numbers: a function of the seed, a purpose, the tick and the bird's id.

Nothing is consumed, so a draw does not depend on row order, on threads or on what else has drawn.
"""

import hashlib
import math

import numpy as np

from starlings.engine.errors import InvalidValueError
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    Vectors,
    Words,
    blocks,
    load,
    sin_cos,
    spread,
    sqrt,
    store,
    vector,
)
from starlings.engine.storage import allocate
from starlings.engine.threads import LIGHT, share

# The constants of SplitMix64 (Steele, Lea and Flood 2014), with Stafford's thirteenth mixer.
_GOLDEN = 0x9E3779B97F4A7C15
_MIX_1 = 0xBF58476D1CE4E5B9
_MIX_2 = 0x94D049BB133111EB


class Random:
    """One number for each bird of a flock, new in each tick.

    A system that asks for this gets streams of its own. Two calls in one tick give the same numbers
    unless their purposes differ.
    """

    def __init__(self, seed: int, owner: str, tick: int, ids: Array) -> None:
        self._seed, self._owner, self._tick = seed, owner, tick
        self._ids = np.ascontiguousarray(ids, np.int64)

    def _key(self, purpose: str = "") -> int:
        """What a kernel passes to `uniform_pair` or `random_direction`."""
        return _digest(f"{self._seed}\0{self._owner}\0{_named(purpose)}\0{self._tick}")

    def uniform(self, purpose: str = "") -> Array:
        """`(n,)` numbers from 0 up to, but not including, 1."""
        values = allocate(len(self._ids))
        share(_fill_uniform, blocks(len(values)), LIGHT, self._key(purpose), self._ids, values)
        return values

    def normal(self, purpose: str = "") -> Array:
        """`(n,)` numbers with mean 0 and standard deviation 1."""
        radius = np.sqrt(-2 * np.log1p(-self.uniform(f"{_named(purpose)}\0radius")))
        values: Array = radius * np.cos(2 * math.pi * self.uniform(f"{purpose}\0angle"))
        return values

    def directions(self, purpose: str = "", *, dimensions: int = 3) -> Array:
        """`(n, 3)` unit vectors, spread evenly over the sphere or, in two dimensions, the level circle."""
        values = allocate(len(self._ids), 3)
        share(
            _fill_directions,
            blocks(len(values)),
            LIGHT,
            self._key(purpose),
            self._ids,
            dimensions == 2,
            values,
        )
        return values


def _named(purpose: object) -> str:
    if not isinstance(purpose, str):
        raise InvalidValueError(
            f'A draw takes the name of its purpose, such as "turn", not {purpose!r}. '
            "It gives a value for each bird: scale that yourself."
        )
    return purpose


def _digest(text: str) -> int:
    return int.from_bytes(
        hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest(), "little", signed=True
    )


@kernel(inline=True)
def uniform_pair(key: int, ids: Words) -> tuple[Floats, Floats]:
    """Two independent numbers in [0, 1) for each bird."""
    word = ids * _GOLDEN + key
    word = (word ^ (word >> 30)) * _MIX_1
    word = (word ^ (word >> 27)) * _MIX_2
    word = word ^ (word >> 31)
    return spread(word >> 40) * 2.0**-24, spread(word & 0xFFFFFF) * 2.0**-24


@kernel(inline=True)
def random_direction(key: int, ids: Words, flat: bool) -> Vectors:
    turn, height = uniform_pair(key, ids)
    sine, cosine = sin_cos((2 * turn - 1) * math.pi)
    z = spread(0) if flat else 2 * height - 1
    level = sqrt(1 - z * z)
    return vector(level * cosine, level * sine, z)


@kernel
def _fill_uniform(first: int, last: int, key: int, ids: Array, values: Array) -> None:
    for block in range(first, last):
        store(values, block, uniform_pair(key, load(ids, block))[0])


@kernel
def _fill_directions(first: int, last: int, key: int, ids: Array, flat: bool, values: Array) -> None:
    for block in range(first, last):
        store(values, block, random_direction(key, load(ids, block), flat))
