import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree
from shapely import box

from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm import CounterflowModel, CrowdModel, RoomModel, ScenarioError, run
from helpers import assert_sound, finished, scenario, walker

HALL = box(0, 0, 12, 8)
EXITS = {"east": [(12, 3), (12, 4.2)], "west": [(0, 3), (0, 4.2)]}
each_model = pytest.mark.parametrize("name", WALKING_MODELS)


@each_model
@pytest.mark.parametrize("preset", ["measured", "paper"])
def test_the_room_empties(name, preset):
    for seed in range(2):
        model = RoomModel(model=name, preset=preset, seed=seed)
        model.run_model()
        assert model.remaining == 0


@each_model
def test_counterflow_clears(name):
    model = CounterflowModel(model=name, people=120, seed=1, duration=90)
    model.run_model()
    assert model.remaining == 0


@each_model
@pytest.mark.parametrize("speed", [0.7, 1.6])
def test_measured_presets_honour_the_desired_speed(name, speed):
    crowds = [walker(1, y, speed=speed) for y in range(10, 100, 10)]
    people = finished(scenario(box(0, 0, 61, 100), {"east": [(61, 0), (61, 100)]}, crowds), model=name).people()
    assert 60 / people["travel_time"].mean() == pytest.approx(speed, rel=0.06)


@each_model
@pytest.mark.parametrize("rule", EXIT_CHOICES)
def test_every_exit_choice_works_with_every_model_and_repeats_from_its_results(tmp_path, name, rule):
    setup = scenario(HALL, EXITS, [{"count": 40, "area": HALL}], run={"exit_choice": rule, "model": name})
    first = run(setup, tmp_path, report=False, trajectories=False).summary()
    assert first["remaining"] == 0
    assert min(first["exits"].values()) > 5
    assert finished(tmp_path / "scenario.toml").summary() == first


@each_model
def test_asking_for_explanations_changes_nothing(name):
    setup = scenario(HALL - box(8, 2, 9, 6), EXITS, [{"count": 20, "area": HALL}], run={"model": name, "duration": 4})
    model = CrowdModel(setup, preset="paper")
    while model.running:
        assert all(agent.explain() and agent.exit_scores() and agent.route for agent in model.agents)
        model.step()
    assert model.people().equals(finished(setup, preset="paper").people())


@each_model
def test_any_model_can_be_overridden_in_python(name):
    waits = type("Waits", (WALKING_MODELS[name],), {"decide": lambda a: a.wish * (a.model.elapsed > 20)})
    setup = scenario(HALL, EXITS, [{"name": n, "count": 10, "area": box(3, 0, 9, 8)} for n in "ab"])
    model = finished(setup, model=name, agent_classes={"a": waits})
    times = model.people().groupby("crowd")["exit_time"].median()
    assert times["b"] < 20 < times["a"]
    assert_sound(model)


@each_model
def test_one_seed_gives_every_model_the_same_people(name):
    speeds = [RoomModel(model=model, people=20, seed=1).people()["desired_speed"] for model in ("fuzzy", name)]
    assert speeds[0].equals(speeds[1])


def mix(*names):
    return scenario(HALL, EXITS, [{"count": 25, "area": HALL, "model": name} for name in names])


@pytest.mark.parametrize("preset", ["measured", "paper"])
def test_continuous_models_share_a_room(preset):
    model = finished(mix("fuzzy", "markov", "social-force").with_settings({"run.fps": 100}), preset=preset)
    assert model.remaining == 0
    assert model.people()["model"].value_counts().eq(25).all()
    assert_sound(model)


def test_a_grid_cannot_be_mixed_with_continuous_space():
    with pytest.raises(ScenarioError, match=r"crowds\.1\.model: 'cellular' walks in a grid of cells, but 'fuzzy' in"):
        CrowdModel(mix("fuzzy", "cellular"))


@each_model
def test_people_on_opposite_sides_of_a_wall_ignore_each_other(name):
    def track(*others):
        floor, exits = box(0, 0, 12, 8) - box(0, 4, 11, 4.01), {"west": [(0, 0), (0, 3.9)], "away": [(0, 4.1), (0, 8)]}
        crowds = [walker(9, 3.7, exit="west"), *others]
        rows = finished(scenario(floor, exits, crowds), model=name).trajectories()
        return rows.query("id == 1")[["x", "y"]].to_numpy()

    assert np.allclose(track(), track(walker(8.8, 4.3, exit="away")), atol=1e-3)


@each_model
def test_no_code_outside_a_model_knows_its_name(name):
    root, home = Path(__file__).parents[2], WALKING_MODELS[name].__module__.split(".")[1]
    branch = re.compile(rf"""(==|!=|\bin \(|case )\s*["']{name}["']|isinstance\(.*{WALKING_MODELS[name].__name__}""")
    sources = [path for package in ("agents", "crowd_abm", "spaces") for path in (root / package).rglob("*.py")]
    assert [p for p in sources if p.parent.name != home and branch.search(p.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_streams_pass_without_bumping(name):
    def bumps(**parameters):
        model = finished("counterflow", model=name, settings={"models": {name: parameters}})
        rows, people = model.trajectories(), model.people().set_index("id")
        touching = 2 * people["radius"].max() + 0.01
        pairs = KDTree(np.c_[rows["x"], rows["y"], 10 * rows["frame"]]).query_pairs(touching)
        ids = {tuple(rows["id"].iloc[list(pair)]) for pair in pairs}
        return sum(people["crowd"][one] != people["crowd"][other] for one, other in ids)

    assert bumps() <= 12 < bumps(passing_room=0)  # among 240 people


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_people_queue_without_jitter(name):
    def reversals_a_minute(model):
        steps = model.trajectories().sort_values(["id", "frame"]).groupby("id")[["x", "y"]].diff().to_numpy()
        visible = np.hypot(*steps.T) > 0.03
        reversals = ((steps[1:] * steps[:-1]).sum(axis=1) < 0) & visible[1:] & visible[:-1]
        return reversals.sum() / (model.person_seconds / 60)

    assert np.mean([reversals_a_minute(finished("room", model=name, seed=seed)) for seed in (1, 2, 3)]) < 1


def test_a_crowd_fills_the_middle_of_a_wide_door():
    floor = box(0, 0, 16, 16) - (box(8, 0, 9, 16) - box(8, 6, 9, 10))
    rows = finished(scenario(floor, {"east": [(16, 0), (16, 16)]}, [{"count": 300, "area": box(0, 0, 7, 16)}]))
    across = rows.trajectories().query("8 < x < 9").groupby("id")["y"].mean()
    assert across.between(7, 9).mean() > 0.35


@each_model
def test_an_exit_in_a_wall_passes_as_many_as_a_door_with_floor_beyond_it(name):
    floor = box(0, 0, 15, 15) | box(15, 7, 15.2, 8) | box(15.2, 0, 18, 15)
    setup = scenario(floor, {"beyond": [(18, 0), (18, 15)]}, [{"count": 200, "area": box(0, 0, 15, 15)}])
    through_a_door = finished(setup, model=name).evacuation_time
    measured = 200 / 1.85  # at the laboratory's door of 1 m
    assert [finished("room", model=name).evacuation_time, through_a_door] == pytest.approx([measured] * 2, rel=0.15)
    vanishing = finished("room", model=name, settings={f"models.{name}.walk_on": 0})
    assert vanishing.evacuation_time < 0.75 * through_a_door
    limited = finished("room", model=name, settings={f"models.{name}.doorway_flow": 1.0})
    assert limited.evacuation_time == pytest.approx(200, rel=0.05)


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_a_stream_uses_a_corners_width(name):
    def distances_from_the_inner_wall(**parameters):
        floor, exits = box(0, 0, 13, 3) | box(10, 0, 13, 12), {"top": [(10, 12), (13, 12)]}
        crowd = {"count": 80, "area": box(0, 0, 2, 3), "arrivals": {"rate": 2.5}}
        rows = finished(scenario(floor, exits, [crowd], models={name: parameters}), model=name).trajectories()
        return rows.query("3 < y < 4")["x"] - 10

    assert distances_from_the_inner_wall().quantile(0.9) > 1.5
    assert distances_from_the_inner_wall().mean() > 1.2 * distances_from_the_inner_wall(corner_berth=0).mean()
