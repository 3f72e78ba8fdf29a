import math

import numpy as np
import pytest

from starlings import system
from starlings.components import Appearance, Camera, Flight, Transform
from starlings.engine.world import World
from starlings.player.film import filming
from starlings.systems import integrate

pytestmark = pytest.mark.usefixtures("opengl")

SIZE = 200, 150
FOCAL_LENGTH = 100.0


def photograph(positions, velocities, *, bank=0.0, wingbeat=0.0, times=(0.0,), moving=False):
    """How much of each pixel the birds cover at each time, from the origin, facing up with x to the right."""
    from starlings.systems.rendering.view import View

    @system(phase="render", after="aim_camera", before="draw_sky")
    def hold_still(view: View) -> None:
        view.eye, view.focal_length = np.zeros(3), FOCAL_LENGTH
        view.axes = np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, 1]])

    world = World()
    world.add_resource(Camera())
    look = Appearance(wingspan=1.0, wingbeat=wingbeat, colour=(0, 0, 0))
    flock = world.add_flock("birds", Transform(), Flight(cruise_speed=100.0), look)
    world.add_systems(*[integrate] * moving)
    with filming(world, SIZE) as take:
        world.add_systems(hold_still)
        sky = take()[..., :3].sum(axis=2)
        flock.spawn(positions, velocities)
        flock[Transform].bank = bank
        covers = []
        for elapsed in np.diff([0, *times]):
            world.advance(elapsed)
            covers.append(1 - take()[..., :3].sum(axis=2) / sky)
    return covers if len(times) > 1 else covers[0]


def centre_of(cover):
    rows, columns = np.indices(cover.shape) + 0.5
    return np.array([(columns * cover).sum(), (rows * cover).sum()]) / cover.sum()


def extent_of(cover):
    rows, columns = np.nonzero(cover > 0.02)
    return np.ptp(columns) + 1, np.ptp(rows) + 1


def test_a_bird_is_drawn_where_it_is():
    assert centre_of(photograph([6, 4, 20], [1, 0, 0])) == pytest.approx([130, 95], abs=0.5)


@pytest.mark.parametrize(("velocity", "span_axis"), [([1, 0, 0], 1), ([0, 1, 0], 0)])
def test_wings_span_their_setting_across_the_way_it_flies(velocity, span_axis):
    extent = extent_of(photograph([0, 0, 1], velocity))
    assert extent[span_axis] == pytest.approx(FOCAL_LENGTH, abs=3)
    assert extent[1 - span_axis] == pytest.approx(0.54 * FOCAL_LENGTH, abs=3)


@pytest.mark.parametrize("bank", [1.0, -1.0])
def test_the_wing_on_the_side_of_the_bank_dips(bank):
    # It flies along x, off to one side, with its left wing towards y: down the frame.
    cover = photograph([2, 0, 3], [1, 0, 0], bank=bank)
    assert extent_of(cover)[1] == pytest.approx(math.cos(bank) * FOCAL_LENGTH / 3, abs=3)
    left, right = centre_of(cover[79:])[0], centre_of(cover[:71])[0]
    assert np.sign(left - right) == np.sign(bank)  # The lower wing is nearer, and so further off centre.


def test_a_far_speck_is_as_dark_as_the_wing_that_it_shows():
    area = photograph([0, 0, 1], [1, 0, 0]).sum()
    for x in np.linspace(0, 0.4, 4):
        assert photograph([x, x / 2, 40], [1, 0, 0]).sum() == pytest.approx(area / 40**2, rel=0.25)
    assert photograph([0, 0, 40], [1, 0, 0], bank=math.pi / 2).sum() < 0.5 * area / 40**2


def test_wings_flap_and_are_held_open_in_a_descent():
    times = np.linspace(0, 0.1, 6)
    level = [extent_of(c)[1] for c in photograph([0, 0, 2], [10, 0, 0], wingbeat=10.0, times=times)]
    gliding = [extent_of(c)[1] for c in photograph([0, 0, 2], [10, 0, -3], wingbeat=10.0, times=times)]
    assert min(level) < 0.8 * max(level)
    assert np.ptp(gliding) == 0


def test_birds_do_not_beat_in_step():
    from starlings.systems.rendering.posing import wingbeat_phase

    for time in (0.0, 1e6):
        counts = np.histogram(wingbeat_phase(np.arange(1000), 10.0, time), bins=5, range=(0, 1))[0]
        assert counts.min() > 150


def test_motion_is_smooth_between_ticks():
    times = 0.005 + 0.002 * np.arange(8)  # Ticks are 0.005 s long.
    covers = photograph([-1, 0, 4], [100, 0, 0], times=times, moving=True)
    steps = np.diff([centre_of(cover)[0] for cover in covers])
    assert steps == pytest.approx(100 * 0.002 * FOCAL_LENGTH / 4, abs=0.2)


def test_every_bird_of_a_large_flock_is_drawn_once():
    hidden = np.tile([0.0, 0, -5], (70_000, 1))
    rows = [0, 255, 256, 21_844, 21_845, 69_999]
    hidden[rows] = [[x, 0, 50] for x in range(-15, 15, 5)]
    each = sum(photograph(hidden[row], [1, 0, 0]) for row in rows)
    assert photograph(hidden, [1, 0, 0]) == pytest.approx(each)


@pytest.mark.parametrize("velocity", [[0, 0, 0], [0, 0, 5], [0, 0, -5]])
def test_a_bird_at_rest_or_flying_straight_up_is_drawn(velocity):
    assert max(extent_of(photograph([0, 0, 2], velocity))) == pytest.approx(FOCAL_LENGTH / 2, abs=5)


@pytest.mark.parametrize("position", [[0, 0, 0], [0, 0, -2], [1, 0, 0]])
def test_a_bird_at_or_behind_the_camera_is_not_drawn(position):
    assert not photograph(position, [1, 0, 0]).any()
