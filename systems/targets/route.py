"""Following waypoints. The flock has one waypoint at a time, and its middle decides when that is reached."""

import math
from typing import NamedTuple

import numpy as np

from starlings.components import Flight, Route
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.system import system
from starlings.systems.targets.turning import Lure, turn_to

# Birds aim at least this many of the flock's radii ahead of its middle. Aiming at a nearer waypoint would
# squeeze the flock, and turn its front back before its middle had arrived.
_AIM = 10.0


class _Crowd(NamedTuple):
    middle: Column
    velocity: Column
    radius: float


@system(phase="steer", after="control_speed", check=False)
def follow_route(flight: Flight, route: Route, flock: Flock, tick: Tick) -> None:
    """Make for the waypoint, and take the next once it is reached."""
    if route.points is None or not len(flock):
        return
    points, count = route.points[:, : flock.dimensions], len(route.points)
    axes = points.shape[1]
    period = None if flock.period is None else np.array(flock.period[:axes])
    crowd = _crowd_of(flock.positions[:, :axes], flock.velocities[:, :axes], period)

    def offset_to(waypoint: int) -> Column:
        point = points[waypoint % count if route.loop else min(waypoint, count - 1)]
        return _shortest(point - crowd.middle, period)

    waypoint = route.waypoint
    for _ in range(count if route.loop else count - waypoint):  # Several may lie within one step.
        if not _is_reached(offset_to(waypoint), crowd, route, tick.dt):
            break
        waypoint += 1
    if (waypoint := waypoint % count if route.loop else waypoint) != route.waypoint:
        route.waypoint = waypoint

    offset = offset_to(waypoint)
    stretch = max(_AIM * crowd.radius / max(math.hypot(*offset), 1e-9), 1.0)
    if period is not None:  # An aim near the box's far side would be behind some of the birds.
        stretch = min(stretch, float((period / 4 / np.maximum(abs(offset), 1e-9)).min()))
    turn_to(
        [Lure((crowd.middle + stretch * offset).tolist(), math.inf, route.turn_rate)], flight, flock, tick
    )


def _crowd_of(positions: Column, velocities: Column, period: Column | None) -> _Crowd:
    """By medians, which no stray bird can drag away, and which the order of rows cannot change."""
    if period is not None:
        angles = positions * (math.tau / period).astype(np.float32)
        sine, cosine = (wave(angles).sum(axis=0, dtype=np.float64) for wave in (np.sin, np.cos))
        roughly = np.arctan2(sine, cosine) * period / math.tau
        positions = positions - period * np.rint((positions - roughly) / period)
    middle = _median(positions)
    radius = math.sqrt(_median(np.square(positions - middle).sum(axis=1)))
    return _Crowd(middle.astype(float), _median(velocities).astype(float), radius)


def _median(values: Column) -> Column:
    """One of the values, and never between two: a flock in two halves has no middle in the gap."""
    return np.asarray(np.partition(values, len(values) // 2, axis=0)[len(values) // 2])


def _shortest(offset: Column, period: Column | None) -> Column:
    return offset if period is None else offset - period * np.rint(offset / period)


def _is_reached(offset: Column, crowd: _Crowd, route: Route, dt: float) -> bool:
    """Whether the flock comes near enough in this reaction, or is passing as near as it can."""
    speed, distance = math.hypot(*crowd.velocity), math.hypot(*offset)
    ahead, step = float(offset @ crowd.velocity) / speed if speed else 0.0, speed * dt
    aside, beyond_step = math.sqrt(max(distance**2 - ahead**2, 0.0)), max(abs(ahead) - step, 0.0)
    if math.hypot(aside, beyond_step) <= route.arrival_radius:
        return True
    # A point inside the turning circle can only be orbited, so it is reached on drawing level with it.
    circle = max(speed / math.radians(route.turn_rate), step) + crowd.radius / 2
    return ahead <= step and math.hypot(aside - circle, beyond_step) <= circle
