"""A bed of reeds, whose tops are where birds perch."""

import functools

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.overlays.lines import joined, segments
from starlings.systems.rendering.overlays.shading import Shading

_STEM, _PLUME = (0.5, 0.38, 0.2), (0.72, 0.52, 0.32)
_SHADE = 0.1, 0.075, 0.08
_DENSITY, _FEWEST, _MOST = 4.0, 60, 5000  # reeds a square metre, and in all
_SHORTEST, _TALLEST = 1.5, 4.0  # m
_MARGIN = 2.0  # m of reeds beyond the perches


@functools.lru_cache(maxsize=16)
def reed_lines(site: tuple[float, float, float], radius: float, light: Shading, fineness: float) -> Array:
    """They stand on z = 0 if they can, in a ragged patch that covers the site."""
    reach, tall = 1.15 * radius + _MARGIN, min(max(site[2], _SHORTEST), _TALLEST)
    count = round(np.clip(_DENSITY * np.pi * reach**2, _FEWEST, _MOST) * fineness)
    out, turn, growth, shade, *lean = np.random.default_rng(0).random((6, count))
    angle, out = 2 * np.pi * turn, np.sqrt(out)
    ragged = 1.1 + 0.06 * np.sin(3 * angle + 1) + 0.04 * np.sin(7 * angle)
    height = tall * (0.7 + 0.4 * growth) * (1 - 0.45 * out**10)
    foot = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]) * (reach * out * ragged)[:, None]
    foot += np.subtract(site, (0, 0, tall))
    sway = np.column_stack([lean[0] - 0.3, lean[1] - 0.3, 0 * angle]) * 0.25
    neck = foot + (sway + np.array([0, 0, 0.85])) * height[:, None]
    tip = neck + (sway + np.array([0, 0, 0.2])) * height[:, None]
    up, shade = np.array([0.0, 0.0, 1.0]), (0.65 + 0.5 * shade)[:, None, None]
    stem, plume = shade * light.on(_STEM, up) * [[0.12], [0.85]], shade * light.on(_PLUME, up)
    # Fewer reeds are drawn thicker, so that the bed is as dense to the eye.
    thick = min(np.sqrt(_DENSITY * np.pi * reach**2 / count), 4.0)
    return joined(
        [
            # Their shade and reflection, without which they would seem to hang in the air.
            segments(
                np.stack([foot, foot - (neck - foot) * (-1, -1, 0.8)], axis=1),
                _SHADE,
                -0.25 * thick,
                (0.7, 0),
            ),
            segments(np.stack([foot, neck], axis=1), stem, -thick * np.array([0.1, 0.025])),
            segments(np.stack([neck, tip], axis=1), plume, -thick * np.array([0.08, 0.015])),
        ]
    )
