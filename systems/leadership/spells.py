"""A spell of leading, and the rest after it. Both are counted in reactions, so that they cannot drift."""

import math
from typing import NamedTuple

from starlings.components import Leadership
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Floats, Mask, Words, load, maximum, minimum, store, where
from starlings.engine.random import uniform_pair

_LONGEST = 2.0**24  # Kernels count in float32. A longer time never runs out.


class Spells(NamedTuple):
    leading: Array
    led: Array
    rest: Array
    length: float
    rest_length: float


def spells_of(leadership: Leadership, lead_time: float, rest_time: float, dt: float) -> Spells:
    length, rest = (float(round(min(time / dt, 2 * _LONGEST))) for time in (lead_time, rest_time))
    return Spells(leadership.leading, leadership.led, leadership.rest, max(length, 1.0), rest)


def chance(rate: float, dt: float) -> float:
    """That something which happens at this rate happens within a reaction."""
    return -math.expm1(-rate * dt)


@kernel(inline=True)
def rare_uniform(key: int, ids: Words) -> Floats:
    """A draw from 0 to 1 that is fine enough near 0 to compare with a tiny chance."""
    coarse, fine = uniform_pair(key, ids)
    return coarse + fine * 2.0**-24


@kernel(inline=True)
def rested(spells: Spells, block: int) -> Mask:
    """The followers that may start to lead."""
    return ~load(spells.leading, block) & (load(spells.rest, block) <= 1)


@kernel(inline=True)
def switch(spells: Spells, block: int, starting: Mask, quitting: Mask) -> Mask:
    """Move on by one reaction, and give the birds that lead in it."""
    was_leading, led = load(spells.leading, block), load(spells.led, block)
    ending = was_leading & (quitting | (led >= spells.length))
    leading = starting | (was_leading & ~ending)
    store(spells.leading, block, leading)
    store(spells.led, block, where(leading, minimum(led + 1, _LONGEST), 0.0))
    store(spells.rest, block, where(ending, spells.rest_length, maximum(load(spells.rest, block) - 1, 0.0)))
    return leading
