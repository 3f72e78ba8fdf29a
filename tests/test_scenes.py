import numpy as np
import pytest

import starlings
from starlings.catalogue import bundled_scenes, presets


def polarisation(flock):
    return np.linalg.norm((flock.velocities / np.linalg.norm(flock.velocities, axis=1)[:, None]).mean(axis=0))


@pytest.mark.parametrize("name", bundled_scenes())
def test_every_bundled_scene_flies_and_carries_its_format(name):
    assert bundled_scenes()[name].read_text(encoding="utf-8").startswith("format = 1\n")
    world = starlings.load(name)
    world.step(50)
    for flock in world.flocks.values():
        assert np.isfinite(flock.positions).all()
        assert flock.velocities.any(axis=1).all()


@pytest.mark.parametrize(("name", "low", "high"), [("boids-swarm", 0, 0.3), ("boids-field", 0.6, 1)])
def test_scattered_boids_fall_into_line_only_with_alignment(name, low, high):
    world = starlings.load(name)
    assert polarisation(world.flocks["boids"]) < 0.15
    world.step(3000)
    assert low < polarisation(world.flocks["boids"]) <= high


def test_flocks_of_every_model_share_a_scene_and_fly_as_they_would_alone(tmp_path):
    tables = {
        name: f'[flocks.{name}]\nmodel = "{name}"\ncount = 50\nflight.noise = 0\n' for name in presets()
    }
    tables["falcon"] += "hunt.prey = []\n"
    for name in ("vicsek", "couzin"):  # Noise goes by a bird's id, which the flocks before it change.
        tables[name] += f"{name}.noise = 0\n"
    tables["starling"] += "wander.strength = 0\nleadership.rate = 0\n"
    (tmp_path / "all.toml").write_text("".join(tables.values()))
    together = starlings.load(tmp_path / "all.toml")
    together.step(100)
    assert together.clock.step == 0.005
    for name, table in tables.items():
        (tmp_path / "one.toml").write_text(f"clock.step = 0.005\n{table}")
        alone = starlings.load(tmp_path / "one.toml")
        alone.step(100)
        assert np.array_equal(alone.flocks[name].positions, together.flocks[name].positions)
