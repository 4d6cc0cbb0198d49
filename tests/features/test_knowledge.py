import pytest
import shapely
from shapely import box

from crowd_abm import CrowdModel, ScenarioError
from helpers import finished, scenario, walker

each_model = pytest.mark.parametrize("name", ["fuzzy", "markov", "cellular", "social-force"])
HALL = box(0, 0, 40, 6)
WING = shapely.union_all([HALL, box(7, 6, 11, 10), box(-2, 8, 11, 10)])
EXITS = {"main": [(40, 2), (40, 4)], "side": [(-2, 8), (-2, 10)]}
ALL = list(EXITS)


def visitors(**keys):
    return {"count": 15, "area": box(0, 0, 5, 6)} | keys


@each_model
@pytest.mark.parametrize("choice", ["quickest", "nearest", "fuzzy"])
def test_people_pass_a_nearer_exit_that_they_neither_know_nor_see(name, choice):
    def side(**keys):
        return finished(scenario(WING, EXITS, [visitors(exit_choice=choice, **keys)]), model=name).exit_counts["side"]

    assert side(knows=["main"]) == 0
    assert side() >= 12


@each_model
@pytest.mark.parametrize("choice", ["quickest", "nearest"])
def test_they_take_up_an_exit_that_comes_into_sight(name, choice):
    floor = box(0, 0, 60, 6) - box(10, 1.5, 10.2, 6)
    exits = {"main": [(60, 2), (60, 4)], "side": [(14, 6), (15, 6)]}
    model = CrowdModel(scenario(floor, exits, [walker(2, 5, knows=["main"], exit_choice=choice)]), model=name)
    assert (model.pedestrian(1).known_exits, model.pedestrian(1).exit) == (["main"], "main")
    model.run_model()
    assert model.exit_counts["side"] == 1


@each_model
def test_followers_go_where_the_staff_go(name):
    def side(follows):
        crowds = [
            visitors(count=5, knows=["main"], follows=follows, delay=2),
            visitors(exit="side", area=box(2, 0, 7, 6)),
        ]
        return finished(scenario(WING, EXITS, crowds), model=name).exit_counts["side"] - 15

    assert (side(0), side(1)) == (0, 5)


def locked(crowds, **keys):
    """The short way west has a door at x = 5 that is shut, and the long way is east."""
    floor = box(0, 0, 60, 4) - (box(5, 0, 5.2, 4) - box(5, 1.5, 5.2, 2.5))
    door = {"name": "fire door", "shape": "LINESTRING (5.1 1.5, 5.1 2.5)", "closes": 0} | keys
    return scenario(floor, {"west": [(0, 1), (0, 3)], "east": [(60, 1), (60, 3)]}, crowds, doors=[door])


@each_model
def test_a_shut_door_is_found_out_there_unless_people_know_everything(name):
    informed, trying = (finished(locked([walker(20, 2, **k)]), model=name) for k in ({}, {"knows": ["west", "east"]}))
    assert informed.exit_counts == trying.exit_counts == {"west": 0, "east": 1}
    assert informed.trajectories()["x"].min() > 19
    assert trying.trajectories()["x"].min() < 7


@each_model
def test_those_who_turn_back_tell_those_who_come(name):
    crowds = [walker(x, 2, knows=["west", "east"]) for x in (8, 28)]
    model = finished(locked(crowds), model=name)
    nearest = model.trajectories().groupby("id")["x"].min()
    assert nearest[1] < 7 < 12 < nearest[2] < 22
    assert model.remaining == 0


def test_a_queue_at_a_shut_exit_turns_back_and_says_why():
    exits = [
        {"name": "west", "shape": "LINESTRING (0 2, 0 3)", "closes": 8},
        {"name": "east", "shape": "LINESTRING (40 2, 40 3)"},
    ]
    crowd = {"count": 60, "area": box(0, 0, 6, 6), "knows": ["west"], "groups": {1: 1, 3: 1}}
    model = CrowdModel(
        scenario(HALL, EXITS | {"side": [(0, 2), (0, 3)]}, [visitors()]), settings={"exits": exits, "crowds": [crowd]}
    )
    while model.elapsed < 15:
        model.step()
    assert {(tuple(agent.found_shut), agent.exit) for agent in model.agents} == {(("west",), "east")}
    model.run_model()
    assert model.remaining == 0
    assert any("knew no open exit" in warning for warning in model.summary()["warnings"])


def test_those_with_no_other_way_wait_for_the_door_to_open():
    setup = locked([walker(10, 2, knows=["west"])], opens=30).with_settings({"exits.east.closes": 0})
    model = finished(setup, settings={"run.stuck_after": 100})
    assert model.exit_counts["west"] == 1


def test_what_one_member_sees_the_whole_group_knows():
    crowd = {"people": "x,y,group\n9,9,a\n9,3,a\n12,3,\n", "knows": ["main"]}
    model = CrowdModel(scenario(WING, EXITS, [crowd]))
    assert [model.pedestrian(n).known_exits for n in (1, 2, 3)] == [ALL, ALL, ["main"]]


def test_an_unknown_name_is_refused():
    with pytest.raises(ScenarioError, match=r"crowds.0.knows: there is no exit 'mian'. Did you mean 'main'"):
        scenario(WING, EXITS, [visitors(knows=["mian"])])


def test_someone_gives_up_their_own_exit_behind_a_shut_door_though_that_exit_has_shut_too():
    doors = [{"shape": shapely.LineString([(20, 0), (20, 6)]), "closes": 0}]
    setup = scenario(WING, EXITS, [walker(15, 3, knows=["main"], exit="main")], doors=doors)
    assert finished(setup.with_settings({"exits.main.closes": 0})).exit_counts["side"] == 1
