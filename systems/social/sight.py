"""What both social rules read and write."""

from typing import NamedTuple

from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Mask,
    Vectors,
    Words,
    bits,
    clamp,
    dot,
    gather,
    length,
    load,
    spread,
    store,
    vector,
    where,
)
from starlings.engine.spatial.links import Links, neighbours_in
from starlings.engine.spatial.tree import Period, offset_to

# Two birds in one place take each other to be this far apart, for each metre from the origin. That is some
# ten steps of float32. With less, the push that it gives them would be lost in rounding.
_APART = 1e-6
_FURTHEST_APART = 0.03  # m


class Sight(NamedTuple):
    links: Links
    ids: Array
    position: Array
    velocity: Array  # through the air
    cone: float  # the cosine of the widest angle seen
    flat: bool
    ignored: Array
    ignoring: bool  # whether any bird is


class Forces(NamedTuple):
    """Where a rule's forces go. If they act now, the two columns are one and the same."""

    avoiding: Array  # separation
    following: Array  # cohesion and alignment
    conformity: Array  # a factor on those two
    now: bool  # whether they act now, and are added; or are written as they are, for later


@kernel(inline=True)
def of_neighbours(sight: Sight, column: Array, others: Words) -> Vectors:
    if sight.flat:
        return vector(gather(column[:, 0], others), gather(column[:, 1], others), 0)
    return gather(column, others)


@kernel(inline=True)
def look(sight: Sight, block: int, slot: int, here: Vectors, period: Period) -> tuple[Words, Mask, Vectors]:
    """One neighbour for each bird: its row, whether it is heeded, and the offset to it.

    That is never zero in a heeded lane: two birds in one place see each other on opposite sides, and part.
    Their ids choose the sides, because their rows may be in any order.
    """
    others, heeded = neighbours_in(sight.links, block, slot)
    if sight.ignoring:
        heeded &= ~gather(sight.ignored, others)
    offset = offset_to(of_neighbours(sight, sight.position, others), here, period)
    together = heeded & (dot(offset, offset) < 1e-24)
    if bits(together):
        apart = clamp(_APART * length(here), _APART, _FURTHEST_APART)
        side = where(spread(load(sight.ids, block) + gather(sight.ids, others) * -1) < 0, apart, -apart)
        offset = where(together, vector(0.6 * side, 0.8 * side, 0), offset)
    return others, heeded, offset


@kernel(inline=True)
def exert(forces: Forces, block: int, avoiding: Vectors, following: Vectors) -> None:
    if forces.now:
        avoiding = following = (
            load(forces.avoiding, block) + avoiding + load(forces.conformity, block) * following
        )
    store(forces.avoiding, block, avoiding)
    store(forces.following, block, following)
