"""Place the camera for this frame, as its mode says."""

import math

import numpy as np

from starlings.components import Camera, Playback
from starlings.engine.ecs.flock import Flock
from starlings.engine.ecs.world import World
from starlings.engine.schedule.clock import Tick
from starlings.engine.schedule.system import system
from starlings.systems.rendering.cameras.orbit import best_shot, face_the_birds, follow
from starlings.systems.rendering.cameras.riding import Rider
from starlings.systems.rendering.cameras.subject import find_subject
from starlings.systems.rendering.cameras.watcher import Watcher
from starlings.systems.rendering.posing import visible_flocks
from starlings.systems.rendering.view import View

_SURVEY = 0.19  # Seconds between looks for the best shot, which cost as much as drawing thousands of birds.
HEADROOM = 10.0  # m above the highest bird, where the rays of a map begin
_WAITING = object()  # the rig of a free camera that has seen no birds yet, to place itself by


@system(phase="render", check=False)
def aim_camera(world: World, view: View, tick: Tick) -> None:
    """Follow the birds."""
    camera = world[Camera] if Camera in world else Camera()
    speed = world[Playback].speed if Playback in world else 1.0
    flocks = visible_flocks(world)
    flat = all(flock.dimensions == 2 for flock in flocks)
    _forget_what_is_stale(view, camera, tick)
    eye, axes, first = view.eye, view.axes, view.angles is None

    # Every mode keeps up the orbit's shot, which says where the birds are and how large the scene is.
    view.set_field_of_view(camera.field_of_view)
    view.parallel = camera.mode == "top"
    angles = (90.0, 90.0) if flat or view.parallel else (180.0, -16.0)
    if camera.mode == "free" and not first:
        angles = view.facing()
    face_the_birds(view, *(angles if view.parallel else _or_as_set(angles, camera)))
    _keep_up(view, flocks, tick, speed)
    if view.shot is not None:
        view.eye = view.shot.centre - view.axes[2] * (view.shot.distance / camera.zoom)

    if camera.mode == "top":
        _show_map(view, camera, flocks)
    elif camera.mode == "free":
        if view.shot is not None and (first or view.rig is _WAITING):
            eye, view.rig = view.shot.centre - view.axes[2] * view.shot.distance, None
        elif first:
            view.rig = _WAITING
        view.eye = eye if camera.position is None else np.array(camera.position)
        view.face(*map(math.radians, _or_as_set(angles, camera)))
        view.focal_length *= camera.zoom
    elif camera.mode != "orbit":
        if not first:
            view.eye, view.axes = eye, axes
        if camera.mode == "watcher":
            view.rig = watcher = view.rig if isinstance(view.rig, Watcher) else Watcher()
            watcher.aim(view, camera, tick.dt, speed, flat)
        else:
            view.rig = rider = view.rig if isinstance(view.rig, Rider) else Rider()
            rider.aim(view, camera, flocks, tick.dt / speed)


def _or_as_set(angles: tuple[float, float], camera: Camera) -> tuple[float, float]:
    return (
        angles[0] if camera.azimuth is None else camera.azimuth,
        angles[1] if camera.elevation is None else camera.elevation,
    )


def _forget_what_is_stale(view: View, camera: Camera, tick: Tick) -> None:
    """Smoothing means nothing across a change of mode, or a jump in a recording."""
    moment = tick.time - tick.lag
    if not math.isclose(view.moment + tick.dt, moment, abs_tol=1e-6):
        view.shot = None
    if camera.mode != view.mode:
        view.nudge, view.rig = (0.0, 0.0), None
        if "top" in (camera.mode, view.mode):
            view.shot = None
    if view.shot is None and view.rig is not _WAITING:
        view.rig = None
    view.mode, view.moment = camera.mode, moment


def _keep_up(view: View, flocks: list[Flock], tick: Tick, speed: float) -> None:
    view.best_age += tick.dt / speed
    stale = view.shot is None or view.best_age >= _SURVEY or not any(map(len, flocks))
    if stale or view.best is None or view.subject is None:
        view.subject = find_subject(flocks, tick, view.shot, roomy=view.mode == "watcher")
        view.best = None if view.subject is None else best_shot(view.subject, view)
        view.best_age = 0.0
    else:
        view.best.centre = view.best.centre + view.best.velocity * tick.dt
        view.subject[:, :3] += view.subject[:, 3:6] * tick.dt
    if view.best is not None:
        view.shot = follow(view.shot, view.best, tick.dt, speed)


def _show_map(view: View, camera: Camera, flocks: list[Flock]) -> None:
    centre, distance = (np.zeros(3), 100.0) if view.shot is None else (view.shot.centre, view.shot.distance)
    highest = max((float(flock.positions[:, 2].max()) for flock in flocks if len(flock)), default=0.0)
    view.eye = np.array([*centre[:2] + view.nudge, highest + HEADROOM])
    view.focal_length *= camera.zoom / distance
