"""Waiting to enter is shown wherever times are."""

import pytest
from shapely import box

from crowd_abm import Results, sweep
from helpers import cli, finished, scenario


def corridor(rate, **tables):
    crowd = {"name": "train", "count": 40, "area": box(0, 0, 0.6, 0.8), "arrivals": {"rate": rate}}
    return scenario(box(0, 0, 6, 0.8), {"end": [(6, 0), (6, 0.8)]}, [crowd], **tables)


def test_a_run_warns_and_its_summary_series_and_report_agree_with_people_csv(tmp_path):
    (tmp_path / "rush.toml").write_text(corridor(rate=10).to_toml())
    said = cli("run", tmp_path / "rush.toml", "--out", tmp_path / "out", "--no-trajectories").output
    results = Results(tmp_path / "out")
    people, waiting, series = results.people(), results.summary()["waiting_to_enter"], results.timeseries()
    waits = people["entry_time"] - people["due_time"]
    assert waiting["longest_wait"] == pytest.approx(waits.max()) == waiting["crowds"]["train"]["longest_wait"]
    assert waiting["mean_wait"] == pytest.approx(waits.mean(), abs=0.05)
    assert waiting["mean_time_from_due"] == pytest.approx((people["exit_time"] - people["due_time"]).mean())
    assert waiting["mean_time_from_due"] > 1.5 * people["travel_time"].mean()
    assert series["outside"].max() > 20 and series["waiting_for"].max() == pytest.approx(waits.max(), abs=0.41)
    assert "waited outside" in said and "Waiting to enter" in (tmp_path / "out/report.html").read_text()


def test_arriving_between_two_steps_is_no_waiting():
    summary = finished(corridor(rate=0.3)).summary()
    assert (summary["waiting_to_enter"]["people"], summary["warnings"]) == (0, [])


def test_a_wait_that_is_not_over_counts_so_far():
    waiting = finished(corridor(rate=10, run={"duration": 8})).summary()["waiting_to_enter"]
    assert waiting["still_outside"] > 10 and waiting["longest_wait"] > 4 and waiting["mean_time_from_due"] is None


def test_a_sweep_has_the_wait(tmp_path):
    vary = {"crowds.0.arrivals.rate": [0.3, 10]}
    calm, rush = sweep(corridor(1), vary, seeds=1, out=tmp_path, jobs=1, report=False).runs.itertuples()
    assert calm.mean_wait == 0 and rush.waited_outside > 30
    assert rush.mean_time_from_due == pytest.approx(rush.mean_wait + rush.mean_travel_time, abs=0.05)
