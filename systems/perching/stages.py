"""When each bird leaves the flock, lands, takes off and rejoins it."""

import math
from collections.abc import Iterator

import numpy as np

from starlings.components import Air, Avoidance, Flight, Neighbourhood, Obstacle, Perch, Repeller, Transform
from starlings.components.events import Landed, TookOff
from starlings.engine.api import Column, Events, Flock, Random, Tick, World, system
from starlings.engine.vocabulary import shortest
from starlings.systems.leadership.switching import switch_leaders
from starlings.systems.obstacles.sight import surfaces_near
from starlings.systems.perching.seats import choose_seats, leave_seats, reach_seats
from starlings.systems.perching.site import (
    DESCENDING,
    FLYING,
    PERCHED,
    RISING,
    from_site,
    keep_still,
    lengths,
    middle_of,
    seats_of,
)
from starlings.systems.predation.quarry import threats_to

_CLIMB_TIME, _FROM_A_SEAT = 2.0, 1.0  # s from the perch until a bird steers with the flock again
_ALARM_TIME = 1.0  # s for which a fleeing bird alarms its neighbours
_WAKING_RATE = 0.5  # 1/s, once it is no longer dusk
_VERGE = 1.0  # m by which a bird may overshoot the site's edge
_STEEPEST = 0.5  # the cosine of the steepest slope that a bird can perch on
_LAST_HOP = 0.02  # s at cruise speed: a bird as near as this to its spot has arrived


@system(phase="lead", after=switch_leaders, check=False)
def land_and_take_off(
    perch: Perch, flight: Flight, flock: Flock, world: World, random: Random, events: Events, tick: Tick
) -> None:
    """Move birds from one stage of roosting to the next."""
    perch.calm += tick.dt
    if tick.time < perch.dusk and not (perch.stage.any() or perch.perched.any() or perch.startled.any()):
        return
    rising = perch.stage == RISING
    perch.climbed[rising] += tick.dt
    has_seats = perch.points is not None
    perch.stage[rising & (perch.climbed >= (_FROM_A_SEAT if has_seats else _CLIMB_TIME))] = FLYING

    placed = perch.perched & (perch.stage != PERCHED)
    arrived, lost = (reach_seats if has_seats else _touch_down)(perch, flight, flock, tick)
    _land(np.flatnonzero(placed | arrived), perch, flock, events)

    fleeing = _take_fright(lost, perch, flock, world, random, tick)
    events.emit(TookOff, flock, fleeing[perch.stage[fleeing] == PERCHED])
    if has_seats and len(fleeing):
        leave_seats(fleeing, perch, flight, flock, world, random.generator("leaving"))
    perch.stage[fleeing], perch.perched[fleeing], perch.climbed[fleeing] = RISING, False, 0

    due = _due(perch, flock, tick)
    if has_seats and due:
        feared = np.zeros(len(seats := seats_of(perch, flock)), bool)
        for _, within in _scares(seats, flock, world):
            feared |= within
        choose_seats(due, feared, perch, flight, flock, world, random.generator("seats"))
    elif len(leaving := _next_into_funnel(due, perch, flight, flock, tick)):
        perch.stage[leaving] = DESCENDING
        bearings = random.directions("bearing", dimensions=2)[leaving, :2]
        perch.spot[leaving] = bearings * np.sqrt(random.uniform("radius")[leaving, None])


@system(phase="observe", check=False)
def land_on_obstacles(
    transform: Transform,
    flight: Flight,
    perch: Perch,
    avoidance: Avoidance,
    air: Air | None,
    obstacles: list[Obstacle],
    flock: Flock,
    events: Events,
) -> None:
    """Perch the birds in the funnel that have met a roof or the ground over the site. Others give up."""
    rows = np.flatnonzero(avoidance.touching & (perch.stage == DESCENDING))
    if perch.points is not None:
        perch.seat[rows] = -1
    elif len(rows):
        out = lengths(from_site(flock.positions[rows], perch, flock)[:, :2])
        over = out < perch.radius + _VERGE * flock.units_per_metre
        if flock.dimensions == 3:
            _, normals = surfaces_near(flock, obstacles, flock.positions[rows], flock.units_per_metre)
            over &= normals[:, 2] > _STEEPEST
        _land(rows[over], perch, flock, events)
        keep_still(transform, flight, perch, air)
        # Only a bird that flies with the flock can find its way round.
        perch.stage[rows[~over]], perch.calm[rows[~over]] = FLYING, 0


def _land(rows: Column, perch: Perch, flock: Flock, events: Events) -> None:
    if len(rows):
        perch.facing[rows] = _headings(rows, flock)
        perch.stage[rows], perch.perched[rows] = PERCHED, True
        events.emit(Landed, flock, rows)


def _touch_down(perch: Perch, flight: Flight, flock: Flock, tick: Tick) -> tuple[Column, Column]:
    """Masks of the birds that have reached their spots, and of any whose seats have been removed."""
    offsets = from_site(flock.positions, perch, flock)
    offsets[:, :2] -= perch.spot * perch.radius
    arrived: Column = (perch.stage == DESCENDING) & (
        lengths(offsets) < flight.cruise_speed * max(_LAST_HOP, tick.dt / 4)
    )
    flock.positions[arrived, 2] = middle_of(perch, flock)[2]
    lost = perch.seat >= 0
    perch.seat[lost] = -1
    return arrived, lost


def _scares(points: Column, flock: Flock, world: World) -> Iterator[tuple[Column, Column]]:
    """For each repeller that startles this flock: the points' offsets from it, and which are in reach."""
    for prop in world.props.values():
        if isinstance(prop, Repeller) and prop.startles and (not prop.flocks or flock.name in prop.flocks):
            offsets = shortest(points - np.array((*prop.position, 0.0)[:3], np.float32), flock.period)
            yield offsets, lengths(offsets[:, : min(len(prop.position), flock.dimensions)]) < prop.reach


def _take_fright(
    lost: Column, perch: Perch, flock: Flock, world: World, random: Random, tick: Tick
) -> Column:
    """The birds that now flee their perches or the funnel. Each is turned to face the way that it will go."""
    down = (perch.stage == PERCHED) | (perch.stage == DESCENDING)
    startled = perch.startled | ((perch.stage == PERCHED) & ~perch.perched)
    perch.startled.fill(False)
    ways = np.zeros((len(flock), 2), np.float32)

    alarming = (perch.stage == RISING) & (perch.climbed < _ALARM_TIME + tick.dt)
    if perch.points is not None:  # A bird that has only lost its seat leaves quietly.
        alarming &= perch.calm < perch.climbed + tick.dt
    if Neighbourhood in flock and alarming.any() and down.any():
        # The way to flee is passed on with the alarm, so that the birds leave as a flock.
        heard = flock.neighbours.sum(alarming.astype(np.float32)) > 0
        startled |= down & heard & (random.uniform("alarm") < -np.expm1(-perch.alarm_rate * tick.dt))
        ways = flock.neighbours.sum(perch.facing * alarming[:, None])

    if threats := threats_to(flock, perch.startled_by, world):
        nearest, offsets, _ = flock.nearest_in(threats, perch.startle_distance)
        rows = np.flatnonzero(nearest >= 0)
        startled[rows], ways[rows] = True, -offsets[rows, :2]
    for offsets, within in _scares(flock.positions, flock, world):
        startled[within], ways[within] = True, offsets[within, :2]
    perch.calm[startled] = 0

    if tick.time < perch.dusk:
        startled |= (perch.stage == DESCENDING) | (random.uniform("waking") < _WAKING_RATE * tick.dt)
    fleeing = np.flatnonzero((startled | lost) & down)
    perch.facing[fleeing] = _directions(ways[fleeing], _headings(fleeing, flock, perch))
    return fleeing


def _due(perch: Perch, flock: Flock, tick: Tick) -> int:
    """How many birds may go down in this reaction: a steady share of the flock."""
    rate, evening = len(flock) / perch.funnel_time, tick.time - perch.dusk
    return math.ceil(rate * (evening + tick.dt)) - math.ceil(rate * evening) if evening >= 0 else 0


def _next_into_funnel(due: int, perch: Perch, flight: Flight, flock: Flock, tick: Tick) -> Column:
    """The calm birds that are nearest to the site."""
    rows = np.flatnonzero((perch.stage == FLYING) & (perch.calm >= perch.settle_time))
    if not (due and len(rows)):
        return rows[:0]
    place = from_site(flock.positions[rows], perch, flock)
    speeds = np.broadcast_to(flight.cruise_speed, len(flock))[rows]
    # The funnel waits for the flock to come over, but less and less, in case something keeps it away.
    overhead = lengths(place[:, :2]) < perch.radius + speeds * (1 + (tick.time - perch.dusk) / 2)
    rows, distances = rows[overhead], lengths(place[overhead])
    if due < len(rows):
        near = distances <= np.partition(distances, due - 1)[due - 1]
        rows = rows[near][np.lexsort((flock.ids[rows[near]], distances[near]))[:due]]
    return rows


def _headings(rows: Column, flock: Flock, perch: Perch | None = None) -> Column:
    """Some birds' level headings through the air; or, given the perch, as they face if they are on it."""
    flying = flock.velocities[rows] - (flock[Air].velocity[rows] if Air in flock else 0)
    if perch is not None:
        flying[:, :2] = np.where(perch.stage[rows, None] == PERCHED, perch.facing[rows], flying[:, :2])
    return _directions(flying[:, :2], np.array([1, 0], np.float32))


def _directions(vectors: Column, otherwise: Column) -> Column:
    sizes = lengths(vectors)[:, None]
    return np.where(sizes > 1e-6, vectors / np.maximum(sizes, 1e-6), otherwise)
