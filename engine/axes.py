"""A bird's own axes, for kernels."""

from starlings.engine.kernels import kernel
from starlings.engine.lanes import Floats, Vectors, cross, dot, length, maximum, rsqrt, sin_cos, vector, where

_STILL = 1e-24  # Below this squared speed, a velocity has no usable direction.


@kernel(inline=True)
def heading(velocity: Vectors) -> Vectors:
    """Forward. A bird at rest faces along x."""
    squared = dot(velocity, velocity)
    return where(squared > _STILL, velocity * rsqrt(maximum(squared, _STILL)), vector(1, 0, 0))


@kernel(inline=True)
def level_left(forward: Vectors) -> Vectors:
    """To the left, parallel to the ground. For a bird flying straight up or down, along y."""
    squared = forward.x * forward.x + forward.y * forward.y
    left = vector(-forward.y, forward.x, 0) * rsqrt(maximum(squared, _STILL))
    return where(squared > _STILL, left, vector(0, 1, 0))


@kernel(inline=True)
def banked_axes(forward: Vectors, sine: Floats, cosine: Floats) -> tuple[Vectors, Vectors]:
    """Along the left wing, and up through the back, given the sine and cosine of the bank."""
    left = level_left(forward)
    up = cross(forward, left)
    return left * cosine - up * sine, up * cosine + left * sine


@kernel(inline=True)
def turned(velocity: Vectors, sideways: Vectors, angle: Floats) -> Vectors:
    """The velocity, turned at the same speed towards a unit vector that is square to it."""
    sine, cosine = sin_cos(angle)
    return cosine * velocity + (sine * length(velocity)) * sideways
