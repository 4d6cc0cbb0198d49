import numpy as np
import pandas as pd
import pytest
from scipy import stats

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdError, CrowdModel, calibrate, reproduce
from crowd_abm.experiments.papers import corridors, liu, zhou
from crowd_abm.experiments.papers.claims import Claim, at_least, judged, within
from crowd_abm.experiments.papers.experiment import Experiment
from crowd_abm.experiments.papers.reproducing import PAPERS
from crowd_abm.experiments.papers.verdicts import as_printed
from crowd_abm.features.gates.choice import GATE_PRESETS
from crowd_abm.report.pictures import weidmann
from crowd_abm.scenario.builtin import room


@pytest.mark.long
def test_a_quick_run_judges_every_claim_and_resumes(tmp_path):
    claims = reproduce(out=tmp_path, quick=True)
    assert set(claims["paper"]) == set(PAPERS)
    assert set(claims["verdict"]) == set(claims["as_printed"]) == {"reproduced", "not reproduced", "not testable"}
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


@pytest.mark.parametrize("paper", PAPERS)
def test_as_printed_nothing_is_left_of_what_the_search_chose(paper):
    printed_values = {"moore_distance", "takes_likeliest", "sees_whole_queue", "width_exponent"}  # the last is unused
    experiment = PAPERS[paper].EXPERIMENTS[-1]
    preset, *_, printed = (case.scenario for case in experiment.cases(True, [{}, as_printed(PAPERS[paper].ADDITIONS)]))
    if paper == "gao":
        pairs = [
            (a.choice_under("paper"), b.choice_under("paper")) for a, b in zip(preset.gates, printed.gates, strict=True)
        ]
        searched = GATE_PRESETS["paper"]
    else:
        pairs = [(preset.parameters(experiment.model), printed.parameters(experiment.model))]
        searched = WALKING_MODELS[experiment.model].presets["paper"]
    assert pairs and all(getattr(a, n) != getattr(b, n) for a, b in pairs for n in searched.keys() - printed_values)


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


def test_a_verdict_that_other_seeds_could_turn_is_undecided_and_each_figure_has_its_interval():
    def table_2(mean, sd=1.0, seeds=100):
        times = np.r_[stats.norm.ppf(np.linspace(0.005, 0.995, seeds), mean, sd), [32.4] * seeds]
        runs = pd.DataFrame({"exits": np.repeat([2, 3], seeds), "seed": [*range(seeds)] * 2, "evacuation_time": times})
        return judged(liu.judge_table_2, runs)[0]

    limit = 1.1 * 36.7
    verdicts = [table_2(limit + off).verdict for off in (-0.4, -0.1, 0.1, 0.4)]
    assert verdicts == ["reproduced", "undecided", "undecided", "not reproduced"]
    assert table_2(38, sd=2).found == "38.0 ± 0.4, 32.4 ± 0.0 s"
    assert table_2(38, sd=1e-9, seeds=1).found == "38.0, 32.4 s"


def test_a_jam_is_neither_a_lane_nor_a_slower_evacuation():
    jam = pd.DataFrame({"order": [0.9], "chance": 0.2, "lanes": 4, "speed": 0.05})
    stuck = pd.DataFrame({"desired_speed": [0.6, 1.5, 5.0], "evacuation_time": [200, 100, None]})
    stuck_between = pd.DataFrame({"desired_speed": [0.6, 1.5, 2.5, 5.0], "evacuation_time": [200, 100, None, 150]})
    assert zhou.judge_speeds(stuck_between)[1].verdict == "not reproduced"
    assert zhou.judge_lanes(jam)[0].verdict == zhou.judge_speeds(stuck)[1].verdict == "not reproduced"


def test_a_mixture_has_no_lanes_and_a_heap_of_overlapping_walkers_is_no_arch():
    mixture = pd.DataFrame({"order": [0.25], "chance": 0.2, "lanes": 4, "speed": 1.0})
    assert zhou.judge_lanes(mixture)[1].verdict == "not reproduced"
    crowds = [pd.DataFrame({"roundness": [1], "density": d, "speed": v}) for d, v in [(3, 0.2), (7, 0.2), (3, 0.8)]]
    assert [zhou.judge_arch(runs)[0].holds for runs in crowds] == [True, False, False]


def toy(*criteria, **keys):
    """An experiment whose claims are about the mean time in which a few people leave a room."""

    def judge(runs):
        time = runs["evacuation_time"].mean()
        return [Claim("Quick", "", [criterion(time)], "{:.1f} s", [time]) for criterion in criteria]

    def make():
        return room(people=6, size=6).with_settings({"run.model": "cellular"})

    return Experiment("toy", "Fig. 1", "Toy", "cellular", make, {}, judge, lambda *_: None, seeds=4, **keys)


def test_seeds_are_picked_and_added_until_a_claim_is_decided_and_attempts_explain_a_failure(tmp_path, monkeypatch):
    attempts = [{"models.cellular.time_step": 0.1}, {"models.cellular.time_step": 1.0}]
    monkeypatch.setattr(liu, "EXPERIMENTS", [toy(lambda time: at_least(3, time), attempts=attempts)])
    (claim,) = reproduce("liu", out=tmp_path, seed=70, jobs=1).to_dict("records")
    found = [claim[key] for key in ("verdict", "seeds", "holds_with", "fails_with")]
    assert found == ["not reproduced", 4, "time_step 0.1", "time_step 1.0"]
    runs = pd.read_csv(tmp_path / "liu-toy-seed-70" / "runs.csv")
    assert runs["seed"].tolist() == [70, 71, 72, 73]

    toss = np.random.default_rng(0).normal
    monkeypatch.setattr(liu, "EXPERIMENTS", [toy(lambda _: toss())])
    for _ in range(2):  # the second call resumes
        (claim,) = reproduce("liu", out=tmp_path, jobs=1).to_dict("records")
        assert (claim["verdict"], claim["seeds"]) == ("undecided", 16)


def test_a_claim_is_judged_as_printed_too_and_names_the_additions_that_it_needs(tmp_path, monkeypatch):
    additions = {"haste": {"models.cellular.time_step": 1.0}, "swaps": {"models.cellular.swap_probability": 0.0}}
    monkeypatch.setattr(liu, "ADDITIONS", additions)
    limits = [lambda time, limit=limit: at_least(limit, time) for limit in (100, 7.5, 1)]
    monkeypatch.setattr(liu, "EXPERIMENTS", [toy(*limits)])
    reproduce("liu", out=tmp_path, jobs=1)
    claims = pd.read_csv(tmp_path / "claims.csv", keep_default_na=False)
    assert claims[["as_printed", "verdict", "needs"]].to_numpy().tolist() == [
        ["reproduced", "reproduced", "nothing"],
        ["not reproduced", "reproduced", "haste"],
        ["not reproduced", "not reproduced", ""],
    ]
    assert claims["aim_of_fit"].all() and "models.cellular.time_step=1.0" in (tmp_path / "report.html").read_text()


def test_calibrate_finds_values_under_which_a_papers_claims_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(liu, "EXPERIMENTS", [toy(lambda time: within(0.25, time, 8))])
    plan = 'paper = "liu"\nmodel = "cellular"\npreset = "paper"\ngenerations = 3\npopulation = 6\n[parameters]\n'
    (tmp_path / "plan.toml").write_text(plan + 'time_step = [0.2, 1.0]\n"run.duration" = [100, 200]')
    result = calibrate(tmp_path / "plan.toml", out=tmp_path / "fit", jobs=1)
    assert result.errors["before"][0] > 0.1 and result.errors["after"][0] == 0
    assert f"--set run.duration={result.values['run.duration']}" in result.preset_file.read_text()
    assert CrowdModel("room", model="cellular", preset=str(result.preset_file)).time_step == result.values["time_step"]
    (tmp_path / "plan.toml").write_text(plan.replace("cellular", "fuzzy") + "radius = [0.2, 0.3]")
    with pytest.raises(CrowdError, match="need 'cellular'"):
        calibrate(tmp_path / "plan.toml", out=tmp_path / "other")


def test_lanes_are_told_from_a_mixture():
    rng = np.random.default_rng(0)
    y = rng.uniform(0, 8, 400)
    way = np.where(y // 2 % 2, 1, -1)
    assert corridors.lane_count(y, way, 8) == 4
    assert corridors.lane_order(y, way) > 0.7 > 0.1 > corridors.lane_order(y, rng.permutation(way))


def test_an_unknown_paper_is_named(tmp_path):
    with pytest.raises(CrowdError, match="Did you mean 'zhou'"):
        reproduce("zou", out=tmp_path)
