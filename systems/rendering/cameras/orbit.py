"""A shot that moves with the flock, from as near as keeps it in frame."""

import math
from dataclasses import replace

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.cameras.subject import STRAYS
from starlings.systems.rendering.view import Shot, View

# How much of the frame the birds may take; and of its height, where the horizon is in it.
_FILL, _FILL_ABOVE_HORIZON = 0.85, 0.66
# Seconds that the camera takes to follow. It draws back fast, to lose no bird, and closes in slowly.
_PAN, _DRAW_BACK, _CLOSE_IN, _DRIFT = 0.6, 0.5, 3.0, 12.0
# The camera turns after the birds by up to this many radians, so that they are seen to cross the sky.
_SWAY = 0.5


def face_the_birds(view: View, azimuth: float, elevation: float) -> None:
    """Take these angles, in degrees, and sway from them after the birds."""
    view.angles = azimuth, elevation
    azimuth, elevation = map(math.radians, view.angles)
    if view.shot is not None:
        x, y, _ = view.shot.centre - view.shot.anchor
        across = x * math.sin(azimuth) - y * math.cos(azimuth)
        azimuth -= _SWAY * math.tanh(across / (3 * view.shot.distance)) * math.cos(elevation)
    view.face(azimuth, elevation)


def best_shot(birds: Array, view: View) -> Shot:
    seen, room = birds[:, :3] @ view.axes.T, birds[:, 6:]
    strays = (len(birds) - 1) * STRAYS
    low, high = np.sort(seen, axis=0)[[round(strays), -1 - round(strays)]]
    middle = (low + high) / 2
    offset = np.clip(seen, low, high) - middle
    # A bird is in frame once the camera is this far from the middle.
    fill = _FILL, _FILL_ABOVE_HORIZON + (_FILL - _FILL_ABOVE_HORIZON) * view.axes[2, 2] ** 2
    needed = (np.abs(offset[:, :2]) + room) * view.focal_length / (np.divide(view.size, 2) * fill)
    distance = float(np.sort(np.maximum(*needed.T) - offset[:, 2] * (not view.parallel))[-1 - int(strays)])
    centre = middle @ view.axes
    return Shot(centre, birds[:, 3:6].mean(axis=0), max(distance, float(room.max())), centre)


def follow(shot: Shot | None, best: Shot, dt: float, speed: float) -> Shot:
    if shot is None:
        return replace(best)

    def share(seconds: float) -> float:
        return -math.expm1(-dt / speed / seconds)

    # Moving with the birds, and correcting only what is left, keeps a fast flock from outrunning the frame.
    centre = shot.centre + (shot.velocity + best.velocity) / 2 * dt
    centre += (best.centre - centre) * share(_PAN)
    zoom = share(_DRAW_BACK if best.distance > shot.distance else _CLOSE_IN)
    distance = shot.distance * (best.distance / shot.distance) ** zoom
    return Shot(centre, best.velocity, distance, shot.anchor + (centre - shot.anchor) * share(_DRIFT))
