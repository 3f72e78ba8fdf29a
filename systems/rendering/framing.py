"""Keep the birds well framed."""

import math
from dataclasses import replace

import numpy as np

from starlings.components import Appearance, Camera, Playback
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.lanes import Array
from starlings.engine.system import system
from starlings.engine.world import World
from starlings.systems.rendering.posing import visible_flocks
from starlings.systems.rendering.view import Shot, View

_SAMPLE = 512  # birds from each flock
_GRID = np.indices((10, 10, 10)).reshape(3, -1).T / 9 - 0.5
# The main flock is round the one of some candidates that has this share of the birds nearest to it.
_CANDIDATES, _CORE = 24, 0.2
_LOYALTY = 0.3  # How much it counts that the camera is already there.
_TOO_FAR = 250.0  # wingspans. Another flock this far off, across empty sky, is left out.
_MOST, _LOST = 0.85, 3.0  # A bird this many times further out than most is lost, and is left out.
_STRAYS = 0.01  # The share of the birds, at each edge, that the frame does not widen for.
# How much of the frame the rest may take; and of its height, where the horizon is in it.
_FILL, _FILL_ABOVE_HORIZON = 0.85, 0.6
_ROOM = 4.0  # wingspans around a bird, so that a lone one is not framed from within its own body
# Seconds that the camera takes to follow. It draws back fast, to lose no bird, and closes in slowly.
_PAN, _DRAW_BACK, _CLOSE_IN, _DRIFT = 0.6, 0.5, 3.0, 12.0
# The camera turns after the birds by up to this many radians, so that they are seen to cross the sky.
_SWAY = 0.5
_SURVEY = 0.19  # Seconds between looks for the best shot, which cost as much as drawing thousands of birds.


@system(phase="render", check=False)
def aim_camera(world: World, view: View, tick: Tick) -> None:
    """Follow the birds, from as near as keeps them in frame."""
    camera = world[Camera] if Camera in world else Camera()
    speed = world[Playback].speed if Playback in world else 1.0
    flocks = visible_flocks(world)
    flat = all(flock.dimensions == 2 for flock in flocks)
    view.set_field_of_view(camera.field_of_view)
    view.mode = camera.mode
    view.angles = (
        (90.0 if flat else 180.0) if camera.azimuth is None else camera.azimuth,
        (90.0 if flat else -16.0) if camera.elevation is None else camera.elevation,
    )
    azimuth, elevation = map(math.radians, view.angles)
    if view.shot is not None:
        x, y, _ = view.shot.centre - view.shot.anchor
        across = x * math.sin(azimuth) - y * math.cos(azimuth)
        azimuth -= _SWAY * math.tanh(across / (3 * view.shot.distance)) * math.cos(elevation)
    view.face(azimuth, elevation)

    view.best_age += tick.dt / speed
    if view.shot is None or view.best is None or view.best_age >= _SURVEY or not any(map(len, flocks)):
        birds = np.concatenate([np.empty((0, 7)), *(_sample(flock, tick) for flock in flocks)])
        view.best = _best_shot(_subject(birds, view.shot), view) if len(birds) else None
        view.best_age = 0.0
    else:
        view.best.centre = view.best.centre + view.best.velocity * tick.dt
    if view.best is not None:
        view.shot = _follow(view.shot, view.best, tick.dt, speed)
    if view.shot is not None:
        view.eye = view.shot.centre - view.axes[2] * (view.shot.distance / camera.zoom)


def _sample(flock: Flock, tick: Tick) -> Array:
    """Rows of position, velocity and the room that a bird needs: some birds, or all of a wrapped box."""
    wingspan = flock[Appearance].wingspan
    if flock.period is None:
        rows = slice(None, None, len(flock) // _SAMPLE + 1)
        velocity = flock.velocities[rows].astype(np.float64)
        position, room = flock.positions[rows] - tick.lag * velocity, _ROOM * wingspan
    else:
        position = _GRID * flock.period * (1, 1, flock.dimensions - 2)
        velocity, room = np.zeros_like(position), wingspan
    return np.column_stack([position, velocity, np.full(len(position), room)])


def _subject(birds: Array, shot: Shot | None) -> Array:
    """The birds to frame: the main flock and what is near it. Framing far flocks together would show none."""
    points = birds[:, :3] - birds[0, :3]
    candidates = points[:: len(points) // _CANDIDATES + 1]
    squares = points @ (-2 * candidates.T) + np.square(candidates).sum(axis=1)
    squares = np.maximum(squares.T + np.square(points).sum(axis=1), 0, order="C")
    core = math.ceil((len(points) - 1) * _CORE)
    looseness = np.sqrt(np.partition(squares, core, axis=1)[:, core])
    if shot is not None:
        looseness += _LOYALTY * np.linalg.norm(candidates + birds[0, :3] - shot.centre, axis=1)
    remoteness = np.sqrt(squares[looseness.argmin()])
    ranked = np.sort(remoteness)
    too_far = _TOO_FAR / _ROOM * birds[:, 6].min()
    gaps = np.flatnonzero(ranked[1:] > np.maximum(2 * ranked[:-1], too_far))
    reach = min(ranked[gaps[gaps >= int(len(ranked) * _CORE / 2)]], default=math.inf)
    subject: Array = birds[remoteness <= min(reach, _LOST * ranked[int(len(ranked) * _MOST)])]
    return subject


def _best_shot(birds: Array, view: View) -> Shot:
    seen, room = birds[:, :3] @ view.axes.T, birds[:, 6:]
    strays = (len(birds) - 1) * _STRAYS
    low, high = np.sort(seen, axis=0)[[round(strays), -1 - round(strays)]]
    middle = (low + high) / 2
    offset = np.clip(seen, low, high) - middle
    # A bird is in frame once the camera is this far from the middle.
    fill = _FILL, _FILL_ABOVE_HORIZON + (_FILL - _FILL_ABOVE_HORIZON) * view.axes[2, 2] ** 2
    needed = (np.abs(offset[:, :2]) + room) * view.focal_length / (np.divide(view.size, 2) * fill)
    distance = float(np.sort(np.maximum(*needed.T) - offset[:, 2])[-1 - int(strays)])
    centre = middle @ view.axes
    return Shot(centre, birds[:, 3:6].mean(axis=0), max(distance, float(room.max())), centre)


def _follow(shot: Shot | None, best: Shot, dt: float, speed: float) -> Shot:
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
