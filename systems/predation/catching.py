"""Catching. A stoop covers the catch radius in one tick, so the whole of each tick's path is tested."""

import math
from typing import NamedTuple

import numpy as np

from starlings.components import Hunt
from starlings.components.events import Caught
from starlings.engine.api import Column, Events, Flock, Tick, World, kernel, system
from starlings.engine.vocabulary import Vector, dot, shortest, vector_at
from starlings.systems.predation.hunting import enter
from starlings.systems.predation.pursuit import PULLING_OUT, STOOPING
from starlings.systems.predation.quarry import prey_of
from starlings.systems.steering.relations import shared_period


class _Birds(NamedTuple):
    ids: Column
    position: Column
    velocity: Column


class _Reach(NamedTuple):
    radius: Column  # of each hunter
    dt: float
    holds: bool  # whether a bird that was within the radius already counts


class _Contact(NamedTuple):
    time: float
    hunter: int
    bird: int
    hunters: Flock
    prey: Flock


@system(phase="observe", check=False)
def catch_prey(hunt: Hunt, world: World, events: Events, tick: Tick) -> None:
    """Give each hunter the first bird that it met in this tick, unless a rival met that bird sooner."""
    flocks = [flock for flock in world.flocks.values() if Hunt in flock]
    # Rivals may be of different flocks, so the first flock's turn settles it for all.
    if hunt is not flocks[0][Hunt]:
        return
    engaged: set[int] = set()
    catches: dict[tuple[Flock, Flock], list[tuple[int, int]]] = {}
    for contact in sorted(each for flock in flocks for each in _contacts(flock, world, tick.dt)):
        if engaged.isdisjoint(pair := (contact.hunter, contact.bird)):
            engaged.update(pair)
            catches.setdefault((contact.hunters, contact.prey), []).append(pair)
    for (hunters, prey), pairs in catches.items():
        by, birds = np.array(pairs).T
        events.emit(Caught, prey, prey.rows(birds), by=by, by_flock=hunters.name)
        _seize(hunters[Hunt], hunters.rows(by), prey, birds)


def _seize(hunt: Hunt, rows: Column, prey: Flock, birds: Column) -> None:
    hunt.catches[rows] += 1
    if hunt.steers:
        enter(hunt, PULLING_OUT, np.isin(np.arange(len(hunt.stage)), rows))
    if hunt.despawns:
        prey.despawn(birds)


def _contacts(flock: Flock, world: World, dt: float) -> list[_Contact]:
    hunt, contacts = flock[Hunt], list[_Contact]()
    rows = np.flatnonzero(hunt.stage == STOOPING) if hunt.steers else np.arange(len(flock))
    for prey in prey_of(flock, world) if len(rows) else ():
        # A bird that is let go would otherwise be caught again in each tick until it was clear.
        reach = _Reach(np.full(len(flock), hunt.catch_radius, float), dt, hunt.steers or hunt.despawns)
        times, met = np.full(len(rows), np.inf), np.full(len(rows), -1)
        _first_meetings(_birds(flock), rows, _birds(prey), reach, shared_period(flock, prey), times, met)
        contacts += [
            _Contact(times[n], flock.ids[rows[n]], met[n], flock, prey) for n in np.flatnonzero(met >= 0)
        ]
    return contacts


def _birds(flock: Flock) -> _Birds:
    return _Birds(flock.ids, flock.positions, flock.velocities)


@kernel(inline=True)
def meeting_time(gap: Vector, drift: Vector, radius: float, reach: _Reach) -> float:
    """When in the tick a bird came within reach, given where it ended and how it moved; or infinity."""
    start = gap - drift * reach.dt
    clearance, closing = dot(start, start) - radius**2, -dot(start, drift)
    if clearance <= 0:
        return 0.0 if reach.holds else math.inf
    room = closing * closing - dot(drift, drift) * clearance
    if closing <= 0 or room < 0:
        return math.inf
    time: float = clearance / (closing + math.sqrt(room))
    return time if time <= reach.dt else math.inf


@kernel
def _first_meetings(
    hunters: _Birds,
    rows: Column,
    prey: _Birds,
    reach: _Reach,
    period: tuple[float, float, float] | None,
    times: Column,
    met: Column,
) -> None:
    for n in range(len(rows)):
        for bird in range(len(prey.ids)):
            gap = shortest(vector_at(prey.position, bird) - vector_at(hunters.position, rows[n]), period)
            drift = vector_at(prey.velocity, bird) - vector_at(hunters.velocity, rows[n])
            time = meeting_time(gap, drift, reach.radius[rows[n]], reach)
            if time < times[n] or (time == times[n] and prey.ids[bird] < met[n]):
                times[n], met[n] = time, prey.ids[bird]
