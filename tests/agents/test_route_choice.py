"""What anyone would expect of a crowd on an ordinary plan."""

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, check
from helpers import assert_sound, finished, foyer, scenario, share_through, walker

CONTINUOUS = [name for name in WALKING_MODELS if name != "cellular"]
each_model = pytest.mark.parametrize("name", WALKING_MODELS)
each_continuous = pytest.mark.parametrize("name", CONTINUOUS)


@each_model
def test_a_crowd_uses_both_of_two_equal_doors(name):
    one, two = (finished(foyer(doors, 150), model=name) for doors in ([(2, 3.1)], [(2, 3.1), (8, 9.1)]))
    assert 0.3 < share_through(two, 12.1, 8, 9.1) < 0.55
    assert two.evacuation_time < 0.72 * one.evacuation_time
    assert two.journeys.route_choice.choosers["changes"].max() <= 2
    assert_sound(two)


@each_model
def test_a_few_people_take_the_nearer_door(name):
    assert share_through(finished(foyer([(2, 3.1), (10, 11.1)], 9), model=name), 12.1, 2, 3.1) == 1


@each_model
def test_most_go_on_to_a_wide_door_beyond_a_narrow_one(name):
    assert 0.5 < share_through(finished(foyer([(2, 2.8), (7, 9)], 150), model=name), 12.1, 7, 9) < 0.8


@pytest.mark.parametrize("settings", [{"run.routes": "shortest"}, {"run.preset": "paper"}], ids=str)
def test_shortest_routes_ignore_the_queue(settings):
    model = finished(foyer([(2, 3.1), (10, 11.1)], 60), settings=settings)
    assert (share_through(model, 12.1, 2, 3.1), model.summary()["routes"]) == (1, "shortest")


@pytest.mark.parametrize("local_choice", [True, False])
def test_a_gate_line_without_local_choice_keeps_its_crowd_on_the_shortest_route(local_choice):
    gates = {"name": "g", "line": LineString([(17, 0), (17, 13)]), "direction": "east", "count": 13}
    settings = {"gates": [gates | {"local_choice": local_choice}], "crowds.0.via": ["g"], "run.duration": 40}
    model = finished(foyer([(2, 2.8), (11, 12.5)], 100), settings=settings)
    assert (share_through(model, 12.1, 11, 12.5) > 0) == local_choice


@each_model
@pytest.mark.parametrize("routes", ["quickest", "shortest"])
def test_nobody_squeezes_through_a_slit_while_there_is_a_door(name, routes):
    model = finished(foyer([(2, 2.38), (9, 10)], 60), model=name, settings={"run.routes": routes})
    assert (share_through(model, 12.1, 2, 2.38), model.remaining) == (0, 0)


def test_check_says_when_a_slit_is_the_only_way_and_a_seat_row_is_none():
    found = check(foyer([(2, 2.35)], 5))
    assert [(finding.kind, finding.key) for finding in found.findings] == [("narrow_gap", "crowds.0.area")]
    assert "narrower than shoulders" in found.warnings[0]
    found.model.run_model()
    assert found.model.remaining == 0
    assert share_through(finished(foyer([(2, 2.5), (11, 12)], 5)), 12.1, 2, 2.5) == 1


def test_an_exit_narrower_than_shoulders_is_a_last_resort_too():
    exits = {"hatch": [(0, 2), (0, 2.35)], "door": [(20, 2), (20, 3)]}
    assert finished(scenario(box(0, 0, 20, 5), exits, [walker(1, 2)])).exit_counts == {"hatch": 0, "door": 1}
    assert (
        "narrower than shoulders"
        in check(scenario(box(0, 0, 20, 5), {"hatch": exits["hatch"]}, [walker(1, 2)])).warnings[0]
    )


@each_continuous
def test_another_exit_behind_the_same_door_makes_nothing_worse(name):
    floor = box(-18, 3, 0, 5) | box(0, 0, 12, 8) | box(12, 3.6, 12.2, 4.4) | box(12.2, -4, 15, 12)
    exits = {"far": [(-18, 3), (-18, 5)], "north": [(12.2, 12), (15, 12)], "south": [(12.2, -4), (15, -4)]}
    crowds = [{"count": 140, "area": box(4, 0, 12, 8)}]
    two, three = (finished(scenario(floor, dict(list(exits.items())[:n]), crowds), model=name) for n in (2, 3))
    assert three.evacuation_time < 1.07 * two.evacuation_time
    assert three.exit_counts["far"] > 50
    x = three.trajectories().groupby("id")["x"]
    assert (np.minimum(x.max() - x.first(), x.first() - x.min()) > 5).mean() < 0.1


@each_model
def test_people_step_round_slow_ground_and_cross_it_where_that_is_quicker(name):
    def waded(zone, **settings):
        crowd = {"count": 12, "area": box(0, 3, 3, 5)}
        setup = scenario(box(0, 0, 24, 8), {"east": [(24, 3), (24, 5)]}, [crowd], zones=[zone])
        rows = finished(setup, model=name, settings=settings).trajectories()
        return rows["id"][shapely.contains_xy(zone["area"].buffer(-0.3), rows["x"], rows["y"])].nunique()

    mud = {"area": box(8, 2.5, 16, 5.5), "factor": 0.3}
    assert waded(mud) <= 1
    assert waded(mud, **{"run.routes": "shortest"}) >= 10
    assert waded({"area": box(11, 0.8, 12.5, 8), "factor": 0.8}) >= 10


@each_model
@pytest.mark.parametrize("routes", ["quickest", "shortest"])
def test_a_waypoint_across_a_doorway_is_gone_through(name, routes):
    waypoint = {"name": "upper", "shape": LineString([(12.1, 10), (12.1, 11)])}
    settings = {"waypoints": [waypoint], "crowds.0.via": ["upper"], "run.routes": routes}
    model = finished(foyer([(1, 2), (10, 11)], 40), model=name, settings=settings)
    assert (share_through(model, 12.5, 8, 13), share_through(model, 12.1, 1, 2), model.remaining) == (1, 0, 0)


def test_a_waypoint_in_the_only_door_of_a_room_lets_people_out_again():
    setup = scenario(
        box(0, 0, 10, 6) - box(6, 0, 6.2, 2.5) - box(6, 3.5, 6.2, 6),
        {"west": [(0, 2), (0, 4)]},
        [walker(2, 3, via=["in"])],
        waypoints=[{"name": "in", "shape": LineString([(6.1, 2.5), (6.1, 3.5)])}],
    )
    model = finished(setup)
    assert (model.remaining, model.trajectories()["x"].max() > 6.1) == (0, True)


@each_continuous
@pytest.mark.parametrize("speed", [0.9, 1.8])
def test_an_exit_in_a_wall_passes_what_the_same_drawn_door_does_at_any_speed(name, speed):
    room, crowds = box(0, 0, 12, 12), [{"count": 160, "area": box(0, 0, 12, 12), "speed": {"mean": speed, "sd": 0.1}}]
    drawn = scenario(room | box(12, 5, 12.2, 6.2) | box(12.2, 0, 18, 12), {"out": [(17, 0), (17, 12)]}, crowds)
    plain = scenario(room, {"out": [(12, 5), (12, 6.2)]}, crowds)
    door, exit_ = (finished(setup, model=name).summary()["bottlenecks"][0] for setup in (drawn, plain))
    assert (door["kind"], exit_["kind"]) == ("gap", "exit")
    assert exit_["flow"] == pytest.approx(door["flow"], rel=0.1)


def test_those_who_walk_on_outside_are_in_no_result():
    model = CrowdModel("room", settings={"crowds.0.count": 40}, keep_trajectories=True)
    while len(model.space.outside) < 3:
        model.step()
    assert model.space.people["x"].max() > 15.5
    assert model.people()["x"].max() == pytest.approx(15)
    assert model.trajectories()["x"].max() < 15
    assert len(model.agents) == model.inside == 40 - model.exit_counts["east"]
    assert all(other in model.agents for agent in model.agents for other in agent.neighbours(5))


def test_explain_gives_each_ways_walk_and_wait_and_changes_nothing():
    plain, watched = (CrowdModel(foyer([(2, 3), (8, 9)], 150)) for _ in range(2))
    for _ in range(25):
        plain.step()
        watched.step()
        last = min(watched.agents, key=lambda agent: agent.pos[0])
        taken, other = last.explain()["ways"]
    assert (taken["taken"], other["taken"], {*taken["through"], *other["through"]}) == (True, False, {"gap 1", "gap 2"})
    pace = min(last.desired_speed, watched.people()["desired_speed"].mean())
    assert taken["walk"] == pytest.approx(last.distance_left / pace, rel=0.05)
    ahead = sum(
        agent.explain()["ways"][0]["through"] == taken["through"] for agent in watched.agents if agent.pos[0] < 12
    )
    assert taken["wait"] == pytest.approx(ahead / 1.8, abs=10)
    assert watched.people().equals(plain.people())


def test_the_route_leads_through_the_chosen_door():
    model = CrowdModel(foyer([(2, 3), (8, 9)], 150))
    by_upper = [agent for agent in model.agents if agent.explain()["ways"][0]["points"][0][1] > 8]
    assert len(by_upper) > 40
    for agent in by_upper:
        route = LineString(agent.route)
        assert route.intersects(LineString([(12.1, 8), (12.1, 9)]))
        assert model.space.floor.area.buffer(1e-6).covers(route)


@pytest.mark.parametrize("name", ["fuzzy", "cellular"])
def test_threads_change_no_choice(name):
    walls = shapely.union_all([box(40, y, 40.2, y + 12) for y in range(0, 70, 14)])
    exits = {"a": [(50, 10), (50, 14)], "b": [(50, 50), (50, 54)]}
    setup = scenario(
        box(0, 0, 50, 70) - walls, exits, [{"count": 4500, "area": box(0, 0, 40, 70)}], run={"duration": 8}
    )
    one, two = (finished(setup, model=name, threads=threads) for threads in (1, 2))
    assert one.people().equals(two.people())
    assert (one.space.ways.of == two.space.ways.of).all()
