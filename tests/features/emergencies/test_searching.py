import itertools

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, HotelModel, ScenarioError, load_scenario
from helpers import finished, random_scenario, scenario, walker

each_model = pytest.mark.parametrize("name", ["fuzzy", "markov", "cellular", "social-force"])
TEE = shapely.union_all([box(-1, -8, 1, 0), box(-12, 0, 12, 2), box(-12, 0, -10, 8), box(10, 0, 12, 8)])
RIGHT = {"right": [(10, 8), (12, 8)]}
BOTH = RIGHT | {"left": [(-12, 8), (-10, 8)]}


def strangers(count, **keys):
    return {"count": count, "area": box(-1, -8, 1, -6), "searches": True, "arrivals": {"rate": 0.08}} | keys


def sign(kind="flashing", start=(0, 2), end=(1, 2), **keys):
    return {"name": "sign", "shape": LineString([start, end]), "kind": kind} | keys


def crossings(model, x):
    return model.trajectories().groupby("id")["x"].agg(lambda own: (np.diff(np.sign(own - x)) != 0).sum())


@each_model
def test_some_try_the_dead_end_nobody_twice_and_all_get_out_untold(name):
    model = finished(scenario(TEE, RIGHT, [strangers(14)]), model=name)
    assert set(crossings(model, -6.01)) == {0, 2}
    assert (model.remaining, model.summary()["gave_up_searching"]) == (0, 0)
    people = model.people()
    assert (people["searching_time"] > 8).all() and (people["walking_time"] > 2).all()


def test_what_someone_knows_is_a_growing_part_of_the_graph_and_their_choice_is_explained():
    model = CrowdModel(scenario(TEE, RIGHT, [walker(0, -7, searches=True)]))
    graph, known, thoughts = model.search_graph, [], []
    assert nx.is_tree(graph) and sorted(dict(graph.degree).values())[-1] == 3
    while "search" in (thought := model.pedestrian(1).explain()):
        known.append(set(thought["search"]["known"]))
        thoughts.append(thought)
        model.step()
    assert all(before <= after for before, after in itertools.pairwise(known))
    assert 0 < len(known[0]) < len(graph) and nx.is_connected(graph.subgraph(known[-1]))
    standing = [own for own in thoughts if own["velocity_from"] == "junction"]
    assert len(standing) * model.time_step == pytest.approx(5.6, abs=0.5)
    assert standing[0]["activity"] == "searching" and len(standing[0]["search"]["options"]) == 2
    assert standing[0]["rules"]["junction"]["fired"] and standing[0]["rules"]["prospect"]["fired"]


def test_a_wide_way_is_preferred_unless_a_rule_says_otherwise():
    floor = TEE - box(-10, 0.9, -1, 2)
    contrary = ["if width is narrow then prospect is good", "if width is wide then prospect is poor"]
    lefts = [
        finished(scenario(floor, BOTH, [strangers(8)], rules=rules)).exit_counts["left"]
        for rules in ({}, {"prospect": {"rules": contrary}})
    ]
    assert lefts[0] == 0 and lefts[1] >= 6


def test_people_go_where_they_see_others_go():
    staff = {"count": 150, "area": box(-1, -8, 1, -6), "exit": "left", "arrivals": {"rate": 1}}
    people = finished(scenario(TEE, BOTH, [strangers(11), staff])).people()
    assert (people["exit"][1:11] == "left").all()


def test_a_door_that_is_found_shut_is_remembered_and_another_way_is_sought():
    doors = [{"name": "door", "shape": LineString([(6, 0), (6, 2)]), "closes": 0}]
    model = finished(scenario(TEE, BOTH, [strangers(8)], doors=doors))
    assert (model.exit_counts["left"], model.summary()["gave_up_searching"]) == (8, 0)
    assert set(crossings(model, 3.01)) == {0, 2}


def test_someone_who_is_shut_in_is_counted_and_leaves_when_the_door_opens():
    doors = [{"shape": LineString([(-1, -3), (1, -3)]), "opens": 30}]
    summary = finished(scenario(TEE, RIGHT, [walker(0, -7, searches=True)], doors=doors)).summary()
    assert (summary["status"], summary["gave_up_searching"]) == ("done", 1)
    assert "were then told where the exits are" in summary["warnings"][-1]


def test_a_group_searches_together():
    model = finished(scenario(TEE, BOTH, [strangers(24, groups={"3": 1}, arrivals={"rate": 0.3})]))
    assert (model.people().groupby("group")["exit"].nunique() == 1).all() and all(model.exit_counts.values())


def test_searchers_take_a_stair_down_and_not_up():
    settings = {"floors.1.storeys": 3, "crowds.0.count": 4, "crowds.0.searches": True}
    model = finished(load_scenario("tower", settings))
    climbed = model.trajectories().groupby("id")["height"].agg(lambda own: own.max() - own.iloc[0])
    assert (model.remaining, model.summary()["gave_up_searching"]) == (0, 0) and climbed.max() < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_random_plans_are_searched_to_the_end_alike_on_any_threads(seed):
    setup = random_scenario(seed).with_settings({"crowds.0.searches": True})
    one, two = (finished(setup, threads=threads) for threads in (1, 2))
    assert one.remaining == 0 and one.people().equals(two.people())


def test_a_round_room_can_be_searched():
    floor = shapely.Point(0, 0).buffer(40, 64)
    model = finished(scenario(floor, {"out": box(35, -1, 37, 1)}, [walker(-30, 0, searches=True)]))
    assert model.remaining == 0


@pytest.mark.parametrize(("kind", "low", "high"), [("static", 0.25, 0.5), ("flashing", 0.65, 0.9)])
def test_signs_are_noticed_at_their_rates_and_whoever_obeys_one_goes_its_way(kind, low, high):
    crowd = strangers(150, arrivals={"rate": 0.5})
    model, fates = CrowdModel(scenario(TEE, BOTH, [crowd], signs=[sign(kind)])), {}
    while model.running:
        model.run_for(20)
        fates |= {agent.unique_id: agent.explain().get("signs") for agent in model.agents}
    counts = model.summary()["signs"]["sign"]
    assert counts["passed"] == 150 and low < counts["noticed"] / 150 < high
    obeying = [number - 1 for number, fate in fates.items() if fate == {"sign": "obeyed"}]
    assert len(obeying) == counts["followed"] and set(model.people()["exit"][obeying]) == {"right"}


@pytest.mark.parametrize(
    ("changes", "is_passed"),
    [
        ({}, True),
        ({"legible": 1, "start": (0, 5.9), "end": (1, 5.9)}, False),  # too far
        ({"start": (9, 6), "end": (10, 6), "legible": 10}, False),  # at too flat an angle
        ({"start": (9, 3), "end": (10, 3), "legible": 10}, True),
        ({"start": (-9, 3), "end": (-8, 3)}, False),  # behind them
        ({"start": (0, 8), "end": (1, 8)}, False),  # behind a wall
    ],
)
def test_a_sign_is_seen_by_distance_angle_and_line_of_sight(changes, is_passed):
    floor = box(-10, 0, 10, 6) | box(-10, 6.2, 10, 9)
    y = 4.8 if changes.get("legible") == 10 else 1
    setup = scenario(floor, {"out": [(1, 0), (1, 6)]}, [walker(-5, y, knows=["out"])], signs=[sign(**changes)])
    assert finished(setup).summary()["signs"]["sign"]["passed"] == is_passed


def test_a_sign_tells_those_who_know_a_far_exit_of_a_near_one():
    floor = TEE | box(-60, 6, -10, 8)
    exits, crowd = RIGHT | {"main": [(-60, 6), (-60, 8)]}, strangers(20, searches=False, knows=["main"])
    without, signed = (finished(scenario(floor, exits, [crowd], signs=signs)) for signs in ([], [sign()]))
    assert without.exit_counts["right"] == 0
    assert signed.exit_counts["right"] == signed.summary()["signs"]["sign"]["followed"] > 10


def test_mistakes_with_signs_are_named_and_check_draws_where_nothing_is_seen():
    with pytest.raises(ScenarioError, match=r"signs\.0\.shape: 'sign' hangs inside a wall"):
        CrowdModel(scenario(TEE, RIGHT, [strangers(1)], signs=[sign(start=(0, 2.5))]))
    wrong, blind = crowd_abm.check(scenario(TEE, RIGHT, [strangers(1)], signs=[sign(end=(-1, 2))])).findings
    assert "points to no exit" in wrong.problem
    inside = shapely.contains_xy(blind.shape, [(-11, 6), (-9, 1), (0, -4), (11, 5)])
    assert inside.tolist() == [True, True, False, False]
    assert "everyone knows every exit" in CrowdModel(scenario(TEE, RIGHT, [walker(0, 1)], signs=[sign()])).warnings[0]


def test_a_far_sign_does_not_draw_people_past_the_stair_that_a_near_one_points_to():
    signed, bare = (HotelModel(storeys=1, signs=signs, seed=1) for signs in ("flashing", "none"))
    for model in (signed, bare):
        model.run_model()
    assert signed.people()["distance"].mean() < bare.people()["distance"].mean()
    assert signed.exit_counts["main"] > 12
