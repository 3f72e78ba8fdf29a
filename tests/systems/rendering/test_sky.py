import numpy as np
import pytest

import starlings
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
    assert np.abs(np.diff(sky, axis=1)).max() < 8
