"""The cost of one StarDisplay reaction period, as a share of K.

K is the time that pykdtree takes, on two threads, to build a tree of the flock's positions in shuffled
order and find every bird's 7 nearest. The two are timed in turn, so that both meet the same machine.
"""

import argparse
import os
import statistics
import time
from collections.abc import Callable

# Before the libraries load. OpenMP's threads would otherwise spin on through our turn.
os.environ.update(OMP_NUM_THREADS="2", OMP_WAIT_POLICY="passive", NUMBA_NUM_THREADS="2")

import numpy as np
from pykdtree.kdtree import KDTree

import starlings

SETTLING = 10.0  # simulated seconds
ROUNDS = 9
# A round is long enough to hold its share of the occasional sorts of the rows.
REACTIONS_A_ROUND = 50


def timed(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def seven_nearest(points: np.ndarray) -> None:
    KDTree(points).query(points, k=8)  # Each bird finds itself too.


def compare(birds: int) -> None:
    world = starlings.load("stardisplay", overrides={"flocks.starlings.count": birds})
    flock = world.flocks["starlings"]
    ticks = round(flock.reaction_time / world.clock.step)
    world.step(round(SETTLING / world.clock.step))
    ours, theirs = [], []
    for number in range(ROUNDS):
        points = np.ascontiguousarray(np.random.default_rng(number).permutation(flock.positions))
        theirs.append(statistics.median(timed(seven_nearest, points) for _ in range(3)))
        ours.append(timed(world.step, ticks * REACTIONS_A_ROUND) / REACTIONS_A_ROUND)
    ratios = sorted(k / reaction for k, reaction in zip(theirs, ours, strict=True))
    print(
        f"| {birds:,} | {1e3 * statistics.median(ours):.2f} ms | {1e3 * statistics.median(theirs):.1f} ms "
        f"| K/{statistics.median(ratios):.1f} | K/{ratios[0]:.1f} to K/{ratios[-1]:.1f} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("birds", type=int, nargs="*", default=[10_000, 100_000])
    sizes = parser.parse_args().birds
    print("| birds | reaction period | K | median | range |\n|---|---|---|---|---|")
    for size in sizes:
        compare(size)
