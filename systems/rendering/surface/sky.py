"""A preset's colours with no clouds or trees, for the player on a machine with no OpenGL."""

import math

import numpy as np
import pygame

from starlings.systems.rendering.light import ELEVATIONS, Light, rgb
from starlings.systems.rendering.view import View

_GRID = 16, 240  # The colour is worked out at so many points, and blended between them.
# Degrees: mist, the ground near and far, a dark shore, and then the sky.
_STOPS = -35.0, -8.0, -1.2, -0.5, 0.3, 0.8, *ELEVATIONS[1:]


def paint_sky(surface: pygame.Surface, view: View, light: Light) -> None:
    right, down = (
        np.linspace(-side / 2, side / 2, count) for side, count in zip(view.size, _GRID, strict=True)
    )
    ahead = view.size[1] if view.parallel else view.focal_length
    rays = right[:, None, None] * view.axes[0] - down[:, None] * view.axes[1] + ahead * view.axes[2]
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    elevation, sun = np.degrees(np.arcsin(rays[..., 2].clip(-1, 1))), math.radians(light.sun_azimuth % 360)
    facing = np.exp(-1.1 * ((rays[..., :1] - math.cos(sun)) ** 2 + (rays[..., 1:2] - math.sin(sun)) ** 2))
    trees, fields, mist = rgb(light.land)
    sides = []
    for sky in (rgb(light.away), rgb(light.sunward)):
        ground = (fields, fields) if light.skyline == "trees" else ((sky[2] + mist) / 2, (sky[0] + mist) / 2)
        shore = sky[0] if light.skyline == "none" else trees
        stops = np.array([mist, *ground, shore, shore, *sky])
        sides.append(np.dstack([np.interp(elevation, _STOPS, channel) for channel in stops.T]))
    colours = 255 * (sides[0] + facing * (sides[1] - sides[0]))
    coarse = pygame.Surface(_GRID, depth=32)
    pygame.surfarray.blit_array(coarse, colours.round().astype(np.uint8))
    surface.blit(pygame.transform.smoothscale(coarse, view.size), (0, 0))
