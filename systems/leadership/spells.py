"""A spell of leading, and the rest after it. Both are counted in reactions, so that they cannot drift."""

from starlings.components import Leadership
from starlings.engine.api import Tick
from starlings.engine.vocabulary import Number, exp, maximum, minimum, rint, where

_LONGEST = 2**24  # reactions, which float32 can count. A longer time never runs out.


def chance(rate: Number, dt: Number) -> Number:
    """The probability that something which happens at this rate will happen within a time."""
    expected = rate * dt
    # For a small chance, 1 − e⁻ˣ would be lost in rounding.
    return where(expected < 0.01, expected * (1 - expected * (0.5 - expected / 6)), 1 - exp(-expected))


def reactions_in(time: Number, tick: Tick) -> Number:
    return rint(minimum(time / tick.dt, 2.0 * _LONGEST))


def is_rested(leadership: Leadership) -> Number:
    """Whether it is a follower that may start to lead."""
    return ~leadership.leading & (leadership.rest <= 1)


def switch(leadership: Leadership, starting: Number, quitting: Number, length: Number, rest: Number) -> None:
    """Move on by one reaction.

    A spell lasts for `length` reactions, or one at least, and a rest for `rest`.
    """
    ending = leadership.leading & (quitting | (leadership.led >= maximum(length, 1.0)))
    leadership.leading = starting | (leadership.leading & ~ending)
    leadership.led = where(leadership.leading, minimum(leadership.led, _LONGEST - 1) + 1, 0)
    leadership.rest = where(ending, rest, maximum(leadership.rest - 1, 0))
