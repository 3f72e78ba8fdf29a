"""A plain dusk, for the player on a machine with no OpenGL."""

import numpy as np
import pygame

from starlings.systems.rendering.view import View

# The sky's colour at some elevations, in radians: mist, water, a dark shore, the afterglow, and blue.
_ELEVATIONS, *_CHANNELS = np.array(
    [
        (-0.9, 178, 176, 194),
        (-0.15, 186, 150, 132),
        (-0.03, 160, 104, 72),
        (-0.01, 40, 30, 34),
        (0.008, 40, 30, 34),
        (0.02, 255, 170, 96),
        (0.17, 240, 200, 162),
        (0.52, 168, 173, 191),
        (1.1, 92, 115, 166),
    ]
).T
_GRID = 16, 240  # The colour is worked out at so many points, and blended between them.


def paint_sky(surface: pygame.Surface, view: View) -> None:
    right, up = (
        np.linspace(-side / 2, side / 2, count) for side, count in zip(view.size, _GRID, strict=True)
    )
    up = -up
    rise = up * view.axes[1, 2] + view.focal_length * view.axes[2, 2]
    sine = rise / np.sqrt(right[:, None] ** 2 + up**2 + view.focal_length**2)
    elevation = np.arcsin(sine.clip(-1, 1))
    colours = np.dstack([np.interp(elevation, _ELEVATIONS, channel) for channel in _CHANNELS])
    coarse = pygame.Surface(_GRID, depth=32)
    pygame.surfarray.blit_array(coarse, colours.round().astype(np.uint8))
    surface.blit(pygame.transform.smoothscale(coarse, view.size), (0, 0))
