"""A bird's own axes, for kernels."""

from starlings.engine.kernels import kernel
from starlings.engine.lanes import Floats, Vectors, dot, length, rsqrt, sin_cos, vector, where

_STILL = 1e-24  # Below this squared speed, a velocity has no usable direction.


@kernel(inline=True)
def heading(velocity: Vectors) -> Vectors:
    """Forward. A bird at rest faces along x."""
    squared = dot(velocity, velocity)
    moving = squared > _STILL
    forward = velocity * where(moving, rsqrt(squared), 0.0)
    return vector(where(moving, forward.x, 1.0), forward.y, forward.z)


@kernel(inline=True)
def level_left(forward: Vectors) -> Vectors:
    """To the left, parallel to the ground. For a bird flying straight up or down, along y."""
    squared = forward.x * forward.x + forward.y * forward.y
    level = squared > _STILL
    scale = where(level, rsqrt(squared), 0.0)
    return vector(-forward.y * scale, where(level, forward.x * scale, 1.0), 0)


@kernel(inline=True)
def banked_axes(forward: Vectors, sine: Floats, cosine: Floats) -> tuple[Vectors, Vectors]:
    """Along the left wing, and up through the back, given the sine and cosine of the bank."""
    left = level_left(forward)
    # The cross product and the turn, written out because `left` has no z.
    up = vector(-forward.z * left.y, forward.z * left.x, forward.x * left.y - forward.y * left.x)
    wing = vector(left.x * cosine - up.x * sine, left.y * cosine - up.y * sine, -up.z * sine)
    return wing, vector(up.x * cosine + left.x * sine, up.y * cosine + left.y * sine, up.z * cosine)


@kernel(inline=True)
def turned(velocity: Vectors, sideways: Vectors, angle: Floats) -> Vectors:
    """The velocity, turned at the same speed towards a unit vector that is square to it."""
    sine, cosine = sin_cos(angle)
    return cosine * velocity + (sine * length(velocity)) * sideways
