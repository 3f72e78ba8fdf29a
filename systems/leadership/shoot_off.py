"""The shoot-off rule (Hartman and Benes 2006): a bird at the front edge sprints ahead, and falls back."""

import math
from typing import NamedTuple

from starlings.components import Flight, Leadership, Social
from starlings.engine.axes import heading
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    Vectors,
    bits,
    blocks,
    clamp,
    dot,
    exp,
    gather,
    length,
    load,
    maximum,
    minimum,
    sin_cos,
    spread,
    store,
    vector,
    where,
)
from starlings.engine.random import Random
from starlings.engine.spatial.links import Links, neighbours_in, slots
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.threads import LIGHT, share
from starlings.systems.leadership.spells import Spells, rare_uniform, rested, spells_of, switch

_WILFULNESS = 1 / 3  # for each unit of strength × burst_time: 1 at the defaults


class _Rule(NamedTuple):
    key: int
    hazard: float  # strength × the reaction time
    wilfulness: float  # how far a leader stops following
    gain: float  # the share of its speed that a leader adds
    top_speed: float
    stiffness: float  # the force that changes the speed by 1 m/s in one reaction


class _Birds(NamedTuple):
    ids: Array
    position: Array
    velocity: Array
    reach: Array
    launch_speed: Array
    conformity: Array
    force: Array


def shoot_off(
    leadership: Leadership,
    flight: Flight,
    social: Social,
    reach: Array,
    velocity: Array,
    flock: Flock,
    random: Random,
    dt: float,
) -> None:
    rule = _Rule(
        random._key(),
        leadership.strength * dt,
        leadership.strength * leadership.burst_time * _WILFULNESS,
        leadership.burst_speed - 1,
        flight.max_speed,
        flight.mass / dt,
    )
    spells = spells_of(leadership, leadership.burst_time, 0.0, dt)
    birds = _Birds(
        flock.ids,
        flock.positions,
        velocity,
        reach,
        leadership.intent,
        social.conformity,
        flight.steering_force,
    )
    share(_switch, blocks(len(flock)), LIGHT, rule, spells, birds, flock._index.links, flock.period)


@kernel(inline=True)
def prominence(birds: _Birds, links: Links, block: int, forward: Vectors, period: Period) -> Floats:
    """Eccentricity (eq. 5) times frontness: how far ahead of its neighbours' centre it is, over its reach."""
    here, offsets, count = load(birds.position, block), vector(0, 0, 0), spread(0)
    for slot in range(slots(links, block)):
        others, linked = neighbours_in(links, block, slot)
        offsets += where(linked, offset_to(gather(birds.position, others), here, period), 0.0)
        count += where(linked, 1.0, 0.0)
    return clamp(-dot(offsets, forward) / maximum(count * load(birds.reach, block), 1e-30), 0.0, 1.0)


@kernel(inline=True)
def burst(progress: Floats) -> Floats:
    """A smooth rise from 0 to 1 and back, as progress goes from 0 to 1."""
    sine, _ = sin_cos(math.pi * minimum(progress, 1.0))
    return sine * sine


@kernel
def _switch(
    first: int, last: int, rule: _Rule, spells: Spells, birds: _Birds, links: Links, period: Period
) -> None:
    for block in range(first, last):
        velocity, draw = load(birds.velocity, block), rare_uniform(rule.key, load(birds.ids, block))
        forward = heading(velocity)
        # Prominence is at most 1, so most draws are too high for it to matter.
        starting = rested(spells, block) & (draw < rule.hazard)
        if bits(starting):
            # Squared, or the many inner birds that are a little off centre would outnumber the edge.
            ahead = prominence(birds, links, block, forward, period)
            starting &= 1 - draw > exp(-rule.hazard * ahead * ahead)
        leading = switch(spells, block, starting, draw < 0)

        led, speed, force = load(spells.led, block), length(velocity), load(birds.force, block)
        launch_speed = where(led > 1, load(birds.launch_speed, block), where(leading, speed, 0.0))
        store(birds.launch_speed, block, launch_speed)
        effort = burst(led / spells.length)
        store(birds.conformity, block, where(leading, exp(-rule.wilfulness * effort), 1.0))
        # The burst takes over the forward force, or alignment would hold the leader back.
        push = rule.stiffness * (minimum(launch_speed * (1 + rule.gain * effort), rule.top_speed) - speed)
        store(birds.force, block, where(leading, force + (push - dot(force, forward)) * forward, force))
