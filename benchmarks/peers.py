"""Us beside other libraries."""

import flocks
import numpy as np
import stochastic_flock
from mesa.examples.basic.boid_flockers.model import BoidFlockers
from pykdtree.kdtree import KDTree
from scipy.spatial import cKDTree
from timing import Trial, compared, in_turn, trial

from starlings import World
from starlings.engine.compute.simd import Array
from starlings.engine.schedule.upkeep import UPKEEP

K = 8  # Each bird finds itself too.


def shuffled(world: World) -> Array:
    return np.ascontiguousarray(np.random.default_rng(0).permutation(flocks.birds(world).positions))


def yardstick(world: World) -> Trial:
    """K, for the flock as it stands."""

    def run() -> float:
        points = shuffled(world)
        return float(np.median([trial(lambda: KDTree(points).query(points, k=K))() for _ in range(3)]))

    return run


def reactions() -> None:
    for count in (100_000, 10_000):
        world = flocks.compact(count)
        ours, theirs = in_turn(flocks.period(world), yardstick(world))
        compared(f"a reaction period, {count:,} birds", ours, "K", theirs)


def nearest() -> None:
    world = flocks.stardisplay(
        100_000, neighbourhood={"kind": "nearest", "neighbours": 7, "centrality_range": 0}
    )
    points = shuffled(world)
    unsorted = World().add_flock("birds")
    unsorted.spawn(points, (0, 0, 0))
    assert np.allclose(unsorted.nearest(points, k=K)[1], KDTree(points).query(points, k=K)[0], rtol=1e-6)

    def in_flight(reactions: int = 50) -> float:
        world.schedule.timed = True
        world.step(reactions * flocks.TICKS)
        seconds, world.schedule.timed = dict(world.schedule.seconds), False
        return (seconds[UPKEEP] + seconds["find_neighbours"]) / reactions

    cold = trial(lambda: unsorted.nearest(points, k=K), 3)
    scipy = trial(lambda: cKDTree(points).query(points, k=K, workers=2))
    warm, fresh, theirs, scipys = in_turn(in_flight, cold, yardstick(world), scipy)
    compared("index and 7 nearest, 100,000 birds in flight", warm, "K", theirs)
    compared("the same from shuffled points, with no guess", fresh, "K", theirs)
    compared("the same", fresh, "SciPy's cKDTree", scipys)


def all_leader() -> None:
    world, parameters = flocks.all_leader(2000), stochastic_flock.Parameters()
    parameters.kN_BIRDS = 2000
    random = stochastic_flock.MT19937(0)
    peer = stochastic_flock.Simulation2d(parameters, random)
    trial(peer.update, 1000)()
    ours, theirs = in_turn(trial(world.step, 400), trial(peer.update, 30))
    compared("an all-leader step, 2D, 2,000 birds", ours, "stochastic-flock", theirs)


def boids() -> None:
    world, peer = flocks.wrapped_boids(400, 150.0, 15.0), BoidFlockers(400, 150, 150, vision=15, seed=0)
    trial(peer.step, 160)()  # Its birds then have flown as far as ours.
    ours, theirs = in_turn(trial(world.step, 1000), trial(peer.step, 4))
    seen = (
        world.flocks["boids"].neighbours.count.mean(),
        np.mean([len(bird.neighbors) for bird in peer.agents]),
    )
    compared(
        f"a boids step, 400 birds, each seeing {seen[0]:.0f}",
        ours,
        f"Mesa, each seeing {seen[1]:.0f}",
        theirs,
    )
