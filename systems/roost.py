"""Attraction to the roost (Hildenbrandt et al. 2010, eq. 10 to 12)."""

import math
from typing import NamedTuple

from starlings.components import Air, Bounds, Flight, Roost, Transform
from starlings.engine.axes import heading, level_left
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Vectors, blocks, clamp, dot, load, store, unit, vector, where
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.system import system
from starlings.engine.threads import LIGHT, share
from starlings.systems.airspeed import air_velocities


class _Site(NamedTuple):
    x: float
    y: float
    z: float
    radius: float
    horizontal_pull: float
    horizontal_limit: float
    vertical_pull: float
    vertical_limit: float


@system(phase="steer", check=False)
def keep_to_roost(transform: Transform, flight: Flight, roost: Roost, air: Air | None, flock: Flock) -> None:
    """Turn back when outside the roost, and hold the preferred height."""
    horizontal = roost.horizontal_pull, roost.horizontal_limit
    vertical = roost.vertical_pull if flock.dimensions == 3 else 0.0, roost.vertical_limit
    site = _Site(*roost.centre, roost_height(flock), roost.radius, *horizontal, *vertical)
    share(
        _attract,
        blocks(len(flock)),
        LIGHT,
        site,
        flock.period,
        transform.position,
        air_velocities(air, flock),
        flight.steering_force,
    )


def roost_height(flock: Flock) -> float:
    """The roost's own; or, if that is beyond the flock's bounds, halfway from their middle to their edge."""
    height = flock[Roost].height
    if Bounds not in flock or flock[Bounds].kind == "none":
        return height
    ceiling = flock[Bounds]._sides()[2] / 2
    return height if abs(height) <= ceiling else math.copysign(ceiling / 2, height)


@kernel(inline=True)
def turn_back(offset: Vectors, forward: Vectors, site: _Site) -> Vectors:
    """Sideways and inward; strongest when flying straight out, and nothing when straight in (eq. 11)."""
    from_centre = vector(offset.x, offset.y, 0)
    outward, left = unit(from_centre), level_left(forward)
    pull = clamp(site.horizontal_pull * (dot(from_centre, outward) - site.radius), 0.0, site.horizontal_limit)
    pull *= 0.5 + 0.5 * dot(forward, outward)
    return left * where(dot(left, outward) > 0, -pull, pull)


@kernel
def _attract(
    first: int, last: int, site: _Site, period: Period, positions: Array, velocities: Array, force: Array
) -> None:
    for block in range(first, last):
        offset = offset_to(load(positions, block), vector(site.x, site.y, site.z), period)
        horizontal = turn_back(offset, heading(load(velocities, block)), site)
        vertical = clamp(-site.vertical_pull * offset.z, -site.vertical_limit, site.vertical_limit)
        store(force, block, load(force, block) + horizontal + vector(0, 0, vertical))
