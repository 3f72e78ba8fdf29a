"""What both social rules read and write."""

from typing import NamedTuple

from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Vectors,
    at,
    bits,
    dot,
    from_bits,
    load,
    spread,
    store,
    vector,
    where,
)
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.spatial.within import Links

_APART = 1e-6  # m: how far apart two birds in one place take each other to be


class Sight(NamedTuple):
    links: Links
    ids: Array
    position: Array
    velocity: Array  # through the air
    cone: float  # the cosine of the widest angle seen


class Forces(NamedTuple):
    """Columns to add to. They may be one and the same."""

    avoiding: Array  # separation
    following: Array  # cohesion and alignment
    conformity: Array  # a factor on those two


def heeding(links: Links, ignored: Array) -> Links:
    """Without the links to ignored birds. The unused end of the list holds any number, which is clipped."""
    if not ignored.any():
        return links
    return links._replace(lanes=links.lanes * ~ignored.take(links.row, mode="clip"))


@kernel(inline=True)
def offset_to_neighbour(sight: Sight, link: int, block: int, here: Vectors, period: Period) -> Vectors:
    """Never zero in a linked lane: two birds in one place see each other on opposite sides, and part.

    Their ids choose the sides, because their rows may be in any order.
    """
    other = sight.links.row[link]
    offset = offset_to(at(sight.position, other), here, period)
    together = bits(dot(offset, offset) < 1e-24) & sight.links.lanes[link]
    if together:
        side = where(spread(load(sight.ids, block) + -sight.ids[other]) < 0, _APART, -_APART)
        offset = where(from_bits(together), vector(0.6 * side, 0.8 * side, 0), offset)
    return offset


@kernel(inline=True)
def exert(forces: Forces, block: int, avoiding: Vectors, following: Vectors) -> None:
    store(forces.avoiding, block, load(forces.avoiding, block) + avoiding)
    store(forces.following, block, load(forces.following, block) + load(forces.conformity, block) * following)
