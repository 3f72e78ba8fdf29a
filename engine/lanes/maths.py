"""Vector algebra and elementary functions on lanes. The functions are good to 1 part in 10⁶."""

import math

from starlings.engine.kernels import kernel
from starlings.engine.lanes.operations import (
    bits,
    maximum,
    minimum,
    multiply_add,
    power_of_two,
    rint,
    rsqrt,
    sqrt,
    vector,
    where,
)
from starlings.engine.lanes.types import Floats, Vectors

_LOG_2 = math.log(2)
_LOG_2_HEAD = 355 / 512  # So short that its multiples are exact, with or without a fused multiply-add.
_TAN_SIXTEENTH_TURN = math.tan(math.pi / 8)


@kernel(inline=True)
def dot(a: Vectors, b: Vectors) -> Floats:
    return multiply_add(a.z, b.z, multiply_add(a.y, b.y, a.x * b.x))


@kernel(inline=True)
def cross(a: Vectors, b: Vectors) -> Vectors:
    return vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@kernel(inline=True)
def length(a: Vectors) -> Floats:
    return sqrt(dot(a, a))


@kernel(inline=True)
def unit(a: Vectors) -> Vectors:
    """The direction of `a`, or zero if it is zero."""
    return a * rsqrt(maximum(dot(a, a), 1e-30))


@kernel(inline=True)
def clamp(x: Floats, low: Floats, high: Floats) -> Floats:
    return minimum(maximum(x, low), high)


@kernel(inline=True)
def exp(x: Floats) -> Floats:
    """eˣ, for x up to 88. Below −60 it stays at e⁻⁶⁰, clear of the slow subnormal numbers."""
    x = maximum(x, -60.0)
    halvings = rint(x * (1 / _LOG_2))
    r = x - halvings * _LOG_2_HEAD - halvings * (_LOG_2 - _LOG_2_HEAD)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * power_of_two(halvings)


@kernel(inline=True)
def sin_cos(angle: Floats) -> tuple[Floats, Floats]:
    """The sine and cosine of an angle from −π to π, to within 10⁻⁶, by way of those of its half."""
    h = 0.5 * angle
    q = h * h
    sine = h * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q * (1 / 39916800))))))
    tail = 1 / 40320 - q * (1 / 3628800 - q * (1 / 479001600))
    cosine = 1 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * tail)))
    return 2 * sine * cosine, 1 - 2 * sine * sine


@kernel(inline=True)
def _small_arctan(x: Floats) -> Floats:
    q = x * x
    return x * (1 - q * (1 / 3 - q * (1 / 5 - q * (1 / 7 - q * (1 / 9 - q * (1 / 11 - q * (1 / 13)))))))


@kernel(inline=True)
def arctan(x: Floats) -> Floats:
    size = abs(x)
    large = size > _TAN_SIXTEENTH_TURN
    if not bits(large):
        return _small_arctan(x)
    steep = size > 1 / _TAN_SIXTEENTH_TURN
    rest = where(steep, -1.0, size - 1) / where(steep, size, size + 1)
    angle = where(steep, math.pi / 2, math.pi / 4) + _small_arctan(rest)
    return where(large, where(x < 0, -angle, angle), _small_arctan(x))
