"""Birds near a threat flee from it, and those at the border are startled from further off."""

import math

import numpy as np

from starlings.components import Escape, Flight
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.engine.world import World
from starlings.systems.predation.quarry import exposure, hunts
from starlings.systems.predation.rolling import begin_roll, copy_rolls
from starlings.systems.vectors.rows import (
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
from starlings.systems.vectors.tuples import Vector, squared_distance

_COMMITMENT = 1.0  # m. A bird this near the threat's line leaves it on the side that it rolled to.


@system(phase="steer", before=copy_rolls, check=False)
def flee_threats(escape: Escape, flight: Flight, flock: Flock, world: World, tick: Tick) -> None:
    """Get out of the nearest threat's way, and roll away from it."""
    rows, away, approach = _in_sight(
        flock, _threats(escape, flock, world), max(escape.sight, escape.flee_radius)
    )
    if not len(rows):
        return
    distance, left = length(away)[:, 0], level_left(heading(through_air(flock, rows)))
    near = distance < escape.flee_radius
    startled = near | (exposure(flock, rows) > escape.border)
    begin_roll(escape, rows[startled], np.where(dot(away, left)[startled, 0] < 0, -1, 1), tick.time)
    if near.any():
        urgency = 1 - (distance[near, None] / escape.flee_radius) ** 4
        side = left[near] * escape._side[rows[near], None]
        way = unit(way_out(away[near], approach[near], side) * (1, 1, flock.dimensions - 2))
        force = flight.mass * flight.cruise_speed * math.radians(escape.flee_rate)
        flight.steering_force[rows[near]] += force * urgency * way


def way_out(away: Column, approach: Column, side: Column) -> Column:
    """Away from the threat and, while it comes on, off its line: a faster bird cannot be outflown."""
    line = unit(approach)
    # A falcon keeps its bird dead ahead, so one that took the shorter way off the line would only dither.
    aside = unit(across(away + _COMMITMENT * side, line), level_left(line))
    way: Column = unit(away, side) + 2 * np.maximum(dot(unit(away), line), 0.0) * aside
    return way


def _threats(escape: Escape, flock: Flock, world: World) -> list[Flock]:
    named = escape.threats
    return [
        other
        for other in world.flocks.values()
        if len(other) and (hunts(other, flock) if named is None else other.name in named)
    ]


def _in_sight(flock: Flock, threats: list[Flock], reach: float) -> tuple[Column, Column, Column]:
    """The rows of the birds with a threat in reach, their offsets from the nearest, and its approach."""
    squared, nearest = np.full(len(flock), reach**2), np.full(len(flock), -1)
    for threat in threats:
        box = shared_box(flock, threat)
        _note_nearer(flock.positions, threat.positions, threat.ids, box, squared, nearest)
    rows = np.flatnonzero(nearest >= 0)
    away, approach = np.zeros((2, len(rows), 3))
    for threat in threats if len(rows) else ():
        others = threat.rows(nearest[rows])
        own = others >= 0
        offsets = flock.positions[rows[own]] - threat.positions[others[own]]
        away[own] = shortest(offsets, shared_box(flock, threat))
        approach[own] = threat.velocities[others[own]] - flock.velocities[rows[own]]
    return rows, away, approach


@kernel
def _note_nearer(
    position: Column, threats: Column, ids: Column, box: Vector, squared: Column, nearest: Column
) -> None:
    for threat in range(len(ids)):
        for row in range(len(position)):
            distance = squared_distance(position, row, threats, threat, box)
            if distance < squared[row] or (distance == squared[row] and ids[threat] < nearest[row]):
                squared[row], nearest[row] = distance, ids[threat]
