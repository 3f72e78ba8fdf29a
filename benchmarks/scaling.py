"""Us beside ourselves."""

import flocks
import numba
import numpy as np
from timing import compared, duration, in_turn, row, trial

MANY = 100_000


def threads() -> None:
    period = flocks.period(flocks.compact(MANY))

    def on_one_thread() -> float:
        numba.set_num_threads(1)
        seconds = period()
        numba.set_num_threads(2)
        return seconds

    two, one = in_turn(period, on_one_thread)
    compared("a reaction period on two threads, 100,000 birds", two, "one thread", one)


def million() -> None:
    large, small = flocks.stardisplay(10 * MANY), flocks.stardisplay(MANY)
    many, few = in_turn(flocks.period(large, 25, 10 * MANY), flocks.period(small, 25, MANY), rounds=6)
    compared("each bird of 1,000,000", many, "of 100,000", few, as_cost=True)


def scattered() -> None:
    worlds = flocks.with_strays(MANY), flocks.in_ten_parts(MANY), flocks.stardisplay(MANY)
    strays, parts, compact = in_turn(*map(flocks.period, worlds), rounds=5)
    compared("100,000 birds, 1% scattered over 10 km", strays, "compact", compact, as_cost=True)
    compared("100,000 birds in ten far flocks", parts, "compact", compact, as_cost=True)


def latency() -> None:
    small = flocks.stardisplay(100)
    row(
        "a tick with 100 birds, its share of a reaction included",
        duration(np.median(in_turn(trial(small.step, 1000)))),
    )
    world = flocks.stardisplay(10_000)
    frames = in_turn(trial(lambda: world.advance(1 / 60)), rounds=3600)
    usual, rare, worst = map(duration, np.percentile(frames, [50, 99, 100]))
    row("`advance(1/60)` with 10,000 birds, for a minute", f"worst {worst}; 99% under {rare}; median {usual}")
