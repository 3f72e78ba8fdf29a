"""No bird ends a tick in an obstacle, or passes through one: each tick's whole path is swept."""

import math

import numpy as np

from starlings.components import Avoidance, Obstacle, Transform
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.systems.obstacles.culling import RUN, box_round, select
from starlings.systems.obstacles.scenery import scenery_for
from starlings.systems.obstacles.surfaces import cast, nearest
from starlings.systems.vectors.tuples import UP, Vector, dot, moved, period_of, read, split, wrapped, write

_BOUNCES = 4  # in one tick. A bird that needs more is wedged, and turns back.
_NUDGES = 4  # out of one solid after another, before a way out of them all is sought


@system(phase="integrate", before="integrate", check=False)
def note_position(transform: Transform, avoidance: Avoidance, obstacles: list[Obstacle]) -> None:
    """Only flight is swept, so a bird that was put beyond a wall between ticks stays there."""
    avoidance.last_position = transform.position


@system(phase="integrate", after="integrate", before="wrap_round", check=False)
def bounce_off_obstacles(
    transform: Transform, avoidance: Avoidance, obstacles: list[Obstacle], flock: Flock
) -> None:
    """Put out a bird that is inside an obstacle, and bounce one that has flown into one."""
    avoidance.touching.fill(False)
    motion = avoidance.last_position, transform.position, transform.velocity
    space = period_of(flock.period), flock.dimensions == 2
    _collide(*scenery_for(flock, obstacles), *space, *motion, avoidance.touching)


@system(phase="integrate", after=bounce_off_obstacles, check=False)
def note_poses(obstacles: list[Obstacle]) -> None:
    """Every flock has now met the obstacles where they are."""
    for obstacle in obstacles:
        x, y, z, *_ = *obstacle.centre, 0.0
        obstacle._last_pose = x, y, z, obstacle.heading


@kernel(inline=True)
def skin_at(point: Vector) -> float:
    """How far short of a surface a bird stops: several times what rounding to float32 can move it."""
    return 1e-3 + 4e-7 * (abs(point[0]) + abs(point[1]) + abs(point[2]))


@kernel(inline=True)
def rounded(point: Vector) -> Vector:
    x, y, z = point
    return np.float64(np.float32(x)), np.float64(np.float32(y)), np.float64(np.float32(z))


@kernel(inline=True)
def rebound(motion: Vector, normal: Vector) -> Vector:
    """As off a mirror, which keeps the speed: a bird that slid would stall, or grind along."""
    return moved(motion, normal, -2 * min(dot(motion, normal), 0.0))


@kernel(inline=True)
def shortest_way_out(solids: Column, heights: Column, point: Vector, flat: bool) -> Vector:
    """The nearest open place in 26 directions, for where one solid's surface is inside another."""
    shortest, way_out = 1e12, point
    for code in range(27):
        length, way = split((code % 3 - 1.0, code // 3 % 3 - 1.0, 1.0 - code // 9))
        if length == 0 or (flat and way[2] != 0):
            continue
        travelled = 0.0
        while travelled < shortest:
            place = rounded(moved(point, way, travelled))
            skin = skin_at(place)
            distance, _, _ = nearest(solids, heights, place, skin)
            if distance >= skin:
                shortest, way_out = travelled, place
            travelled += max(2 * skin - distance, 0.05 * travelled)
    return way_out


@kernel
def put_out(solids: Column, heights: Column, point: Vector, flat: bool) -> Vector:
    """An open place near a point: the point itself, if it is in no solid."""
    place = point
    for _ in range(_NUDGES):
        distance, normal, hilly = nearest(solids, heights, place, 0.0)
        if distance >= 0:
            return place
        way = UP if hilly else normal
        place = rounded(moved(place, way, skin_at(moved(place, way, -distance)) - distance))
    return shortest_way_out(solids, heights, point, flat)


@kernel(inline=True)
def push_along(
    solids: Column, heights: Column, place: Vector, velocity: Vector
) -> tuple[Vector, Vector, bool]:
    """Where the solids that have moved leave a bird. Seen from one of them, it is the bird that moved."""
    pushed = False
    for index in range(len(solids)):
        solid = solids[index]
        if solid["sweep"] > 0:
            shift = solid["shift_x"], solid["shift_y"], solid["shift_z"]
            x, y = place[0] + shift[0] - solid["x"], place[1] + shift[1] - solid["y"]
            cosine, sine = math.cos(solid["turn"]), math.sin(solid["turn"])
            was = solid["x"] + cosine * x - sine * y, solid["y"] + sine * x + cosine * y, place[2] + shift[2]
            reach, way = split(moved(place, was, -1.0))
            free, normal = cast(solids[index : index + 1], heights, was, way, reach, skin_at(was))
            if free < reach:
                place, velocity, pushed = rounded(moved(was, way, free)), rebound(velocity, normal), True
    return place, velocity, pushed


@kernel(inline=True)
def fly(
    solids: Column, heights: Column, start: Vector, step: Vector, velocity: Vector
) -> tuple[Vector, Vector, bool]:
    """Where a step from an open place ends, the velocity there, and whether the bird struck anything."""
    left, way = split(step)
    place, skin, struck = start, skin_at(start) + 1e-6 * left, False
    for _ in range(_BOUNCES):
        free, normal = cast(solids, heights, place, way, left, skin)
        place, left = moved(place, way, free), left - free
        if left <= 0:
            break
        way, velocity, struck = rebound(way, normal), rebound(velocity, normal), True
    if left > 0:
        velocity = rebound(velocity, split(moved((0.0, 0.0, 0.0), step, -1.0))[1])
    return place, velocity, struck


@kernel(inline=True)
def can_round(solids: Column, heights: Column, place: Vector) -> bool:
    """Whether the nearest point that float32 can hold is in the open, and on the same side of any wall."""
    error, _ = split(moved(rounded(place), place, -1.0))
    return nearest(solids, heights, rounded(place), error)[0] >= error


@kernel(inline=True)
def is_inside(point: Vector, margin: float, period: Vector) -> bool:
    x, y, z = point
    return max(abs(x) - period[0] / 2, abs(y) - period[1] / 2, abs(z) - period[2] / 2) < -margin


@kernel
def _collide(
    solids: Column,
    room: Column,
    heights: Column,
    period: Vector,
    flat: bool,
    starts: Column,
    positions: Column,
    velocities: Column,
    touching: Column,
) -> None:
    for first in range(0, len(positions), RUN):
        last = min(first + RUN, len(positions))
        longest = np.float32(0)
        for row in range(np.uint64(first), np.uint64(last)):
            x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
            longest = max(
                longest, abs(x - starts[row, 0]) + abs(y - starts[row, 1]) + abs(z - starts[row, 2])
            )
        low, high = box_round(starts, first, last)
        reach = 1.01 * float(longest) + 2 * (skin_at(low) + skin_at(high))
        near = room[: select(solids, room, heights, low, high, reach)]
        if not len(near) and (flat or (is_inside(low, reach, period) and is_inside(high, reach, period))):
            continue

        for row in range(first, last):
            start, end, velocity = read(starts, row), read(positions, row), read(velocities, row)
            step, around = moved(end, start, -1.0), near
            start, velocity, pushed = push_along(near, heights, start, velocity)
            if pushed:
                around = solids
            depth, normal, _ = nearest(around, heights, start, 0.0)
            if depth < 0:
                start, around = put_out(solids, heights, start, flat), solids
                velocity = rebound(velocity, normal)
            place, velocity, struck = fly(around, heights, start, step, velocity)
            touched = struck or pushed or depth < 0
            if touched:
                end = rounded(place) if can_round(around, heights, place) else start
            # The ground has no copies, so a bird may come through a seam beneath it.
            for _ in range(_NUDGES):
                entry = rounded(wrapped(end, period))
                if entry == end:
                    break
                end = put_out(solids, heights, entry, flat)
                touched |= end != entry
            if touched:
                write(positions, row, end)
                write(velocities, row, velocity)
                touching[row] = True
