"""A steady wind, and gusts that are a sum of travelling shear waves.

Each wave moves the air square to its own direction, so the gusts stir a flock and never squeeze it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from starlings.components.air import Air
from starlings.components.wind import Wind
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.flock import Flock
from starlings.engine.kernels import kernel
from starlings.engine.random import Random
from starlings.engine.system import system
from starlings.engine.world import World

_WAVES = 12
_STEEPEST = math.radians(35)  # Near the ground, gusts blow more across than up and down.
# sin 2πt over t (1/4 − t²), as a polynomial in t². It is good to 1 part in 10³.
_SINE = np.float32(25.11601), np.float32(-63.95299), np.float32(56.16535)
_QUARTER = np.float32(0.25)


class Waves(NamedTuple):
    """A row for each wave, for gusts of unit speed, size and time. Phases are in whole turns."""

    number: Column
    swing: Column
    frequency: Column
    phase: Column


@system(phase="sense", check=False)
def blow_wind(wind: Wind, air: Air, flock: Flock, world: World, tick: Tick) -> None:
    """Add the wind at each bird to its air."""
    air.velocity += _steady(wind).astype(np.float32)
    if wind.gusts:
        waves = waves_of(world.seed)
        number = waves.number / wind.gust_size
        if flock.period is not None:  # A whole number of waves fits the box, so that its seams do not show.
            number = np.rint(number * flock.period) / flock.period
        phase = waves.phase + waves.frequency * (tick.time / wind.gust_time) - number @ wind._travelled
        table = np.column_stack([number, phase % 1, wind.gusts * waves.swing]).astype(np.float32)
        _add_waves(table, *flock.positions.T, *air.velocity.T)
    air.velocity[:, flock.dimensions :] = 0


@system(phase="observe", check=False)
def carry_gusts(wind: Wind, tick: Tick) -> None:
    """Move the gusts downwind. Summing the way tick by tick lets the wind change without a jump in them."""
    if wind.gusts:
        wind._travelled = tuple(wind._travelled + _steady(wind) * tick.dt)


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


@kernel(inline=True)
def sine_of_turns(turns: np.float32) -> np.float32:
    """A polynomial, because a loop that calls the library's sine is not vectorised."""
    part = turns - np.rint(turns)
    squared = part * part
    sine: np.float32 = part * (_QUARTER - squared) * (_SINE[0] + squared * (_SINE[1] + squared * _SINE[2]))
    return sine


@kernel
def _add_waves(table: Column, x: Column, y: Column, z: Column, u: Column, v: Column, w: Column) -> None:
    for wave in range(len(table)):
        along_x, along_y, along_z, phase, swing_x, swing_y, swing_z = table[wave]
        for row in range(len(x)):
            sine = sine_of_turns(along_x * x[row] + along_y * y[row] + along_z * z[row] + phase)
            u[row] += swing_x * sine
            v[row] += swing_y * sine
            w[row] += swing_z * sine
