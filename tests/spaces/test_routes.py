import math

import numpy as np
import pytest
import shapely
from shapely import box

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, FuzzyPedestrian, ScenarioError
from helpers import HARD_BODIES, assert_sound, finished, random_scenario, scenario, walker

L_SHAPE = box(0, 0, 10, 2) | box(8, 0, 10, 10)
HALL = box(0, 0, 10, 6)


def test_the_way_round_a_corner_clears_it_by_the_radius():
    (agent,) = CrowdModel(scenario(L_SHAPE, {"top": [(8, 9), (10, 9)]}, [walker(1, 1)]), preset="paper").agents
    assert np.array(agent.route) == pytest.approx(np.array([(1, 1), (8.255, 1.745), (8.255, 9)]), abs=1e-3)
    assert agent.distance_left == pytest.approx(math.hypot(7.255, 0.745) + 7.255, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_star_and_the_compiled_tables_agree(seed):
    model = CrowdModel(random_scenario(seed))
    for agent in model.agents:
        if len(agent.route) > 1:
            route = shapely.LineString(agent.route)
            assert route.length == pytest.approx(agent.distance_left, abs=1e-6)
            assert model.space.floor.area.buffer(1e-6).covers(route)


def test_the_nearest_exit_is_the_one_with_the_shortest_walk():
    floor = HALL - box(2, 0, 2.1, 5)
    exits = {"behind the wall": [(0, 0.5), (0, 1.5)], "in plain sight": [(10, 0.5), (10, 1.5)]}
    assert finished(scenario(floor, exits, [walker(3, 1)])).people()["exit"][0] == "in plain sight"


def test_people_aim_at_the_nearest_part_of_a_wide_exit():
    model = finished(scenario(box(0, 0, 10, 30), {"east": [(10, 0), (10, 30)]}, [walker(2, 9)]))
    assert model.people().loc[0, ["x", "y"]].tolist() == pytest.approx([10, 9], abs=0.01)
    assert model.evacuation_time == pytest.approx(8 / 1.34, abs=0.01)


@pytest.mark.parametrize(
    "shape",
    [
        [(10, 2), (10, 3)],
        [(9.95, 2), (9.95, 3)],
        [(10.01, 2), (10.01, 3)],
        [(9, 5), (9, 9)],
        [(8, 5), (12, 3)],
        box(9.95, 2, 10, 3),
        box(9.98, 2, 12, 3),
        box(10, 2, 11, 3),
        box(7, 2, 8, 3),
        box(2, 1, 9, 5),
        shapely.Point(8, 3).buffer(0.7),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", WALKING_MODELS)
def test_people_leave_by_an_exit_however_it_is_drawn(name, shape):
    model = finished(
        scenario(HALL, {"out": shape}, [{"count": 25, "area": box(0, 0, 5, 6)}], run={"duration": 90}), model=name
    )
    assert model.exit_counts == {"out": 25}
    assert_sound(model)


def test_people_aim_between_a_doorways_posts():
    (agent,) = CrowdModel(scenario(HALL, {"out": [(10, 2), (10, 3)]}, [walker(6, 5)]), preset="paper").agents
    assert agent.route[-1] == pytest.approx((10, 3 - 0.255), abs=1e-3)


def test_an_exit_takes_only_those_who_are_heading_for_it():
    exits = {"middle": [(5, 0), (5, 6)], "end": [(10, 0), (10, 6)]}
    assert finished(scenario(HALL, exits, [walker(1, 3, exit="end")])).exit_counts == {"middle": 0, "end": 1}


def test_a_doorway_is_a_wall_to_others():
    class Northward(FuzzyPedestrian):
        def decide(self):
            return 0, 1

    exits = {"north": [(0, 6), (4, 6)], "east": [(10, 0), (10, 6)]}
    setup = scenario(HALL, exits, [walker(2, 3, exit="east", name="a")], run={"duration": 9})
    agent = finished(setup, agent_classes={"a": Northward}, settings=HARD_BODIES).pedestrian(1)
    assert agent.pos[1] == pytest.approx(6 - agent.radius, abs=1e-4)


def test_a_doorway_in_a_thin_wall_opens_on_its_own_side_only():
    setup = scenario(HALL - box(5, 0, 5.1, 5), {"out": [(5, 1), (5, 2)]}, [walker(6, 1.5)])
    assert finished(setup).people()["distance"][0] > 7


def test_a_slanting_gap_just_wider_than_a_body_is_found():
    floor = HALL - box(4, 0, 5, 3) - box(5.39, 3.39, 6.4, 6)
    setup = scenario(floor, {"east": [(10, 0), (10, 6)]}, [walker(1, 5)], run={"duration": 60})
    assert finished(setup, preset="paper").remaining == 0


@pytest.mark.parametrize(
    ("exits", "message"),
    [
        ({"out": [(12, 2), (12, 3)]}, "'out' lies 2.00 m off the floor"),
        ({"out": [(10, 2), (10, 2.2)]}, "can reach 'out'"),
        ({"a": [(10, 2), (10, 4)], "b": [(10, 3), (10, 5)]}, "'a' and 'b' open the same wall"),
    ],
)
def test_an_unusable_exit_is_named(exits, message):
    with pytest.raises(ScenarioError, match=message):
        CrowdModel(scenario(HALL, exits, [walker(1, 1)]))


def test_estimated_walks_to_the_exits_are_close_to_the_true_ones():
    columns = shapely.union_all([box(x, y, x + 0.7, y + 0.7) for x in range(3, 28, 3) for y in range(3, 28, 3)])
    floor = box(0, 0, 30, 30) - columns - box(14, 0, 14.1, 26)
    exits = {"west": [(0, 1), (0, 2)], "east": [(30, 1), (30, 2)]}
    space = CrowdModel(scenario(floor, exits, [{"count": 300, "area": floor}])).space
    errors = abs(space.distances_to_exits(space.present) - space.walking_distances(space.present, np.arange(2)))
    assert 0 < errors.mean() < 0.2
    assert errors.max() < 3


@pytest.mark.parametrize("shift", [0, 1e-4, -1e-4])
def test_a_lone_walker_rounds_a_corner_wherever_the_goal_is(shift):
    model = finished(scenario(L_SHAPE, {"top": [(8 + shift, 9 + shift), (10, 9)]}, [walker(1, 1)]))
    assert 14.5 / 1.34 < model.evacuation_time < 14


def test_someone_led_astray_finds_a_new_route():
    class Strays(FuzzyPedestrian):
        def decide(self):
            return (0, -1.3) if self.model.elapsed < 3 else super().decide()

    setup = scenario(HALL - box(5, 0, 5.1, 4.5), {"east": [(10, 5), (10, 6)]}, [walker(4, 5.3, name="a")])
    model = CrowdModel(setup, agent_classes={"a": Strays})
    agent = model.pedestrian(1)
    assert len(agent.route) == 2
    while model.elapsed < 3:
        model.step()
    assert len(agent.route) > 2
    model.run_model()
    assert model.remaining == 0
