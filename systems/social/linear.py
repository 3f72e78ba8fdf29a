"""The linear rule, of Hartman and Benes (2006, eq. 1 to 4) and of Cristiani et al. (2021, eq. 4 to 6)."""

from typing import NamedTuple

from starlings.components import Social
from starlings.engine.axes import heading
from starlings.engine.kernels import kernel
from starlings.engine.lanes import blocks, dot, load, maximum, rsqrt, spread, vector, where
from starlings.engine.spatial.links import slots
from starlings.engine.spatial.tree import Period
from starlings.engine.threads import share
from starlings.systems.social.sight import Forces, Sight, exert, look, of_neighbours


class _Rule(NamedTuple):
    separation: float
    cohesion: float
    alignment: float
    squared_range: float  # of separation
    softening: float
    by_nearness: bool
    summed: bool


def steer_linearly(
    social: Social, mass: float, dt: float, sight: Sight, period: Period, forces: Forces, grain: int
) -> None:
    # Two birds that each closed more than half of their difference in one reaction would swap headings.
    alignment = min(social.alignment, 0.5 / dt)
    weights = mass * social.separation, mass * social.cohesion, mass * alignment
    by = social.cohesion_by
    rule = _Rule(*weights, social.separation_radius**2, social.softening, by == "nearness", by == "sum")
    share(_steer, blocks(len(sight.ids)), grain, rule, sight, period, forces)


@kernel
def _steer(first: int, last: int, rule: _Rule, sight: Sight, period: Period, forces: Forces) -> None:
    for block in range(first, last):
        here, velocity = load(sight.position, block), load(sight.velocity, block)
        forward = heading(velocity)
        away = towards = difference = vector(0, 0, 0)
        visible = weights = spread(0)
        for slot in range(slots(sight.links, block)):
            others, linked, offset = look(sight, block, slot, here, period)
            squared = dot(offset, offset)
            seen = weight = where(linked, 1.0, 0.0)
            if sight.cone > -1 or rule.by_nearness:
                nearness = rsqrt(squared + 1e-30)
                seen = where(dot(offset, forward) * nearness >= sight.cone, seen, 0.0)
                weight = seen * nearness if rule.by_nearness else seen

            away -= offset * where(
                linked & (squared <= rule.squared_range), 1 / (squared + rule.softening), 0.0
            )
            towards += weight * offset
            weights += weight
            difference += seen * (of_neighbours(sight, sight.velocity, others) - velocity)
            visible += seen

        if not rule.summed:
            towards *= 1 / where(weights > 0, weights, 1.0)
        following = rule.cohesion * towards + difference * (rule.alignment / maximum(visible, 1.0))
        exert(forces, block, rule.separation * away, following)
