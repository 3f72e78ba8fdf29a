"""Steering round obstacles. A bird whose course is blocked turns to the nearest course that is not."""

import math
from typing import NamedTuple

from starlings.components import Avoidance, Flight, Obstacle, Transform
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.systems.obstacles.culling import RUN, box_round, select
from starlings.systems.obstacles.scenery import scenery_for
from starlings.systems.obstacles.surfaces import cast, nearest
from starlings.systems.vectors.tuples import (
    Vector,
    cross,
    dot,
    left_of,
    moved,
    read,
    scaled,
    split,
    turned,
    write,
)

_SWERVES = tuple(math.radians(angle) for angle in (8, 20, 40, 65, 95, 130, 170))
_STEEP = 0.6  # the sine of a climb or dive that a bird takes only if it must
_HASTE = 3.0  # A swerve should be over in a third of the time that is left.
_DEPARTURE = 0.5  # the sine of the angle at which a bird leaves a surface that it is all but touching


class _Pilot(NamedTuple):
    look_ahead: float
    clearance: float
    turn_rate: float  # rad/s
    dt: float
    mass: float
    flat: bool


# It runs after all steering, a plugin's too, so that it can overrule what would lead into an obstacle.
@system(phase="lead", after="switch_leaders", check=False)
def avoid_obstacles(
    transform: Transform,
    flight: Flight,
    avoidance: Avoidance,
    obstacles: list[Obstacle],
    flock: Flock,
    tick: Tick,
) -> None:
    """Swerve from what lies ahead, and edge away from what is too near."""
    if avoidance.look_ahead:
        look_ahead, rate = max(avoidance.look_ahead, _HASTE * tick.dt), math.radians(avoidance.turn_rate)
        pilot = _Pilot(look_ahead, avoidance.clearance, rate, tick.dt, flight.mass, flock.dimensions == 2)
        columns = transform.position, transform.velocity, avoidance.caution, flight.steering_force
        _avoid(*scenery_for(flock, obstacles), pilot, *columns)


@kernel(inline=True)
def sight_at(speed: float, pilot: _Pilot) -> float:
    """A slow bird must still see well beyond its clearance, or it would meet everything squarely."""
    return max(speed * pilot.look_ahead, 4 * pilot.clearance)


@kernel(inline=True)
def way_round(forward: Vector, normal: Vector) -> Vector:
    """The side to try first: level at a wall, and otherwise away from the surface. Dead ahead, left."""
    left = left_of(forward)
    slant, away = split(moved(normal, forward, -dot(normal, forward)))
    if abs(normal[2]) > 0.3 and slant > 1e-3:
        return away
    return scaled(left, -1.0 if dot(normal, left) < -1e-6 else 1.0)


@kernel(inline=True)
def best_swerve(
    solids: Column,
    heights: Column,
    position: Vector,
    forward: Vector,
    first_side: Vector,
    sight: float,
    margin: float,
    flat: bool,
) -> tuple[Vector, float]:
    """The side and angle of the least swerve that is clear, or else of that with the most room."""
    best_side, best_angle, most_room = first_side, _SWERVES[-1], 0.0
    other_side = cross(forward, first_side)
    for angle in _SWERVES:
        for choice in range(2 if flat else 4):
            side = scaled(first_side if choice < 2 else other_side, -1.0 if choice % 2 else 1.0)
            way = turned(forward, side, angle)
            room, _ = cast(solids, heights, position, way, sight, margin)
            if abs(way[2]) > max(_STEEP, abs(forward[2])):
                room *= 0.5
            if room >= sight:
                return side, angle
            if room > most_room:
                best_side, best_angle, most_room = side, angle, room
    return best_side, best_angle


@kernel(inline=True)
def overruled(force: Vector, way: Vector, share: float) -> Vector:
    """The force, less a share of whatever in it opposes a direction."""
    return moved(force, way, -share * min(dot(force, way), 0.0))


@kernel(inline=True)
def turning_force(forward: Vector, speed: float, side: Vector, rate: float, pilot: _Pilot) -> Vector:
    """It turns rather than pushes: a push would stall a bird, or not turn one that is at its least speed."""
    change = moved(turned(forward, side, min(rate, pilot.turn_rate) * pilot.dt), forward, -1.0)
    return scaled(change, speed * pilot.mass / pilot.dt)


@kernel(inline=True)
def steered(
    solids: Column, heights: Column, position: Vector, velocity: Vector, force: Vector, pilot: _Pilot
) -> Vector:
    """One bird's steering force, with the obstacles allowed for."""
    speed, forward = split(velocity)
    gap, outward, _ = nearest(solids, heights, position, pilot.clearance / 0.8)
    if gap <= 0:
        return force
    # A bird that is too near already asks for less, or it would find every course blocked.
    margin, sight = 0.8 * gap, sight_at(speed, pilot)
    free, normal = cast(solids, heights, position, forward, sight, margin)
    if free < sight:
        first_side = way_round(forward, normal)
        side, angle = best_swerve(solids, heights, position, forward, first_side, sight, margin, pilot.flat)
        rate = angle / max(free / (_HASTE * speed + 1e-30), pilot.dt)
        force = overruled(force, side, min(2 * (1 - free / sight), 1.0))
        force = moved(force, turning_force(forward, speed, side, rate, pilot), 1.0)
    if gap < pilot.clearance:
        nearness = 1 - gap / pilot.clearance
        lacking = max(_DEPARTURE * nearness - dot(forward, outward), 0.0)
        push = speed * min(2 * lacking * pilot.turn_rate, pilot.turn_rate, lacking / pilot.dt)
        across = moved(outward, forward, -dot(outward, forward))
        force = moved(overruled(force, outward, min(2 * nearness, 1.0)), across, pilot.mass * push)
    return force


@kernel
def _avoid(
    solids: Column,
    room: Column,
    heights: Column,
    pilot: _Pilot,
    positions: Column,
    velocities: Column,
    caution: Column,
    forces: Column,
) -> None:
    for first in range(0, len(positions), RUN):
        last = min(first + RUN, len(positions))
        fastest = 0.0
        for row in range(first, last):
            velocity = read(velocities, row)
            fastest = max(fastest, dot(velocity, velocity))
        low, high = box_round(positions, first, last)
        reach = sight_at(math.sqrt(fastest), pilot) + 2 * pilot.clearance
        near = room[: select(solids, room, heights, low, high, reach)]
        for row in range(first, last if len(near) else first):
            if caution[row] > 0:
                force = read(forces, row)
                wary = steered(near, heights, read(positions, row), read(velocities, row), force, pilot)
                write(forces, row, moved(force, moved(wary, force, -1.0), min(caution[row], 1.0)))
