"""Check a host's matrices."""

from typing import Any

import numpy as np

from starlings.engine.compute.finite import LARGEST
from starlings.engine.compute.simd import Array
from starlings.engine.errors import InvalidValueError

_TRANSPOSE = "It must be such that matrix @ (x, y, z, 1) moves a point: pass its transpose."


def as_view(value: Any) -> Array:
    matrix = _as_matrix("view", value)
    if not np.allclose(matrix[3], (0, 0, 0, 1), atol=1e-4):
        transposed = np.allclose(matrix[:, 3], (0, 0, 0, 1), atol=1e-4)
        cure = _TRANSPOSE if transposed else "A perspective belongs in projection."
        raise InvalidValueError(f"view's last row is {matrix[3].tolist()}, and not [0, 0, 0, 1]. {cure}")
    return matrix


def as_projection(value: Any) -> Array:
    matrix = _as_matrix("projection", value)
    # A perspective copies the depth into w; a parallel projection leaves w at 1.
    if not _is_lens(matrix) and _is_lens(matrix.T):
        raise InvalidValueError(f"projection's last row is {matrix[3].tolist()}. {_TRANSPOSE}")
    return matrix


def _is_lens(matrix: Array) -> bool:
    last = np.abs(matrix[3])
    return any(np.allclose(last, row, atol=1e-6) for row in ((0, 0, 1, 0), (0, 0, 0, 1)))


def _as_matrix(name: str, value: Any) -> Array:
    """A read-only copy. Sixteen numbers in a row are in OpenGL's order, a column at a time."""
    try:
        # PyGLM lists its columns, and which way NumPy reads it depends on the release.
        by_columns = hasattr(value, "to_list") and not hasattr(value, "shape")
        matrix = np.array(value.to_list()).T if by_columns else np.array(value)
        if matrix.dtype.kind not in "iuf":
            raise TypeError(f"it is {value!r}")
    except (TypeError, ValueError) as error:
        raise InvalidValueError(f"{name} must be a 4 × 4 matrix of numbers: {error}.") from None
    if matrix.shape not in ((4, 4), (16,)):
        raise InvalidValueError(f"{name} must have shape (4, 4) or (16,), not {matrix.shape}.")
    matrix = (matrix if matrix.ndim == 2 else matrix.reshape(4, 4).T).astype(np.float64)
    if not (np.abs(matrix) < LARGEST).all():
        raise InvalidValueError(f"{name} is {matrix.tolist()}. Values must be finite and below {LARGEST:g}.")
    if not np.linalg.det(matrix):
        raise InvalidValueError(
            f"{name} is {matrix.tolist()}, which flattens the scene. Give an invertible one."
        )
    matrix.flags.writeable = False
    return matrix
