import tomllib

import numpy as np
import pytest
from skfuzzy import control
from typer.testing import CliRunner

import crowd_abm
from crowd_abm import Column, CrowdModel, FuzzyPedestrian, Results, RuleError, Scenario, ScenarioError, States
from crowd_abm.cli import app
from crowd_abm.features.rules.columns import NUMBERS

SMALL = {"crowds.0.count": 30, "run.duration": 8}
STAND = {"rules.following.rules": ["always speed is stand"], "rules.goal_speed.rules": ["always speed is stationary"]}
ANXIETY = {
    "inputs": {"density": {"low": [0, 0, 1, 2], "high": [1, 3, 8, 8]}},
    "outputs": {"anxiety": {"low": [0, 0, 0.5], "high": [0.5, 1, 1]}},
    "rules": ["if density is low then anxiety is low", "if density is high then anxiety is high"],
}


def after_a_run(scenario="room", **arguments):
    model = CrowdModel(scenario, settings=SMALL | arguments.pop("settings", {}), **arguments)
    model.run_model()
    return model


def places(model):
    return model.people()[["x", "y"]].to_numpy()


@pytest.mark.parametrize("preset", ["paper", "measured", "design"])
@pytest.mark.parametrize("model", ["fuzzy", "markov", "social-force"])
def test_every_base_printed_and_read_back_gives_the_same_run(model, preset):
    pasted = tomllib.loads(crowd_abm.rules_as_text(model, {"run.preset": preset}))
    settings = {"run.exit_choice": "fuzzy", "run.model": model, "run.preset": preset}
    settings["crowds.0.groups"] = {"1": 1, "3": 1}
    for scenario in ("three-exits", "counterflow", "corridor"):
        usual, read_back = after_a_run(scenario, settings=settings), after_a_run(scenario, settings=settings | pasted)
        assert np.array_equal(places(usual), places(read_back), equal_nan=True)
        assert read_back.warnings == usual.warnings
    assert {"exit_choice", "following", "passing"} <= pasted["rules"].keys()


def test_pasting_all_the_rules_of_a_model_gives_no_warning_and_changing_an_unused_one_does():
    pasted = tomllib.loads(crowd_abm.rules_as_text("fuzzy"))
    assert CrowdModel(settings=SMALL | pasted).warnings == []
    pasted["rules"]["exit_choice"]["rules"].pop()
    assert "rules.exit_choice: it has no effect" in CrowdModel(settings=SMALL | pasted).warnings[0]
    assert "while `time_gap` is 0" in CrowdModel(preset="paper", settings=SMALL | STAND).warnings[0]


@pytest.mark.parametrize("scenario", ["corridor", "gates-symmetric", "tower"])
def test_every_built_in_column_can_be_an_input_on_any_kind_of_floor(scenario):
    terms, out = {"low": [0, 0, 9], "high": [0, 9, 9]}, {"no": [-1, 0, 1], "yes": [0, 1, 2]}
    bases = {
        f"by_{name}": {
            "inputs": {name: terms} if name in NUMBERS else {},
            "outputs": {f"by_{name}": out},
            "rules": [f"if {name} is {term} then by_{name} is yes", f"if {name} is not {term} then by_{name} is no"],
        }
        for name, term in (dict.fromkeys(NUMBERS, "high") | {"exit": "none", "activity": "walking"}).items()
    }
    model = CrowdModel(scenario, settings={"rules": bases})
    model.run_for(30)
    people = model.people().dropna(subset="activity")
    assert (people["by_activity"].round() == (people["activity"] == "walking")).all()
    assert people["by_exit"].round().min() == (scenario == "corridor")
    assert people.sort_values("desired_speed")["by_desired_speed"].round(3).is_monotonic_increasing


def test_replaced_rules_act_and_are_quoted_in_the_users_words():
    words = "ALWAYS Speed is Stationary"
    rules = {f"rules.{base}_speed.rules": [words] for base in ("avoid", "path", "goal")}
    model = after_a_run(preset="paper", settings=rules)
    assert model.people()["distance"].mean() < 0.1 * 8 * 1.34
    reading = model.pedestrian(1).explain()["rules"]["goal_speed"]
    assert (reading["texts"], [rule["strength"] for rule in reading["fired"]]) == ([words], [1.0])


def test_added_rules_and_changed_terms_keep_the_rest_of_a_base():
    change = {"add": ["if front is far then speed is slow"], "outputs": {"speed": {"slow": [0.1, 0.2, 0.3]}}}
    text = crowd_abm.rules_as_text("room", {"rules.avoid_speed": change}, only=["avoid_speed"])
    base = tomllib.loads(text)["rules"]["avoid_speed"]
    assert len(base["rules"]) == 4
    assert list(base["outputs"]["speed"]) == ["stationary", "slow", "fast"]
    assert base["outputs"]["speed"]["slow"] == [0.1, 0.2, 0.3]


def test_a_base_of_ones_own_fills_a_column_that_a_built_in_base_can_ask_about():
    freezing = {
        "inputs": {"anxiety": {"calm": [0, 0, 0.3, 0.6], "high": [0.3, 0.6, 1, 1]}},
        "rules": ["if anxiety is calm then speed is run", "if anxiety is high then speed is stand"],
    }
    settings = {"crowds.0.count": 200, "run.duration": 20, "rules.anxiety": ANXIETY}
    assert after_a_run(settings=settings | {"crowds.0.count": 10, "run.duration": 1}).people()["anxiety"].max() < 0.3
    people = after_a_run(settings=settings).people().query("exit_time.isna()")
    from_door = np.hypot(people["x"] - 15, people["y"] - 7.5)
    assert people["anxiety"][from_door < 2].mean() > 0.7
    frozen = after_a_run(settings=settings | {"rules.following": freezing})
    assert sum(frozen.exit_counts.values()) < 0.75 * (200 - len(people))


def test_rules_can_ask_about_the_columns_and_states_of_a_class():
    class Visitor(FuzzyPedestrian):
        mood = States("calm", "tired")
        load = Column(0.0)

    pace = {
        "scales_speed": True,
        "inputs": {"load": {"none": [0, 0, 1], "heavy": [0, 1, 1]}},
        "outputs": {"pace": {"none": [-0.1, 0, 0.1], "full": [0.9, 1, 1.1]}},
        "rules": [
            "if mood is tired or load is heavy then pace is none",
            "if mood is calm and load is none then pace is full",
        ],
    }
    settings = {"crowds.0.count": 3, "rules.pace": pace}
    model = CrowdModel(settings=settings, agent_classes={crowd_abm.load_scenario("room").crowds[0].name: Visitor})
    model.pedestrian(1).mood, model.pedestrian(2).load = "tired", 1.0
    for _ in range(4):
        model.step()
    assert [model.pedestrian(n).speed > 0.3 for n in (1, 2, 3)] == [False, False, True]


def test_rules_survive_to_toml_a_result_and_a_preset_file_and_can_be_swept(tmp_path):
    scenario = crowd_abm.load_scenario("room", SMALL | STAND | {"rules.anxiety": ANXIETY})
    assert Scenario.from_dict(tomllib.loads(scenario.to_toml())).rules == scenario.rules
    crowd_abm.run(scenario, out=tmp_path / "run", report=False)
    stored = Results(tmp_path / "run")
    assert np.allclose(places(after_a_run(stored.scenario())), stored.people()[["x", "y"]], atol=1e-3, equal_nan=True)

    (tmp_path / "mine.toml").write_text('[rules.goal_speed]\nrules = ["always speed is stationary"]\n')
    by_file = after_a_run(preset=str(tmp_path / "mine.toml"))
    vary = {"rules.goal_speed.rules": [["always speed is stationary"], ["always speed is fast"]]}
    runs = crowd_abm.sweep("room", vary, seeds=1, settings=SMALL, out=tmp_path / "sweep", jobs=1).runs
    assert runs["person_seconds"][0] == pytest.approx(by_file.person_seconds)
    assert runs["person_seconds"][0] > runs["person_seconds"][1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"rules": ["if frnt is near then speed is slow"]}, r"rules\.0: in 'if frnt is .*Did you mean 'front'\?$"),
        ({"rules": ["if front is naer then speed is slow"]}, r"no term 'naer'. Did you mean 'near'\?$"),
        ({"rules": ["if front is near thn speed is slow"]}, r"Did you mean 'then' for 'thn'\?$"),
        ({"rules": ["if front is near then sped is slow"]}, r"no output 'sped'. Did you mean 'speed'"),
        ({"rules": ["__import__('os').system('x')"]}, "where 'if' or 'always' should be"),
        ({"rules": ["if front is near then speed is slow"]}, r"No rule for 'speed' fires at front = 0\."),
        ({"add": ["if density is high then speed is slow"]}, "the column 'density' has no terms yet"),
        ({"rules": ["always speed is slow"] * 100_000}, "there are 100,000; the limit is 64"),
        ({"rules": [f"if {' and '.join(['(front is near or front is far)'] * 20)} then speed is slow"]}, "limit is 64"),
        ({"inputs": {"front": {"near": [2, 1, 0]}}}, "from left to right"),
    ],
)
def test_errors_name_the_rule_the_word_and_the_cure(table, words):
    with pytest.raises(ScenarioError, match=words):
        CrowdModel(settings=SMALL | {"rules.avoid_speed": table})


def test_a_misspelt_base_is_refused_in_a_scenario_and_in_a_class():
    with pytest.raises(ScenarioError, match="Did you mean 'avoid_speed'"):
        CrowdModel(settings={"rules.avoid_sped.rules": ["always speed is slow"]})

    class Misspelt(FuzzyPedestrian):
        @classmethod
        def rule_bases(cls, parameters):
            bases = super().rule_bases(parameters)
            return bases | {"goal_sped": bases["goal_speed"]}

    with pytest.raises(RuleError, match="Did you mean 'goal_speed'"):
        CrowdModel(agent_classes={crowd_abm.load_scenario("room").crowds[0].name: Misspelt})


def test_a_class_whose_rules_change_gets_its_new_ones():
    class Changing(FuzzyPedestrian):
        pace = "fast"

        @classmethod
        def rule_bases(cls, parameters):
            bases = super().rule_bases(parameters)
            (front,), (speed,) = bases["avoid_speed"].antecedents, bases["avoid_speed"].consequents
            rules = [control.Rule(front[term], speed[cls.pace]) for term in front.terms]
            return bases | {"avoid_speed": control.ControlSystem(rules)}

    classes = {crowd_abm.load_scenario("room").crowds[0].name: Changing}
    for Changing.pace, share in [("fast", 1.0), ("stationary", 0.0)]:
        model = CrowdModel(settings=SMALL, agent_classes=classes)
        assert model.pedestrian(1).explain()["behaviours"]["avoid"]["speed"] == pytest.approx(share)


def test_the_command_prints_and_draws(tmp_path):
    result = CliRunner().invoke(app, ["rules", "markov", "--only", "passing", "--draw", str(tmp_path)])
    assert list(tomllib.loads(result.stdout)["rules"]) == ["passing"]
    assert (tmp_path / "passing.png").read_bytes().startswith(b"\x89PNG")
