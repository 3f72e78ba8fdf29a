"""The relay rule, which is ours: a leader holds a turn of its own, and its neighbours pass the turn on."""

import math
from typing import NamedTuple

from starlings.components import Flight, Leadership
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Floats, at, bits, blocks, from_bits, load, spread, store, where
from starlings.engine.random import Random, uniform_pair
from starlings.engine.spatial.within import Links
from starlings.engine.threads import LIGHT, share
from starlings.systems.frame import heading, level_left, turned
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
    shown_side: Array  # as it was before this reaction
    side: Array
    force: Array


def relay_turns(leadership: Leadership, flight: Flight, flock: Flock, random: Random, dt: float) -> None:
    starts = random.key(), chance(leadership.rate, dt)
    copies = random.key("copy"), chance(leadership.copy_rate, dt)
    rule = _Rule(
        *starts, *copies, min(math.radians(leadership.turn_rate) * dt, math.pi / 2), flight.mass / dt
    )
    spells = spells_of(leadership, leadership.persistence_time, leadership.refractory_time, dt)
    birds = _Birds(
        flock.ids, flock.velocities, leadership.intent.copy(), leadership.intent, flight.steering_force
    )
    share(_switch, blocks(len(flock)), LIGHT, rule, spells, birds, flock.neighbours.links)


@kernel(inline=True)
def neighbours_vote(side: Array, links: Links, block: int) -> Floats:
    """How many more of the neighbours are turning left than right."""
    vote = spread(0)
    for link in range(links.first[block], links.last[block]):
        vote += where(from_bits(links.lanes[link]), at(side, links.row[link]), 0.0)
    return vote


@kernel
def _switch(first: int, last: int, rule: _Rule, spells: Spells, birds: _Birds, links: Links) -> None:
    for block in range(first, last):
        ids, ready = load(birds.ids, block), rested(spells, block)
        draw, coin = uniform_pair(rule.copy_key, ids)
        vote = neighbours_vote(birds.shown_side, links, block) if bits(ready) else spread(0)
        copying = (abs(vote) > 0) & (draw < rule.copy_chance)
        starting = ready & (copying | (rare_uniform(rule.start_key, ids) < rule.start_chance))
        leading = switch(spells, block, starting, draw < 0)

        held = load(birds.side, block)
        leaning = where(abs(held) > 0, held, where(copying, vote, coin - 0.5))
        side = where(leading, where(leaning < 0, -1.0, 1.0), 0.0)
        store(birds.side, block, side)
        velocity, force = load(birds.velocity, block), load(birds.force, block)
        turn = turned(velocity, side * level_left(heading(velocity)), spread(rule.angle)) - velocity
        store(birds.force, block, where(leading, force + rule.stiffness * turn, force))
