"""The directional rule, of StarDisplay (Hildenbrandt et al. 2010, eq. 4 to 9)."""

from typing import NamedTuple

from starlings.components import Neighbourhood, Social
from starlings.engine.axes import heading
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    blocks,
    dot,
    exp,
    load,
    maximum,
    rsqrt,
    spread,
    unit,
    vector,
    where,
)
from starlings.engine.spatial.links import slots
from starlings.engine.spatial.tree import Period
from starlings.engine.threads import share
from starlings.systems.social.sight import Forces, Sight, exert, look, of_neighbours

# The separation radius, in standard deviations. It is fitted to the ten flocks of the paper's Table 2.
_SIGMAS = 2.6
# A mean difference of heading this small is rounding error, and must not be normalised into a full force.
_ALIGNED = 1e-6


class _Rule(NamedTuple):
    separation: float
    cohesion: float
    alignment: float
    hard_radius: float
    fade: float  # 1 / 2σ²
    by_centrality: bool  # whether centrality is measured, and so scales cohesion


def steer_by_directions(
    social: Social, neighbourhood: Neighbourhood, sight: Sight, period: Period, forces: Forces, grain: int
) -> None:
    fade = 0.5 * (_SIGMAS / social.separation_radius) ** 2
    weights = social.separation, social.cohesion, social.alignment
    rule = _Rule(*weights, social.hard_radius, fade, neighbourhood.centrality_range > 0)
    share(_steer, blocks(len(sight.ids)), grain, rule, sight, period, neighbourhood.centrality, forces)


@kernel(inline=True)
def separation_weight(distance: Floats, rule: _Rule) -> Floats:
    """Full strength inside the hard sphere, fading as a Gaussian outside it (eq. 4)."""
    gap = maximum(distance - rule.hard_radius, 0.0)
    return exp(-rule.fade * (gap * gap))


@kernel
def _steer(
    first: int, last: int, rule: _Rule, sight: Sight, period: Period, centrality: Array, forces: Forces
) -> None:
    for block in range(first, last):
        here, forward = load(sight.position, block), heading(load(sight.velocity, block))
        away = towards = turn = vector(0, 0, 0)
        neighbours = visible = spread(0)
        for slot in range(slots(sight.links, block)):
            others, linked, offset = look(sight, block, slot, here, period)
            squared = dot(offset, offset)
            nearness = rsqrt(squared + 1e-30)
            distance = squared * nearness
            seen = linked & (dot(offset, forward) >= sight.cone * distance)

            neighbours += where(linked, 1.0, 0.0)
            visible += where(seen, 1.0, 0.0)
            towards += offset * where(seen & (distance > rule.hard_radius), nearness, 0.0)
            away -= offset * where(linked, separation_weight(distance, rule) * nearness, 0.0)
            turn += (heading(of_neighbours(sight, sight.velocity, others)) - forward) * where(seen, 1.0, 0.0)

        separation = away * (rule.separation / maximum(neighbours, 1.0))
        exposure = load(centrality, block) if rule.by_centrality else spread(1)
        cohesion = towards * (rule.cohesion * exposure / maximum(visible, 1.0))
        rounding = _ALIGNED * visible
        alignment = where(dot(turn, turn) > rounding * rounding, rule.alignment * unit(turn), 0.0)
        exert(forces, block, separation, cohesion + alignment)
