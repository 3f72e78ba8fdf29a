"""A steady wind, and gusts that are a sum of travelling shear waves.

Each wave moves the air square to its own direction, so the gusts stir a flock and never squeeze it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from starlings.components import Air, Transform, Wind
from starlings.engine.api import REPLAY, Column, Flock, Grid, Random, Tick, World, system
from starlings.engine.vocabulary import Number, Vector, dot, per_bird, vector, wrap
from starlings.systems.flight.airspeed import in_plane

_WAVES = 12
_STEEPEST = math.radians(35)  # Near the ground, gusts blow more across than up and down.
# sin 2πt over t (1/4 − t²), as a polynomial in t². It is good to 1 part in 10³.
_SINE = 25.11601, -63.95299, 56.16535


class Waves(NamedTuple):
    """A row for each wave, for gusts of unit speed, size and time. Phases are in whole turns."""

    number: Column
    swing: Column
    frequency: Column
    phase: Column


@system(phase="sense", check=False)
def blow_wind(wind: Wind, transform: Transform, air: Air, flock: Flock, world: World, tick: Tick) -> object:
    """Add the wind at each bird to its air."""
    gusts = _gusts_now(wind, flock, waves_of(world.seed), tick.time) if wind.gusts else np.empty((0, 7))
    _blow(transform, air, flock, tuple(_steady(wind).tolist()), gusts)
    return None if wind.gusts else REPLAY


@system(phase="observe", check=False)
def carry_gusts(wind: Wind, tick: Tick) -> object:
    """Move the gusts downwind. Summing the way tick by tick lets the wind change without a jump in them."""
    if wind.gusts:
        wind._travelled = tuple(wind._travelled + _steady(wind) * tick.dt)
    return None if wind.gusts else REPLAY


def _steady(wind: Wind) -> Column:
    return np.array((*wind.velocity, 0.0)[:3])


@functools.lru_cache(maxsize=16)
def waves_of(seed: int) -> Waves:
    order = np.arange(_WAVES)
    random = Random(seed, "gusts", 0, order)
    # Bearings are dealt out evenly, since a dozen random ones would favour some direction.
    bearing = math.pi * (5 * order + random.uniform("bearing")) / _WAVES
    tilt = _STEEPEST * (2 * random.uniform("tilt") - 1)
    swing = np.column_stack([np.cos(bearing) * np.cos(tilt), np.sin(bearing) * np.cos(tilt), np.sin(tilt)])
    across = np.cross(swing, random.directions("across"))
    length = 2 * 2 ** np.linspace(-1, 1, _WAVES)
    strength = np.cbrt(length)  # as in Kolmogorov's turbulence
    return Waves(
        across / (np.linalg.norm(across, axis=1) * length)[:, None],
        swing * (strength * math.sqrt(2) / np.linalg.norm(strength))[:, None],
        0.25 + 0.5 * random.uniform("frequency").astype(float),
        random.uniform("phase").astype(float),
    )


def _gusts_now(wind: Wind, flock: Flock, waves: Waves, time: float) -> Grid:
    """A row for each wave: its wave number along each axis, its phase, and its swing along each axis."""
    number = waves.number / wind.gust_size
    if flock.period is not None:  # A whole number of waves fits the box, so that its seams do not show.
        number = np.rint(number * flock.period) / flock.period
    phase = waves.phase + waves.frequency * (time / wind.gust_time) - number @ wind._travelled
    return np.column_stack([number, phase % 1, wind.gusts * waves.swing])


@per_bird
def _blow(transform: Transform, air: Air, flock: Flock, steady: Vector, gusts: Grid) -> None:
    velocity = air.velocity + steady
    for x, y, z, phase, *swing in gusts:
        velocity += vector(*swing) * _rough_sine(dot(vector(x, y, z), transform.position) + phase)
    air.velocity = in_plane(velocity, flock)


def _rough_sine(turns: Number) -> Number:
    part = wrap(turns, 1.0)
    return part * (0.25 - part**2) * (_SINE[0] + part**2 * (_SINE[1] + part**2 * _SINE[2]))
