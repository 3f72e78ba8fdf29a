"""Settings that differ between birds."""

import numpy as np
import pygame
import pytest

import starlings
from starlings import SettingError
from starlings.components import Appearance, Flight, Neighbourhood, Sky, Social
from starlings.engine.settings.groups import settings_of
from starlings.files.recorder import Recorder
from starlings.files.recording import Recording
from starlings.player.film import filming
from starlings.player.replay import Replay
from starlings.rendering import SurfaceRenderer
from tests.engine.helpers import by_id, refusal
from tests.starlings.files.state.helpers import EVERYTHING, copy_of, differences


def flock_of(*parts, count=200, seed=0, model="boids"):
    world = starlings.World(seed=seed, step=0.01)
    return world, world.add_flock("birds", *parts, model=model, count=count)


def test_each_bird_flies_at_its_own_speed_through_sorts_spawns_and_despawns():
    world, flock = flock_of(Flight(speed_relaxation=0.1), model="none")
    flock[Flight].cruise_speed = 5 + flock.ids / 20
    before = flock.ids.copy()
    world.step(150)
    assert not np.array_equal(before, flock.ids)
    flock.despawn([3, 50])
    flock.spawn([0, 0, 0], [1, 0, 0])
    world.step(150)
    expected = np.where(flock.ids < 200, 5 + flock.ids / 20, 10)
    assert flock[Flight].cruise_speed == pytest.approx(expected)
    assert np.linalg.norm(flock.velocities, axis=1) == pytest.approx(expected, rel=1e-4)

    flock[Flight].cruise_speed[flock.rows(7)] = 3
    world.step(150)
    assert np.linalg.norm(flock.bird(7).velocity) == pytest.approx(3, rel=1e-4)
    flock[Flight].cruise_speed = 8.0
    world.step(150)
    assert flock[Flight].cruise_speed == 8
    assert np.linalg.norm(flock.velocities, axis=1) == pytest.approx(8, rel=1e-4)


@pytest.mark.parametrize(
    ("given", "low", "high", "deviation"),
    [({"between": [9, 11]}, 9, 11, 2 / 12**0.5), ({"mean": 10, "deviation": 0.5}, 8.5, 11.5, 0.5)],
)
def test_a_distribution_is_drawn_from_the_seed_and_the_id_for_later_birds_too(given, low, high, deviation):
    def speeds(count, seed=0):
        _, flock = flock_of(Flight(cruise_speed=given), count=count, seed=seed)
        flock.spawn(np.zeros((20_000 - count, 3)), [1, 0, 0])
        return by_id(flock, flock[Flight].cruise_speed)

    drawn = speeds(10)
    assert np.array_equal(drawn, speeds(5000))
    assert not np.array_equal(drawn, speeds(10, seed=1))
    assert low <= drawn.min() < drawn.max() <= high
    assert (drawn.mean(), drawn.std()) == pytest.approx((10, deviation), abs=0.015)


def varied(spread):
    """A world with every built-in, in which each setting that can differ does, by a share of itself."""
    world, names = starlings.load(EVERYTHING), []
    for flock in world.flocks.values():
        for part in flock:
            for name, declared in settings_of(type(part)).items():
                if declared.per_bird and not (name == "neighbours" and part.kind == "nearest"):
                    values = np.array([getattr(part, name)] * len(flock))
                    lowered = (values.T * (1 - spread * (flock.ids % 3))).T
                    setattr(part, name, values if declared.kind is int else lowered.clip(declared.minimum))
                    names.append(name)
    assert len(set(names)) > 50
    return world


def test_every_built_in_setting_gives_the_same_flight_as_an_array():
    shared, arrays = starlings.load(EVERYTHING), varied(0.0)
    for world in (shared, arrays):
        world.step(30)
    for name, flock in shared.flocks.items():
        twin = arrays.flocks[name]
        assert by_id(twin, twin.velocities) == pytest.approx(by_id(flock, flock.velocities), abs=2e-3)


def test_they_are_saved_with_their_distributions(tmp_path):
    world = varied(0.01)
    world.flocks["gulls"][Flight].mass = {"between": [0.3, 0.5]}
    world.step(20)
    restored = copy_of(world, tmp_path / "a.state")
    for each in (world, restored):
        each.flocks["gulls"].spawn([0, 0, 30], [8, 0, 0])
        each.step(20)
    assert differences(world, restored) == []
    assert len(set(restored.flocks["gulls"][Flight].mass)) == 6


def test_a_recording_keeps_each_birds_size_and_colour(tmp_path):
    world, flock = flock_of(Appearance(wingspan={"between": [0.5, 2.0]}), count=30)
    flock[Appearance].colour = np.random.default_rng(0).random((30, 3))
    with Recorder(tmp_path / "a.arrows", world):
        world.step(10)
    replayed = Replay(Recording(tmp_path / "a.arrows")).flocks["birds"]
    for name in ("wingspan", "colour"):
        expected = by_id(flock, getattr(flock[Appearance], name))
        assert by_id(replayed, getattr(replayed[Appearance], name)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "name", "value", "words"),
    [
        (Flight, "mass", np.ones(3), "has 3 values for 200 birds"),
        (Flight, "mass", np.ones((200, 2)), r"shape \(n,\)"),
        (Flight, "mass", np.arange(200.0), "at least .* in row 0"),
        (Flight, "mass", np.where(np.arange(200) == 9, np.nan, 1), "in row 9"),
        (Flight, "mass", {"between": [-1, 1]}, "must be at least"),
        (Flight, "mass", {"between": [1]}, "Give its two ends"),
        (Flight, "mass", {"mean": 1}, "no deviation"),
        (Flight, "mass", {"mean": 1, "deviation": 1}, "3 deviations either way"),
        (Flight, "mass", {"betwen": [1, 2]}, "between = "),
        (Neighbourhood, "min_radius", {"between": [1, 900]}, "below min_radius"),
        (Social, "delay", np.zeros(200), "cannot differ between birds"),
        (Neighbourhood, "centrality_range", {"between": [1, 2]}, "cannot differ between birds"),
        (Appearance, "colour", np.ones((200, 2)), r"shape \(n, 3\)"),
    ],
)
def test_bad_values_are_refused_and_change_nothing(kind, name, value, words):
    _, flock = flock_of()
    before = getattr(flock[kind], name)
    with pytest.raises(SettingError, match=words):
        setattr(flock[kind], name, value)
    assert getattr(flock[kind], name) == before


def test_a_bad_value_that_is_written_into_the_column_stops_the_next_reaction():
    world, flock = flock_of(Flight(mass={"between": [0.07, 0.09]}))
    world.step(4)
    flock[Flight].mass[flock.rows(17)] = 0
    said = refusal(world.step)
    assert said.startswith("flight.mass must be at least")
    assert "Bird 17 of flock birds" in said
    assert np.isfinite(flock.velocities).all()


def test_a_scene_gives_a_distribution_and_the_line_of_a_bad_one(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        "[flocks.a]\ncount = 50\nflight.cruise_speed = { between = [9, 11] }"
    )
    assert np.ptp(starlings.load(path).flocks["a"][Flight].cruise_speed) > 1
    overridden = starlings.load(path, overrides={"flocks.a.flight.cruise_speed": {"mean": 5, "deviation": 0}})
    assert (overridden.flocks["a"][Flight].cruise_speed == 5).all()
    path.write_text("[flocks.a]\n\nflight.cruise_speed = { between = [-9, 11] }")
    assert "a.toml:3: flocks.a.flight.cruise_speed must be" in refusal(starlings.load, path)


@pytest.mark.parametrize("painter", ["surface", "opengl"])
def test_each_bird_is_drawn_in_its_own_size_and_colour(painter, request):
    world, flock = flock_of(count=0, model="none")
    flock.spawn([[0, -2, 50], [0, 2, 50]], [1, 0, 0])
    flock[Appearance].wingspan, flock[Appearance].wingbeat = np.array([1.0, 2.0]), 0
    flock[Appearance].colour = np.array([[1, 0, 0], [0, 1, 0]])
    if painter == "opengl":
        request.getfixturevalue("opengl")
        world[Sky].preset = "plain"
        with filming(world, (400, 400), None) as take:
            pixels = take().astype(int)
    else:
        (surface := pygame.Surface((400, 400), depth=32)).fill("white")
        SurfaceRenderer(world, surface).look_at((0.1, 0, 60), (0, 0, 50))
        world.render()
        pixels = pygame.surfarray.array3d(surface).astype(int)
    red, green = ((pixels[..., n] - pixels[..., 1 - n]).clip(min=0) > 100 for n in range(2))
    assert red.sum() > 5
    assert 2 < green.sum() / red.sum() < 8
