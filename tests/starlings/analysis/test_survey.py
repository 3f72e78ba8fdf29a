import math

import numpy as np
import pytest

from starlings.analysis.survey import Survey
from starlings.analysis.tallies import Distances, Spread, Timeline
from tests.starlings.analysis.shapes import EAST, lattice, snapshot


def test_running_statistics_are_numpys_and_pass_over_gaps():
    rows = np.random.default_rng(0).normal(1e6, 1, (50, 3))
    rows[::3, 1] = np.nan
    spread = Spread(3)
    for row in rows:
        spread.add(row)
    expected = [statistic(rows, axis=0) for statistic in (np.nanmean, np.nanstd, np.nanmin, np.nanmax)]
    np.testing.assert_allclose([spread.means, spread.deviations(), spread.least, spread.greatest], expected)


@pytest.mark.parametrize("unit", [1e-4, 1, 300])
def test_the_histogram_finds_its_own_range_and_leaves_out_strays(unit):
    values = np.append(np.random.default_rng(0).gamma(4, unit, 20_000), [0] * 500 + [1e4 * unit])
    distances = Distances()
    for part in np.array_split(np.sort(values), 7):
        distances.add(part)
    bars = distances.histogram()
    assert 16 <= len(bars["shares"]) <= 40
    assert 0.995 <= sum(bars["shares"]) < 1
    assert bars["shares"] == pytest.approx(np.histogram(values, bars["edges"])[0] / len(values), abs=1e-3)


def test_the_timeline_keeps_a_bounded_and_even_sample():
    timeline = Timeline()
    for number in range(9_001):
        timeline.add(number)
    assert timeline.rows == list(range(0, 9_001, 8))


def test_pooled_flocks_keep_their_birds_apart_though_ids_repeat_and_flocks_come_and_go():
    survey, pair, north = Survey(), lattice(2, 1, 1), [[0, 10, 0]] * 2
    survey.add({"b": snapshot(pair + 9, north)})
    survey.add({"a": snapshot(pair, time=1.0), "b": snapshot(pair + 9, north, 1.0, bank=np.ones(2))})
    survey.add(
        {"b": snapshot(pair + 9, north, 2.0), "a": snapshot(pair, time=2.0), "c": snapshot([], time=2.0)}
    )
    report = survey.report()
    assert survey.series()["curvature"][1:].tolist() == [0, 0]
    assert report["least"]["polarisation"] == pytest.approx(math.sqrt(0.5))
    assert (report["mean"]["bank"], report["flocks"]["b"]["mean"]["bank"]) == (None, math.degrees(1))
    assert [flock["measured_frames"] for flock in report["flocks"].values()] == [3, 2, 0]


def test_distributions_and_the_correlation_are_gathered_over_frames():
    survey = Survey()
    for time, spacing in enumerate([1.03, 2.03]):
        line = lattice(200, 1, 1, spacing=spacing)
        survey.add({"a": snapshot(line, EAST + line * 1e-3, time)})
    report = survey.report()
    bars = report["distributions"]["nearest_neighbour_distance"]
    assert {edge: share for edge, share in zip(*bars.values(), strict=False) if share} == {1.0: 0.5, 2.0: 0.5}
    behind, *aside, ahead = report["distributions"]["bearing_cosine"]["shares"]
    assert (behind + ahead, sum(aside)) == (pytest.approx(1), 0)
    shares, values = map(np.array, report["correlation"].values())
    assert shares.max() > 0.9
    assert values == pytest.approx(1 - 2 * shares - 2 * shares**2, abs=0.03)
