"""The edges at which a mesh turns away from the eye, or has a crease."""

from typing import NamedTuple

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.overlays.solids import face_normals


class Outline(NamedTuple):
    """A mesh's faces, and the edges that they share. Edge 3 f + k runs on from corner k of face f."""

    planes: Array  # (n, 4): positive on a face's outer side
    twins: Array  # (m, 2): the two numbers of each shared edge
    creased: Array  # (m,)

    @classmethod
    def of(cls, corners: Array, two_sided: bool = False) -> "Outline":
        """A mesh that has both sides of each face gets no edges, since every one would be on its outline."""
        if two_sided:
            return cls(np.zeros((len(corners), 4)), np.empty((0, 2), np.int64), np.empty(0, bool))
        normals, points = face_normals(corners), corners[..., :3]
        middles = (points + np.roll(points, -1, axis=1)).reshape(-1, 3).round(6)
        order = np.lexsort(middles.T)
        shared = np.flatnonzero((middles[order[1:]] == middles[order[:-1]]).all(axis=1))
        planes = np.column_stack([normals, -(normals * points[:, 0]).sum(axis=1)])
        twins = np.column_stack([order[shared], order[shared + 1]])
        a, b = np.moveaxis(normals[twins // 3], 1, 0)
        return cls(planes, twins, (a * b).sum(axis=1) < 0.1 * np.linalg.norm(np.cross(a, b), axis=1))

    @classmethod
    def of_all(cls, parts: list["Outline"]) -> "Outline":
        """That of several meshes, one after another."""
        firsts = np.cumsum([0, *(3 * len(part.planes) for part in parts[:-1])])
        twins = [part.twins + first for part, first in zip(parts, firsts, strict=True)]
        planes, _, creased = zip(*parts, strict=True)
        return cls(np.concatenate(planes), np.concatenate(twins), np.concatenate(creased))

    def seen_from(self, eye: Array) -> Array:
        """`(n, 2)` numbers of corners, from the faces in view. The eye is (x, y, z, 1), or (direction, 0)."""
        facing = (self.planes @ eye > 0)[self.twins // 3]
        turning = (facing[:, 0] != facing[:, 1]) | self.creased
        edges = self.twins[turning][facing[turning]]
        return np.column_stack([edges, edges - edges % 3 + (edges + 1) % 3])
