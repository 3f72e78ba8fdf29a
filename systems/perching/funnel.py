"""The ways that birds fly to and from their perches."""

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import Flight
from starlings.components.leadership import Leadership
from starlings.components.perching import DESCENDING, FLYING, PERCHED, RISING, Perch
from starlings.components.social import Social
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.system import system
from starlings.systems.perching.site import from_site, level, spots_of
from starlings.systems.perching.stages import land_and_take_off
from starlings.systems.relations.turning import lengths, turn_towards

_GATHERING_TURN = 35.0  # °/s
# Speeds and accelerations are in cruise speeds, so that they suit any model.
_DIVE, _TOUCH_DOWN, _HARDEST = 1.25, 0.08, 2.0
_RESPONSE = 0.2  # s in which a bird takes up the velocity that it wants
_THROAT = 0.2  # the funnel's radius at its narrowest, in the site's radii
_NARROWING, _SWIRL = 2.5, 1.5  # the pulls towards its axis and round it, over the pull down
_GLIDE = 0.35  # the slope of the last approach
# A bird faces along its velocity, so a perched one keeps a trace of it, in m/s. It is never moved by it.
_TRACE = 1e-9


@system(phase="sense", check=False)
def ignore_perchers(perch: Perch, social: Social) -> None:
    """Birds that have left the flock would drag the rest down after them, or to a halt."""
    social.ignored |= perch.stage != FLYING


@system(phase="steer", check=False)
def gather_over_perches(perch: Perch, flight: Flight, flock: Flock, tick: Tick) -> None:
    """After dusk, bring the flock over the site, and keep it well above the perches."""
    if tick.time < perch.dusk or not len(rows := np.flatnonzero(perch.stage == FLYING)):
        return
    place, low = from_site(flock.positions, perch, flock)[rows], _throat_height(perch, flight)
    out = lengths(level(place))
    ways = -place / out * np.clip((out - perch.radius) / low, 0, 1)
    ways[:, 2] = np.clip(2 - place[:, 2] / low, 0, 1) / 2
    turn_towards(flock, rows, ways, _GATHERING_TURN, tick.dt)


@system(phase="lead", after=land_and_take_off, check=False)
def guide_perchers(
    perch: Perch, flight: Flight, air: Air | None, leadership: Leadership | None, flock: Flock, tick: Tick
) -> None:
    """Replace the steering of the birds that have left the flock."""
    if not perch.stage.any():
        return
    response = max(_RESPONSE, tick.dt)
    descending, rising = (np.flatnonzero(perch.stage == stage) for stage in (DESCENDING, RISING))
    climb = _climb(rising, perch, flight, flock) + (0 if air is None else air.velocity[rising])
    for rows, wanted in ((descending, _descent(descending, perch, flight, flock, response)), (rising, climb)):
        push = (wanted - flock.velocities[rows]) / response
        push *= np.minimum(_HARDEST * flight.cruise_speed / lengths(push), 1)
        flight.steering_force[rows] = flight.mass * push

    perched = (perch.stage == PERCHED)[:, None]
    np.copyto(flight.steering_force, 0, where=perched)
    np.copyto(flock.velocities[:, :2], _TRACE * perch.facing, where=perched)
    np.copyto(flock.velocities[:, 2:], 0, where=perched)
    if air is not None:  # The reeds shelter it.
        np.copyto(air.velocity, 0, where=perched)
    if leadership is not None:  # Its spell of leading runs out, and no other begins.
        away = perch.stage != FLYING
        leadership.led[away & leadership.leading] = np.iinfo(np.int32).max
        np.maximum(leadership.rest, 2, out=leadership.rest, where=away)


def _throat_height(perch: Perch, flight: Flight) -> float:
    """Where birds level out: high enough to reach the site's edge, and to pull out of the dive."""
    return max(0.6 * perch.radius, flight.cruise_speed)


def _descent(rows: Column, perch: Perch, flight: Flight, flock: Flock, response: float) -> Column:
    """The velocity that takes a bird round and down the funnel, out from its throat, and onto its spot."""
    place, spot = from_site(flock.positions[rows], perch, flock), spots_of(rows, perch)
    low, approach = _throat_height(perch, flight), spot - place
    # Slowing over four response times is the quickest stop that does not overshoot.
    speed = lengths(approach) / (4 * response) + _TOUCH_DOWN * flight.cruise_speed
    if flock.dimensions == 3:
        approach[:, 2:] += np.minimum(_GLIDE * lengths(level(approach)), low / 2)
    spiral = _NARROWING * (_THROAT * spot - place)
    spiral += _SWIRL * np.cross((0, 0, 1), place) * np.minimum(place[:, 2:] / lengths(level(place)) / 4, 1)
    spiral[:, 2] = -place[:, 2]
    high = np.clip(2 * place[:, 2:] / low - 1, 0, 1)
    way = high * spiral / lengths(spiral) + (1 - high) * approach / lengths(approach)
    velocity: Column = way / lengths(way) * np.minimum(speed, _DIVE * flight.cruise_speed)
    velocity[:, 2] = np.maximum(velocity[:, 2], -np.maximum(place[:, 2], 0) / (3 * response))
    return velocity


def _climb(rows: Column, perch: Perch, flight: Flight, flock: Flock) -> Column:
    """The velocity that takes a bird away. They fan out a little, each by its own id."""
    own = (flock.ids[rows, None] * np.array([0.7548776662, 0.5698402910])) % 1
    way = level(perch.facing[rows])
    way += (own[:, :1] - 0.5) * 0.4 * np.cross((0, 0, 1), way)
    way[:, 2] = (0.3 + 0.7 * own[:, 1]) * (flock.dimensions == 3)
    velocity: Column = flight.cruise_speed * way / lengths(way)
    return velocity
