"""The relay rule, which is ours: a leader holds a turn of its own, and its neighbours pass the turn on."""

import math
from typing import NamedTuple

from starlings.components import Flight, Leadership
from starlings.engine.axes import heading, level_left, turned
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    Array,
    Floats,
    blocks,
    gather,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from starlings.engine.random import Random, uniform_pair
from starlings.engine.spatial.links import Links, neighbours_in, slots
from starlings.engine.threads import LIGHT, share
from starlings.systems.leadership.spells import Spells, chance, rare_uniform, rested, spells_of, switch


class _Rule(NamedTuple):
    start_key: int
    start_chance: float
    copy_key: int
    copy_chance: float
    angle: float  # of the turn, in one reaction
    stiffness: float  # the force that changes the velocity by 1 m/s in one reaction


class _Birds(NamedTuple):
    ids: Array
    velocity: Array
    last_call: Array  # as it was before this reaction
    call: Array  # positive for a left turn and negative for a right, with a random size
    force: Array


def relay_turns(
    leadership: Leadership, flight: Flight, velocity: Array, flock: Flock, random: Random, dt: float
) -> None:
    starts = random._key(), chance(leadership.rate, dt)
    copies = random._key("copy"), chance(leadership.copy_rate, dt)
    rule = _Rule(
        *starts, *copies, min(math.radians(leadership.turn_rate) * dt, math.pi / 2), flight.mass / dt
    )
    spells = spells_of(leadership, leadership.persistence_time, leadership.refractory_time, dt)
    birds = _Birds(flock.ids, velocity, leadership.intent.copy(), leadership.intent, flight.steering_force)
    share(_switch, blocks(len(flock)), LIGHT, rule, spells, birds, flock._index.links)


@kernel(inline=True)
def strongest_call(calls: Array, links: Links, block: int) -> Floats:
    """The neighbours' call of the greatest size, or 0."""
    left = right = spread(0)
    for slot in range(slots(links, block)):
        others, linked = neighbours_in(links, block, slot)
        call = where(linked, gather(calls, others), 0.0)
        left, right = maximum(left, call), minimum(right, call)
    return where(left >= -right, left, right)


@kernel
def _switch(first: int, last: int, rule: _Rule, spells: Spells, birds: _Birds, links: Links) -> None:
    for block in range(first, last):
        ids, held = load(birds.ids, block), load(birds.call, block)
        draw, own = uniform_pair(rule.copy_key, ids)
        heard = strongest_call(birds.last_call, links, block)
        # Where two turns meet, the stronger takes over. If both went on, they would tear the flock in two.
        copying = (abs(heard) > abs(held)) & (draw < rule.copy_chance)
        starting = rested(spells, block) & (copying | (rare_uniform(rule.start_key, ids) < rule.start_chance))
        leading = switch(spells, block, starting, draw < 0)

        call = where(copying, heard, where(held != 0, held, where(own < 0.5, own - 1, own)))
        store(birds.call, block, where(leading, call, 0.0))
        side = where(call < 0, -1.0, 1.0)
        velocity, force = load(birds.velocity, block), load(birds.force, block)
        turn = turned(velocity, side * level_left(heading(velocity)), spread(rule.angle)) - velocity
        store(birds.force, block, where(leading, force + rule.stiffness * turn, force))
