"""The all-leader rule (Cristiani et al. 2021, section 2.1 and eq. 7).

Any rested bird may stop following, until it tires or finds itself alone.
"""

import math
from typing import NamedTuple

from starlings.components import Leadership, Social
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    bits,
    blocks,
    dot,
    gather,
    load,
    minimum,
    spread,
    store,
    where,
)
from starlings.engine.random import Random
from starlings.engine.spatial.links import Links, neighbours_in, slots
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.threads import LIGHT, share
from starlings.systems.leadership.spells import Spells, chance, rare_uniform, rested, spells_of, switch


class _Rule(NamedTuple):
    key: int
    chance: float
    squared_distance: float


def stop_following(leadership: Leadership, social: Social, flock: Flock, random: Random, dt: float) -> None:
    rule = _Rule(random._key(), chance(leadership.rate, dt), leadership.persistence_distance**2)
    spells = spells_of(leadership, leadership.persistence_time, leadership.refractory_time, dt)
    columns = flock.ids, flock.positions, social.conformity
    share(_switch, blocks(len(flock)), LIGHT, rule, spells, flock._index.links, flock.period, *columns)


@kernel(inline=True)
def squared_distance_to_nearest(links: Links, position: Array, block: int, period: Period) -> Floats:
    here, nearest = load(position, block), spread(math.inf)
    for slot in range(slots(links, block)):
        others, linked = neighbours_in(links, block, slot)
        offset = offset_to(gather(position, others), here, period)
        nearest = where(linked, minimum(dot(offset, offset), nearest), nearest)
    return nearest


@kernel
def _switch(
    first: int,
    last: int,
    rule: _Rule,
    spells: Spells,
    links: Links,
    period: Period,
    ids: Array,
    position: Array,
    conformity: Array,
) -> None:
    for block in range(first, last):
        alone = was_leading = load(spells.leading, block)
        if bits(was_leading):
            alone = squared_distance_to_nearest(links, position, block, period) > rule.squared_distance
        starting = rested(spells, block) & (rare_uniform(rule.key, load(ids, block)) < rule.chance)
        store(conformity, block, where(switch(spells, block, starting, alone), 0.0, 1.0))
