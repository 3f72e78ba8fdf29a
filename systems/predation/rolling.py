"""The zig-zag roll of a startled bird, which its neighbours copy, so that it crosses the flock as a wave."""

import math

import numpy as np

from starlings.components import Escape, Flight, Transform
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.spatial.lists import NeighbourLists
from starlings.engine.system import system
from starlings.systems.banking import bank
from starlings.systems.vectors.rows import (
    heading,
    level_left,
    shared_box,
    through_air,
)
from starlings.systems.vectors.tuples import Vector, squared_distance

_OUT = 0.25 / 0.55  # The share of a roll that is spent in rolling aside. The rest is the way back.
_ROUNDING = 1e-7  # s. Times that are a whole number of ticks apart must compare as such.


@system(phase="steer", check=False)
def copy_rolls(escape: Escape, flight: Flight, flock: Flock, tick: Tick) -> None:
    """Roll if startled by the host or by a neighbour's roll, and zig-zag while rolling."""
    if escape.startle.any():
        begin_roll(escape, np.flatnonzero(escape.startle), 1, tick.time)
        escape.startle.fill(False)
    age = tick.time - escape.roll_start
    # A roll catches the eye on its way out, and for one reaction at least.
    showing = (age > _ROUNDING) & (age < max(_OUT * escape.roll_time, tick.dt) + _ROUNDING)
    if escape.copy_neighbours and showing.any():
        ready = np.flatnonzero(_is_ready(escape, age))
        models, lists, box = np.full(len(ready), -1), flock.neighbours.lists, shared_box(flock, flock)
        _find_models(ready, lists, flock.positions, flock.ids, box, showing, escape.copy_neighbours, models)
        copying = models >= 0
        begin_roll(escape, ready[copying], escape._side[models[copying]], tick.time, escape.copy_delay)
    _swerve(escape, flight, flock, tick)


@system(phase="bank", after=bank, check=False)
def roll_aside(escape: Escape, transform: Transform, tick: Tick) -> None:
    """Roll from the bank that the bird had, aside and back to it."""
    rows = np.flatnonzero(escape.roll_start > tick.time - escape.roll_time + _ROUNDING)
    if not (len(rows) and escape.roll_angle):
        return
    age = tick.time + tick.dt - escape.roll_start[rows]
    starting = rows[age < tick.dt + _ROUNDING]
    escape._bank_before[starting] = transform.bank[starting]
    rows, progress = rows[age > 0], age[age > 0] / escape.roll_time
    lean = np.sin(np.interp(progress, (0.0, _OUT, 1.0), (0.0, math.pi / 2, math.pi)))
    angle = escape._bank_before[rows] + escape._side[rows] * math.radians(escape.roll_angle) * lean
    transform.bank[rows] = angle - math.tau * np.rint(angle / math.tau)


def begin_roll(escape: Escape, rows: Column, sides: Column | int, now: float, delay: float = 0.0) -> None:
    """Have those of some birds roll that are not rolling, about to, or resting."""
    ready = _is_ready(escape, now - escape.roll_start[rows])
    escape.roll_start[rows[ready]] = now + delay
    escape._side[rows[ready]] = np.broadcast_to(sides, len(rows))[ready]


def _is_ready(escape: Escape, age: Column) -> Column:
    # A bird that has never rolled is ready even if it will then rest for ever.
    return age > min(max(escape.refractory_time, escape.roll_time), 1e29) - _ROUNDING


def _swerve(escape: Escape, flight: Flight, flock: Flock, tick: Tick) -> None:
    """Steer aside and then back. The force is the mean over the reaction, however long that is."""
    age = tick.time - escape.roll_start
    rows = np.flatnonzero((age > -tick.dt) & (age < escape.roll_time))
    if len(rows):
        out, end = _OUT * escape.roll_time, escape.roll_time
        impulse = np.interp([age[rows], age[rows] + tick.dt], (0.0, out, end), (0.0, out, 2 * out - end))
        push = escape._side[rows] * (impulse[1] - impulse[0]) / tick.dt
        force = flight.mass * flight.cruise_speed * math.radians(escape.swerve_rate)
        flight.steering_force[rows] += force * push[:, None] * level_left(heading(through_air(flock, rows)))


@kernel(inline=True)
def remoteness(position: Column, ids: Column, row: int, other: int, box: Vector) -> tuple[float, int]:
    """What ranks a bird's neighbours: the nearer first, and of two as near, the lower id."""
    return squared_distance(position, row, position, other, box), ids[other]


@kernel
def _find_models(
    rows: Column,
    lists: NeighbourLists,
    position: Column,
    ids: Column,
    box: Vector,
    showing: Column,
    watched: int,
    models: Column,
) -> None:
    """For each of some birds, the row of its nearest rolling neighbour, if that is among those it watches."""
    for n in range(len(rows)):
        row, model, best = rows[n], -1, (math.inf, -1)
        neighbours = lists.rows[lists.start[row] : lists.start[row + 1]]
        for other in neighbours:
            if showing[other] and remoteness(position, ids, row, other, box) < best:
                model, best = other, remoteness(position, ids, row, other, box)
        if model >= 0:
            nearer = 0
            for other in neighbours:
                nearer += remoteness(position, ids, row, other, box) < best
            models[n] = model if nearer < watched else -1
