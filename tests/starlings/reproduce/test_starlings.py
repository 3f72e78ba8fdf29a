"""A quick subset of `starlings reproduce`, which guards the science."""

from dataclasses import replace

import numpy as np
import pytest

from starlings.reproduce import fish, rome, turn
from starlings.reproduce.flights import Runs, fly
from starlings.reproduce.rome_flocks import EVENTS


def once(flights, **changes):
    return {key: Runs([fly(replace(flight, **changes))]) for key, flight in flights.items()}


def verdicts(report):
    return {claim.text: claim.holds for claim in report.claims}


@pytest.fixture(scope="module")
def over_rome():
    return once(rome.FLIGHTS, interval=6.0)


def test_the_table_gives_the_papers_own_mean_errors():
    for figure, error in {"distance": 0.03, "i1": 0.29, "volume": 0.36}.items():
        errors = [abs(getattr(e.model, figure) / getattr(e.rome, figure) - 1) for e in EVENTS.values()]
        assert np.mean(errors) == pytest.approx(error, abs=0.005)


def test_birds_keep_the_distances_of_the_ten_flocks_over_rome(over_rome):
    errors = rome.errors(over_rome, "distance")
    assert len(errors) == 10
    assert errors.max() < 0.15
    assert errors.mean() < 0.07


def test_the_flocks_have_romes_proportions_and_their_neighbours_beside_them(over_rome):
    held = verdicts(rome.report(over_rome))
    assert held["Mean I2/I1 is within Rome's 1.90 to 3.58"]
    assert held["Mean I3/I1 is within Rome's 4.02 to 6.94"]
    assert held["Nearest neighbours are rarer ahead and behind than beside"]


def test_a_wrong_density_is_reported_as_a_miss(over_rome):
    loose = {
        name: Runs([runs[0] | {"distance": runs[0]["distance"] * 1.3}]) for name, runs in over_rome.items()
    }
    assert not verdicts(rome.report(loose))["On average it is within 7%"]


def test_a_turn_takes_the_papers_course():
    held = verdicts(turn.report(once(turn.FLIGHTS)))
    for claim in ("Bank goes with curvature", "Height is lost until after the apex", "Then speed is gained"):
        assert held[claim]
    assert held["The flock is compressed"]
    assert held["Paths are of equal length"]


def test_a_school_lengthens_as_its_speeds_vary():
    runs = {
        time: Runs(fly(replace(fish.FLIGHTS[time], interval=5.0, seed=seed)) for seed in range(3))
        for time in (0.05, 0.8)
    }
    assert runs[0.8].mean("speeds") > 2 * runs[0.05].mean("speeds")
    assert runs[0.8].mean("oblong") > 1.5 * runs[0.05].mean("oblong")
