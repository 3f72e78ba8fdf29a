"""The depths of the player's picture, which its birds and its scenery share."""

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.view import View

_NEAREST = 0.1  # m. A perspective has no far limit.
_MAP_DEPTH = 1e5  # m that a parallel view takes in, each way from its eye


def clip_matrix(view: View) -> Array:
    """`(4, 4)`, from a point to OpenGL's clip space, with nearer points at lesser depths.

    The player's birds are tested against the depth buffer with GL_LEQUAL, and do not write to it. So draw
    solid things with this matrix after `draw_sky`, which clears the depths, and before `draw_birds`.
    """
    (width, height), (x, y, w) = view.size, view.matrix()
    ahead = np.append(view.axes[2], -view.axes[2] @ view.eye)
    depth = ahead / _MAP_DEPTH if view.parallel else ahead - (0, 0, 0, 2 * _NEAREST)
    return np.array([2 / width * x - w, w - 2 / height * y, depth, w])
