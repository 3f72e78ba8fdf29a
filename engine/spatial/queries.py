"""Find the birds in a sphere or along a ray. One pass over the rows is quicker than refitting a tree."""

import numpy as np

from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, blocks, dot, length, load, maximum, sqrt, store, vector, where
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.storage import allocate
from starlings.engine.threads import LIGHT, share

_Point = tuple[float, ...]


def within(position: Array, ids: Array, centre: Array, radius: float, period: Period) -> tuple[Array, Array]:
    distances = allocate(len(ids))
    share(_distances, blocks(len(ids)), LIGHT, position, tuple(centre.tolist()), period, distances)
    return _nearest_first(ids, distances, radius)


def along_ray(
    position: Array, ids: Array, origin: Array, direction: Array, radius: float, reach: float
) -> tuple[Array, Array]:
    distances, ray = allocate(len(ids)), (tuple(origin.tolist()), tuple(direction.tolist()))
    share(_entries, blocks(len(ids)), LIGHT, position, *ray, radius, distances)
    return _nearest_first(ids, distances, reach)


def _nearest_first(ids: Array, distances: Array, limit: float) -> tuple[Array, Array]:
    rows = np.flatnonzero(distances <= min(limit, float(np.finfo(np.float32).max)))
    rows = rows[np.lexsort((ids[rows], distances[rows]))]
    return ids[rows], distances[rows]


@kernel
def _distances(first: int, last: int, position: Array, centre: _Point, period: Period, out: Array) -> None:
    here = vector(centre[0], centre[1], centre[2])
    for block in range(first, last):
        store(out, block, length(offset_to(load(position, block), here, period)))


@kernel
def _entries(
    first: int, last: int, position: Array, origin: _Point, direction: _Point, radius: float, out: Array
) -> None:
    """How far along the ray it enters each bird's sphere; infinity if it never does."""
    start, way = vector(origin[0], origin[1], origin[2]), vector(direction[0], direction[1], direction[2])
    for block in range(first, last):
        offset = load(position, block) - start
        along = dot(offset, way)
        # From the part that is across the ray, since a difference of squares loses a far bird in rounding.
        across = offset - along * way
        room = radius * radius - dot(across, across)
        half_chord = sqrt(maximum(room, 0.0))
        hit = (room >= 0) & (along + half_chord >= 0)
        store(out, block, where(hit, maximum(along - half_chord, 0.0), np.inf))
