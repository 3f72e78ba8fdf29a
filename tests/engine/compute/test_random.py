import math

import numpy as np
import pytest
from scipy import stats

from starlings import Flock, Random, system
from starlings.engine.compute.random import stream_of
from tests.engine.helpers import by_id, small_world

MANY = np.arange(200_000)
UNLIKELY = 1e-4  # A sound generator fails a test at this level once in ten thousand seeds.


def splitmix64(state, index):
    """The output at this place in the sequence that starts from `state`, counting from 1."""
    word = (state + index * 0x9E3779B97F4A7C15) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def test_the_reference_gives_splitmix64s_known_first_outputs():
    assert [splitmix64(0, n) for n in (1, 2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize("size", [0, 1, 16, 37])
@pytest.mark.parametrize("seed", [0, 7, 2**63 - 1])
def test_numbers_are_splitmix64_at_the_birds_id(seed, size):
    ids = np.random.default_rng(size).integers(0, 2**63, size)
    random = Random(seed, "owner", 3, ids)
    words = [splitmix64(splitmix64(stream_of(random, "gust"), 3), int(id)) for id in ids]
    expected = [(word >> 40) / 2**24 + word % 2**24 / 2**48 for word in words]
    assert random.uniform("gust").tolist() == np.float32(expected).tolist()
    assert random.directions("gust")[:, 2].tolist() == [(word % 2**24) / 2**23 - 1 for word in words]


@pytest.mark.parametrize("draw", [Random.uniform, Random.normal, Random.directions])
def test_a_birds_draw_does_not_depend_on_its_row_its_company_or_how_ids_are_stored(draw):
    ids = np.arange(100)
    everyone = draw(Random(1, "owner", 0, ids))
    for some in (np.random.default_rng(0).permutation(ids)[:41], ids[::-3], ids.astype(np.int32)):
        np.testing.assert_array_equal(draw(Random(1, "owner", 0, some)), everyone[some])


@pytest.mark.parametrize(
    ("seed", "owner", "tick", "purpose", "shift"),
    [(2, "a", 1, "", 0), (1, "b", 1, "", 0), (1, "a", 2, "", 0), (1, "a", 1, "x", 0), (1, "a", 1, "", 1)],
)
def test_any_change_of_seed_owner_tick_purpose_or_bird_gives_an_independent_number(
    seed, owner, tick, purpose, shift
):
    first, second = (
        Random(1, "a", 1, MANY).uniform(),
        Random(seed, owner, tick, MANY + shift).uniform(purpose),
    )
    cells = np.histogram2d(first, second, bins=16, range=[(0, 1)] * 2)[0]
    assert stats.chisquare(cells.ravel()).pvalue > UNLIKELY


def test_uniform_and_normal_numbers_have_their_distributions():
    random = Random(0, "owner", 0, MANY)
    assert 0 <= random.uniform().min() <= random.uniform().max() < 1
    assert stats.kstest(random.uniform(), "uniform").pvalue > UNLIKELY
    assert stats.kstest(random.normal(), "norm").pvalue > UNLIKELY


def test_one_birds_numbers_are_uniform_over_time():
    values = [Random(0, "owner", tick, MANY[:1]).uniform()[0] for tick in range(3000)]
    assert stats.kstest(values, "uniform").pvalue > UNLIKELY


def test_directions_are_spread_evenly_over_the_sphere():
    directions = Random(0, "owner", 0, MANY).directions()
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1, atol=2e-6)
    # On a sphere, the projection on any line is uniform.
    for line in [*np.eye(3), np.ones(3) / math.sqrt(3)]:
        assert stats.kstest(directions @ line, "uniform", (-1, 2)).pvalue > UNLIKELY


def test_flat_directions_are_spread_evenly_over_the_level_circle():
    x, y, z = Random(0, "owner", 0, MANY).directions(dimensions=2).T
    assert not z.any()
    np.testing.assert_allclose(np.hypot(x, y), 1, atol=2e-6)
    assert stats.kstest(np.arctan2(y, x), "uniform", (-math.pi, math.tau)).pvalue > UNLIKELY


def test_a_system_has_streams_of_its_own_that_follow_birds_through_sorting():
    drawn = []

    @system(phase="steer")
    def draw(flock: Flock, random: Random):
        drawn.append(by_id(flock, random.uniform()))

    world, flock = small_world(draw, count=100, seed=5)
    world.step(2)
    assert flock.ids.tolist() != list(range(100))
    np.testing.assert_array_equal(drawn, [Random(5, "draw", tick, MANY[:100]).uniform() for tick in (0, 1)])


def test_a_name_from_a_file_system_that_is_not_unicode_has_streams_of_its_own():
    draws = [Random(0, name, 0, np.arange(4)).uniform() for name in ("caf\udce9", "caf\udce8")]
    assert (draws[0] != draws[1]).all()
