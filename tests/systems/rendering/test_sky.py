import itertools

import numpy as np
import pytest

import starlings
from starlings.components import Sky
from starlings.engine.settings.groups import settings_of
from starlings.player.film import filming

pytestmark = pytest.mark.usefixtures("opengl")


def empty_sky(**camera):
    overrides = {"flocks.starlings.count": 0, **{f"camera.{name}": value for name, value in camera.items()}}
    with filming(starlings.load("stardisplay", overrides=overrides), (160, 120)) as take:
        return take()[..., :3].astype(int)


def test_the_sky_is_blue_above_and_orange_at_a_dark_horizon():
    picture = empty_sky(elevation=0.0, field_of_view=70.0)
    warmth = (picture[..., 0] - picture[..., 2]).mean(axis=1)
    assert warmth[0] < -20
    assert warmth[52] > 60
    assert picture.mean(axis=(1, 2)).argmin() == pytest.approx(60, abs=2)


@pytest.mark.parametrize("elevation", [-90.0, 90.0])
def test_straight_up_and_straight_down_are_light_enough_for_dark_birds(elevation):
    assert empty_sky(elevation=elevation).mean(axis=2).min() > 100


def test_the_panorama_has_no_seam():
    sky = empty_sky(azimuth=0.0, elevation=-30.0)
    steps = np.abs(np.diff(sky, axis=1)).mean(axis=(0, 2))
    assert steps[78:81].max() < 2 * np.median(steps)


def skies(*changes):
    """A picture of the horizon after each change of settings, all in one world."""
    camera = {"camera.mode": "orbit", "camera.elevation": 0.0, "camera.field_of_view": 40.0}
    world, pictures = starlings.load("stardisplay", overrides={"flocks.starlings.count": 0, **camera}), []
    with filming(world, (160, 120)) as take:
        for change in changes:
            for name, value in change.items():
                setattr(world[Sky], name, value)
            pictures.append(take()[..., :3].astype(int))
    return pictures


def test_every_setting_shows_at_once_and_can_be_put_back():
    changes = [{"preset": name} for name in settings_of(Sky)["preset"].choices] + [{"preset": "dawn"}]
    changes += [{"sun_elevation": 10}, {"sun_azimuth": 0}, {"cloud": 1}, {"haze": 0}]
    changes += [{"skyline": "trees"}, {"skyline": "none"}]
    *pictures, last = skies(*changes, {name: each.default for name, each in settings_of(Sky).items()})
    for before, after in itertools.pairwise(pictures):
        assert np.abs(after - before).max() > 15
    assert np.array_equal(last, pictures[0])


def test_the_sun_is_where_it_is_put():
    (picture,) = skies({"sun_azimuth": 180, "sun_elevation": 10, "cloud": 0})
    brightest = np.unravel_index(picture.sum(axis=2).argmax(), (120, 160))
    assert brightest == pytest.approx((60 - 60 * np.tan(np.radians(10)) / np.tan(np.radians(20)), 80), abs=2)


def test_with_no_opengl_each_preset_keeps_its_colours(monkeypatch):
    changes = [{"preset": name, "cloud": 0} for name in settings_of(Sky)["preset"].choices]
    full = skies(*changes)
    monkeypatch.setattr("starlings.player.context.try_opengl", lambda *_: False)
    for plain, picture in zip(skies(*changes), full, strict=True):
        assert plain[:30, 60:100] == pytest.approx(picture[:30, 60:100], abs=20)


def test_stems_of_reeds_show_from_the_bank_and_not_from_aloft():
    def streaks(height):
        lens = {"mode": "free", "elevation": 4.0, "field_of_view": 4.0, "azimuth": 150.0}
        return np.abs(np.diff(empty_sky(position=[0.0, 0.0, height], **lens), axis=1)).mean()

    assert streaks(1.7) > 3 * streaks(60.0)
