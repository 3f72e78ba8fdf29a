import numpy as np
import pytest

import starlings
from starlings.components import Bounds
from starlings.systems.steering.following import _nearest_guide
from starlings.systems.steering.strangers import strangers_within
from tests.systems.helpers import assert_close, random_birds

BOX = 40.0


def scattered(seed, dimensions, boxed, count=50):
    world = starlings.World()
    for n in range(3):
        bounds = [Bounds(kind="wrap", size=(BOX,) * dimensions[n])] if boxed else []
        flock = world.add_flock(f"flock{n}", *bounds, model="boids", count=0, dimensions=dimensions[n])
        flock.spawn(*random_birds(3 * seed + n, count, extent=BOX, dimensions=dimensions[n]))
    return world.flocks.values()


def plainly_nearest(places, strangers, boxed):
    offsets = strangers[None].astype(float) - places[:, None]
    offsets -= boxed * BOX * np.rint(offsets / BOX)
    nearest = np.linalg.norm(offsets, axis=2).argmin(axis=1)
    return nearest, offsets[np.arange(len(places)), nearest]


@pytest.mark.parametrize(
    ("dimensions", "boxed"),
    [((3, 3, 3), False), ((3, 3, 3), True), ((2, 2, 2), True), ((3, 2, 3), False), ((2, 3, 2), False)],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_stranger_is_the_one_that_a_plain_search_finds(seed, dimensions, boxed):
    flock, *others = scattered(seed, dimensions, boxed)
    _, offsets = plainly_nearest(flock.positions, np.vstack([other.positions for other in others]), boxed)
    near = np.flatnonzero(np.linalg.norm(offsets, axis=1) < 4)
    rows, found = strangers_within(4.0, flock, others)
    assert 0 < len(near) < len(flock)
    assert rows.tolist() == near.tolist()
    assert_close(found, offsets[near])


@pytest.mark.parametrize("boxed", [False, True])
def test_a_birds_guide_is_the_nearest_of_the_other_flocks_64_oldest(boxed):
    flock, other, _ = scattered(0, (3, 3, 3), boxed, count=100)
    oldest = np.argsort(other.ids)[:64]
    nearest, offsets = plainly_nearest(flock.positions, other.positions[oldest], boxed)
    found, courses = _nearest_guide(flock, other)
    assert_close(found, offsets)
    assert np.array_equal(courses, other.velocities[oldest[nearest]])


def test_a_flock_outside_a_wrapped_box_does_not_see_copies_of_the_birds_in_it():
    world = starlings.World()
    free = world.add_flock("free", model="boids", count=0)
    boxed = world.add_flock("boxed", Bounds(kind="wrap", size=(BOX,) * 3), model="boids", count=0)
    free.spawn([[BOX, 0, 0], [1, 0, 0]], [8, 0, 0])
    boxed.spawn([[0, 0, 0]], [8, 0, 0])
    assert strangers_within(5.0, free, [boxed])[0].tolist() == [1]
