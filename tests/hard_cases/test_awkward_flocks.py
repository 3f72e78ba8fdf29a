"""Flocks that are empty, tiny, still, upright or all in one place."""

import numpy as np
import pygame
import pytest

from starlings import analysis
from starlings.components import Appearance, Camera, Flight, Overlay, Social
from starlings.engine.settings.groups import settings_of
from starlings.player.film import filming
from starlings.player.stage import stage_on_surface
from starlings.systems.rendering.view import View
from tests.hard_cases.cases import MODELS, Case, assert_finite, but, mixtures, staged
from tests.systems.helpers import links_of
from tests.systems.reference import distances

SIZE = 96, 64
TRIANGLE = np.array([[0, 0, 0], [1, 2, 0], [-2, 1, 0]])
# Positions, and a velocity in cruise speeds.
FLOCKS = {
    "no birds": (np.zeros((0, 3)), (1, 0, 0)),
    "one bird": (TRIANGLE[:1], (1, 0, 0)),
    "fewer than k": (TRIANGLE, (1, 0, 0)),
    "one at rest": (TRIANGLE[:1], (0, 0, 0)),
    "three at rest": (TRIANGLE, (0, 0, 0)),
    "straight up": (TRIANGLE[:1], (0, 0, 1)),
    "straight down": (TRIANGLE, (0, 0, -1)),
    "in one place": (np.zeros((9, 3)), (1, 0, 0)),
    "in a line": (np.outer(range(-4, 5), (1, 0, 0)), (1, 0, 0)),
}


def awkward(case, name):
    positions, velocity = FLOCKS[name]
    return staged(case, (positions, case.speed * np.array(velocity[: case.dimensions])))


@mixtures()
def test_an_awkward_flock_steps_is_measured_and_stays_finite(case):
    for name, (positions, _) in FLOCKS.items():
        world, flock = awkward(case, name)
        before = analysis.Snapshot.of(flock, world.time)
        world.step(10 * case.ticks)
        assert_finite(world)
        assert len(flock) == len(positions)
        assert np.isfinite(flock.poses.matrices()).all()
        for moments in ([before], [analysis.Snapshot.of(flock, world.time), before]):
            figures = analysis.measure(*moments)
            assert np.isfinite([value for value in figures.values() if value is not None]).all(), name
            assert (figures["nearest_neighbour_distance"] is None) == (len(flock) < 2)


def assert_every_camera_draws(case, world, flock, take):
    """The birds are seen at the start, as they were given; and the view stays finite as they fly."""
    # A bird's own view is last, because a free camera starts with the picture before it.
    modes, look = sorted(settings_of(Camera)["mode"].choices, key="bird".__eq__), flock[Appearance]
    for mode in modes:
        world[Camera].mode, look.colour = mode, (0, 0, 0)
        take()
        dark, look.colour = take().copy(), (1, 0, 0)
        # From a bird's own eyes, the others may be behind it.
        assert mode == "bird" or (dark != take()).any() == bool(len(flock)), mode
    for name in ("roost", "targets", "bounds", "box"):
        setattr(world[Overlay], name, True)
    world[Overlay].trails = 1.0
    for mode, colouring in zip(modes, settings_of(Appearance)["colour_by"].choices[1:], strict=True):
        world[Camera].mode, look.colour_by = mode, colouring
        world.step(case.ticks)
        take()
        view = world[View]
        assert np.isfinite([*view.eye, view.focal_length]).all()
        assert view.axes @ view.axes.T == pytest.approx(np.eye(3), abs=1e-4)


def filmed(test):
    models = [*MODELS] * len(FLOCKS)
    cases = [(name, Case(models[n], 2 if n % 4 == 3 else 3)) for n, name in enumerate(FLOCKS)]
    return pytest.mark.parametrize(("name", "case"), cases, ids=str)(test)


@filmed
def test_every_camera_draws_an_awkward_flock_on_a_surface(name, case):
    (world, flock), surface = awkward(case, name), pygame.Surface(SIZE, depth=32)
    stage_on_surface(world, surface)

    def take():
        world.render()
        return pygame.surfarray.array3d(surface)

    assert_every_camera_draws(case, world, flock, take)


@filmed
@pytest.mark.usefixtures("opengl")
def test_every_camera_draws_an_awkward_flock_with_opengl(name, case):
    world, flock = awkward(case, name)
    with filming(world, SIZE) as take:
        assert_every_camera_draws(case, world, flock, take)


@mixtures(but("perch"))
def test_two_birds_in_one_place_are_each_others_neighbour_and_part(case):
    world, flock = staged(case, (np.zeros((2, 3)), (case.speed, 0, 0)))
    world.step()
    assert links_of(flock).tolist() == [[False, True], [True, False]]
    world.step(40 * case.ticks)
    assert_finite(world)
    assert distances(flock.positions).min() > 0.05


@pytest.mark.parametrize("away", [1e3, 1e4, 1e5])
@pytest.mark.parametrize("model", MODELS)
def test_birds_in_one_place_part_however_coarse_float32_is_there(model, away):
    case = Case(model)
    world, flock = staged(case, (np.full((2, 3), away), (case.speed, 0, 0)))
    world.step(40 * case.ticks)
    assert distances(flock.positions).min() > 0.2


def gaps_in_heading(case, reactions, **social):
    """Between two birds that only align, and start a degree apart."""
    angles = np.radians([0, 1])
    velocities = case.speed * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    parts = Social(separation=0, cohesion=0, **social), Flight(noise=0, roll_in=0)
    (world, flock), gaps = staged(case, ([(0, 0, 0), (0, 2, 0)], velocities), *parts), []
    for _ in range(reactions):
        world.step(case.ticks)
        gaps += np.diff(np.degrees(np.arctan2(flock.velocities[:, 1], flock.velocities[:, 0]))).tolist()
    return np.array(gaps)


@mixtures(["none"], rules=["none"], kinds=["nearest", "metric"])
def test_by_the_linear_rule_two_birds_a_degree_apart_converge_and_do_not_oscillate(case):
    gaps = gaps_in_heading(case, 40, rule="linear", alignment=3, delay=0)
    assert gaps.min() > -1e-4
    assert np.diff(gaps).max() < 1e-4
    assert gaps[-1] < 1e-3


def test_with_the_all_leader_models_delay_they_overshoot_and_then_converge():
    gaps = gaps_in_heading(Case("all-leader"), 40)
    assert -0.5 < gaps.min() < -0.1
    assert abs(gaps[-5:]).max() < 1e-3


def test_stardisplays_alignment_has_one_strength_so_two_birds_keep_swapping_within_a_few_degrees():
    gaps = gaps_in_heading(Case("stardisplay"), 40)
    assert (np.sign(gaps[1:]) != np.sign(gaps[:-1])).all()
    assert abs(gaps).max() < 3.6
