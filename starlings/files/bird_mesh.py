"""A bird of a few flat faces, for other programs. Its beak is along x, and its back along z."""

import math

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.compute.simd import Array

# The left half, in wingspans: out, up and forward.
_POINTS = {
    "beak": (0.0, 0.0, 0.27),
    "back": (0.0, 0.05, 0.08),
    "belly": (0.0, -0.06, 0.06),
    "rump": (0.0, 0.0, -0.17),
    "shoulder": (0.055, 0.0, 0.11),
    "wrist": (0.24, 0.035, 0.14),
    "tip": (0.5, 0.02, -0.06),
    "trailing": (0.21, 0.025, -0.05),
    "hip": (0.022, 0.0, -0.06),
    "corner": (0.06, 0.0, -0.27),
    "tail": (0.0, 0.0, -0.27),
}
# Anticlockwise from outside; wings and tail, which have no thickness, from above.
_FACES = (
    "beak shoulder back",
    "beak belly shoulder",
    "shoulder rump back",
    "shoulder belly rump",
    "shoulder wrist trailing",
    "wrist tip trailing",
    "shoulder trailing hip",
    "rump hip corner",
    "rump corner tail",
)


def bird_mesh(beat: float | None) -> tuple[Array, Array]:
    """The corners of its triangles and their normals, at a share of a wingbeat or else with wings folded."""
    points = {name: np.array(point) for name, point in _POINTS.items()}
    arm = 0.0 if beat is None else 0.7 * math.sin(math.tau * beat)
    hand = 0.0 if beat is None else 0.95 * math.sin(math.tau * beat - 0.7)  # It trails the arm.
    for name, joint, angle in (
        ("wrist", "shoulder", arm),
        ("trailing", "shoulder", arm),
        ("tip", "wrist", hand),
    ):
        out, up, _ = np.subtract(_POINTS[name], _POINTS[joint]) * (0.1 if beat is None else 1)
        turned = complex(out, up) * complex(math.cos(angle), math.sin(angle))
        points[name][:2] = points[joint][:2] + np.array([turned.real, turned.imag])
    left = np.array([[points[name][[2, 0, 1]] for name in face.split()] for face in _FACES])
    faces = np.concatenate([left, left[:, ::-1] * (1, -1, 1)])
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return faces.reshape(-1, 3), normals.repeat(3, axis=0)


def linear(colour: ArrayLike) -> Array:
    """An sRGB colour as amounts of light."""
    parts = np.asarray(colour, float)
    return np.asarray(np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4).clip(0, 1))
