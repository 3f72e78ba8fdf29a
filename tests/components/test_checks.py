"""Settings that are each in range, but make no sense together or in their flock."""

import pytest

from starlings import SettingError, StarlingsError
from starlings.components import Neighbourhood, Social, Spawn, Transform
from starlings.engine.ecs.world import World
from tests.systems.helpers import stardisplay


def flock_with(*components, dimensions=3):
    return World().add_flock("birds", Transform(), *components, dimensions=dimensions)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_radius": 5, "max_radius": 4}, r"neighbourhood\.max_radius is 4 m, below min_radius \(5 m\)"),
        ({"centrality_range": 0.5}, r"neighbourhood\.centrality_range must be 1 or more"),
    ],
)
def test_a_neighbourhood_refuses_radii_that_conflict(settings, message):
    with pytest.raises(SettingError, match=message):
        flock_with(Neighbourhood(**settings))


@pytest.mark.parametrize(("hard", "separation"), [(0.2, 0.1), (0.2, 0.2), (0, 1e-30), (1e20, 1e20)])
def test_the_separation_radius_must_be_above_the_hard_radius(hard, separation):
    with pytest.raises(SettingError, match=r"social\.separation_radius .* above hard_radius"):
        flock_with(Neighbourhood(), Social(hard_radius=hard, separation_radius=separation))


def test_social_needs_a_neighbourhood():
    with pytest.raises(SettingError, match="neighbourhood is needed by social"):
        flock_with(Social())


@pytest.mark.parametrize("name", ["size", "centre"])
@pytest.mark.parametrize(("dimensions", "numbers"), [(2, 3), (3, 2)])
def test_a_spawn_point_needs_a_number_for_each_dimension(name, dimensions, numbers):
    spawn = Spawn(shape="box", **{"size": [1] * dimensions, name: [1] * numbers})
    with pytest.raises(SettingError, match=rf"spawn\.{name} has {numbers} numbers.* {dimensions} dimensions"):
        flock_with(spawn, dimensions=dimensions)


@pytest.mark.parametrize(
    "settings",
    [
        {"neighbourhood.min_radius": 3, "neighbourhood.max_radius": 3},
        {"neighbourhood.centrality_range": 0},
        {"neighbourhood.centrality_range": 1},
        {"social.hard_radius": 0, "social.separation_radius": 0.001},
        {"neighbourhood": False, "social": False},
    ],
)
def test_settings_at_the_edge_of_sense_are_accepted_and_fly(settings):
    world, flock = stardisplay({"count": 20, "spawn.heading": 0, **settings})
    start = flock.positions[:, 0].mean()
    world.step(100)
    assert flock.positions[:, 0].mean() - start == pytest.approx(5, rel=0.1)


def test_a_conflicting_change_to_a_living_flock_is_refused_and_undone():
    social = flock_with(Neighbourhood(), Social(hard_radius=0.3))[Social]
    with pytest.raises(SettingError, match="separation_radius"):
        social.hard_radius = 50
    assert social.hard_radius == 0.3


def test_a_scene_names_the_whole_key_of_a_conflict():
    with pytest.raises(StarlingsError, match=r"flocks\.starlings\.social\.separation_radius is 0\.1 m"):
        stardisplay({"social.separation_radius": 0.1})
