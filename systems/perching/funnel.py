"""The ways that birds fly to and from their perches."""

import math
from typing import NamedTuple

import numpy as np

from starlings.components.air import Air
from starlings.components.flight import Flight
from starlings.components.leadership import Leadership
from starlings.components.perching import DESCENDING, FLYING, RISING, Perch
from starlings.components.social import Social
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.systems.perching.site import from_site, keep_still, level, spots_of
from starlings.systems.perching.stages import land_and_take_off
from starlings.systems.relations.turning import turn_towards
from starlings.systems.vectors.rows import nonzero_length
from starlings.systems.vectors.tuples import UP, Vector, moved, read, scaled, split, write

_GATHERING_TURN = 35.0  # °/s
# Speeds and accelerations are in cruise speeds, so that they suit any model.
_DIVE, _TOUCH_DOWN, _HARDEST = 1.25, 0.08, 2.0
_RESPONSE = 0.2  # s in which a bird takes up the velocity that it wants
_THROAT = 0.2  # the funnel's radius at its narrowest, in the site's radii
_NARROWING, _SWIRL = 2.5, 1.5  # the pulls towards its axis and round it, over the pull down
_GLIDE = 0.35  # the slope of the last approach


class _Funnel(NamedTuple):
    throat: float  # its height
    cruise_speed: float
    response: float
    flat: bool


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
    out = nonzero_length(level(place))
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
    response, wanted = max(_RESPONSE, tick.dt), np.zeros_like(flock.velocities)
    funnel = _Funnel(_throat_height(perch, flight), flight.cruise_speed, response, flock.dimensions == 2)
    _want_descents(perch.stage, from_site(flock.positions, perch, flock), spots_of(perch), funnel, wanted)
    if len(rising := np.flatnonzero(perch.stage == RISING)):
        wanted[rising] = _climb(rising, perch, flight, flock) + (0 if air is None else air.velocity[rising])
    push = (wanted - flock.velocities) / response
    push *= flight.mass * np.minimum(_HARDEST * flight.cruise_speed / nonzero_length(push), 1)
    np.copyto(flight.steering_force, push, where=(perch.stage != FLYING)[:, None])

    keep_still(perch, flock)
    if leadership is not None:  # Its spell of leading runs out, and no other begins.
        away = perch.stage != FLYING
        leadership.led[away & leadership.leading] = np.iinfo(np.int32).max
        np.maximum(leadership.rest, 2, out=leadership.rest, where=away)


def _throat_height(perch: Perch, flight: Flight) -> float:
    """Where birds level out: high enough to reach the site's edge, and to pull out of the dive."""
    return max(0.6 * perch.radius, flight.cruise_speed)


@kernel(inline=True)
def descent(place: Vector, spot: Vector, funnel: _Funnel) -> Vector:
    """The velocity that takes a bird round and down the funnel, out from its throat, and onto its spot."""
    x, y, z = place
    to_x, to_y, _ = approach = moved(spot, place, -1.0)
    # Slowing over four response times is the quickest stop that does not overshoot.
    speed = split(approach)[0] / (4 * funnel.response) + _TOUCH_DOWN * funnel.cruise_speed
    glide = 0.0 if funnel.flat else min(_GLIDE * math.sqrt(to_x * to_x + to_y * to_y), funnel.throat / 2)
    _, way = split(moved(approach, UP, glide))
    high = min(2 * z / funnel.throat - 1, 1.0)
    if high > 0:
        swirl = _SWIRL * z / max(4 * math.sqrt(x * x + y * y), z)
        inward = _NARROWING * (_THROAT * spot[0] - x), _NARROWING * (_THROAT * spot[1] - y), -z
        _, spiral = split(moved(inward, (-y, x, 0.0), swirl))
        _, way = split(moved(scaled(spiral, high), way, 1 - high))
    u, v, w = scaled(way, min(speed, _DIVE * funnel.cruise_speed))
    return u, v, max(w, -max(z, 0.0) / (3 * funnel.response))


@kernel
def _want_descents(stage: Column, places: Column, spots: Column, funnel: _Funnel, wanted: Column) -> None:
    for row in range(len(stage)):
        if stage[row] == DESCENDING:
            write(wanted, row, descent(read(places, row), read(spots, row), funnel))


def _climb(rows: Column, perch: Perch, flight: Flight, flock: Flock) -> Column:
    """The velocity that takes a bird away. They fan out a little, each by its own id."""
    own = (flock.ids[rows, None] * np.array([0.7548776662, 0.5698402910])) % 1
    way = level(perch.facing[rows])
    way += (own[:, :1] - 0.5) * 0.4 * np.cross(UP, way)
    way[:, 2] = (0.3 + 0.7 * own[:, 1]) * (flock.dimensions == 3)
    velocity: Column = flight.cruise_speed * way / nonzero_length(way)
    return velocity
