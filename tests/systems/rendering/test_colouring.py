import numpy as np
import pytest

from starlings.components import Appearance, Budget, Leadership, Neighbourhood, Transform
from starlings.engine.ecs.world import World
from starlings.engine.settings.groups import settings_of
from starlings.systems.rendering.colouring import legend, shades

QUANTITIES = settings_of(Appearance)["colour_by"].choices[1:]
VELOCITIES = np.array([[8.0, 0, 0], [0, 10, 0], [12, 0, 5]])
SPEEDS = np.array([8, 10, 13])


def flock_of(quantity, *parts, velocities=VELOCITIES):
    flock = World().add_flock("birds", Transform(), Appearance(colour_by=quantity), *parts)
    flock.spawn(np.full((len(velocities), 3), 2.0), velocities)
    return flock


def assert_reads(flock, values):
    """Each bird has the colour that the legend gives for its value."""
    key, (shade, palette) = legend(flock), shades(flock)
    stops = np.linspace(key.low, key.high, len(key.colours))
    expected = np.column_stack([np.interp(values, stops, part) for part in np.transpose(key.colours)])
    assert palette[shade] / 255 == pytest.approx(expected, abs=0.02)
    assert len(set(shade)) > 1


@pytest.mark.parametrize(
    ("quantity", "values"),
    [
        ("speed", SPEEDS),
        ("energy", SPEEDS**2 / 2 + 2 * 9.81),
        ("deviation", np.linalg.norm(VELOCITIES - VELOCITIES.mean(axis=0), axis=1)),
    ],
)
def test_colours_of_motion_can_be_read_from_the_legend(quantity, values):
    assert_reads(flock_of(quantity), values)


@pytest.mark.parametrize(
    ("quantity", "kind", "column", "values", "scale"),
    [
        ("bank", Transform, "bank", [-3, 0, 0.3], 180 / np.pi),
        ("leader", Leadership, "leading", [False, True, False], 1),
        ("centrality", Neighbourhood, "centrality", [0.1, 0.4, 1], 1),
        ("energy", Budget, "metabolic_energy", [5, 1, 3], 1),
    ],
)
def test_colours_of_columns_can_be_read_from_the_legend(quantity, kind, column, values, scale):
    flock = flock_of(quantity, *[kind()] * (kind is not Transform))
    setattr(flock[kind], column, values)
    assert_reads(flock, np.multiply(values, scale))


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("count", [0, 1, 5])
def test_birds_at_rest_with_nothing_to_measure_are_all_one_colour(quantity, count):
    flock = flock_of(quantity, velocities=np.zeros((count, 3)))
    shade, palette = shades(flock)
    assert len(np.unique(palette[shade], axis=0)) == min(count, 1)
    assert legend(flock).low < legend(flock).high if count else legend(flock) is None


def test_a_plain_flock_has_no_legend():
    assert legend(flock_of("none")) is None


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
@pytest.mark.parametrize("rows", [slice(1), slice(None)])
def test_values_that_a_host_has_spoilt_still_have_a_colour(quantity, value, rows):
    flock = flock_of(quantity, Neighbourhood())
    for column in (flock.velocities, flock[Transform].bank, flock[Neighbourhood].centrality):
        column[rows] = value
    shade, palette = shades(flock)
    assert 0 < shade.min() <= shade.max() < len(palette)
    assert np.isfinite(legend(flock)[1:3]).all()
    if quantity == "speed" and rows.stop:
        assert shade[1] < shade[2]
