import numpy as np
import pandas as pd
import pytest

from crowd_abm import CrowdError, reproduce
from crowd_abm.experiments.papers import corridors, liu, zhou
from crowd_abm.experiments.papers.reproducing import PAPERS
from crowd_abm.report.pictures import weidmann


def test_a_quick_run_judges_every_claim_and_resumes(tmp_path):
    claims = reproduce(out=tmp_path, quick=True)
    assert set(claims["paper"]) == set(PAPERS)
    assert set(claims["verdict"]) == {"reproduced", "not reproduced", "not testable"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == sum(len(paper.EXPERIMENTS) for paper in PAPERS.values())
    journal = (tmp_path / "liu-heat-quick" / "journal.jsonl").read_bytes()
    assert reproduce("Liu", out=tmp_path, quick=True, jobs=1).equals(
        claims.query("paper == 'liu'").reset_index(drop=True)
    )
    assert (tmp_path / "liu-heat-quick" / "journal.jsonl").read_bytes() == journal


@pytest.mark.parametrize("paper", PAPERS)
def test_every_full_case_is_a_valid_scenario_with_the_paper_preset(paper):
    presets = {case.scenario.run.preset for experiment in PAPERS[paper].EXPERIMENTS for case in experiment.cases(False)}
    assert presets == {"paper"}


def test_verdicts_follow_the_data():
    def faster_is_slower(*times):
        runs = pd.DataFrame({"desired_speed": [0.6, 1.5, 5.0], "evacuation_time": times})
        return zhou.judge_speeds(runs)[1].verdict

    def table_2(*times):
        return liu.judge_table_2(pd.DataFrame({"exits": [2, 2, 3], "evacuation_time": times}))[0].verdict

    def diagram(offset):
        densities = np.array([0.5, 1, 2])
        return corridors.like_weidmann(
            pd.DataFrame({"density": densities, "speed": weidmann(densities) + offset})
        ).verdict

    assert {faster_is_slower(200, 100, 120), table_2(36, 38, 32), diagram(0.1)} == {"reproduced"}
    assert {faster_is_slower(200, 100, 105), table_2(36, 38, 40), table_2(36, None, 32), diagram(0.3)} == {
        "not reproduced"
    }


def test_lanes_are_told_from_a_mixture():
    rng = np.random.default_rng(0)
    y = rng.uniform(0, 8, 400)
    way = np.where(y // 2 % 2, 1, -1)
    assert corridors.lane_count(y, way, 8) == 4
    assert corridors.lane_order(y, way) > 0.7 > 0.1 > corridors.lane_order(y, rng.permutation(way))


def test_an_unknown_paper_is_named(tmp_path):
    with pytest.raises(CrowdError, match="Did you mean 'zhou'"):
        reproduce("zou", out=tmp_path)
