import json
import sys

import pytest
from shapely import box

from crowd_abm import ScenarioError, load_scenario, optimise
from crowd_abm.experiments.optimisation.confirming import verdict_of
from helpers import cli, scenario

SLIDE, WIDTHS = "exits.south.slide", "exits.south.width+exits.north.width"
SOUTH, NORTH = {"south": [(17, 0), (18, 0)]}, {"north": [(2, 5), (3, 5)]}


def hall(exits=SOUTH, people=8, **tables):
    return scenario(box(0, 0, 20, 5), exits, [{"count": people, "area": box(1, 0, 7, 5)}], **tables)


def runs_in(folder):
    return [json.loads(line) for line in (folder / "journal.jsonl").read_text().splitlines()]


def test_the_exit_moves_to_the_crowd_and_the_gain_holds_on_fresh_seeds_with_a_second_model(tmp_path):
    (tmp_path / "hall.toml").write_text(hall(name="<i>hall").to_toml())
    words = [
        "optimise",
        tmp_path / "hall.toml",
        "--range",
        f"{SLIDE}=-22,0",
        "--runs",
        64,
        "--jobs",
        1,
        "--out",
        tmp_path / "o",
    ]
    result = cli(*words)
    figures, runs = json.loads((tmp_path / "o" / "optimisation.json").read_text()), runs_in(tmp_path / "o")
    assert (result.exit_code, figures["verdict"]) == (0, "gain")
    assert 1 < load_scenario(tmp_path / "o" / "best.toml").exits[0].shape.geometry.centroid.x < 7
    assert [test["model"] for test in figures["tests"]] == ["fuzzy", "social-force"]
    assert figures["seeds"]["fresh"][0] > figures["seeds"]["final_seeds"][1]
    assert len(runs) == figures["runs"] <= 64
    assert {run["status"] for run in runs} == {"done"}  # beyond -17 it would leave the wall, which costs no run
    page = (tmp_path / "o" / "report.html").read_text()
    assert "As drawn" in page and "The best that was found" in page and "past the end of its wall" in page
    assert "<i>hall" not in page
    assert cli(*words).stdout == result.stdout and runs_in(tmp_path / "o") == runs


def test_where_nothing_can_be_gained_nothing_is_claimed(tmp_path):
    setup = hall(SOUTH | NORTH).with_settings({"floor.obstacles": [box(15, 3, 15.4, 3.4)]})
    found = optimise(setup, {"floor.obstacles.0.x": (14, 19)}, runs=32, jobs=1, out=tmp_path)
    assert not found.gains and found.figures["verdict"] == "chance"
    assert "within chance" in (tmp_path / "report.html").read_text()


def test_a_limit_on_the_total_width_is_kept_and_costs_no_run(tmp_path):
    ranges = {"exits.south.width": (0.7, 2), "exits.north.width": (0.7, 2)}
    found = optimise(
        hall(SOUTH | NORTH, 30), ranges, limits=f"{WIDTHS}<=2.4", runs=48, jobs=1, out=tmp_path, report=False
    )
    totals = found.layouts[list(ranges)].sum(axis=1)
    assert ((totals > 2.4 + 1e-9) == (found.layouts["outcome"] == "refused")).all() and totals.max() > 2.4
    assert found.figures["best"]["exits.north.width"] > 1.3 and sum(found.figures["best"].values()) <= 2.4 + 1e-9


def test_two_aims_give_the_layouts_that_no_other_beats(tmp_path):
    aims = ["evacuation_time", "exits.north.width"]
    found = optimise(hall(NORTH, 30), {aims[1]: (0.7, 3)}, aims=aims, runs=40, jobs=1, out=tmp_path)
    front = found.layouts.query("unbeaten").sort_values(aims[1])
    assert len(front) > 3 and front["evacuation_time"].is_monotonic_decreasing
    assert front[aims[1]].min() < found.figures["best"][aims[1]] < front[aims[1]].max()


def test_alternatives_are_each_run_once_and_one_that_leaves_people_or_cuts_them_off_never_wins(tmp_path):
    walls = {"open": [box(15, 2, 15.2, 5).wkt], "cuts off": [box(3, 0, 3.2, 5).wkt]}
    ranges = {"floor.obstacles": list(walls.values()), "run.duration": [3, 100, 200]}
    found = optimise(hall(), ranges, aims="simulated_time", runs=100, jobs=1, out=tmp_path, report=False)
    assert sorted(found.layouts["outcome"]) == ["meets the limits"] * 2 + ["people remained"] + ["refused"] * 3
    assert found.figures["best"]["floor.obstacles"] == walls["open"] and found.best.run.duration > 3


def test_a_gain_with_one_model_alone_is_not_confirmed():
    gain = {"model": "fuzzy", "gain": 5.0, "interval": [4.0, 6.0], "finding": "gain"}
    assert verdict_of([gain, gain], "s")[0] == "gain"
    assert verdict_of([gain, gain | {"finding": "chance"}], "s")[0] == verdict_of([gain], "s")[0] == "unconfirmed"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aims": "evacuation_tmie"}, "Did you mean 'evacuation_time'"),
        ({"aims": SLIDE}, "must be a figure"),
        ({"aims": ["a", "b", "c"]}, "one aim or two"),
        ({"limits": "peak_density"}, "write it as in"),
        ({"limits": "exits.south.width<=1"}, "neither a figure nor a number that is varied"),
        ({"limits": f"{SLIDE}>=1"}, "None of the .* passes the limit"),
        ({"runs": 5}, "24 or more"),
        ({"seeds": 300}, "give from 1 to"),
        ({"second_model": "fuzzy"}, "no other walking model"),
    ],
)
def test_mistakes_are_named(tmp_path, options, message):
    with pytest.raises(ScenarioError, match=message):
        optimise(hall(), {SLIDE: (-10, 0)}, out=tmp_path, jobs=1, **options)


def test_a_misspelt_key_is_named(tmp_path):
    with pytest.raises(ScenarioError, match="Did you mean 'south'"):
        optimise(hall(), {"exits.suoth.slide": (-10.5, 0)}, out=tmp_path, jobs=1)


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    result = cli("optimise", "room", "--range", "exits.0.slide=0,1", "--out", tmp_path / "out")
    assert result.exit_code == 2 and 'pip install ".[optimise]"' in result.output
    assert not (tmp_path / "out").exists()
