"""Colour birds by a quantity: `Appearance.colour_by`."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from starlings.components import Appearance, Budget, Leadership, Neighbourhood, Transform
from starlings.engine.compute.simd import Array
from starlings.engine.ecs.flock import Flock
from starlings.engine.settings.groups import typical
from starlings.systems.flight.integration import GRAVITY

Colour = tuple[float, float, float]

# Each is dark enough all along to show against a sky, and none sets red against green.
_RISING = (0.05, 0.03, 0.35), (0.33, 0.02, 0.6), (0.7, 0.1, 0.45), (0.92, 0.3, 0.15), (0.95, 0.6, 0.0)
_SIGNED = (0.0, 0.45, 0.95), (0.05, 0.22, 0.55), (0.1, 0.1, 0.12), (0.6, 0.15, 0.08), (0.98, 0.3, 0.0)
MARK_COLOUR = 0.85, 0.0, 0.1
MARKED = 0  # the row of every palette that has that colour
_STEPS = 65


class Legend(NamedTuple):
    """What a flock's colours mean. They are evenly spaced from `low` to `high`, and blend between."""

    label: str  # with its unit
    low: float
    high: float
    colours: tuple[Colour, ...]  # red, green and blue, from 0 to 1


def legend(flock: Flock) -> Legend | None:
    """The key to a flock's colours as they are now, or None if it is not coloured by anything."""
    measured = _measure(flock)
    return None if measured is None else measured[0]


def shades(flock: Flock) -> tuple[Array, Array]:
    """Each bird's row of a palette, and the palette: `(n, 3)` bytes."""
    if (measured := _measure(flock)) is None:
        if isinstance(colour := flock[Appearance].colour, tuple):
            return np.ones(len(flock), np.int32), _palette((colour,), 1)
        return np.arange(1, len(flock) + 1, dtype=np.int32), _as_palette(np.clip(colour, 0, 1))
    key, values = measured
    share = (np.fmin(np.fmax(values, key.low), key.high) - key.low) / (key.high - key.low)  # NaN is low.
    return (1.5 + (_STEPS - 1) * share).astype(np.int32), _palette(key.colours, _STEPS)


@functools.lru_cache
def _palette(colours: tuple[Colour, ...], steps: int) -> Array:
    rows, stops = np.arange(steps), np.linspace(0, steps - 1, len(colours))
    blends = np.column_stack([np.interp(rows, stops, part) for part in np.transpose(colours)])
    return _as_palette(blends)


def _as_palette(colours: Array) -> Array:
    palette: Array = np.rint(255 * np.vstack([MARK_COLOUR, colours])).astype(np.uint8)
    palette.flags.writeable = False
    return palette


def _measure(flock: Flock) -> tuple[Legend, Array] | None:
    """The legend, and each bird's value."""
    if Appearance not in flock or flock[Appearance].colour_by == "none" or not len(flock):
        return None
    with np.errstate(all="ignore"):  # A host may have written anything since the last tick.
        return _MEASURES[flock[Appearance].colour_by](flock)


def _speed(flock: Flock) -> tuple[Legend, Array]:
    return _about_the_mean("speed, m/s", _lengths(flock.velocities))


def _bank(flock: Flock) -> tuple[Legend, Array]:
    bank = flock[Transform].bank if Transform in flock else np.zeros(len(flock))
    return Legend("bank to the left, °", -45.0, 45.0, _SIGNED), np.degrees(bank)


def _leader(flock: Flock) -> tuple[Legend, Array]:
    leading = flock[Leadership].leading if Leadership in flock else np.zeros(len(flock))
    return Legend("leading", 0.0, 1.0, (_plain_colour(flock), MARK_COLOUR)), leading


def _centrality(flock: Flock) -> tuple[Legend, Array]:
    if Neighbourhood in flock and flock[Neighbourhood].centrality_range:
        return Legend("centrality", 0.0, 0.7, _RISING), flock[Neighbourhood].centrality
    plain = _plain_colour(flock)
    return Legend("centrality is not measured", 0.0, 1.0, (plain, plain)), np.zeros(len(flock))


def _energy(flock: Flock) -> tuple[Legend, Array]:
    if Budget in flock:
        return _about_the_mean("fuel burnt, J", flock[Budget].metabolic_energy)
    energy = 0.5 * _lengths(flock.velocities) ** 2 + GRAVITY * flock.positions[:, 2]
    return _about_the_mean("energy of speed and height, J/kg", energy)


def _deviation(flock: Flock) -> tuple[Legend, Array]:
    apart = _lengths(flock.velocities - flock.velocities.mean(axis=0, dtype=np.float64).astype(np.float32))
    key, _ = _about_the_mean("deviation from the flock's velocity, m/s", apart)
    return key._replace(low=0.0), apart


def _plain_colour(flock: Flock) -> Colour:
    red, green, blue = typical(flock[Appearance], "colour")
    return red, green, blue


def _lengths(vectors: Array) -> Array:
    lengths: Array = np.sqrt(np.square(vectors).sum(axis=1))
    return lengths


def _about_the_mean(label: str, values: Array) -> tuple[Legend, Array]:
    """Two standard deviations each way, which change smoothly; but wide enough not to show mere rounding."""
    sound = (
        values if (finite := np.isfinite(values)).all() else values[finite] if finite.any() else np.zeros(1)
    )
    mean = float(sound.mean(dtype=np.float64))
    reach = max(2 * float(sound.std(dtype=np.float64)), 1e-3 * abs(mean), 1e-3)
    return Legend(label, mean - reach, mean + reach, _RISING), values


_MEASURES: dict[str, Callable[[Flock], tuple[Legend, Array]]] = {
    "speed": _speed,
    "bank": _bank,
    "leader": _leader,
    "centrality": _centrality,
    "energy": _energy,
    "deviation": _deviation,
}
