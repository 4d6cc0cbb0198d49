import gc
import runpy
import weakref
from pathlib import Path

import mesa
import numpy as np
import pytest
from scipy import stats
from shapely import box

from crowd_abm import (
    AsymmetricGatesModel,
    CorridorModel,
    CounterflowModel,
    CrowdModel,
    RoomModel,
    StationModel,
    SymmetricGatesModel,
    ThreeExitsModel,
)
from helpers import finished, scenario, walker

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))  # the browser tests run the Solara one
HALL = box(0, 0, 12, 6)
EXIT = {"east": [(12, 0), (12, 6)]}


def test_the_figures_agree_with_each_other():
    model = CounterflowModel(people=40, seed=1)
    model.run_model()
    people, series, summary = model.people(), model.timeseries(), model.summary()
    assert summary["person_seconds"] == pytest.approx(people["travel_time"].sum())
    assert summary["evacuation_time"] == people["exit_time"].max()
    assert summary["exits"] == people["exit"].value_counts().to_dict() == {"east": 20, "west": 20}
    assert series.iloc[0][["time", "remaining"]].tolist() == [0, 40]
    assert (series["remaining"] + series["exit:east"] + series["exit:west"]).eq(40).all()
    assert len(model.datacollector.get_model_vars_dataframe()) == model.steps


def test_the_time_limit_counts_those_who_have_not_entered():
    crowd = {"count": 2, "area": box(0, 0, 1, 6), "arrivals": {"times": [0, 99]}}
    summary = finished(scenario(HALL, EXIT, [crowd], run={"duration": 4})).summary()
    assert [summary[key] for key in ("remaining", "evacuation_time", "status")] == [2, None, "time_limit"]
    assert summary["person_seconds"] == pytest.approx(summary["simulated_time"]) == 4


def test_the_run_goes_on_while_the_floor_is_empty_and_someone_is_due():
    model = finished(scenario(HALL, EXIT, [walker(10, 3, arrivals={"times": [20]})]))
    assert model.evacuation_time == pytest.approx(20 + 2 / 1.34, abs=0.1)


def due_times(count, **arrivals):
    return CrowdModel(scenario(HALL, EXIT, [{"count": count, "area": HALL, "arrivals": arrivals}])).people()["due_time"]


def test_arrivals_by_times_at_a_rate_and_as_a_poisson_stream():
    assert due_times(3, times=[4, 0, 1.5]).tolist() == [0, 1.5, 4]
    assert due_times(3, rate=2, start=10).tolist() == [10, 10.5, 11]
    gaps = np.diff(due_times(3000, rate=2, process="poisson"))
    assert stats.kstest(gaps, stats.expon(scale=0.5).cdf).pvalue > 0.001


def test_desired_speeds_follow_the_distribution():
    speeds = RoomModel(people=4000, size=80, speed=1.5, speed_sd=0.2, seed=1).people()["desired_speed"]
    assert (speeds.mean(), speeds.std()) == pytest.approx((1.5, 0.2), abs=0.012)
    assert speeds.between(0.9, 2.1).all()


def test_a_seed_repeats_a_run_and_another_changes_it():
    def exit_times(seed):
        model = RoomModel(people=20, seed=seed)
        model.run_model()
        return tuple(model.people()["exit_time"])

    assert exit_times(np.int64(5)) == exit_times(5)
    assert len({exit_times(seed) for seed in [*range(8), None, None]}) == 10


@pytest.mark.parametrize(
    "model_class", [RoomModel, CounterflowModel, ThreeExitsModel, SymmetricGatesModel, AsymmetricGatesModel]
)
def test_batch_run_gets_the_last_step(model_class):
    rows = mesa.batch_run(model_class, {"people": [6, 10]}, display_progress=False)
    assert [row["remaining"] for row in rows] == [0, 0]
    assert all(row["evacuation_time"] > 0 for row in rows)


def test_the_station_works_in_batch_run():
    rows = mesa.batch_run(StationModel, {"minutes": 0.2, "alighting": [0, 3]}, max_steps=9999, display_progress=False)
    assert [(row["remaining"], row["exit:south-west"]) for row in rows] == [(0, 0), (0, 3)]


def test_batch_run_works_across_processes():
    rows = mesa.batch_run(CorridorModel, {"people": [6, 10], "duration": 4}, number_processes=2, display_progress=False)
    assert sorted((row["inside"], row["time"]) for row in rows) == [(6, 4), (10, 4)]


def test_a_discarded_model_is_freed():
    model = weakref.ref(RoomModel(people=5))
    gc.collect()
    assert model() is None


@pytest.mark.parametrize("example", [path for path in EXAMPLES if path.stem != "solara_viz"], ids=lambda p: p.stem)
def test_each_example_prints_differing_figures(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    figures = [line.split(":")[-1] for line in capsys.readouterr().out.splitlines()]
    assert len(set(figures)) == len(figures) >= 2
