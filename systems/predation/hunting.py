"""A falcon's round: climb above a bird, turn in, stoop by proportional navigation, and pull out."""

import math
from typing import NamedTuple

import numpy as np

from starlings.components import Flight, Hunt
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.system import system
from starlings.engine.world import World
from starlings.systems.neighbour_search import find_neighbours
from starlings.systems.predation.quarry import exposure, prey_of
from starlings.systems.vectors.rows import (
    UP,
    across,
    dot,
    heading,
    length,
    level_left,
    shared_box,
    shortest,
    through_air,
    unit,
)

CLIMBING, TURNING_IN, STOOPING, PULLING_OUT = range(4)

_CANDIDATES = 16  # It picks among this many of the nearest birds of each flock.
_HIDDEN = 0.5  # A bird deep in its flock seems twice as far as a lone one.
_STEEPEST_CLIMB = math.radians(30)
_AIMED = math.cos(math.radians(25))
_HIGH_ENOUGH, _NEAR_ENOUGH = 0.85, 1.5  # in heights: above its bird, and beside it
# A ceiling, a wall or a nimbler bird can keep it from ever ending a stage. It gives up after the time of
# flying this many heights.
_PATIENCE = 6.0
# As shares of its agility: the turns of a climb, and the gain of speed in a stoop, which is about g.
_AT_EASE, _THRUST = 0.5, 1 / 3
_ROOM = 1.2  # It turns in if a circle this many times its tightest would reach the bird.
_SOARING_RADIUS = 1.5  # heights


class Sighting(NamedTuple):
    """Each hunter's target: whether it has one, the way to it, and its velocity."""

    found: Column
    offset: Column
    velocity: Column


@system(phase="steer", after=find_neighbours, check=False)
def hunt_prey(hunt: Hunt, flight: Flight, flock: Flock, world: World, tick: Tick) -> None:
    """Pick a bird, and steer as the stage of the attack calls for."""
    if not hunt.steers:
        enter(hunt, np.arange(len(flock)), CLIMBING)
        return
    prey = prey_of(flock, world)
    target = _keep_or_pick(hunt, flock, prey)
    if _move_on(hunt, flight, flock, target, tick.dt):
        target = _keep_or_pick(hunt, flock, prey)
    flight.steering_force += flight.mass * _acceleration(hunt, flight, flock, target, tick.dt)


def enter(hunt: Hunt, rows: Column, stage: int) -> None:
    hunt.stage[rows], hunt._stage_time[rows] = stage, 0.0
    if stage == STOOPING:
        hunt.stoops[rows] += 1
    else:
        hunt.target[rows] = -1  # The flock has moved on, so another bird may be the better one by now.


def _keep_or_pick(hunt: Hunt, flock: Flock, prey: list[Flock]) -> Sighting:
    target = _sight(hunt, flock, prey)
    hunt.target[~target.found] = -1
    seeking = np.flatnonzero(~target.found & (hunt.stage < STOOPING))
    if not (prey and len(seeking)):
        return target
    ids, costs = map(np.hstack, zip(*(_candidates(flock, seeking, birds) for birds in prey), strict=True))
    hunt.target[seeking] = ids[np.arange(len(seeking)), costs.argmin(axis=1)]
    return _sight(hunt, flock, prey)


def _candidates(flock: Flock, seeking: Column, prey: Flock) -> tuple[Column, Column]:
    """The ids of the birds near each hunter, and how far each seems."""
    here = flock.positions[seeking]
    ids, _ = prey.nearest(here[:, : prey.dimensions], min(_CANDIDATES, len(prey)))
    rows = prey.rows(ids).ravel()
    offsets = shortest(prey.positions[rows] - here.repeat(ids.shape[1], axis=0), shared_box(flock, prey))
    costs = length(offsets)[:, 0] / (_HIDDEN + (1 - _HIDDEN) * exposure(prey, rows))
    return ids, costs.reshape(ids.shape)


def _sight(hunt: Hunt, flock: Flock, prey: list[Flock]) -> Sighting:
    target = Sighting(np.zeros(len(flock), bool), *np.zeros((2, len(flock), 3)))
    for birds in prey:
        rows = birds.rows(hunt.target)
        found = rows >= 0
        offsets = birds.positions[rows[found]] - flock.positions[found]
        target.found[found] = True
        target.offset[found] = shortest(offsets, shared_box(flock, birds))
        target.velocity[found] = birds.velocities[rows[found]]
    target.offset[:, flock.dimensions :] = target.velocity[:, flock.dimensions :] = 0
    return target


def _height(hunt: Hunt, flock: Flock) -> float:
    """In a wrapped box, nothing is further off than half a side."""
    return min(hunt.height, 0.4 * min((flock.period or (math.inf,))[: flock.dimensions]))


def _move_on(hunt: Hunt, flight: Flight, flock: Flock, target: Sighting, dt: float) -> bool:
    """End the stages that are over. True if any was."""
    hunt._stage_time += dt
    height, velocity = _height(hunt, flock), flock.velocities
    tired = hunt._stage_time > _PATIENCE * height / flight.cruise_speed + hunt.rest_time
    beside = np.hypot(target.offset[:, 0], target.offset[:, 1])
    lead = -target.offset[:, 2] if flock.dimensions == 3 else beside
    placed = target.found & (beside < _NEAR_ENOUGH * height) & (tired | (lead > _HIGH_ENOUGH * height))
    aimed = dot(heading(velocity), unit(target.offset))[:, 0] > _AIMED
    closing = dot(velocity - target.velocity, target.offset)[:, 0] > 0
    # A stoop that began slower than its bird is given the time to gather speed.
    passed = ~closing & ~aimed
    endings = (
        (CLIMBING, placed, TURNING_IN),
        (TURNING_IN, aimed, STOOPING),
        (TURNING_IN, ~aimed & (tired | ~target.found), CLIMBING),
        (STOOPING, passed | tired, PULLING_OUT),
        (PULLING_OUT, hunt._stage_time >= hunt.rest_time, CLIMBING),
    )
    changes = [(rows, then) for now, over, then in endings if (rows := over & (hunt.stage == now)).any()]
    for rows, stage in changes:
        enter(hunt, rows, stage)
    return bool(changes)


def _acceleration(hunt: Hunt, flight: Flight, flock: Flock, target: Sighting, dt: float) -> Column:
    velocity, stage = flock.velocities.astype(np.float64), hunt.stage[:, None]
    forward, speed = heading(velocity), length(velocity)
    climbing, stooping = stage == CLIMBING, stage == STOOPING
    way = unit(forward * (1.0, 1.0, 0.0), (1.0, 0.0, 0.0))  # Pulling out, it levels off.
    # A bird inside its tightest circle would be circled for ever, so it flies on until there is room.
    beside = length(across(target.offset, forward))
    room = dot(target.offset, target.offset) * hunt.agility >= _ROOM * 2 * beside * speed**2
    way = np.where(stage == TURNING_IN, np.where(room, unit(target.offset, way), forward), way)
    if (climbing[:, 0] & target.found).any():
        way = np.where(
            climbing, unit(_way_up(target.offset, _height(hunt, flock), flock.dimensions), way), way
        )
    limit = np.where(climbing, _AT_EASE, 1.0) * hunt.agility
    turn = _turn_towards(way, forward, speed, limit, dt)
    if (idle := climbing & ~target.found[:, None]).any():
        turn += idle * level_left(forward) * speed**2 / (_SOARING_RADIUS * hunt.height)
    if stooping.any():
        turn = np.where(stooping, proportional_navigation(velocity, target, hunt.navigation_gain), turn)
    turn *= limit / np.maximum(length(turn), limit)
    if hunt.response_time:
        turn += stooping * math.exp(-dt / hunt.response_time) * (across(hunt._turn, forward) - turn)
    hunt._turn[:] = turn
    # A turn that is held for a whole reaction would otherwise add speed.
    slowing = np.minimum(dot(turn, turn) * dt / np.maximum(2 * speed, 1e-12), speed / dt)
    acceleration: Column = turn - slowing * forward + stooping * _dive(hunt, flight, flock, dt)
    return acceleration


def proportional_navigation(velocity: Column, target: Sighting, gain: float) -> Column:
    """Turn `gain` times as fast as the line of sight does, which holds the bird on a constant bearing."""
    offset, drift = target.offset, target.velocity - velocity
    # The double cross product (offset × drift) × velocity, multiplied out.
    swing = drift * dot(offset, velocity) - offset * dot(drift, velocity)
    turn: Column = gain * swing / np.maximum(dot(offset, offset), 1e-12)
    return turn


def _way_up(offset: Column, height: float, dimensions: int) -> Column:
    """Towards the place to attack from: over the bird, or in two dimensions well away from it."""
    if dimensions == 2:
        return offset * (length(offset) - height)
    level = offset * (1.0, 1.0, 0.0)
    slope = np.clip(4 * (offset[:, 2:] / height + 1), -1.0, 1.0) * math.tan(_STEEPEST_CLIMB)
    way: Column = unit(level, (1.0, 0.0, 0.0)) + slope * UP
    return way


def _turn_towards(way: Column, forward: Column, speed: Column, limit: Column, dt: float) -> Column:
    """As hard as it may, easing off so as not to overshoot."""
    angle = np.arccos(np.clip(dot(way, forward), -1.0, 1.0))
    sideways = unit(across(way, forward), level_left(forward))
    turn: Column = sideways * np.minimum(limit * np.minimum(3 * angle, 1.0), angle * speed / (2 * dt))
    return turn


def _dive(hunt: Hunt, flight: Flight, flock: Flock, dt: float) -> Column:
    """Gather speed, against the pull back to cruise speed."""
    velocity = through_air(flock, np.arange(len(flock)))
    speed, most = length(velocity), _THRUST * hunt.agility
    relaxing = (flight.cruise_speed - speed) / max(flight.speed_relaxation, dt)
    thrust: Column = heading(velocity) * (np.clip((hunt.stoop_speed - speed) / dt, -most, most) - relaxing)
    return thrust
