"""Turning towards attractors, and away from repellers."""

from collections.abc import Sequence

import numpy as np

from starlings.components import Attractor, Flight, Repeller, Transform
from starlings.engine.api import REPLAY, Flock, Grid, Tick, system
from starlings.engine.vocabulary import dot, maximum, only, per_bird, shortest, unit, vector
from starlings.systems.steering.turning import steer_for


@system(phase="steer", after="control_speed", check=False)
def seek_attractors(
    transform: Transform, flight: Flight, attractors: list[Attractor], flock: Flock, tick: Tick
) -> object:
    """Turn towards the attractors that are in reach."""
    _turn(transform, flight, flock, tick, _lures(attractors, flock, 1))
    return REPLAY


@system(phase="steer", after="control_speed", check=False)
def shun_repellers(
    transform: Transform, flight: Flight, repellers: list[Repeller], flock: Flock, tick: Tick
) -> object:
    """Turn away from the repellers that are in reach."""
    _turn(transform, flight, flock, tick, _lures(repellers, flock, -1))
    return REPLAY


def _lures(props: Sequence[Attractor | Repeller], flock: Flock, sign: int) -> Grid:
    """A row for each that the flock heeds: x, y, z, whether that z counts, 1 / reach² and the turn rate."""
    rows = [
        (
            *(*prop.position, 0.0)[:3],
            len(prop.position) == flock.dimensions == 3,
            prop.reach**-2,
            sign * prop.strength,
        )
        for prop in props
        if not prop.flocks or flock.name in prop.flocks
    ]
    return np.array(rows, np.float64).reshape(-1, 6)


@per_bird
def _turn(transform: Transform, flight: Flight, flock: Flock, tick: Tick, lures: Grid) -> None:
    way, weights, with_height = vector(0, 0, 0), 0.0, 0.0
    for x, y, z, has_height, fading, rate in lures:
        offset = shortest(vector(x, y, z) - transform.position, flock.period) * vector(1, 1, has_height)
        squared = dot(offset, offset)
        with only((squared > 0) & (squared * fading < 1)):
            weight = rate * (1 - squared * fading)
            way += weight * unit(offset)
            weights, with_height = weights + abs(weight), with_height + abs(weight) * has_height
    steer_for(way, transform.velocity, flight, tick, with_height / maximum(weights, 1e-30))
