import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import starlings
from starlings.components import Bounds, Obstacle, Overlay
from starlings.systems.rendering.light import light_of
from starlings.systems.rendering.overlays.guides import box_lines, principal_box
from starlings.systems.rendering.overlays.outlines import Outline
from starlings.systems.rendering.overlays.shading import shading_in
from starlings.systems.rendering.overlays.solids import body_mesh, face_normals, ground_mesh
from starlings.systems.rendering.overlays.trails import MOST_BIRDS, POINTS, Trails, switch_trails

LIGHT = shading_in(light_of(starlings.World()))


@pytest.mark.parametrize(
    ("settings", "volume"),
    [
        ({"radius": 3}, 36 * np.pi),
        ({"shape": "box", "size": (2, 5, 7), "heading": 35}, 70),
        ({"shape": "cylinder", "radius": 2, "height": 9}, 36 * np.pi),
    ],
)
def test_a_body_is_drawn_on_the_surface_that_birds_meet_and_faces_out(settings, volume):
    body = Obstacle(centre=(4, -5, 6), **settings)
    corners = body_mesh(body, LIGHT, 1.0, False, None)
    assert body.distance(corners[..., :3]) == pytest.approx(0, abs=1e-9)
    assert (face_normals(corners) * corners[:, 0, :3]).sum() / 6 == pytest.approx(volume, rel=0.01)
    assert ((face_normals(corners) * corners[:, 0, 3:6]).sum(axis=1) > 0).all()
    assert 2 * len(Outline.of(corners).twins) == 3 * len(corners)


def test_a_body_across_a_seam_is_drawn_on_both_sides():
    x = body_mesh(Obstacle(centre=(48, 0, 0), radius=5), LIGHT, 1.0, False, ((100, 100, 100), (0, 0, 0)))[
        ..., 0
    ]
    assert (x.min(), x.max()) == pytest.approx((-57, 53))


def test_the_ground_keeps_its_peak_faces_up_and_is_bounded_for_a_large_map():
    hill = Obstacle(shape="ground", centre=(10, 0, 2), size=(60, 20), heights=[[0, 0, 9, 0], [0, 0, 0, 0]])
    corners = ground_mesh(hill, LIGHT, 1.0)
    points = corners[..., :3].reshape(-1, 3)
    assert points[np.lexsort(points.T[1:])[-1]] == pytest.approx([20, -10, 11])
    assert (face_normals(corners)[:, 2] > 0).all()
    hill.heights = np.zeros((500, 500))
    assert len(ground_mesh(hill, LIGHT, 1.0)) == 2 * 80 * 80


def test_the_box_lies_along_the_principal_axes():
    turn = Rotation.from_euler("xyz", (0.3, 0.5, 1.0)).as_matrix()
    points = (np.indices((5, 5, 5)).reshape(3, -1).T / 4 - 0.5) * (4, 30, 10) @ turn + (7, 8, 9)
    centre, sides = principal_box(points, 3)
    assert centre == pytest.approx([7, 8, 9])
    assert abs(sides @ turn.T) == pytest.approx(np.array([[0, 30, 0], [0, 0, 10], [4, 0, 0]]), abs=1e-9)


def coasting(positions, velocities, seconds, **bounds):
    """Birds that fly straight, with trails."""
    world = starlings.World()
    flock = world.add_flock("birds", Bounds(**bounds), count=0)
    for each in world.schedule:
        if each.name not in ("integrate", "wrap_round"):
            world.schedule.disable(each)
    flock.spawn(positions, velocities)
    world[Overlay].trails = seconds
    switch_trails(world)
    return world, flock


def test_a_flock_across_a_seam_has_a_small_box():
    _, flock = coasting([(-49, 0, 0), (49, 0, 0)], (10, 0, 0), 0, kind="wrap", size=(100, 100, 100))
    assert np.ptp(next(box_lines(flock))[..., 0]) == pytest.approx(2)


def test_trails_follow_ids_while_birds_come_and_go_and_stay_bounded():
    lanes = np.random.default_rng(1).permutation(1000)
    world, flock = coasting(np.column_stack([0 * lanes, lanes, 0 * lanes]), (10, 0, 0), 0.4)
    for turn in range(20):
        flock.despawn(flock.ids[turn::100])
        flock.spawn([(0, 2000 + turn, 0)], (10, 0, 0))
        world.step(10)
    lines = world[Trails].lines(world, world.time - world.clock._lag)
    assert np.array_equal(lines[:, 0, 1], lines[:, 1, 1])
    assert MOST_BIRDS / 2 < len(set(lines[:, 0, 1])) <= MOST_BIRDS  # Fewer are drawn in a crowd.
    assert len(lines) <= MOST_BIRDS * (POINTS + 1)
    assert np.ptp(lines[lines[:, 0, 1] < 1000][..., 0]) == pytest.approx(4, abs=0.11)


@pytest.mark.parametrize("seconds", [1.0, 30.0])  # The longer has 7.5 m between points, in a box of 10.
def test_a_trail_does_not_streak_across_a_seam(seconds):
    world, _ = coasting([(0, 0, 0)], (10, 0, 0), seconds, kind="wrap", size=(10, 10, 10))
    world.step(370)
    moves = np.diff(world[Trails].lines(world, world.time - world.clock._lag)[..., 0])
    assert len(moves)
    assert (moves > 0).all()
