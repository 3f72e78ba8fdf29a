from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from starlings.reproduce import waves
from starlings.reproduce.flights import Runs, fly
from starlings.reproduce.plots import write_plot
from starlings.reproduce.report import as_text

PLACES = np.random.default_rng(0).uniform((0, -5, -2), (80, 5, 2), (500, 3))
ALL = np.ones(500, bool)


@pytest.mark.parametrize(("threat", "angle"), [((-20, 0, 9), 0), ((100, 0, 9), 180), ((40, 50, 9), 90)])
def test_the_measure_recovers_a_known_wave(threat, angle):
    onsets = np.linalg.norm(PLACES - PLACES[PLACES[:, 0].argmin()], axis=1) / 13
    figures = waves.front(PLACES, onsets, np.array(threat), ALL)
    assert (figures["speed"], figures["order"]) == pytest.approx((13, 1))
    assert figures["angle"] == pytest.approx(angle, abs=8)


def test_birds_that_roll_all_at_once_are_no_wave():
    assert np.isnan(waves.front(PLACES, np.zeros(500), np.zeros(3), ALL)["speed"])


def test_copied_rolls_cross_a_flock_away_from_the_falcon_at_the_fields_speeds(tmp_path):
    # A smaller flock, with sight to match, so that most of it is still out of the falcon's sight.
    smaller = {"count": 1500, "escape.sight": 8.0}
    runs = {
        key: Runs([fly(replace(waves.FLIGHTS[key], seconds=3.0, settling=3.0).changed(smaller))])
        for key in ("default", "no copying")
    }
    report = waves.report(runs)
    results = (Path(__file__).parents[3] / "docs" / "results.md").read_text(encoding="utf-8")
    assert [claim for claim in report.claims if not claim.holds] == []
    assert all(claim.text in results for claim in report.claims)
    write_plot(report, "waves", tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size

    uncopied = waves.report(runs | {"default": runs["no copying"]})
    assert not any(claim.holds for claim in uncopied.claims[:4])
    assert "nan" not in as_text(report)
