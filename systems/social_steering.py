"""Separation, cohesion and alignment (Hildenbrandt et al. 2010, eq. 4 to 9)."""

import math
from typing import NamedTuple

from starlings.components import Flight, Neighbourhood, Social, Transform
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    Mask,
    Vectors,
    at,
    bits,
    blocks,
    dot,
    exp,
    from_bits,
    load,
    maximum,
    rsqrt,
    spread,
    store,
    unit,
    vector,
    where,
)
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.spatial.within import Links
from starlings.engine.system import system
from starlings.engine.threads import HEAVY, share
from starlings.systems.frame import heading

# A mean difference of heading this small is rounding error, and must not be normalised into a full force.
_ALIGNED = 1e-6
_APART = 1e-6  # m: how far apart two birds in one place take each other to be


class _Rule(NamedTuple):
    separation: float
    cohesion: float
    alignment: float
    hard_radius: float
    fade: float  # 1 / 2σ²
    cone: float  # the cosine of the widest angle seen
    by_centrality: bool  # whether centrality is measured, and so scales cohesion


@system(phase="steer", check=False)
def steer_socially(
    transform: Transform, flight: Flight, neighbourhood: Neighbourhood, social: Social, flock: Flock
) -> None:
    """Keep apart from, close to and in line with the neighbours."""
    fade = math.log(100) / (2 * (social.separation_radius - social.hard_radius) ** 2)
    cone = math.cos(math.radians(social.field_of_view / 2)) if social.field_of_view < 360 else -2.0
    weights = social.separation, social.cohesion, social.alignment
    rule = _Rule(*weights, social.hard_radius, fade, cone, neighbourhood.centrality_range > 0)
    columns = transform.position, transform.velocity, neighbourhood.centrality, flight.steering_force
    share(_steer, blocks(len(flock)), HEAVY, rule, flock.neighbours.links, None, flock.ids, *columns)


@kernel(inline=True)
def separation_weight(distance: Floats, rule: _Rule) -> Floats:
    """Full strength inside the hard sphere, fading as a Gaussian outside it (eq. 4)."""
    gap = maximum(distance - rule.hard_radius, 0.0)
    return exp(-rule.fade * (gap * gap))


@kernel(inline=True)
def never_zero(offset: Vectors, linked: Mask, ids: Array, block: int, other: int) -> Vectors:
    """Two birds in one place see each other on opposite sides, so that they part.

    Their ids choose the sides, because their rows may be in any order.
    """
    together, side = dot(offset, offset) < 1e-24, spread(_APART)
    if bits(together & linked):
        side = where(spread(load(ids, block) + -ids[other]) < 0, side, -side)
    return where(together, vector(0.6 * side, 0.8 * side, 0), offset)


@kernel
def _steer(
    first: int,
    last: int,
    rule: _Rule,
    links: Links,
    period: Period,
    ids: Array,
    position: Array,
    velocity: Array,
    centrality: Array,
    force: Array,
) -> None:
    for block in range(first, last):
        here, forward = load(position, block), heading(load(velocity, block))
        away = towards = turn = vector(0, 0, 0)
        neighbours = visible = spread(0)
        for link in range(links.first[block], links.last[block]):
            other, linked = links.row[link], from_bits(links.lanes[link])
            offset = never_zero(offset_to(at(position, other), here, period), linked, ids, block, other)
            nearness = rsqrt(dot(offset, offset))
            distance, direction = dot(offset, offset) * nearness, offset * nearness
            seen = linked & (dot(direction, forward) >= rule.cone)

            neighbours = where(linked, neighbours + 1, neighbours)
            visible = where(seen, visible + 1, visible)
            away = where(linked, away - separation_weight(distance, rule) * direction, away)
            towards = where(seen & (distance > rule.hard_radius), towards + direction, towards)
            turn = where(seen, turn + (heading(at(velocity, other)) - forward), turn)

        separation = away * (rule.separation / maximum(neighbours, 1.0))
        exposure = load(centrality, block) if rule.by_centrality else spread(1)
        cohesion = towards * (rule.cohesion * exposure / maximum(visible, 1.0))
        rounding = _ALIGNED * visible
        alignment = where(dot(turn, turn) > rounding * rounding, rule.alignment * unit(turn), 0.0)
        store(force, block, load(force, block) + separation + cohesion + alignment)
