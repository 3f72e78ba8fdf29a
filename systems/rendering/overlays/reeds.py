"""A bed of reeds, whose tops are where birds perch."""

import functools

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.overlays.lines import joined, segments
from starlings.systems.rendering.overlays.shading import Shading

_STRAW = 0.56, 0.5, 0.36
_LIT = 0.25, 0.75  # the share of the straw's colour that shows with the sun on the horizon, and high up
_DENSITY, _FEWEST, _MOST = 6.0, 60, 7000  # reeds a square metre, and in all
_SHORTEST, _TALLEST = 1.5, 4.0  # m
_MARGIN = 2.0  # m of reeds beyond the perches
_SPREAD = 2.6  # how far its spits and islands go, in the site's radii


@functools.lru_cache(maxsize=16)
def reed_lines(site: tuple[float, float, float], radius: float, light: Shading, fineness: float) -> Array:
    """They stand on z = 0 if they can. The bed covers the site, and frays beyond it into open water."""
    reach, tall = radius + _MARGIN, min(max(site[2], _SHORTEST), _TALLEST)
    area = 2 * np.pi * reach**2
    count, random = round(np.clip(_DENSITY * area, _FEWEST, _MOST) * fineness), np.random.default_rng(0)
    places, depth = _places(count, random)
    growth, shade, *lean = random.random((4, count))
    height = tall * (0.65 + 0.45 * growth) * (0.6 + 0.4 * np.minimum(3 * depth, 1))
    foot = np.pad(reach * places, ((0, 0), (0, 1))) + np.subtract(site, (0, 0, tall))
    sway = np.column_stack([lean[0] - 0.3, lean[1] - 0.3, np.zeros(count)]) * 0.25
    tip = foot + (sway + np.array([0, 0, 1.05])) * height[:, None]

    # Against a low sun they are as dark as the skyline's reeds.
    lit = np.interp(light.towards_sun[2], (0.18, 0.45), _LIT) * (0.6 + 0.8 * shade)[:, None, None]
    straw = light.on(_STRAW, np.array([0.0, 0.0, 1.0]))
    colour = light.reeds + (straw - light.reeds) * lit * [[0.3], [1.0]]
    # Fewer reeds are drawn thicker, so that the bed is as dense to the eye.
    thick = min(np.sqrt(_DENSITY * area / count), 4.0)
    # Without their shade and reflection, they would seem to hang in the air.
    mirrored = foot - (tip - foot) * (-1, -1, 0.75)
    return joined(
        [
            segments(np.stack([foot, mirrored], axis=1), light.reeds, -0.3 * thick, (0.6, 0)),
            segments(np.stack([foot, tip], axis=1), colour, -thick * np.array([0.11, 0.008])),
        ]
    )


def _places(count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Points in the bed, in the site's radii; and for each, a measure of how far it is from open water."""
    points = random.uniform(-_SPREAD, _SPREAD, (4 * count, 2))
    wavenumbers, (angles, phases) = (
        np.geomspace(1.5, 14, 12),
        np.random.default_rng(3).uniform(0, 6.3, (2, 12)),
    )
    waves = np.sin(points @ (wavenumbers * [np.cos(angles), np.sin(angles)]) + phases) @ wavenumbers**-0.6
    out = np.linalg.norm(points, axis=1)
    depth = np.maximum(1 - out, 0.5 * waves - 0.5 * out**2 / _SPREAD + 0.2 * random.random(len(out)))
    chosen = np.argsort(np.where(out < 1, -np.inf, -depth), kind="stable")[:count]
    return points[chosen], depth[chosen] - depth[chosen].min()
