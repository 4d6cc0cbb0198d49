import math
import subprocess
import sys

import numpy as np
import pytest
from shapely import box

from crowd_abm import CorridorModel, CrowdModel, FuzzyPedestrian, RoomModel
from crowd_abm.experiments.realism.figures import steady_state
from crowd_abm.experiments.realism.laboratory import laboratory_runs
from helpers import finished, scenario, walker

FIELD = box(-30, -30, 30, 30)
EXITS = {"east": [(30, -30), (30, 30)], "west": [(-30, -30), (-30, 30)]}


def among(*others, floor=FIELD, **parameters):
    """A model whose first pedestrian stands at the origin and faces east."""
    crowds = [walker(0, 0, exit="east"), *others]
    return CrowdModel(scenario(floor, EXITS, crowds, models={"fuzzy": parameters}), preset="paper")


def mind(*others, **options):
    return among(*others, **options).pedestrian(1).explain()


def test_alone_one_walks_straight_at_the_desired_speed():
    thought = mind()
    assert (thought["turn"], thought["speed"]) == pytest.approx((0, 1.34), abs=1e-4)
    weights = {name: advice["weight"] for name, advice in thought["behaviours"].items()}
    assert weights == pytest.approx({"avoid": 0.25, "path": 0.5, "goal": 0.9}, abs=1e-3)


@pytest.mark.parametrize(
    ("bearing", "sector"),
    [(65, "left"), (30, "front_left"), (0, "front"), (-30, "front_right"), (-65, "right"), (120, None)],
)
def test_a_neighbour_is_seen_in_the_right_sector(bearing, sector):
    thought = mind(walker(2 * math.cos(math.radians(bearing)), 2 * math.sin(math.radians(bearing))))
    gaps = {name: seen["gap"] for name, seen in thought["sectors"].items()}
    assert gaps == pytest.approx({name: 1.5 if name == sector else 3.0 for name in gaps}, abs=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_one_turns_to_the_freer_side_and_slows(side):
    thought = mind(walker(0.8, 0), walker(0.55, 0.65 * side), caution=1.0)
    assert thought["turn"] * side < -10
    assert thought["speed"] < 0.8


@pytest.mark.parametrize("left_probability", [0.0, 0.3, 1.0])
def test_k_s_is_the_chance_of_turning_left_in_a_tie(left_probability):
    pairs = [walker(x, y, exit="east") for y in np.arange(-28, 29, 2.0) for x in (-20, -18.8, -10, -8.8, 10, 11.2)]
    model = among(*pairs, left_probability=left_probability, view_distance=1.5)
    turns = np.array([model.pedestrian(n).explain()["turn"] for n in range(2, len(pairs) + 2, 2)])
    assert (abs(turns) > 1).all()
    assert (turns > 0).mean() == pytest.approx(left_probability, abs=0.12)


def test_only_an_oncoming_walker_is_a_collision_risk():
    risks = {}
    for way in ("east", "west"):
        model = among(walker(6, 0, exit=way))
        model.step()
        risks[way] = sum(seen["collision_risk"] for seen in model.pedestrian(1).explain()["sectors"].values())
    assert risks["east"] == pytest.approx(0, abs=1e-6)
    assert risks["west"] >= 0.999


def test_a_wall_is_an_obstacle_and_hides_who_is_behind_it():
    floor = FIELD - box(-5, 0.5, 5, 0.51)
    assert mind(floor=floor)["sectors"]["left"]["obstacle_influence"] == pytest.approx(1, abs=1e-3)
    hidden = among(walker(0.4, 0.8), floor=floor).pedestrian(1)
    assert hidden.neighbours(3) == []
    for name, seen in mind(floor=floor)["sectors"].items():
        assert hidden.explain()["sectors"][name] == pytest.approx(seen, abs=1e-3)


def test_the_explanation_is_the_decision_that_follows():
    model = RoomModel(seed=1)
    for _ in range(10):
        model.step()
    thoughts = {agent: agent.explain() for agent in model.agents}
    model.step()
    for agent, thought in thoughts.items():
        assert (agent.heading, math.hypot(*agent.wish)) == pytest.approx((thought["heading"], thought["speed"]))


def test_editing_a_rule_changes_the_crowd():
    class Dawdles(FuzzyPedestrian):
        @classmethod
        def rule_bases(cls, parameters):
            systems = super().rule_bases(parameters)
            (speed,) = systems["goal_speed"].consequents
            next(r for r in systems["goal_speed"].rules if r.label == "goal_distance=far").consequent = speed["slow"]
            return systems

    setup = scenario(FIELD, EXITS, [walker(0, 0, name="a")])
    expected = 1.34 * (0.25 + 0.5 + 0.9 * 0.8) / (0.25 + 0.5 + 0.9)
    model = CrowdModel(setup, agent_classes={"a": Dawdles})
    model.step()
    assert model.mean_speed == pytest.approx(expected, abs=1e-3)
    assert finished(setup).evacuation_time == pytest.approx(30 / 1.34, abs=0.01)


@pytest.mark.parametrize("preset", ["paper", "measured"])
def test_speed_falls_with_density(preset):
    speeds = []
    for people in (20, 60, 120):
        model = CorridorModel(people=people, preset=preset, seed=1, duration=40)
        model.run_model()
        speeds.append(model.timeseries().query("time > 10")["mean_speed"].mean())
    assert speeds[0] > speeds[1] + 0.1 > speeds[2] + 0.2


@pytest.mark.parametrize(("preset", "width"), [("measured", 0.45), ("measured", 0.6), ("paper", 0.6), ("paper", 0.8)])
def test_alone_one_never_circles_in_front_of_a_narrow_door(preset, width):
    floor = box(-3, -3, 0, 3) | box(0, -width / 2, 0.4, width / 2) | box(0.4, -3, 3, 3)
    rng = np.random.default_rng(0)
    for _ in range(60):
        crowds = [walker(rng.uniform(-1, -0.3), rng.uniform(-1.5, 1.5), speed=rng.uniform(0.8, 1.8))]
        setup = scenario(floor, {"out": [(2.4, -3), (2.4, 3)]}, crowds, run={"duration": 20})
        assert finished(setup, preset=preset).remaining == 0


def test_the_rules_do_the_work_in_the_measured_preset():
    class Heedless(FuzzyPedestrian):
        @classmethod
        def rule_bases(cls, parameters):
            systems = super().rule_bases(parameters)
            for name in ("avoid_speed", "path_speed", "avoid_turn", "path_turn", "following"):
                (output,) = systems[name].consequents
                for rule in systems[name].rules:
                    rule.consequent = output[next(term for term in ("fast", "run", "ahead") if term in output.terms)]
            return systems

    trial = next(trial for trial in laboratory_runs() if trial.name == "uo-180-180-120")
    heedless = steady_state(CrowdModel(trial.scenario, agent_classes={"crowd 1": Heedless}))
    assert trial.error(heedless) > 2 * trial.error(steady_state(CrowdModel(trial.scenario)))


def test_stored_rules_are_the_compiled_ones_and_spare_the_import():
    code = "from crowd_abm import RoomModel as R; import sys; m = R(seed=1); m.run_model()"
    code += "; print(m.evacuation_time, 'skfuzzy' in sys.modules)"
    fresh = type("Fresh", (FuzzyPedestrian,), {"rule_bases": classmethod(lambda _, p: FuzzyPedestrian.rule_bases(p))})
    CrowdModel("room")  # stores them, if nothing has
    expected = finished("room", agent_classes={"occupants": fresh}).evacuation_time
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [str(expected), "False"]


def test_someone_who_waits_out_a_delay_thinks_seldom_and_sets_off_on_time():
    model = CrowdModel(scenario(FIELD, EXITS, [walker(0, 0, exit="east", delay=6)]))
    thoughts = 0
    while model.elapsed < 6 - 1e-9:
        model.space.people["heading"] = math.pi
        model.step()
        thoughts += model.pedestrian(1).heading != math.pi
    assert (thoughts, model.mean_speed) == (3, 0)
    model.step()
    assert model.mean_speed > 1
