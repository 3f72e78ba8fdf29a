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
    for count in (100_000, 10_000, 1000):
        world = flocks.compact(count)
        ours, theirs = in_turn(flocks.period(world), yardstick(world))
        compared(f"a reaction period, {count:,} birds", ours, "K", theirs)


def starling_model() -> None:
    for count in (100_000, 10_000, 1000):
        ours, theirs = in_turn(
            *(flocks.period(flocks.stardisplay(count, model=m)) for m in ("starling", "stardisplay"))
        )
        compared(
            f"a reaction period of the starling model, {count:,} birds",
            ours,
            "StarDisplay's",
            theirs,
            as_cost=True,
        )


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
        f"a step of 400 boids that have gathered, each seeing {seen[0]:.0f}",
        ours,
        f"Mesa, each seeing {seen[1]:.0f}",
        theirs,
    )


def boids_from_the_start() -> None:
    """The flocking cases of JuliaDynamics' ABMFrameworksComparison. Both sides' birds fly 1 in a step."""
    for count, side, sight in ((200, 100, 5), (400, 150, 15)):

        def ours(count: int = count, side: int = side, sight: int = sight) -> None:
            with flocks.uniform_boids(count, (side, side), sight, step=1 / 8) as world:
                world.step(100)

        def theirs(count: int = count, side: int = side, sight: int = sight) -> None:
            trial(BoidFlockers(count, side, side, vision=sight, seed=0).step, 100)()

        times = in_turn(trial(ours, 20), trial(theirs), rounds=3)
        compared(
            f"set-up and 100 steps of {count} scattered boids, sight {sight}", times[0], "Mesa", times[1]
        )


def taichi() -> None:
    from taichi_boids import Boids

    world = flocks.uniform_boids(100_000, (150.0,) * 3)
    flock = world.flocks["boids"]
    peer = Boids(flock, world.clock.step, threads=2)
    world.step()
    peer.step()
    assert np.allclose(np.sort(peer.velocities(), axis=0), np.sort(flock.velocities, axis=0), atol=1e-3)
    ours, theirs = in_turn(trial(world.step, 10), trial(peer.step, 10))
    work = f"a step of 100,000 scattered boids, each seeing {flock.neighbours.count.mean():.0f} at the end"
    compared(work, ours, "Taichi", theirs)
