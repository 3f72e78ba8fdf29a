"""Going with other flocks."""

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import Flight
from starlings.components.relations import Follow
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.engine.world import World
from starlings.systems.relations.strangers import flocks_called
from starlings.systems.relations.turning import turn_towards
from starlings.systems.vectors.rows import nonzero_length, shared_box, shortest

# So many birds of a flock stand for it. To search all of a large one would cost as much as flying.
_GUIDES = 64


@system(phase="steer", check=False)
def follow_flocks(follow: Follow, flight: Flight, flock: Flock, world: World, tick: Tick) -> None:
    """Turn to fly as the nearest guide does, leaning towards it when far and away from it when near."""
    if not (others := flocks_called(follow.flocks, world)):
        return
    offsets, courses = _nearest_guide(flock, others[0])
    for other in others[1:]:
        rival, course = _nearest_guide(flock, other)
        nearer = nonzero_length(rival) < nonzero_length(offsets)
        offsets, courses = np.where(nearer, rival, offsets), np.where(nearer, course, courses)
    if Air in flock:
        courses -= flock[Air].velocity
    # A guide that is slow or still gives little direction, and is circled.
    ways = courses / np.maximum(nonzero_length(courses), flight.cruise_speed)
    ways += offsets / follow.distance - offsets / nonzero_length(offsets)
    turn_towards(flock, np.arange(len(flock)), ways, follow.turn_rate, tick.dt)


def _nearest_guide(flock: Flock, other: Flock) -> tuple[Column, Column]:
    """The offset to each bird's guide, and the guide's velocity. The guides are the oldest birds."""
    guides = np.argpartition(other.ids, min(_GUIDES, len(other)) - 1)[:_GUIDES]
    guides = guides[np.argsort(other.ids[guides])]
    box, (x, y, z) = shared_box(flock, other), flock.positions.T
    nearest, gaps = np.zeros(len(flock), np.int32), np.full(len(flock), np.inf, np.float32)
    _find_nearest(
        np.ascontiguousarray(other.positions[guides]), np.array(box, np.float32), x, y, z, nearest, gaps
    )
    places, courses = (
        column[guides].T.take(nearest, axis=1).T for column in (other.positions, other.velocities)
    )
    return shortest(places - flock.positions, box), courses


@kernel(inline=True)
def _squared_gap(offset: np.float32, side: np.float32) -> np.float32:
    if side:
        offset -= side * np.rint(offset / side)
    return offset * offset


@kernel
def _find_nearest(
    guides: Column, sides: Column, x: Column, y: Column, z: Column, nearest: Column, gaps: Column
) -> None:
    side_x, side_y, side_z = sides
    for guide in range(len(guides)):
        guide_x, guide_y, guide_z = guides[guide]
        for row in range(len(x)):
            gap = _squared_gap(guide_x - x[row], side_x) + _squared_gap(guide_y - y[row], side_y)
            gap += _squared_gap(guide_z - z[row], side_z)
            nearest[row] = np.int32(guide) if gap < gaps[row] else nearest[row]
            gaps[row] = min(gap, gaps[row])
