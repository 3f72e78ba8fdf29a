from dataclasses import replace
from pathlib import Path

import pytest

from starlings import StarlingsError
from starlings.reproduce import EXPERIMENTS, fish, fly_all
from starlings.reproduce.flights import Runs, fly
from starlings.reproduce.plots import write_plot
from starlings.reproduce.report import as_text

RESULTS = Path(__file__).parents[3] / "docs" / "results.md"


def brief(flight, looks=4):
    count = 100 + flight.settings.get("count", 500) // 20
    return replace(flight, seconds=looks * flight.interval, settling=0.0).changed({"count": count})


@pytest.mark.parametrize("name", ["size", "shape", "fish", "leaders", "sensitivity", "vicsek", "couzin"])
def test_an_experiment_reports_and_plots_the_claims_that_the_docs_hold(name, tmp_path):
    experiment = EXPERIMENTS[name]
    runs = {
        key: Runs([fly(brief(flight, 100 if str(key).startswith("new") else 7))])
        for key, flight in experiment.FLIGHTS.items()
    }
    report = experiment.report(runs)
    assert " nan" not in as_text(report)
    assert all(claim.text in RESULTS.read_text(encoding="utf-8") for claim in report.claims)
    write_plot(report, name, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_prints_each_seeds_range_and_writes_a_plot(command, monkeypatch, tmp_path):
    flights = {time: brief(fish.FLIGHTS[time]) for time in (0.05, 1.6)}
    monkeypatch.setattr(fish, "FLIGHTS", flights)
    status, out, _ = command("reproduce", "fish", "--seeds", 2, "--plots", "new/folder")
    here = {key: Runs(fly(replace(f, seed=seed)) for seed in range(2)) for key, f in flights.items()}
    assert status == 0
    assert as_text(fish.report(here)) in out
    assert "**MISS**" in out  # Four seconds are too few for the school to lengthen.
    assert [path.name for path in (tmp_path / "new/folder").iterdir()] == ["fish.png"]


def test_an_unknown_experiment_is_refused_before_anything_runs(command, tmp_path):
    status, out, errors = command("reproduce", "fish", "rom")
    assert (status, out) == (2, "")
    assert "Did you mean rome?" in errors
    assert not list(tmp_path.iterdir())


def test_the_help_names_every_experiment(command):
    assert all(name in command("reproduce", "--help")[1] for name in EXPERIMENTS)


def test_a_failed_run_is_named():
    with pytest.raises(StarlingsError, match=r"The run odd with seed 0 failed: .*count"):
        fly_all({"odd": fish.FLIGHTS[0.05].changed({"count": -1})}, 1)
