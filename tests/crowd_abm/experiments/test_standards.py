"""Each standard test that counts as a pass is failed by a model that is wrong in what it tests."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from shapely import box

from agents.journeys.journeys import Journeys
from agents.journeys.stairs import Stairs
from crowd_abm import CrowdModel, verify
from crowd_abm.experiments.realism.verifying import STANDARDS, judged
from crowd_abm.features.groups.feature import Groups
from spaces.crowd.people import NO_TARGET

BY_NAME = {standard.name.split(",")[0]: standard for standard in STANDARDS}
REPORTED = ["RiMEA 4", "IMO 4", "RiMEA 8", "RiMEA 14"]


def after_each_step(fault):
    step = CrowdModel.step

    def faulty_step(model):
        step(model)
        fault(model)

    return CrowdModel, "step", faulty_step


def cut_the_corner(model):
    people = model.space.people
    for row in np.flatnonzero((people["x"] > 8) & (people["y"] < 2))[:1]:
        people["x"][row], people["y"][row] = 11, 6


def lose_the_counterflow(model):
    for agent in [agent for agent in model.agents if agent.unique_id > 100]:
        agent.remove()


def forget_the_exits(model):
    if model.steps == 1:
        model.journeys.exits[:] = NO_TARGET
        model.journeys.think_again(model.space.present)


IGNORES_DESIRED_SPEEDS = {"run.model": "markov", "run.preset": "paper"}
WRONG_MODELS = {
    "RiMEA 1": IGNORES_DESIRED_SPEEDS,
    "RiMEA 7": IGNORES_DESIRED_SPEEDS,
    "RiMEA 5": (Journeys, "are_delayed", lambda self, rows, time: np.zeros(len(rows), bool)),
    "RiMEA 6": after_each_step(cut_the_corner),
    "IMO 8": after_each_step(lose_the_counterflow),
    "RiMEA 9": {"crowds.0.exit": "exit 1"},  # overlooks the other exits
    "RiMEA 10": after_each_step(forget_the_exits),
    "RiMEA 11": {"run.exit_choice": "nearest"},  # takes no notice of queues
    "RiMEA 12": {"models.fuzzy.doorway_flow": 0.5},  # an exit passes far less than a passage
    "RiMEA 15": {
        "zones": [{"area": box(20, 30, 40, 50) | box(19, 30, 20, 31), "factor": 0.2}]
    },  # crawls after a corner
    "RiMEA 2 and 3": (Stairs, "slow", lambda *_: None),
    "RiMEA 13": {"models.fuzzy.comfort_distance": 0.6, "models.fuzzy.closing_up": 0},  # never closes up
    "ISO 12": {"models.fuzzy.doorway_flow": 0.05},  # the flow has a cap
    "NIST 2.7": {"lifts.0.door_time": 0.1},  # the doors take no time
    "NIST 2.9": (Groups, "observe", lambda self: None),
    "NIST 2.10": {"crowds.0.profiles": None, "crowds.0.speed": 1.25},  # a wheelchair is like anyone else
    "NIST 3.2": {"crowds.0.follows": 0},
    "NIST 3.3": {"crowds.0.knows": []},
    "ISO 18": {"fire.speed_law": "fridolf"},
    "ISO 19": {"hazards.0.co2": 1},  # takes the same breathing everywhere
}
SLOW = ["RiMEA 9", "RiMEA 11", "RiMEA 15", "NIST 3.2", "NIST 3.3", "ISO 19"]


def test_every_test_that_counts_has_a_wrong_model():
    assert sorted([*WRONG_MODELS, *REPORTED]) == sorted(BY_NAME)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in SLOW)) for name in WRONG_MODELS]
)
def test_a_wrong_model_fails(name, tmp_path, monkeypatch):
    standard, wrong = BY_NAME[name], WRONG_MODELS[name]
    cases, settings = standard.cases(), wrong if isinstance(wrong, dict) else {}
    if not settings:
        monkeypatch.setattr(*wrong)
    cases = {label: case.with_settings(settings) for label, case in cases.items()}
    once = dataclasses.replace(standard, cases=lambda: cases, seeds=1)
    monkeypatch.setattr("crowd_abm.experiments.realism.verifying.STANDARDS", [once])
    (row,) = verify(settings.get("run.model", "fuzzy"), out=tmp_path, jobs=1).itertuples()
    (runs,) = map(pd.read_csv, tmp_path.glob("*/runs.csv"))
    assert (row.verdict, set(runs["status"])) == ("fail", {standard.status})  # by its criterion, and not by an error


def test_a_figure_that_is_only_reported_is_no_pass(tmp_path, monkeypatch):
    monkeypatch.setattr("crowd_abm.experiments.realism.verifying.STANDARDS", [BY_NAME["RiMEA 1"], BY_NAME["IMO 4"]])
    table = verify("fuzzy", out=tmp_path, jobs=1)
    assert table["verdict"].tolist() == ["pass", "reported"]
    assert table["measured"][1].endswith("over the limit")
    assert "1 of 1<" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("times", "status", "expected"),
    [
        ([40] * 2 + [30] * 8, "done", ("30.0 s; met on 8 of 10 seeds", "pass")),
        ([30] * 7 + [40] * 3, "done", ("40.0 s; met on 7 of 10 seeds", "fail")),
        ([30] * 10, "stuck", ("1 people never left; met on 9 of 10 seeds", "fail")),
    ],
)
def test_a_verdict_rests_on_many_seeds(times, status, expected):
    runs = pd.DataFrame({"seed": range(10), "label": "", "evacuation_time": times, "error": None, "remaining": 1})
    assert judged(BY_NAME["RiMEA 1"], runs.assign(status=["done"] * 9 + [status])) == expected
