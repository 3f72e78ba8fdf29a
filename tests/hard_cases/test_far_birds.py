"""A bird or a flock far from the rest costs no more work and no more memory."""

import functools
import tracemalloc

import numpy as np
import pytest

from starlings import analysis, kernel
from starlings.components import Neighbourhood
from starlings.engine.compute.parallel.calls import WORKER
from starlings.engine.compute.primitives import where
from starlings.engine.compute.simd import blocks, count_bits, load, valid_mask
from starlings.engine.ecs.flock import storage_of
from starlings.engine.spatial.sweep import new_scratch, scratch_of
from starlings.engine.spatial.tree import find_leaves
from tests.hard_cases.cases import Case, scattered, staged

CASES = [Case("stardisplay", 3, "adaptive"), Case("boids", 2, "metric"), Case("all-leader", 3, "nearest")]
# How many of the birds are moved, and how far.
STRAYS = {"one bird": (1e-9, 1e4), "half of them": (0.5, 1e4)}


@kernel
def leaves_swept(size, tree, position, radius, scratch, worker):
    """How many times a search measures from a bird to sixteen others, which is nearly all of its work."""
    reached, total = scratch_of(scratch, worker).reached, 0
    for block in range(size):
        limit = where(valid_mask(len(position), block), load(radius, block) * load(radius, block), -1.0)
        for leaf in range(find_leaves(tree, load(position, block), limit, None, reached)):
            total += count_bits(np.int64(reached.spheres[leaf]))
    return total


def peak_bytes(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def flown(case, count, strays):
    """The flock after two reactions. The strays are the birds at one end, so that the rest stay as dense."""
    positions, velocities = scattered(case, count, extent=2.5 * count ** (1 / case.dimensions))
    if strays:
        share, distance = STRAYS[strays]
        positions[np.argsort(-positions[:, 0])[: int(np.ceil(share * count))], 0] += distance
    world, flock = staged(case, (positions, velocities))
    world.step(case.ticks + 1)
    return flock


@functools.cache
def costs(case, strays=None):
    flown(case, 10_000, strays)  # Compiling takes memory too.
    flock, memory = peak_bytes(lambda: flown(case, 100_000, strays))
    tree, reach = storage_of(flock).index.fitted_tree(0), flock[Neighbourhood].reach
    return leaves_swept(blocks(len(flock)), tree, flock.positions, reach, new_scratch(tree), WORKER), memory


@pytest.mark.parametrize("strays", STRAYS)
@pytest.mark.parametrize("case", CASES, ids=str)
def test_birds_10_km_from_the_rest_of_100_000_add_little_work_or_memory(case, strays):
    (work, memory), (usual_work, usual_memory) = costs(case, strays), costs(case)
    assert 100_000 <= work < 1.2 * usual_work < 20 * 100_000
    assert memory < 1.1 * usual_memory


@pytest.mark.parametrize("strays", STRAYS)
def test_measuring_them_takes_little_more_memory(strays):
    together, apart = (analysis.Snapshot.of(flown(CASES[0], 2000, each), 0.0) for each in (None, strays))
    analysis.measure(together), analysis.measure(apart)
    assert (
        peak_bytes(lambda: analysis.measure(apart))[1]
        < 1.5 * peak_bytes(lambda: analysis.measure(together))[1]
    )
