"""Seats on ledges, wires and branches, with one bird to each.

A bird takes a free seat only if it can fly there in two straight legs, by way of a turning point near the
seat. It leaves by the most open of a few ways out.
"""

import numpy as np

from starlings.components import Avoidance, Flight, Obstacle, Perch
from starlings.engine.api import Column, Flock, Tick, World
from starlings.engine.vocabulary import shortest
from starlings.systems.obstacles.sight import free_distances
from starlings.systems.perching.site import DESCENDING, FLYING, LIFT, PERCHED, lengths, seats_of

# Lengths are in seconds at cruise speed, so that they suit any model.
_LAST_HOP, _LAST_LEG, _ROOM, _WAY_OUT = 0.012, 0.3, 0.04, 1.5
_TRIES = 8  # seats that a bird considers at once, and ways out
_SEEKERS = 3  # birds that look for a seat, for each that may go down


def reach_seats(perch: Perch, flight: Flight, flock: Flock, tick: Tick) -> tuple[Column, Column]:
    """Put birds that have arrived on their seats. Gives masks of those, and of any whose seat has gone."""
    seats, down = seats_of(perch, flock), (perch.stage == DESCENDING) | (perch.stage == PERCHED)
    hop = np.broadcast_to(flight.cruise_speed * max(_LAST_HOP, tick.dt / 8), len(flock))
    if (placed := perch.perched & (perch.stage != PERCHED)).any():
        _seat_placed_birds(placed, perch, flock, seats, hop)
    rows = np.flatnonzero((down | placed) & (perch.seat >= 0) & (perch.seat < len(seats)))
    rows = rows[np.unique(perch.seat[rows], return_index=True)[1]]  # A transfer may bring a second claim.
    places = seats[perch.seat[rows]]
    near = lengths(shortest(places - flock.positions[rows], flock.period)) < hop[rows]
    flock.positions[rows[near]] = places[near]

    coming = perch.stage[rows] == DESCENDING
    turned = lengths(shortest(perch.via[rows] - flock.positions[rows], flock.period)) < 6 * hop[rows]
    perch.via[rows[turned]] = _lifted(places[turned], flock)
    arrived, lost = np.zeros(len(flock), bool), down & ((perch.seat >= 0) | (perch.stage == DESCENDING))
    arrived[rows[near & coming]], lost[rows[near | coming]] = True, False
    return arrived, lost


def _seat_placed_birds(placed: Column, perch: Perch, flock: Flock, seats: Column, hop: Column) -> None:
    """A bird that has been perched by hand on a free seat holds it."""
    perch.seat[placed], free = -1, _free_seats(perch, seats)
    ids, distances = flock.nearest(seats[free])
    rows = flock.rows(ids[:, 0])
    on = placed[rows] & (distances[:, 0] < hop[rows])
    perch.seat[rows[on]] = free[on]


def _free_seats(perch: Perch, seats: Column) -> Column:
    free = np.ones(len(seats), bool)
    free[perch.seat[(perch.seat >= 0) & (perch.seat < len(seats))]] = False
    return np.flatnonzero(free)


def choose_seats(
    due: int,
    feared: Column,
    perch: Perch,
    flight: Flight,
    flock: Flock,
    world: World,
    random: np.random.Generator,
) -> None:
    """Send up to `due` calm birds down to free seats, but for those in the mask `feared`."""
    seats = seats_of(perch, flock)
    rows, free = (
        np.flatnonzero((perch.stage == FLYING) & (perch.calm >= perch.settle_time)),
        _free_seats(perch, seats),
    )
    if not (len(rows) and len(free := free[~feared[free]])):
        return
    rows = np.repeat(random.permutation(rows)[: _SEEKERS * due], _TRIES)
    chosen, cruise = random.choice(free, len(rows)), np.broadcast_to(flight.cruise_speed, len(flock))[rows]
    ends, starts = _lifted(seats[chosen], flock), flock.positions[rows]
    back = shortest(starts - ends, flock.period)
    ways = _ways_out(back, 1.0, flock, random)
    last_leg = _LAST_LEG * cruise * random.uniform(0.4, 1.0, len(rows))
    first_leg = ways * last_leg[:, None] - back
    span = lengths(first_leg)
    # It must be able to see a little past the turn, which it does not make at once.
    clear = _sees(ends, ways, 1.2 * last_leg, 0.0, flock, world)
    clear &= _sees(
        starts, first_leg / np.maximum(span, 1e-9)[:, None], 1.02 * span, _ROOM * cruise, flock, world
    )

    tries = np.flatnonzero(clear)
    tries = tries[np.argsort(span[tries], kind="stable")]
    for holder in (rows, chosen):  # Each bird keeps its nearest seat, and each seat its nearest bird.
        tries = tries[np.sort(np.unique(holder[tries], return_index=True)[1])]
    tries = tries[:due]
    perch.stage[rows[tries]], perch.seat[rows[tries]] = DESCENDING, chosen[tries]
    perch.via[rows[tries]] = (ends + ways * last_leg[:, None])[tries]


def leave_seats(
    rows: Column, perch: Perch, flight: Flight, flock: Flock, world: World, random: np.random.Generator
) -> None:
    """Aim birds that take off along open ways, as near to the way that each faces as may be."""
    sitting = rows[perch.stage[rows] == PERCHED]
    flock.positions[sitting] = _lifted(flock.positions[sitting], flock)
    each = np.repeat(rows, 2 * _TRIES)
    scatter = np.tile(np.geomspace(0.3, 6.0, 2 * _TRIES), len(rows))[:, None]
    ways = _ways_out(np.pad(perch.facing[each], ((0, 0), (0, 1))), scatter, flock, random)
    reach = _WAY_OUT * np.broadcast_to(flight.cruise_speed, len(flock))[each]
    room = _free(flock.positions[each], ways, reach, 0.0, flock, world)
    best = room.reshape(len(rows), -1).argmax(axis=1) + np.arange(0, len(each), 2 * _TRIES)
    perch.seat[rows], perch.via[rows] = -1, flock.positions[rows] + (ways * reach[:, None])[best]
    level = ways[best, :2]
    perch.facing[rows] = level / np.maximum(lengths(level), 1e-9)[:, None]


def _lifted(places: Column, flock: Flock) -> Column:
    """Just clear of the surface that a seat is on, so that no rounding puts a bird beneath it."""
    return places + np.array([0.0, 0.0, LIFT * flock.units_per_metre * (flock.dimensions == 3)])


def _ways_out(wanted: Column, scatter: Column | float, flock: Flock, random: np.random.Generator) -> Column:
    """Unit vectors that rise, scattered about the level part of some directions."""
    level = wanted[:, :2] / np.maximum(lengths(wanted[:, :2]), 1e-9)[:, None]
    level = level + scatter * random.normal(size=level.shape)
    rise = lengths(level) * random.uniform(0.15, 0.8, len(level)) * (flock.dimensions == 3)
    ways = np.column_stack([level, rise])
    return ways / lengths(ways)[:, None]


def _sees(
    starts: Column, ways: Column, reach: Column, margin: Column | float, flock: Flock, world: World
) -> Column:
    return _free(starts, ways, reach, margin, flock, world) >= reach


def _free(
    starts: Column, ways: Column, reach: Column, margin: Column | float, flock: Flock, world: World
) -> Column:
    obstacles = [prop for prop in world.props.values() if isinstance(prop, Obstacle)]
    if not (obstacles and Avoidance in flock):
        return reach
    return free_distances(flock, obstacles, starts, ways, reach, margin + 0.1 * LIFT * flock.units_per_metre)
