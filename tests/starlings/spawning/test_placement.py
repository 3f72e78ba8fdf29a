import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import kstest

from tests.systems.helpers import assert_close, stardisplay, state_of
from tests.systems.reference import norm, unit

MANY = 5000
SHAPES = ["compact", "box", "cylinder", "sphere"]
SIZE, CENTRE = [40.0, 20.0, 10.0], [5.0, -7.0, 30.0]


def placed(count=MANY, dimensions=3, seed=0, others=None, **spawn):
    settings = {f"spawn.{name}": value for name, value in spawn.items()}
    return state_of(
        stardisplay({"count": count, "dimensions": dimensions, **settings, **(others or {})}, seed=seed)[1]
    )


def in_shape(shape, dimensions, count=MANY):
    size = {} if shape == "compact" else {"size": SIZE[:dimensions]}
    return placed(count, dimensions, shape=shape, centre=CENTRE[:dimensions], **size)


def is_even(fractions):
    return kstest(fractions, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("shape", "dimensions", "round_axes"),
    [
        ("box", 3, 0),
        ("box", 2, 0),
        ("cylinder", 3, 2),
        ("cylinder", 2, 2),
        ("sphere", 3, 3),
        ("sphere", 2, 2),
    ],
)
def test_birds_fill_their_shape_evenly(shape, dimensions, round_axes):
    points = (in_shape(shape, dimensions).position - CENTRE)[:, :dimensions] / SIZE[:dimensions] * 2
    # Each of these is even from 0 to 1 when the points are even through the shape.
    fractions = list((points[:, round_axes:].T + 1) / 2)
    if round_axes:
        fractions.append(norm(points[:, :round_axes]) ** round_axes)
        fractions.append(np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi) + 0.5)
    if round_axes == 3:
        fractions.append((unit(points)[:, 2] + 1) / 2)
    assert all(is_even(fraction) for fraction in fractions)
    assert np.abs(np.subtract(fractions, 0.5)).max() < 0.5 + 1e-5
    assert_close(np.corrcoef(fractions), np.eye(dimensions), within=0.06)


@pytest.mark.parametrize(("count", "dimensions"), [(2000, 3), (50_000, 3), (2000, 2)])
def test_a_compact_flock_gives_each_bird_its_cube(count, dimensions):
    position = placed(count, dimensions, spacing=3).position[:, :dimensions]
    # An evenly filled ellipsoid's semi-axes are its standard deviations times √(dimensions + 2).
    semi_axes = np.sqrt(np.linalg.eigvalsh(np.cov(position.T)) * (dimensions + 2))
    room = semi_axes.prod() * (4 / 3 * np.pi if dimensions == 3 else np.pi)
    assert room / count == pytest.approx(3**dimensions, rel=0.07)


@pytest.mark.parametrize("heading", [0, 30, 135])
def test_a_compact_flock_is_flat_and_widest_across_its_heading(heading):
    forward = np.array([np.cos(np.radians(heading)), np.sin(np.radians(heading)), 0])
    axes = np.array([forward, np.cross((0, 0, 1), forward), (0, 0, 1)])
    spread = (placed(heading=heading).position @ axes.T).std(axis=0)
    assert spread / spread[2] == pytest.approx([2.8, 5.6, 1], rel=0.05)


def test_a_huge_compact_flock_is_no_more_than_ten_spacings_thick():
    assert np.ptp(placed(100_000, spacing=2).position[:, 2]) == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize(
    ("dimensions", "others", "centre"),
    [
        (3, {"roost.centre": [30, -40], "roost.height": 25}, (30, -40, 25)),
        (2, {"roost.centre": [30, -40]}, (30, -40, 0)),
        (3, {"roost": False}, (0, 0, 0)),
        (3, {"spawn.centre": CENTRE}, CENTRE),
    ],
)
def test_birds_start_at_the_given_centre_or_over_the_roost_or_at_the_origin(dimensions, others, centre):
    position = placed(3, dimensions, others=others, shape="box", size=[0] * dimensions).position
    assert_close(position, [centre] * 3)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_2d_flock_starts_in_its_plane(shape):
    state = in_shape(shape, 2)
    assert not np.any([state.position[:, 2], state.velocity[:, 2]])


@pytest.mark.parametrize("count", [0, 1, 17])
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_as_many_birds_are_placed_as_were_asked_for(shape, dimensions, count):
    assert in_shape(shape, dimensions, count).position.shape == (count, 3)


@pytest.mark.parametrize(
    ("settings", "speed"),
    [
        ({"flight.cruise_speed": 13}, 13),
        ({"spawn.speed": 4}, 4),
        ({"spawn.speed": 0}, 0),
        ({"spawn.disorder": 0.5}, 10),
        ({"flight": False}, 0),
        ({"spawn": False}, 10),
    ],
)
def test_birds_start_at_the_given_speed_or_else_at_cruise_speed(settings, speed):
    assert_close(norm(placed(others=settings).velocity), speed)


def test_with_no_disorder_all_fly_on_the_heading():
    assert_close(placed(3, heading=90, disorder=0).velocity, [(0, 10, 0)] * 3)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_polarisation_falls_to_nothing_as_disorder_rises(dimensions):
    velocities = [placed(dimensions=dimensions, disorder=amount).velocity for amount in (0.05, 0.4, 0.7, 1)]
    polarisations = [norm(unit(velocity).mean(axis=0)) for velocity in velocities]
    assert polarisations == sorted(polarisations, reverse=True)
    assert polarisations[0] > 0.99
    assert polarisations[-1] < 0.05


def test_the_seed_decides_the_places_and_the_heading():
    first, again, other = (placed(20, seed=seed, disorder=0) for seed in (1, 1, 2))
    for name in ("position", "velocity"):
        assert_array_equal(getattr(first, name), getattr(again, name))
        assert (getattr(first, name)[:, :2] != getattr(other, name)[:, :2]).all()


@pytest.mark.parametrize("shape", ["box", "cylinder", "sphere"])
def test_a_shape_with_no_size_takes_that_of_a_compact_flock(shape):
    compact, shaped = (placed(spacing=3, heading=0, shape=each).position for each in ("compact", shape))
    assert np.ptp(shaped, axis=0) == pytest.approx(np.ptp(compact, axis=0), rel=0.06)
