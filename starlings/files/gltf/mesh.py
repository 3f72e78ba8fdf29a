"""A gliding bird of a few flat faces. As glTF asks, it faces +z, with y up and its left wing along +x."""

import numpy as np

from starlings.engine.compute.simd import Array

# The left half, in wingspans.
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


def bird_mesh(wingspan: float) -> tuple[Array, Array]:
    """The corners of its triangles, and their normals, both `(n, 3)`."""
    left = np.array([[_POINTS[name] for name in face.split()] for face in _FACES])
    faces = np.concatenate([left, left[:, ::-1] * (-1, 1, 1)])
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return faces.reshape(-1, 3) * wingspan, normals.repeat(3, axis=0)
