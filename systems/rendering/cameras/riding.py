"""Cameras that go with one bird: behind it, or in its head."""

import math

import numpy as np

from starlings.components import Appearance, Camera
from starlings.engine.compute.simd import Array
from starlings.engine.compute.vectors import shortest
from starlings.engine.ecs.flock import Flock
from starlings.engine.ecs.poses import frame_of
from starlings.engine.settings.groups import own_value
from starlings.systems.rendering.cameras.turning import Leveller, lean, level, rolled, share, swung, unit
from starlings.systems.rendering.view import View

_CHASE_LAG, _HEAD_LAG, _ROLL_LAG = 0.2, 0.05, 0.12  # s. A chase trails by two such lags.
_HAND_OVER = 0.5  # s, to glide to another bird when one has gone
_CHASE_ROLL, _HEAD_ROLL = math.radians(120), math.radians(360)  # at most, a second
_FRAME = 4.0  # The height of the picture, at a chased bird, in wingspans.
# A chase sees the bird's back, and what is ahead.
_LOOK_DOWN, _BELOW_MIDDLE = 8.0, 0.8  # degrees, and wingspans
_BEAK = 0.3  # wingspans ahead of a bird's middle


class Rider:
    """Its place is the bird's own, so a fast bird cannot outrun it. Only its turning is smoothed."""

    def __init__(self) -> None:
        self._axes: Array | None = None
        self._bird: tuple[str, int] | None = None
        self._place: Array | None = None
        self._heading, self._gap = np.zeros(3), np.zeros(3)
        self._leveller = Leveller(_CHASE_ROLL)

    def aim(self, view: View, camera: Camera, flocks: list[Flock], dt: float) -> None:
        """`dt` is in seconds shown."""
        named = {flock.name: flock for flock in flocks if len(flock)}
        if not named:
            return
        lost = self._bird is not None and _row(named, self._bird) is None
        view.followed = bird = _choose(view, camera, named, self._place if lost else None)
        flock, row = named[bird[0]], _row(named, bird) or 0
        forward, _, up, place = (column[row].astype(np.float64) for column in frame_of(flock.poses))
        chasing, wingspan = camera.mode == "chase", own_value(flock[Appearance], "wingspan", row)

        if self._axes is None or (bird != self._bird and not (lost and dt)):
            self._axes, self._heading, self._gap = level(forward), forward, np.zeros(3)
            if not chasing:
                self._axes = rolled(self._axes, lean(self._axes, up))
        elif bird != self._bird and self._place is not None:
            self._gap = shortest(self._place - place, flock.period)
        self._gap *= 1 - share(dt, _HAND_OVER)
        self._bird, self._place = bird, place + self._gap

        lag = _CHASE_LAG if chasing else _HEAD_LAG
        self._heading = self._heading + (forward - self._heading) * share(dt, lag)
        axes = swung(self._axes, unit(self._heading, forward), share(dt, lag))
        if chasing:
            self._axes = self._leveller(axes, dt)
        else:
            roll = lean(axes, up) * share(dt, _ROLL_LAG)
            self._axes = rolled(axes, min(max(roll, -_HEAD_ROLL * dt), _HEAD_ROLL * dt))

        left, down = view.nudge
        view.face(math.radians(left), math.radians(down + _LOOK_DOWN * chasing))
        view.axes = view.axes @ np.array([self._axes[2], -self._axes[0], self._axes[1]])
        if chasing:
            offset = _BELOW_MIDDLE * view.axes[1] - _FRAME * view.focal_length / view.size[1] * view.axes[2]
            view.eye = self._place + offset * wingspan / camera.zoom
        else:
            view.eye = self._place + _BEAK * wingspan * self._axes[2]
            view.focal_length *= camera.zoom


def _row(flocks: dict[str, Flock], bird: tuple[str, int] | None) -> int | None:
    if bird is None or bird[0] not in flocks:
        return None
    rows = np.flatnonzero(flocks[bird[0]].ids == bird[1])
    return int(rows[0]) if len(rows) else None


def _choose(view: View, camera: Camera, flocks: dict[str, Flock], near: Array | None) -> tuple[str, int]:
    """The selected bird; or the same as before; or the nearest to one that has gone; or one with a view."""
    if view.selected is not None and _row(flocks, view.selected) is not None:
        return view.selected
    if camera.follow is not None and camera.follow in flocks:
        flocks = {camera.follow: flocks[camera.follow]}
    if view.followed is not None and _row(flocks, view.followed) is not None:
        return view.followed
    flock = flocks.get(view.followed[0] if view.followed else "") or max(flocks.values(), key=len)
    if near is None:
        near = flock.positions[0] if view.subject is None else _toward_the_rear(view.subject)
    return flock.name, int(flock.ids[np.square(flock.positions - near).sum(axis=1).argmin()])


def _toward_the_rear(birds: Array) -> Array:
    middle = birds.mean(axis=0)
    course = unit(middle[3:6], np.zeros(3))
    place: Array = middle[:3] + course * np.quantile((birds[:, :3] - middle[:3]) @ course, 0.15)
    return place
