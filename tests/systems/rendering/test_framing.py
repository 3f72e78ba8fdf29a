import numpy as np
import pytest

import starlings
from starlings.components import Camera
from starlings.systems.rendering.framing import aim_camera
from starlings.systems.rendering.view import View


def framed(scene="stardisplay", size=(1280, 720), **settings):
    world = starlings.load(scene, overrides={f"flocks.starlings.{k}": v for k, v in settings.items()})
    world[Camera].mode = "orbit"
    world.add_resource(View(size))
    world.add_systems(aim_camera)
    world.render()
    return world, world.flocks["starlings"], world[View]


def on_screen(flock, view):
    """Each bird's place, as a share of the frame."""
    return view.project(flock.positions) / view.size


@pytest.mark.parametrize("size", [(1280, 720), (400, 900)])
def test_a_wheeling_flock_stays_in_frame_and_fills_it(size):
    world, flock, view = framed("murmuration", size, count=1500)
    inside, filled = [], []
    for _ in range(300):
        world.advance(0.1)
        world.render()
        places = on_screen(flock, view)
        inside.append(((places > 0) & (places < 1)).all(axis=1).mean())
        filled.append(np.ptp(places, axis=0).max())
    assert min(inside) > 0.95
    assert np.mean(filled) > 0.5


def test_a_stray_does_not_widen_the_frame():
    world, flock, view = framed(count=500)
    distance = view.shot.distance
    flock.spawn([1e4, 0, 60], [10, 0, 0])
    view.shot = None
    world.render()
    assert view.shot.distance == pytest.approx(distance, rel=0.1)


def test_zoom_and_orbit_work_while_time_stands_still():
    world, flock, view = framed(count=500)
    before = view.eye - view.shot.centre
    world[Camera].zoom, world[Camera].azimuth = 2.0, 0.0
    world.render()
    assert view.eye - view.shot.centre == pytest.approx(before * [-0.5, -0.5, 0.5], abs=1e-6)
    assert np.median(on_screen(flock, view), axis=0) == pytest.approx(0.5, abs=0.15)


def test_a_lone_bird_is_in_the_middle_and_the_camera_outlives_it():
    world, flock, view = framed(count=1)
    assert on_screen(flock, view)[0] == pytest.approx(0.5)
    eye = view.eye
    flock.despawn(flock.ids)
    world.advance(0.1)
    world.render()
    assert view.eye == pytest.approx(eye)


def test_a_few_lost_birds_do_not_widen_the_frame():
    world, flock, view = framed(count=100)
    distance = view.shot.distance
    flock.spawn([[500, y, 60] for y in range(8)], [10, 0, 0])
    view.shot = None
    world.render()
    assert view.shot.distance == pytest.approx(distance, rel=0.1)


def test_a_flat_wrapped_field_is_seen_whole_from_above_and_held_still():
    bounds = {"kind": "wrap", "size": [160.0, 90.0]}
    world, _, view = framed(model="boids", dimensions=2, count=50, bounds=bounds)
    for _ in range(10):
        world.advance(0.2)
        world.render()
    corners = view.project(np.array([[-80.0, 45, 0], [80, -45, 0]])) / view.size
    assert corners == pytest.approx(np.array([[0.08, 0.08], [0.92, 0.92]]), abs=0.01)


def test_of_flocks_too_far_apart_to_see_together_the_main_one_is_framed():
    world, flock, view = framed(count=300)
    distance, main = view.shot.distance, flock.ids.copy()
    flock.spawn(flock.positions[:200] * (2, 2, 1) + (0, 3000, 0), [10, 0, 0])
    view.shot = None
    world.render()
    assert view.shot.distance == pytest.approx(distance, rel=0.1)
    assert np.abs(on_screen(flock, view)[np.isin(flock.ids, main)] - 0.5).max() < 0.5
