"""How well birds align, and how sharply they turn (Hemelrijk and Hildenbrandt 2011, eq. 25 and 26)."""

import numpy as np
from numpy.typing import ArrayLike

from starlings.analysis.arrays import as_count, as_size, as_vectors, course, directions, dots, lengths, mean
from starlings.analysis.space import Space
from starlings.analysis.spacing import NEIGHBOURS
from starlings.engine.compute.simd import Array


def polarisation(velocities: ArrayLike) -> float | None:
    """The length of the mean heading: 1 if all are alike. A bird at rest counts, with a heading of 0."""
    headings = directions(as_vectors("velocities", velocities))
    return min(float(lengths(headings.mean(axis=0))), 1.0) if headings.any() else None


def global_polarisation(velocities: ArrayLike) -> float | None:
    """The mean cosine between a bird's velocity and the flock's (eq. 26)."""
    vectors = as_vectors("velocities", velocities)
    forward = course(vectors)
    return None if forward is None else mean(np.clip(directions(vectors) @ forward, -1, 1))


def local_polarisation(
    positions: ArrayLike,
    velocities: ArrayLike,
    period: ArrayLike | None = None,
    *,
    neighbours: int = NEIGHBOURS,
) -> float | None:
    """The mean cosine between a bird's velocity and those of its nearest neighbours (eq. 25)."""
    space = Space(positions, period)
    vectors = as_vectors("velocities", velocities, len(space))
    return local_polarisation_in(space, vectors, as_count("neighbours", neighbours))


def local_polarisation_in(space: Space, velocities: Array, neighbours: int = NEIGHBOURS) -> float | None:
    headings = directions(velocities)
    cosines = dots(headings[:, None], headings[space.nearest(neighbours)[1]])
    return mean(np.clip(cosines, -1, 1)) if headings.any() else None


def curvature(earlier: ArrayLike, later: ArrayLike, interval: float) -> Array:
    """The angle turned for each metre flown, between two rows of velocities `interval` seconds apart.

    It is 1 over the radius of the turn, and 0 for a bird that is at rest at either moment.
    """
    before = as_vectors("earlier", earlier)
    after = as_vectors("later", later, len(before))
    flown = (lengths(before) + lengths(after)) / 2 * as_size("interval", interval)
    before, after = directions(before), directions(after)
    turned = np.arctan2(lengths(np.cross(before, after)), dots(before, after) + 0.0)
    curvatures: Array = turned / np.where(flown > 0, flown, np.inf)
    return curvatures
