"""Turning a camera's axes, which are rows of right, up and forward. No way of facing is special."""

import math

import numpy as np

from starlings.engine.compute.simd import Array

_TINY = 1e-9


def share(dt: float, seconds: float) -> float:
    """How much of a gap closes in `dt`, for something that trails by so many seconds."""
    return -math.expm1(-dt / seconds)


def unit(vector: Array, otherwise: Array) -> Array:
    length = math.hypot(*vector)
    return vector / length if length > _TINY else otherwise


def level(forward: Array) -> Array:
    """Axes that face this way with the horizon level. Straight up or down, x is to the right."""
    right = unit(np.array([forward[1], -forward[0], 0.0]), np.array([1.0, 0.0, 0.0]))
    return _from(right, forward)


def swung(axes: Array, forward: Array, part: float = 1.0) -> Array:
    """Turned by part of the shortest way to a new forward, which takes no roll."""
    ahead = float(forward @ axes[2])
    aside = forward - ahead * axes[2]
    angle, way = part * math.atan2(math.hypot(*aside), ahead), unit(aside, axes[0])
    moved = math.cos(angle) * way - math.sin(angle) * axes[2] - way
    return _from(axes[0] + (axes[0] @ way) * moved, math.cos(angle) * axes[2] + math.sin(angle) * way)


def lean(axes: Array, up: Array) -> float:
    """The roll, in radians to the right, that would bring the top of the picture nearest to `up`."""
    right, top = axes[:2] @ up
    return math.atan2(right, top) if math.hypot(right, top) > 1e-6 else 0.0


def rolled(axes: Array, angle: float) -> Array:
    return _from(math.cos(angle) * axes[0] - math.sin(angle) * axes[1], axes[2])


class Leveller:
    """Keeps the horizon level. Past the vertical that takes half a turn, which it eases in and out of."""

    def __init__(self, fastest: float) -> None:
        self._fastest, self._rate = fastest, 0.0  # in radians a second

    def __call__(self, axes: Array, dt: float) -> Array:
        if not dt:
            return axes
        angle = lean(axes, np.array([0.0, 0.0, 1.0]))
        gain = self._fastest  # It can gain or lose its top speed in a second.
        wanted = math.copysign(min(self._fastest, abs(angle) / dt, math.sqrt(gain * abs(angle))), angle)
        self._rate += min(max(wanted - self._rate, -gain * dt), gain * dt)
        return rolled(axes, self._rate * dt)


def _from(right: Array, forward: Array) -> Array:
    """Square and of unit length again, so that rounding cannot build up."""
    forward = forward / math.hypot(*forward)
    right = right - (right @ forward) * forward
    (a, b, c), (x, y, z) = right / math.hypot(*right), forward
    return np.array([[a, b, c], [b * z - c * y, c * x - a * z, a * y - b * x], [x, y, z]])
