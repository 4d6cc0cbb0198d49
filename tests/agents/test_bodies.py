"""How much room people take: their shape, their comfort distance, and what they foresee."""

import math

import numpy as np
import pytest
import shapely
from shapely import affinity, box

from crowd_abm import CrowdModel, FuzzyPedestrian, MarkovPedestrian, RoomModel, SocialForcePedestrian
from crowd_abm.experiments.realism.figures import measure
from crowd_abm.experiments.realism.spacing import spacing_runs
from helpers import finished, scenario, walker
from spaces.crowd.neighbours import BODY
from spaces.crowd.shape import FIRM, run_to_body
from spaces.kernels.jit import kernel

CONTINUOUS = ["fuzzy", "markov", "social-force"]
FIELD, ENDS = box(-20, -10, 20, 10), {"east": [(20, -10), (20, 10)], "west": [(-20, -10), (-20, 10)]}


def figures(name, **options):
    trial = next(trial for trial in spacing_runs() if trial.name == name)
    return trial, measure({name: trial.targets}, CrowdModel(trial.scenario, **options))


@kernel
def contact(bodies, dx, dy, ux, uy):
    return run_to_body(bodies[0], bodies[1], dx, dy, ux, uy, False)


def test_two_bodies_touch_where_shapely_finds_their_ellipses_touching():
    rng, bodies, hits = np.random.default_rng(0), np.zeros(2, BODY), 0
    bodies["radius"] = bodies["core"] = 0.15
    for _ in range(200):
        facing = rng.uniform(0, math.tau) + np.array([0, rng.choice([0, rng.uniform(0, math.pi)])])
        reach = math.sqrt((0.23**2 - 0.15**2) / FIRM)
        bodies["shoulder_x"], bodies["shoulder_y"] = -reach * np.sin(facing), reach * np.cos(facing)
        outline = affinity.scale(shapely.Point(0, 0).buffer(1, quad_segs=64), 0.15, 0.23)
        own, other = (affinity.rotate(outline, angle, (0, 0), use_radians=True) for angle in facing)
        aside = rng.uniform(-0.6, 0.6)
        run, other = contact(bodies, 2.0, aside, 1.0, 0.0)[0], affinity.translate(other, 2, aside)
        if run == math.inf:
            assert not (own | affinity.translate(own, 4)).convex_hull.intersects(other)
        else:
            hits += 1
            moved = affinity.translate(own, run)
            assert (moved & other).area < 1e-9
            assert moved.distance(other) < (1e-3 if facing[0] == facing[1] else 0.015)
    assert hits > 100


@pytest.mark.parametrize("name", CONTINUOUS)
def test_bodies_are_wider_than_deep_but_for_the_papers(name):
    measured, paper = (CrowdModel("room", model=name, preset=p).pedestrian(1) for p in ("measured", "paper"))
    assert (measured.shoulder_width, 2 * measured.radius) == (0.46, 0.3)
    assert paper.shoulder_width == 2 * paper.radius


@pytest.mark.parametrize(("width", "turns"), [(0.36, True), (0.7, False)])
def test_people_turn_their_shoulders_and_slow_down_only_in_a_gap_that_is_narrower(width, turns):
    floor = box(0, -2, 3, 2) | box(3, -width / 2, 7, width / 2) | box(7, -2, 10, 2)
    rows = finished(scenario(floor, {"out": [(10, -2), (10, 2)]}, [walker(1, 0)])).trajectories().query("4.5 < x < 6.5")
    speed = np.diff(rows["x"]).mean() / np.diff(rows["time"]).mean()
    across = np.hypot(0.23 * np.cos(rows["heading"]), 0.15 * np.sin(rows["heading"]))
    assert across.max() < width / 2 + 0.01
    assert (across.max() < 0.2, speed < 1.2) == (turns, turns)


@pytest.mark.parametrize("name", CONTINUOUS)
@pytest.mark.parametrize(("preset", "low", "high"), [("measured", 4, 7), ("design", 2.8, 4.5)])
def test_people_wait_at_a_shut_door_at_a_real_density(name, preset, low, high):
    """One run counts heads in 4 m², so it is right only to a quarter."""
    runs = [figures("shut-door", model=name, preset=preset, seed=seed)[1] for seed in range(1, 6)]
    assert low < np.mean([run["density_at_rest"] for run in runs]) < high


@pytest.mark.parametrize(("preset", "low", "high"), [("measured", 2.5, 5), ("design", 2, 3.8)])
def test_a_blocked_flight_holds_what_a_real_one_does(preset, low, high):
    assert low < figures("blocked-flight", preset=preset)[1]["density_at_rest"] < high


def test_a_crowd_that_waits_comes_to_rest_and_is_keen_only_where_it_has_room_beside_it():
    def waiting(width):
        pen, door = box(0, -width / 2, 100 / width, width / 2), [(0, -0.5), (0, 0.5)]
        setup = scenario(pen, {"door": door}, [{"count": 100, "area": pen}])
        model = finished(setup, settings={"exits.door.opens": 200, "run.duration": 80})
        front = [agent for agent in model.agents if agent.pos[0] < 3 and abs(agent.pos[1]) < 0.9]
        return len(front) / 5.4, np.mean([agent.explain()["keenness"] for agent in front]), model.mean_speed

    (queue, calm, stir), (throng, keen, _) = waiting(1.8), waiting(5.5)
    assert throng > 1.2 * queue
    assert calm < 0.1 < 0.7 < keen
    assert stir < 0.02


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_shorter_step_gives_the_same_time(name):
    def time(**parameters):
        settings = {"crowds.0.count": 120, "models": {name: parameters}}
        return np.mean([finished("room", model=name, seed=n, settings=settings).evacuation_time for n in (1, 2)])

    assert time(time_step=0.1) == pytest.approx(time(), rel=0.07)


def test_rule_bases_set_the_speeds_in_a_queue():
    model = RoomModel(seed=1)
    for _ in range(60):
        model.step()
    thoughts = [agent.explain() for agent in model.agents]
    followers = [thought for thought in thoughts if thought["speed_from"] == "following"]
    assert len(followers) > 0.8 * len(thoughts)
    assert all(thought["rules"]["following"]["fired"] for thought in followers)
    assert all(model.pedestrian(t["leader"]) for t in followers if t["leader"])


@pytest.mark.parametrize("base", [FuzzyPedestrian, MarkovPedestrian, SocialForcePedestrian])
def test_editing_the_following_rules_changes_a_queue_in_every_model(base):
    class Hesitant(base):
        @classmethod
        def rule_bases(cls, parameters):
            systems = super().rule_bases(parameters)
            (speed,) = systems["following"].consequents
            for rule in systems["following"].rules:
                if rule.label in ("room=a_step", "room=a_stride"):
                    rule.consequent = speed["shuffle"]
            return systems

    name = {FuzzyPedestrian: "fuzzy", MarkovPedestrian: "markov", SocialForcePedestrian: "social-force"}[base]
    options = {"model": name, "settings": {"crowds.0.count": 60}}
    hesitant = finished("room", agent_classes={"occupants": Hesitant}, **options)
    assert hesitant.evacuation_time > 1.25 * finished("room", **options).evacuation_time


def test_a_class_with_only_the_papers_rule_bases_gets_the_usual_manners():
    class Earlier(FuzzyPedestrian):
        @classmethod
        def rule_bases(cls, parameters):
            later = {"comfort", "following", "passing", "detour", "keeping_right"}
            return {name: system for name, system in super().rule_bases(parameters).items() if name not in later}

    options = {"settings": {"crowds.0.count": 30}}
    earlier = finished("room", agent_classes={"occupants": Earlier}, **options)
    assert earlier.evacuation_time == finished("room", **options).evacuation_time


def test_people_make_room_by_the_time_to_a_meeting_and_not_by_distance():
    def sidestep(apart, speed):
        crowds = [walker(-apart / 2, 0, exit="east", speed=speed), walker(apart / 2, 0.05, exit="west", speed=speed)]
        model = CrowdModel(scenario(FIELD, ENDS, crowds, models={"fuzzy": {"detour": 0}}))
        model.step()
        return model.pedestrian(1).explain()

    quick, slow = sidestep(9, 2.4), sidestep(9, 1.1)
    assert quick["sidestep"] < -2 and quick["rules"]["passing"]["fired"]
    assert slow["sidestep"] == 0


def test_people_go_round_a_knot_before_it_forms_and_most_go_right():
    trial, with_detours = figures("circle-10m-64")
    _, without = figures("circle-10m-64", settings={"models.fuzzy.detour": 0})
    assert trial.error(with_detours) < 0.2
    assert with_detours["offset"] > without["offset"] + 0.15
    assert 0.6 < with_detours["share_right"] < 0.95
    model = CrowdModel(trial.scenario)
    model.step()
    thoughts = [agent.explain() for agent in model.agents]
    assert np.mean([abs(thought["detour"]) > 2 and "detour" in thought["rules"] for thought in thoughts]) > 0.5


def test_the_trips_across_a_circle_are_measured_rightly():
    """Two people who take no notice of each other walk 9 m, at 1.5 and at 1 m/s."""
    exits = {"east": [(5, -1), (5, 1)], "north": [(-1, 5), (1, 5)]}
    crowds = [walker(-5.0, 0, exit="east", speed=1.5), walker(0, -5.0, exit="north", speed=1.0)]
    setup = scenario(FIELD, exits, crowds, run={"fps": 10}, models={"fuzzy": {"time_step": 0.1}}, name="two")
    heedless = {"models.fuzzy": {"time_step": 0.1, "detour": 0, "passing_room": 0, "bear_right": 0, "time_gap": 0}}
    got = measure({"two": ["offset"]}, CrowdModel(setup, settings=heedless))
    assert (got["trip_time"], got["trip_spread"]) == pytest.approx((7.5, 3 / math.sqrt(2)), abs=0.06)
    assert (got["closest"], got["offset"]) == pytest.approx((5 * 0.5 / math.hypot(1.5, 1), 0), abs=0.06)


def test_a_run_warns_of_a_crush_and_only_then():
    pen = box(0, 0, 10, 5)
    setup = scenario(pen, {"door": [(10, 2), (10, 3)]}, [{"count": 200, "area": pen}])
    shut = {"exits.0.opens": 30, "run.duration": 35}
    pressing = {"models.fuzzy": {"comfort_distance": 0, "shoulder_width": 0}}
    assert not any("crush" in text for text in finished(setup, settings=shut).summary()["warnings"])
    summary = finished(setup, settings=shut | pressing).summary()
    (warning,) = (text for text in summary["warnings"] if "crush" in text)
    assert f"{summary['peak_density']['density']:.1f} people/m²" in warning


@pytest.mark.parametrize(
    ("name", "value", "successor"),
    [
        ("standing_gap", 0.3, "comfort_distance"),
        ("stair_gap", -0.12, "stair_distance"),
        ("foresight", 0.4, "time_gap"),
        ("oncoming_gap", 2.0, "edging_speed"),
    ],
)
@pytest.mark.parametrize("table", ["models", "presets.measured"])
def test_a_retired_parameter_is_accepted_with_a_note_that_names_its_successor(table, name, value, successor):
    model = CrowdModel("room", settings={f"{table}.fuzzy.{name}": value})
    assert any(f"{table}.fuzzy.{name} is retired" in text and successor in text for text in model.warnings)
    assert (model.pedestrian(1).parameters.comfort_distance == 0.3) == (name == "standing_gap")


def test_a_successor_that_is_set_later_outranks_a_retired_parameter():
    settings = {"presets.measured.fuzzy.standing_gap": 0.3, "models.fuzzy.comfort_distance": 0.1}
    parameters = CrowdModel("room", settings=settings).pedestrian(1).parameters
    assert (parameters.comfort_distance, parameters.stair_distance) == (0.1, 0.3)
