import numpy as np
import pytest

from starlings.engine.compute.storage import as_column
from starlings.engine.spatial.order import spatial_order
from tests.engine.spatial.clouds import EXACT, ROUNDED, SIZES, cloud


@pytest.mark.parametrize("kind", EXACT + ROUNDED)
def test_the_order_holds_every_row_once(kind):
    for size in [*SIZES, 3 * 4096 + 5]:
        order = spatial_order(as_column(cloud(kind, size)[0]))
        np.testing.assert_array_equal(np.sort(order), np.arange(size))


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("size", [17, 257, 4097, 9000])
def test_birds_on_a_line_fall_into_blocks_of_consecutive_birds(size, axis):
    rank = np.random.default_rng(size).permutation(size)
    points = as_column(np.outer(rank - size // 2, np.eye(3)[axis]))
    np.testing.assert_array_equal(rank[spatial_order(points)] // 16, np.arange(size) // 16)


def test_blocks_stay_compact_when_one_bird_is_far_away():
    points = as_column(np.random.default_rng(0).uniform(0, 16, (4096, 3)))
    points[0] = 1e9
    sides = np.ptp(points[spatial_order(points)].reshape(-1, 16, 3), axis=1)
    # Sixteen birds at this density fill a cube of side 2.5; unsorted, they would span about 14.
    assert np.median(sides.max(axis=1)) < 4
