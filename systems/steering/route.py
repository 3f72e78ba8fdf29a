"""Following waypoints. The flock has one waypoint at a time, and its middle decides when that is reached."""

import math
from typing import NamedTuple

import numpy as np

from starlings.components import Avoidance, Flight, Obstacle, Route, Transform
from starlings.engine.api import Column, Flock, Tick, system
from starlings.engine.vocabulary import Vector, per_bird, shortest, unit, vector
from starlings.systems.obstacles.sight import surfaces_near
from starlings.systems.steering.crowd import gathered
from starlings.systems.steering.turning import steer_for

# Birds aim at least this many of the flock's radii ahead of its middle. Aiming at a nearer waypoint would
# squeeze the flock, and turn its front back before its middle had arrived.
_AIM = 10.0


class _Crowd(NamedTuple):
    middle: Column
    velocity: Column
    radius: float


@system(phase="steer", after="control_speed", check=False)
def follow_route(
    transform: Transform,
    flight: Flight,
    route: Route,
    obstacles: list[Obstacle] | None,
    flock: Flock,
    tick: Tick,
) -> None:
    """Make for the waypoint, and take the next once it is reached."""
    if route.points is None or not len(flock):
        return
    points, count = route.points[:, : flock.dimensions], len(route.points)
    axes = points.shape[1]
    period = flock.period
    crowd = _crowd_of(gathered(flock.positions[:, :axes], period), flock.velocities[:, :axes])

    def offset_to(waypoint: int) -> Column:
        point = points[waypoint % count if route.loop else min(waypoint, count - 1)]
        return shortest(point - crowd.middle, period)

    waypoint = route.waypoint
    if obstacles and waypoint < count and Avoidance in flock:
        waypoint += _is_out_of_reach(offset_to(waypoint), crowd, route, obstacles, flock, tick.dt)
    for _ in range(count if route.loop else count - waypoint):  # Several may lie within one step.
        if not _is_reached(offset_to(waypoint), crowd, route, tick.dt):
            break
        waypoint += 1
    if (waypoint := waypoint % count if route.loop else waypoint) != route.waypoint:
        route.waypoint, route._circled = waypoint, 0.0

    offset = offset_to(waypoint)
    stretch = max(_AIM * crowd.radius / max(math.hypot(*offset), 1e-9), 1.0)
    if period is not None:  # An aim near the box's far side would be behind some of the birds.
        stretch = min(stretch, float((np.array(period[:axes]) / 4 / np.maximum(abs(offset), 1e-9)).min()))
    aim = (*(crowd.middle + stretch * offset).tolist(), 0.0)[:3]
    _make_for(transform, flight, route, flock, tick, aim, axes == 3)


@per_bird
def _make_for(
    transform: Transform,
    flight: Flight,
    route: Route,
    flock: Flock,
    tick: Tick,
    aim: Vector,
    has_height: bool,
) -> None:
    offset = shortest(aim - transform.position, flock.period) * vector(1, 1, has_height)
    steer_for(unit(offset) * route.turn_rate, transform.velocity, flight, tick, has_height)


def _crowd_of(positions: Column, velocities: Column) -> _Crowd:
    """By medians, which no stray bird can drag away, and which the order of rows cannot change."""
    middle = _median(positions)
    radius = math.sqrt(_median(np.square(positions - middle).sum(axis=1)))
    return _Crowd(middle.astype(float), _median(velocities).astype(float), radius)


def _median(values: Column) -> Column:
    """One of the values, and never between two: a flock in two halves has no middle in the gap."""
    return np.asarray(np.partition(values, len(values) // 2, axis=0)[len(values) // 2])


def _is_reached(offset: Column, crowd: _Crowd, route: Route, dt: float) -> bool:
    """Whether the flock comes near enough in this reaction, or is passing as near as it can."""
    speed, distance = math.hypot(*crowd.velocity), math.hypot(*offset)
    ahead, step = float(offset @ crowd.velocity) / speed if speed else 0.0, speed * dt
    aside, beyond_step = math.sqrt(max(distance**2 - ahead**2, 0.0)), max(abs(ahead) - step, 0.0)
    if math.hypot(aside, beyond_step) <= route.arrival_radius:
        return True
    # A point inside the turning circle can only be orbited, so it is reached on drawing level with it.
    circle = max(speed / math.radians(np.mean(route.turn_rate)), step) + crowd.radius / 2
    return ahead <= step and math.hypot(aside - circle, beyond_step) <= circle


def _is_out_of_reach(
    offset: Column, crowd: _Crowd, route: Route, obstacles: list[Obstacle], flock: Flock, dt: float
) -> bool:
    """Whether the flock has come to a solid that holds the waypoint, or has flown round a hollow one."""
    (x, y), (along_x, along_y) = offset[:2], crowd.velocity[:2]
    route._circled += float(x * along_y - y * along_x) * dt / max(float(x * x + y * y), 1e-9)
    point = np.median(flock.positions, axis=0) if len(offset) < flock.dimensions else np.zeros(3)
    point[: len(offset)] = crowd.middle + offset
    depth = -surfaces_near(flock, obstacles, point[None], 0.0)[0][0]
    beside = depth > 0 and math.hypot(*offset) < depth + route.arrival_radius + crowd.radius
    return bool(beside) or abs(route._circled) > math.tau
