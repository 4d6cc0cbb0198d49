"""The editor's changes to a scenario, without a browser."""

import pytest
import shapely
from shapely import box

from crowd_abm import CrowdError, Scenario, ScenarioError
from crowd_abm.app.editing.actions import edited
from crowd_abm.app.editing.draft import Draft
from crowd_abm.app.session import Session
from crowd_abm.importing.crowds import LEFT_EMPTY, NO_ROOM
from crowd_abm.scenario.builtin import BUILT_IN
from helpers import finished


class Drawing:
    def __init__(self):
        self.session = Session("room")
        self.state = self.session.new()

    def do(self, action, **details):
        self.state = self.session.edit(action, **details)

    def add(self, tool, *points, floor=0):
        self.do("add", tool=tool, points=list(map(list, points)), floor=floor)

    def set(self, kind, key, value, index=0, floor=0):
        self.do("set", kind=kind, index=index, key=key, value=value, floor=floor)

    @property
    def solid(self):
        return shapely.union_all(Draft(self.session.work.data, 0).obstacles)

    @property
    def setup(self):
        assert self.state["problem"] == ""
        return Scenario.from_dict(self.session.work.data)


@pytest.fixture
def two_rooms():
    drawing = Drawing()
    drawing.add("room", (0, 0), (8, 6))
    drawing.add("room", (8, 0), (20, 6))
    drawing.add("door", (8, 2), (8, 3))
    drawing.add("door", (20, 2), (20, 4))
    drawing.add("crowd", (1, 1), (4, 4))
    return drawing


def test_rooms_get_a_wall_between_them_and_a_door_in_an_outer_wall_is_an_exit(two_rooms):
    assert two_rooms.solid.symmetric_difference(box(7.9, -0.1, 8.1, 6.1) - box(0, 2, 9, 3)).area < 1e-3
    model = finished(two_rooms.setup)
    assert (model.door_counts, model.exit_counts, model.warnings) == ({"door 1": 9}, {"exit 1": 9}, [])


def test_a_door_takes_its_gap_along_and_leaves_the_wall_whole(two_rooms):
    def gap():
        return (box(7.9, 0, 8.1, 6) - two_rooms.solid).bounds[1::2]

    two_rooms.do("move", kind="doors", index=0, by=[0, 1.5])
    assert gap() == pytest.approx((3.5, 4.5))
    two_rooms.set("doors", "breadth", "2")
    assert gap() == pytest.approx((3, 5))
    two_rooms.do("reshape", kind="doors", index=0, handle=[8, 3], to=[8, 1])
    assert gap() == pytest.approx((1, 5))
    two_rooms.do("delete", kind="doors", index=0)
    assert len(Draft(two_rooms.session.work.data, 0).obstacles) == 1
    assert "no way" in two_rooms.state["problem"] and two_rooms.state["plans"][0]["floors"][0]["marks"]


def test_walls_rectangles_and_polygons_are_reshaped_as_what_they_are(two_rooms):
    two_rooms.add("wall", (12, 0), (12, 2))
    two_rooms.do("reshape", kind="obstacles", index=2, handle=[12, 2], to=[12, 3])
    two_rooms.set("obstacles", "breadth", "0,4", index=2)
    two_rooms.do("reshape", kind="crowds", index=0, handle=[4, 4], to=[6, 5])
    two_rooms.add("zone", (14, 1), (16, 1), (15, 3))
    two_rooms.do("reshape", kind="zones", index=0, handle=[15, 3], to=[15, 5])
    setup = two_rooms.setup
    assert setup.floor.obstacles[2].geometry.bounds == pytest.approx((11.8, -0.2, 12.2, 3.2))
    assert setup.crowds[0].area.geometry.equals(box(1, 1, 6, 5))
    assert setup.zones[0].area.geometry.area == 4


def test_gates_and_lines_work_at_once_and_names_are_followed(two_rooms):
    two_rooms.add("gates", (14, 0), (14, 6))
    two_rooms.add("measurement", (10, 0), (10, 6))
    two_rooms.set("crowds", "exit", "exit 1")
    two_rooms.set("gates", "name", "barrier")
    two_rooms.set("exits", "name", "7")
    for key, value in {"delay.max": "4", "profiles": "child", "groups": "pairs", "speed.mean": "1,1"}.items():
        two_rooms.set("crowds", key, value)
    two_rooms.set("exits", "closes", "500")
    model = finished(two_rooms.setup)
    assert sum(model.gate_counts.values()) == model.exit_counts["7"] == model.summary()["lines"]["line 1"]["count"] == 9
    assert model.people()["delay"].between(0.01, 4).all() and set(model.people()["profile"]) == {"child"}
    two_rooms.set("exits", "closes", "")
    two_rooms.do("delete", kind="gates", index=0)
    assert (two_rooms.setup.exits[0].closes, two_rooms.setup.crowds[0].via) == (None, [])


def test_floors_with_a_stair_and_a_lift_are_added_changed_and_deleted(two_rooms):
    two_rooms.do("add_floor")
    two_rooms.add("crowd", (1, 1), (4, 4), floor=1)
    two_rooms.add("lift", (10, 4), (12, 6))
    assert finished(two_rooms.setup).lift_counts == {"lift 1": 9}
    two_rooms.add("switchback", (14, 0), (18.5, 2.5))
    two_rooms.set("stairs", "breadth", "1")
    two_rooms.set("floors", "name", "attic", index=1, floor=1)
    two_rooms.set("floors", "elevation", "3,5", index=1, floor=1)
    two_rooms.set("crowds", "lifts", False, index=1, floor=1)
    (stair,) = two_rooms.setup.stairs
    assert (stair.upper, stair.flights[1].head.geometry.length) == ("attic", pytest.approx(1))
    assert finished(two_rooms.setup).stair_counts == {"stair 1": 9}
    two_rooms.do("delete", kind="lifts", index=0)
    two_rooms.do("delete", kind="floors", index=1, floor=1)
    assert (len(two_rooms.setup.crowds), two_rooms.setup.stairs) == (1, [])


@pytest.mark.parametrize(
    ("action", "details", "message"),
    [
        ("add", {"tool": "obstacle", "points": [[1, 1], [3, 3], [3, 1], [1, 3]]}, "crosses itself"),
        ("add", {"tool": "stair", "points": [[1, 1], [6, 3]]}, "no floor above"),
        ("add", {"tool": "wall", "points": [[1, 1], [1, 1]]}, "no length"),
        ("set", {"kind": "exits", "index": 0, "key": "closes", "value": "soon"}, "Closing time of “exit 1”: must be"),
        ("set", {"kind": "exits", "index": 0, "key": "breadth", "value": "-1"}, "a number of metres"),
        ("set", {"kind": "exits", "index": 0, "key": "name", "value": " "}, "Name of|“exit 1”"),
        ("reshape", {"kind": "crowds", "index": 0, "handle": [4, 4], "to": [1, 4]}, "no size"),
        ("delete", {"kind": "floors", "index": 0}, "the only floor"),
    ],
)
def test_a_refused_edit_changes_nothing(two_rooms, action, details, message):
    before = two_rooms.session.work
    with pytest.raises(CrowdError, match=message):
        two_rooms.session.handle("edit", {"action": action} | details, [])
    assert two_rooms.session.work is before and two_rooms.session.panes


@pytest.mark.parametrize("name", BUILT_IN)
def test_whatever_is_shown_can_be_selected_and_its_values_set_to_what_they_are(name):
    session = Session(name)
    floors, data = session.open_first()["plans"][0]["floors"], session.work.data
    for floor, plan in enumerate(floors[:2]):
        for item in {item["kind"]: item for item in plan["items"]}.values():
            which = {"kind": item["kind"], "index": item["index"]}
            for control in session.describe(0, floor, **which)["controls"]:
                value = control["value"] if isinstance(control["value"], bool) else str(control["value"])
                if control["key"] not in ("breadth", "kind"):
                    changed = edited(data, "set", floor, key=control["key"], value=value, **which)
                    assert Scenario.from_dict(changed).to_dict() == data, (which, control)


@pytest.mark.parametrize("order", [(8, 14), (14, 8)])
def test_a_crowd_passes_two_lines_of_gates_in_turn_whichever_is_drawn_first(order):
    drawing = Drawing()
    drawing.add("room", (0, 0), (20, 4))
    drawing.add("exit", (20, 1), (20, 3))
    drawing.add("crowd", (0, 0), (2, 2))
    for x in order:
        drawing.add("gates", (x, 0), (x, 4))
    drawing.add("crowd", (0, 2), (2, 4))
    drawing.add("crowd", (10, 0), (12, 2))
    near, far = (drawing.setup.gates[order.index(x)].name for x in (8, 14))
    assert [crowd.via for crowd in drawing.setup.crowds] == [[near, far], [near, far], [far]]
    assert finished(drawing.setup).remaining == 0


def drawn(*shapes):
    session = Session("room")
    session.new()
    for tool, *points in shapes:
        session.state = session.edit("add", tool=tool, points=points)
    return session


ROOM, CROWD, WEST = ("room", (0, 0), (10, 8)), ("crowd", (1, 1), (3, 3)), ("exit", (0, 5), (0, 6))


@pytest.mark.parametrize(("gap", "door_at"), [(0.5, 10), (0.5, 10.5), (0.5, 10.25), (1.0, 10)])
def test_a_door_between_two_rooms_that_lie_apart_joins_them(gap, door_at):
    beyond = [("room", (10 + gap, 0), (20, 8)), ("exit", (20, 2), (20, 4)), ("door", (door_at, 3), (door_at, 4))]
    session = drawn(ROOM, CROWD, *beyond)
    assert (len(session.work.data["exits"]), len(session.work.data["doors"]), session.state["problem"]) == (1, 1, "")


def test_an_exit_with_a_room_drawn_beyond_it_becomes_a_door():
    session = drawn(ROOM, CROWD, ("door", (10, 3), (10, 4)), ("room", (10, 0), (20, 8)), ("exit", (20, 2), (20, 4)))
    (model := session.panes[0].model).run_model()
    assert (model.door_counts, model.exit_counts) == ({"door 1": 4}, {"exit 1": 4})


@pytest.mark.parametrize("to", [(14, 11), (9, 7)])
def test_exits_and_walls_follow_a_floors_outline(to):
    session = drawn(ROOM, CROWD, ("exit", (10, 3), (10, 4)), ("wall", (5, 2), (5, 8)), WEST)
    session.edit("reshape", kind="floors", index=0, handle=(10, 8), to=to)
    setup = Scenario.from_dict(session.work.data)
    assert [own.shape.geometry.bounds for own in setup.exits] == [(to[0], 3, to[0], 4), (0, 5, 0, 6)]
    assert setup.floor.obstacles[0].geometry.bounds == pytest.approx((4.9, 1.9, 5.1, to[1] + 0.1))


def test_an_exit_that_is_wider_than_its_wall_is_warned_of():
    state = drawn(ROOM, CROWD, WEST).change(0, "exits.0.width", "50")
    assert "“exit 1”: only about 9 m of its 50 m lie on the floor." in state["warnings"]


def test_emptying_one_value_of_a_distribution_leaves_the_others():
    session, crowd = drawn(ROOM, CROWD, WEST), {"kind": "crowds", "index": 0}
    for key, value in [("speed.mean", 0.9), ("speed.sd", ""), ("delay.max", 30), ("delay.min", 5), ("delay.min", "")]:
        session.edit("set", key=key, value=value, **crowd)
    (table,) = Scenario.from_dict(session.work.data).crowds
    assert (table.speed.mean, table.speed.sd, table.delay.min, table.delay.max) == (0.9, 0, 0, 30)
    with pytest.raises(ScenarioError, match="cannot be left empty"):
        session.edit("set", key="speed.mean", value="", **crowd)
    session.edit("set", key="delay.max", value="", **crowd)
    assert "delay" not in session.work.data["crowds"][0]


def test_a_stair_that_faces_a_wall_is_turned_round_and_a_lift_goes_with_its_last_floor():
    session = drawn(ROOM, CROWD, WEST)
    session.edit("add_floor")
    problem = session.edit("add", tool="stair", points=[(10, 6), (5, 7.5)])["problem"]
    assert "turn it round" in problem and "bottom up" not in problem
    session.edit("move", kind="stairs", index=0, by=(-1, 0))
    session.edit("turn", kind="stairs", index=0)
    assert Scenario.from_dict(session.work.data).stairs[0].flights[0].foot.geometry.centroid.x == 4
    session.edit("add", tool="lift", points=[(7, 1), (9, 3)])
    assert session.edit("delete", kind="floors", index=1)["problem"] == ""


def test_traced_pictures_follow_their_floors_and_undo_covers_them():
    session = drawn(ROOM)
    session.edit("add_floor"), session.edit("add_floor")
    for floor in ("ground", "level 1", "level 2"):
        session.trace(floor, {"key": floor})
    session.edit("delete", kind="floors", index=1)
    state = session.edit("set", kind="floors", index=1, key="name", value="roof")
    assert state["pictures"] == {"ground": {"key": "ground"}, "roof": {"key": "level 2"}}
    assert session.new()["pictures"] == {}
    assert [len(session.undo()["pictures"]) for _ in range(4)] == [2, 2, 3, 2]


def test_the_note_on_missing_people_goes_once_they_are_added():
    session = drawn(ROOM, CROWD, WEST, ("crowd", (6, 1), (9, 4)))
    session.edit("set", kind="crowds", index=1, key="count", value=0)
    notes = [f"1 room {LEFT_EMPTY}, so about 21 people are missing: crowd 2.", NO_ROOM, "another note."]
    assert "21 people are missing" in session.change(0, "notes", notes)["warnings"]
    assert session.edit("add", tool="crowd", points=[(7, 2), (8, 3)])["warnings"] == "another note."
    assert b"missing" not in session.download(0)["content"]
    assert "21 people are missing" in session.undo()["warnings"]
