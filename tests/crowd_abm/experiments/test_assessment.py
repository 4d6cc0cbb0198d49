import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest
from shapely import LineString, box

from crowd_abm import CrowdModel, ScenarioError, assess, load_scenario
from crowd_abm.experiments.assessment import percentile
from crowd_abm.experiments.assessment.cases import observed
from crowd_abm.experiments.assessment.congestion import Congestion, over_runs
from crowd_abm.experiments.assessment.hand_calculation import beside_the_simulation, hand_flow
from crowd_abm.experiments.assessment.losses import losses_of
from crowd_abm.experiments.sweeps.tables import DETAILS
from helpers import cli, finished, scenario, wait_for

EXITS = {"west": [(0, 2), (0, 3.2)], "<b>east</b>": [(12, 2), (12, 2.8)]}


def hall(people=30, exits=EXITS, crowd=None, **tables):
    crowds = [{"count": people, "area": box(0, 0, 12, 6)} | (crowd or {})]
    return scenario(box(0, 0, 12, 6), exits, crowds, **tables)


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hall")
    (folder / "hall.toml").write_text(hall(crowd={"exit": "west"}).to_toml())

    def command(*words):
        result = cli("assess", folder / "hall.toml", "--seeds", 4, "--jobs", 1, "--out", folder / "out", *words)
        figures = folder / "out" / "assessment.json"
        return result, json.loads(figures.read_text()) if figures.exists() else None, folder / "out"

    return command


def test_a_design_passes_with_each_exit_lost_and_says_that_it_took_design(assessed):
    result, figures, out = assessed("--limit", 100, "--travel", 8)
    assert (result.exit_code, figures["passes"], figures["preset"]) == (0, True, "design")
    assert "preset design" in result.output
    assert [case["discounted"] for case in figures["cases"]] == [None, "west", "<b>east</b>"]
    drawn, narrow, wide = (case["p95"] for case in figures["cases"])
    assert narrow > 1.3 * drawn  # the crowd was bound for the west exit, and takes the other
    assert wide == pytest.approx(drawn, rel=0.1)
    page = (out / "report.html").read_text()
    first_page = page.partition("</section>")[0]
    assert "The design passes" in first_page and "only 4 runs" in first_page and "sets off at once" in first_page
    assert "<b>east" not in page and "&lt;b&gt;east" in page
    assert load_scenario(out / "scenario.toml").run.preset == "design"


def test_the_exit_status_tells_a_fail_from_an_error_and_new_limits_need_no_runs(assessed):
    _, figures, out = assessed("--no-report")
    journal, (drawn, narrow, _) = (out / "journal.jsonl").read_text(), (case["p95"] for case in figures["cases"])
    result, figures, _ = assessed("--no-report", "--limit", (drawn + narrow) / 2)
    assert (result.exit_code, [case["passes"] for case in figures["cases"]]) == (3, [True, False, True])
    result, figures, _ = assessed("--no-report", "--travel", 6)
    assert result.exit_code == 3 and "longest walk to an exit" in figures["failures"][0]
    assert (out / "journal.jsonl").read_text() == journal
    for words, message in [(("--limit", "nan"), "0 or more"), (("--keep", "wset"), "Did you mean 'west'")]:
        result = assessed(*words)[0]
        assert result.exit_code == 2 and message in result.output


def test_whoever_is_stuck_fails_the_design_unless_the_exit_is_kept(tmp_path):
    setup = hall(5, {"only": EXITS["west"]}, run={"stuck_after": 5})
    found = assess(setup, out=tmp_path / "a", seeds=2, jobs=1, limit=500)
    lost = found.figures["cases"][1]
    assert not found.passes
    assert (lost["not_emptied"], lost["most_left_behind"], lost["p95"], lost["mean"]) == ({"stuck": 2}, 5, None, None)
    kept = assess(setup, out=tmp_path / "b", seeds=2, jobs=1, keep=["only"], settings={"run.preset": "measured"})
    assert kept.passes and len(kept.figures["cases"]) == 1 and kept.figures["preset"] == "measured"
    assert "never to be lost" in (tmp_path / "b" / "report.html").read_text()


def test_one_run_in_a_hundred_that_does_not_empty_is_not_dropped():
    rows = [{"status": "done", "evacuation_time": 10.0}] * 99 + [{"status": "stuck", "evacuation_time": None}]
    assert max(times := percentile.times_of(rows)) == math.inf and len(times) == 100
    assert percentile.UntilConverged(50, most=500).wanted(rows) == 100


def test_a_fire_gives_the_margin_and_the_incapacitated_fail(tmp_path):
    def with_fire(name, margin=0.0, **air):
        setup = hall(5, hazards=[{"area": box(0, 0, 12, 6)} | air])
        return assess(setup, out=tmp_path / name, seeds=1, jobs=1, keep=list(EXITS), margin=margin)

    late = {"times": [0, 100, 101], "temperature": [20, 20, 200]}
    case = (found := with_fire("late", **late)).figures["cases"][0]
    assert found.passes and case["fire"]["margin"] == pytest.approx(100.2 - case["most"], abs=1)
    assert not with_fire("late", margin=99, **late).passes
    deadly = with_fire("deadly", times=[0], temperature=[900])
    assert "incapacitated" in deadly.figures["failures"][0]


@pytest.mark.long
def test_seeds_are_added_until_the_percentile_has_converged(tmp_path):
    setup = hall(2, crowd={"delay": {"mean": 100, "sd": 3}})
    case = assess(setup, out=tmp_path, jobs=1, keep=list(EXITS), report=False).figures["cases"][0]
    low, high = case["p95_interval"]
    assert case["converged"] and 50 <= case["runs"] < 500
    assert low <= case["p95"] <= high <= low + 0.05 * case["p95"]
    wide = [{"status": "done", "evacuation_time": time} for time in np.random.default_rng(1).lognormal(5, 0.3, 50)]
    assert percentile.UntilConverged(50, most=500).wanted(wide) == 100


@pytest.mark.parametrize("count", [5, 20, 50, 100])
def test_the_interval_holds_the_true_percentile(count):
    samples, true = np.random.default_rng(count).lognormal(5, 0.2, (300, count)), math.exp(5 + 1.645 * 0.2)
    assert np.mean([low <= true <= high for low, high in map(percentile.interval, samples.tolist())]) >= 0.92
    assert percentile.percentile(list(range(1, 101))) == 96


def test_the_hand_calculation_matches_a_worked_example():
    """300 people go down a stair of 1.5 m, and through a door of 0.9 m.

    The flow is greatest at 1 / (2 × 0.266) = 1.88 people/m², where the speed is k / 2.
    Stair: 1.88 × 1.08 / 2 = 1.015 a second and metre; 1.5 - 0.3 = 1.2 m pass 1.218; 300 / 1.218 = 246.3 s.
    Door:  1.88 × 1.40 / 2 = 1.316 a second and metre; 0.9 - 0.3 = 0.6 m pass 0.789; 300 / 0.789 = 380.0 s.
    """
    use = {"floor": "ground", "x": 0.0, "y": 0.0, "people": 300, "span": 250.0, "flow": 1.2, "jammed": 240.0}
    run = [use | {"name": kind, "kind": kind, "width": width} for kind, width in [("stair", 1.5), ("door", 0.9)]]
    door, stair = beside_the_simulation([run])
    assert (door["hand_flow"], door["hand_time"]) == pytest.approx((0.789, 380.0), rel=1e-3)
    assert (stair["hand_flow"], stair["hand_time"]) == pytest.approx((1.218, 246.3), rel=1e-3)
    assert (door["differs"], stair["differs"]) == ("quicker", None)
    slow = [[run[0] | {"flow": 0.5, "jammed": jammed}] for jammed in (240.0, 0.0)]
    assert [beside_the_simulation([own])[0]["differs"] for own in slow] == ["slower", None]
    assert hand_flow("door", 0.25) == 0


@pytest.mark.parametrize(("preset", "differs"), [("design", None), ("measured", "quicker")])
def test_a_laboratory_crowd_is_flagged_against_the_hand_calculation(preset, differs):
    model = CrowdModel(hall(80, {"out": [(0, 2), (0, 3.1)]}), preset=preset)
    (row,) = beside_the_simulation([observed(model)[DETAILS]["passages"]])
    assert (row["name"], row["people"], row["width"], row["is_full"]) == ("out", 80, 1.1, True)
    assert row["differs"] == differs


@pytest.mark.parametrize(("heads", "places"), [(16, 0), (17, 1)])
def test_congestion_begins_above_four_people_to_the_square_metre(heads, places):
    spots = [(4.2 + 0.4 * (n % 5), 2.2 + 0.5 * (n // 5)) for n in range(heads)]
    people = "x,y\n" + "".join(f"{x:.2f},{y:.2f}\n" for x, y in spots)
    model = CrowdModel(scenario(box(0, 0, 12, 6), EXITS, [{"people": people, "delay": 100}]))
    congestion = Congestion(model.space)
    while model.elapsed < 8:
        model.step()
        congestion.observe()
    found = congestion.places()
    assert [(place["x"], place["y"], place["seconds"]) for place in found] == [(5, 3, 8)] * places
    assert [place["significant_runs"] for place in over_runs([(found, 79), (found, 81), ([], 9)])] == [1] * places


def test_a_stairwell_is_lost_whole_and_so_is_a_double_door():
    def stair(name, lower, upper, x):
        flights = [{"foot": LineString([(x, 1), (x + 1, 1)]), "head": LineString([(x, 5), (x + 1, 5)])}]
        return {"name": name, "lower": lower, "upper": upper, "flights": flights}

    settings = {
        "floor": None,
        "floors": [{"name": str(n), "elevation": 3 * n, "walkable": box(0, 0, 12, 6)} for n in range(3)],
        "stairs": [stair("a2", "1", "2", 2), stair("b", "0", "1", 8), stair("a1", "0", "1", 2)],
        "exits": [{"name": f"leaf {y}", "floor": "0", "shape": LineString([(0, y), (0, y + 1)])} for y in (1, 2)],
        "crowds.0.floor": "0",
    }
    losses = losses_of(hall().with_settings(settings), ())
    assert [loss.names for loss in losses] == [["leaf 1", "leaf 2"], ["b"], ["a1", "a2"]]


def test_nobody_takes_a_lost_stair_or_keeps_to_a_lost_exit_of_their_list():
    tower = finished("tower", settings={"floors.1.storeys": 2, "crowds.0.count": 10, "stairs.0.lost": True})
    assert tower.summary()["status"] == "done" and tower.setup.version == 3
    assert {name: bool(count) for name, count in tower.stair_counts.items()} == {
        name: name.startswith("south-east") for name in tower.stair_counts
    }
    listed = scenario(box(0, 0, 12, 6), EXITS, [{"people": "x,y,exit\n2,3,west\n3,3,\n"}])
    assert finished(listed, settings={"exits.west.lost": True}).exit_counts == {"west": 0, "<b>east</b>": 2}


def test_an_endless_floor_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="endless"):
        assess("corridor", out=tmp_path)


@pytest.mark.long
@pytest.mark.parametrize(
    ("words", "answer"),
    [
        (["assess", "--max-seeds", "60"], "assessment.json"),
        (["optimise", "--runs", "80", "--range", "exits.west.slide=-2,2"], "optimisation.json"),
    ],
)
def test_killed_again_and_again_both_commands_resume_to_the_same_answer(tmp_path, words, answer):
    (tmp_path / "hall.toml").write_text(hall().to_toml())
    words, journal = [*words, tmp_path / "hall.toml", "--out"], tmp_path / "killed" / "journal.jsonl"
    assert cli(*words, tmp_path / "unbroken", "--jobs", 1).exit_code == 0
    runs = (tmp_path / "unbroken" / "journal.jsonl").read_text().count("\n")
    for done in (1, runs // 2, runs - 8, runs):
        with subprocess.Popen([sys.executable, "-m", "crowd_abm", *words, journal.parent, "--jobs", "2"]) as process:
            wait_for(lambda done=done: journal.exists() and journal.read_text().count("\n") >= done, process)
            process.send_signal(signal.SIGKILL)
    assert cli(*words, journal.parent).exit_code == 0
    assert journal.read_text().count("\n") == runs
    assert (journal.parent / answer).read_text() == (tmp_path / "unbroken" / answer).read_text()
