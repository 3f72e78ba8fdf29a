"""What leaders do to whole flocks."""

from dataclasses import replace

import numpy as np

from starlings.reproduce.flights import Runs, fly
from starlings.reproduce.leaders import FLIGHTS


def flown(name, seeds):
    return Runs(fly(replace(FLIGHTS[name], seed=seed)) for seed in range(seeds))


def test_a_high_strength_breaks_boids_up():
    assert flown("boids, shoot-off", 3).each("together", np.min).min() > 0.95
    assert flown("boids, shoot-off of strength 10", 3).each("together", np.min).max() < 0.8


def test_all_leader_birds_agree_without_leaders_and_turn_three_times_as_much_with_them():
    # Runs differ widely, so this pools 2D and 3D and takes medians. The command gives the means apart.
    without = Runs(run for space in ("2D", "3D") for run in flown(f"all-leader {space}, no leaders", 3))
    led = Runs(run for space in ("2D", "3D") for run in flown(f"all-leader {space}", 3))
    assert without.each("polarisation", lambda values: values[-1]).min() > 0.99
    assert without.each("together", np.min).min() == 1
    assert np.median(led.each("turning")) > 3 * np.median(without.each("turning"))


def test_a_leader_on_the_border_accelerates_more_than_one_inside():
    runs = flown("new all-leader leaders", 5)
    border, acceleration = runs.pooled("border"), runs.pooled("acceleration")
    assert acceleration[border].mean() > 1.25 * acceleration[~border].mean()


def test_starlings_with_no_roost_turn_twice_as_much_by_relay_and_stay_together():
    without, led = flown("starlings", 5), flown("starlings, relay", 5)
    assert led.mean("turning") > 2 * without.mean("turning")
    assert (led.each("together", np.min) < 0.9).sum() <= 1  # About one flight in a hundred splits.
