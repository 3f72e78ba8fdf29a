"""The light that scenery stands in, to suit the sky."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from starlings.components import Sky
from starlings.engine.lanes import Array
from starlings.systems.rendering.overlays.lines import Colour

# The sun's light, the sky's, and the colour of far land.
_PRESETS: dict[str, tuple[Colour, Colour, Colour]] = {
    "dusk": ((1.0, 0.56, 0.26), (0.56, 0.54, 0.68), (0.56, 0.42, 0.42)),
    "dawn": ((0.9, 0.62, 0.45), (0.62, 0.62, 0.76), (0.66, 0.58, 0.62)),
    "overcast": ((0.12, 0.12, 0.12), (0.8, 0.82, 0.86), (0.62, 0.64, 0.67)),
    "day": ((0.6, 0.56, 0.46), (0.76, 0.84, 0.95), (0.64, 0.72, 0.78)),
    "plain": ((0.4, 0.4, 0.38), (0.9, 0.9, 0.92), (0.86, 0.87, 0.88)),
}
_LOWEST, _BY_DAY = 10.0, 40.0  # degrees. The glow above a sun that has set still lights the land.


class Light(NamedTuple):
    towards_sun: tuple[float, float, float]
    sun: Colour
    sky: Colour
    haze: Colour

    def on(self, colour: ArrayLike, normals: Array) -> Array:
        """The colours of matt surfaces. The light wraps a little round them, since the glow is wide."""
        sunlit = np.clip((normals @ self.towards_sun + 0.25) / 1.25, 0, 1)[..., None]
        skylit = 0.68 + 0.32 * normals[..., 2:] + 0.1 * normals[..., 1:2]
        lit: Array = np.clip(np.asarray(colour) * (sunlit * self.sun + skylit * self.sky), 0, 1)
        return lit


def light_of(sky: Sky) -> Light:
    usual = _LOWEST if sky.preset in ("dusk", "dawn") else _BY_DAY
    elevation = math.radians(max(usual if sky.sun_elevation is None else sky.sun_elevation, _LOWEST))
    azimuth, level = math.radians(sky.sun_azimuth), math.cos(elevation)
    towards = math.cos(azimuth) * level, math.sin(azimuth) * level, math.sin(elevation)
    return Light(towards, *_PRESETS[sky.preset])
