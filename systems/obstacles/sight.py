"""Lines of sight and distances among the obstacles, for plain systems."""

import numpy as np

from starlings.components import Obstacle
from starlings.engine.api import Column, Flock, kernel
from starlings.engine.vocabulary import set_vector, vector, vector_at
from starlings.systems.obstacles.scenery import Scenery, scenery_for
from starlings.systems.obstacles.surfaces import cast, nearest


def free_distances(
    flock: Flock,
    obstacles: list[Obstacle],
    starts: Column,
    ways: Column,
    reach: Column,
    margin: Column | float,
) -> Column:
    """How far each ray gets, up to its reach, before it closes to within a margin of an obstacle."""
    rays = np.empty((len(starts), 8))
    rays[:, :3], rays[:, 3:6], rays[:, 6], rays[:, 7] = starts, ways, reach, margin
    _shorten(scenery_for(flock, obstacles), rays)
    return rays[:, 6]


@kernel
def _shorten(scenery: Scenery, rays: Column) -> None:
    for row in range(len(rays)):
        start, way = (
            vector(rays[row, 0], rays[row, 1], rays[row, 2]),
            vector(rays[row, 3], rays[row, 4], rays[row, 5]),
        )
        rays[row, 6] = cast(scenery.solids, scenery.heights, start, way, rays[row, 6], rays[row, 7])[0]


def surfaces_near(
    flock: Flock, obstacles: list[Obstacle], points: Column, within: float
) -> tuple[Column, Column]:
    """Each point's distance from the obstacles, negative inside a solid one; and the normal there."""
    gaps, normals = np.full(len(points), float(within)), np.array(points, float, order="C")
    _measure(scenery_for(flock, obstacles), gaps, normals)
    return gaps, normals


@kernel
def _measure(scenery: Scenery, gaps: Column, points: Column) -> None:
    for row in range(len(gaps)):
        gaps[row], normal, _ = nearest(scenery.solids, scenery.heights, vector_at(points, row), gaps[row])
        set_vector(points, row, normal)
