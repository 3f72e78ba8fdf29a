"""The Vicsek and Couzin models, beside their equations."""

import numpy as np
import pytest

import starlings
from starlings import analysis
from starlings.components import Bounds, Couzin, Spawn, Vicsek
from starlings.reproduce.couzin import rotation
from tests.engine.helpers import by_id


def unit(vectors):
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def angle(one, other):
    return 2 * np.arcsin(np.linalg.norm(unit(one) - unit(other), axis=-1) / 2)


def one_step(model, step, *parts, **options):
    """The positions and velocities before it, and the same after."""
    world = starlings.World(step=step)
    flock = world.add_flock("birds", *parts, model=model, **options)
    before = [by_id(flock, each).astype(float) for each in (flock.positions, flock.velocities)]
    world.step()
    return *before, by_id(flock, flock.positions), by_id(flock, flock.velocities)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_a_vicsek_bird_takes_the_mean_heading_within_half_the_noise(dimensions, noise):
    size = (10.0,) * dimensions
    parts = Vicsek(noise=noise), Bounds(kind="wrap", size=size), Spawn(shape="box", size=size)
    position, velocity, moved, turned = one_step("vicsek", 0.02, *parts, count=1000, dimensions=dimensions)
    offsets = (position - position[:, None] + 5) % 10 - 5
    errors = angle(turned, (np.linalg.norm(offsets, axis=2) <= 1) @ velocity)
    assert np.sort(errors) == pytest.approx(np.linspace(0, noise / 2, 1000), abs=1e-4 + 0.03 * noise)
    assert np.linalg.norm(turned, axis=1) == pytest.approx(1.5, rel=1e-5)
    assert (moved - position + 5) % 10 - 5 == pytest.approx(0.02 * velocity, abs=1e-5)


def test_vicseks_error_goes_either_way():
    parts = Vicsek(noise=2.0), Spawn(heading=0, disorder=0)
    turned = one_step("vicsek", 0.02, *parts, count=2000)[3]
    errors = np.sort(np.arctan2(turned[:, 1], turned[:, 0]))
    assert errors == pytest.approx(np.linspace(-1, 1, 2000), abs=0.08)


@pytest.mark.parametrize("turn_rate", [40.0, 1800.0])
def test_a_couzin_bird_turns_as_far_as_it_may_towards_what_its_zones_ask(turn_rate):
    parts = Couzin(noise=0, turn_rate=turn_rate), Spawn(shape="box", size=(25, 12, 6))
    position, velocity, _, turned = one_step("couzin", 0.1, *parts, count=200)
    offsets = position - position[:, None]
    distances, ways = np.linalg.norm(offsets, axis=2) + 99 * np.eye(200), unit(offsets)
    seen = np.einsum("ijk,ik->ij", ways, unit(velocity)) >= np.cos(np.radians(135))
    away = -((distances < 1)[..., None] * ways).sum(axis=1)
    along = (seen & (distances < 3)) @ unit(velocity)
    towards = ((seen & (distances >= 3) & (distances <= 17))[..., None] * ways).sum(axis=1)
    crowded = (distances < 1).any(axis=1)
    wanted = np.where(crowded[:, None], away, unit(along) + unit(towards))
    most = np.radians(turn_rate / 10)
    assert 0.1 < crowded.mean() < 0.9
    assert angle(turned, velocity) == pytest.approx(np.minimum(angle(wanted, velocity), most), abs=1e-3)
    assert angle(turned, wanted) == pytest.approx(np.maximum(angle(wanted, velocity) - most, 0), abs=1e-3)


def test_the_couzin_scene_makes_a_torus_with_most_seeds():
    mills = []
    for seed in range(5):
        world = starlings.load("couzin", seed=seed)
        world.step(2000)
        flock = world.flocks["birds"]
        mills.append(rotation(flock) > 0.65 and analysis.polarisation(flock.velocities) < 0.35)
    assert sum(mills) >= 3
