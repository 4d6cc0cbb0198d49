import sqlite3
from contextlib import closing

import pandas as pd
import pedpy
import pytest
from shapely import box

from crowd_abm import (
    CrowdModel,
    Results,
    ResultsError,
    Scenario,
    ScenarioError,
    TowerModel,
    analyse,
    check,
    load_scenario,
    run,
    sweep,
)
from crowd_abm.app.session import Session
from crowd_abm.app.sources import Replay
from crowd_abm.findings import Kind
from helpers import cli, line, two_floors, walker
from storeys import straight, switchback

FLOOR = box(-6, -8, 12, 14)
ODD_NAME = "=1+1 <b>'first'</b>"


def data(**changes):
    return two_floors([straight(1.2, 5)], [walker(3, 8)]).to_dict() | changes


def found(tmp_path, scenario):
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    return check(tmp_path / "s.toml").findings


def floors(lower=FLOOR, upper=FLOOR, rise=3.0):
    return [{"name": "lower", "walkable": lower}, {"name": "upper", "elevation": rise, "walkable": upper}]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"crowds": [walker(3, 8)]}, "crowds.0.floor: there are several floors. Name one: lower, upper"),
        ({"crowds": [walker(3, 8, floor="uper")]}, "there is no floor 'uper'. Did you mean 'upper'"),
        ({"floor": {"walkable": FLOOR}}, "short form for one floor"),
        ({"floors": [*floors(), floors()[0]]}, "the name 'lower' is used more than once"),
        ({"floors": floors(rise=-3)}, "must lead up from `lower` to `upper`"),
        ({"floors": [floors()[0], floors()[1] | {"storeys": 200, "storey_height": 3}]}, "201; the limit is 200"),
        ({"floors": [floors()[0], floors()[1] | {"storeys": 2}]}, "both `storeys` and `storey_height`"),
        ({"floors": [floors()[0], floors()[1] | {"periodic": True}]}, "periodic floor must be the only one"),
    ],
)
def test_mistakes_about_floors_are_named(changes, words):
    with pytest.raises(ScenarioError, match=words):
        Scenario.from_dict(data(**changes))


@pytest.mark.parametrize(
    ("stair", "words"),
    [
        (switchback(1.2, 5) | {"landings": []}, "0 landings, but its flights leave 1 gap"),
        (straight(1.2, 5) | {"kind": "escalator"}, "needs a `direction`"),
        (straight(1.2, 5) | {"speed": 0.5}, "`speed` is for an escalator"),
        ({"flights": [{"foot": line((0, 0), (1, 0)), "head": line((2, 0), (3, 0))}]}, "must face each other"),
        ({"flights": [{"foot": box(0, 0, 1, 1), "head": line((2, 0), (3, 0))}]}, "`foot` must be a LINESTRING"),
    ],
)
def test_mistakes_in_a_stair_are_named(stair, words):
    with pytest.raises(ScenarioError, match=words):
        two_floors([stair], [walker(3, 8)])


@pytest.mark.parametrize(
    ("changes", "kind", "is_error", "words", "floor"),
    [
        (
            {"floors": floors(upper=box(-6, 5.5, 12, 14))},
            Kind.MISPLACED,
            True,
            "head of 'stair 1' at (0.60, 5.00) does not meet the floor 'upper', which is 0.50 m",
            "upper",
        ),
        ({"floors": floors(rise=1.7)}, Kind.HEADROOM, False, "'upper' is only 1.70 m above the floor 'lower'", "lower"),
        (
            {"floors": [*floors(), {"name": "half", "elevation": 1.5, "walkable": box(-1, 0, 2, 4)}]},
            Kind.HEADROOM,
            True,
            "runs into",
            "half",
        ),
        ({"floors": floors(rise=6)}, Kind.SLOPE, False, "at 50°. Stairs have 17° to 45°", "lower"),
        ({"floors": floors(rise=300)}, Kind.SLOPE, True, "rises 300.00 m in 5.00 m", "upper"),
        (
            {"floors": [*floors(), {"name": "attic", "elevation": 6, "walkable": FLOOR}]},
            Kind.NO_WAY,
            False,
            "'attic' has no way out",
            "attic",
        ),
        ({"stairs": []}, Kind.NO_WAY, True, "no way from the area of 'crowd 1' to any exit", "upper"),
        (
            {"crowds": [walker(60, 8, floor="lower")]},
            Kind.MISPLACED,
            True,
            "lies 48.00 m off the floor 'lower'",
            "lower",
        ),
    ],
)
def test_check_finds_what_is_wrong_with_a_building_and_says_on_which_floor(
    tmp_path, changes, kind, is_error, words, floor
):
    (finding,) = (f for f in found(tmp_path, Scenario.from_dict(data(**changes))) if words in f.text)
    assert (finding.kind, finding.is_error) == (kind, is_error)
    assert box(-7, -9, 61, 15).contains(finding.shape_on(floor))


def test_check_draws_each_floor_though_a_stair_meets_none(tmp_path):
    (tmp_path / "s.toml").write_text(Scenario.from_dict(data(floors=floors(upper=box(-6, 5.5, 12, 14)))).to_toml())
    assert cli("check", tmp_path / "s.toml", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "check.html").read_text().count("<img") == 2


@pytest.mark.parametrize("name", ["tower", "metro"])
def test_the_built_in_buildings_have_no_findings(name):
    assert check(name).findings == []


def test_a_fault_of_a_repeated_floor_is_said_once_with_the_key_that_was_written():
    findings = check("tower", {"crowds.0.count": 9000}).findings
    assert [(finding.key, finding.kind) for finding in findings if finding.is_error] == [
        ("crowds.0.count", Kind.CROWDED)
    ]


def test_a_repeated_floor_brings_its_stairs_doors_waypoints_and_crowds():
    upper = floors()[1] | {
        "storeys": 2,
        "storey_height": 3.0,
        "walkable": FLOOR - box(-6, 9, 4, 9.2) - box(5, 9, 12, 9.2),
    }
    tables = {
        "floors": [floors()[0], upper],
        "doors": [{"name": "hall", "floor": "upper", "shape": line((4, 9.1), (5, 9.1))}],
    }
    tables["waypoints"] = [{"name": "desk", "floor": "upper", "shape": box(8, 11, 9, 12)}]
    model = CrowdModel(
        two_floors([switchback(1.2, 5) | {"name": "main"}], [walker(3, 12, name="staff", via=["desk"])], **tables)
    )
    assert [(p.floor, p.height, p.destination, p.crowd) for p in model.agents] == [
        ("upper 1", 3, "desk 1", "staff"),
        ("upper 2", 6, "desk 2", "staff"),
    ]
    model.run_model()
    assert (model.stair_counts, model.door_counts) == ({"main 1": 2, "main 2": 1}, {"hall 1": 1, "hall 2": 1})
    assert (model.setup.version, len(model.setup.floors)) == (2, 2)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    named = [floors()[0], floors()[1] | {"name": ODD_NAME}]
    crowds = [{"floor": ODD_NAME, "count": 25, "area": box(0, 8, 10, 13)}, walker(8, 0, floor="lower")]
    measurements = [{"floor": ODD_NAME, "shape": shape} for shape in (line((-2, 6), (4, 6)), box(0, 5, 2, 7))]
    setup = two_floors([straight(1.2, 5) | {"upper": ODD_NAME}], crowds, floors=named, measurements=measurements)
    return run(setup, tmp_path_factory.mktemp("building"))


def test_results_say_who_started_where_and_when_each_floor_was_clear(result):
    summary, people, rows = result.summary(), result.people(), result.trajectories()
    assert (summary["format_version"], summary["stairs"], summary["lifts"]) == (2, {"stair 1": 25}, {})
    assert people["floor"].tolist() == [ODD_NAME] * 25 + ["lower"]
    last_upstairs = rows[(rows["floor"] == ODD_NAME) & rows["connector"].isna()]["time"].max()
    assert summary["floors"][ODD_NAME]["clear_time"] == pytest.approx(last_upstairs + summary["time_step"])
    assert summary["floors"]["lower"]["clear_time"] == pytest.approx(summary["evacuation_time"])
    assert summary["floors"]["lower"]["left_time"] == pytest.approx(people["exit_time"].iloc[-1], abs=0.4)
    load = result.stair_load().set_index("time")["people"]
    assert load.to_dict() == rows.dropna(subset="connector").groupby(rows["time"].round(6)).size()[load.index].to_dict()
    with closing(sqlite3.connect(result.folder / "trajectories.sqlite")) as db:
        heights = pd.read_sql("select floor, min(pos_z), max(pos_z) from trajectory_data group by floor", db)
    assert heights.set_index("floor").loc[[ODD_NAME, "lower"]].to_numpy().ravel() == pytest.approx(
        [1.5, 3, 0, 1.5], abs=0.1
    )


def test_a_floor_is_not_clear_while_anyone_is_on_it_or_still_to_come():
    crowds = [walker(3, 8, delay=50), walker(3, 0, floor="lower", arrivals={"times": [50]})]
    model = CrowdModel(two_floors([straight(1.2, 5)], crowds), settings={"run.duration": 5})
    model.run_model()
    assert [floor["clear_time"] for floor in model.summary()["floors"].values()] == [None, None]


def test_one_floor_of_a_result_goes_to_pedpy_and_to_analyse(result, tmp_path):
    path = result.save_floor(ODD_NAME, tmp_path / "upper.sqlite")
    data = pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=path)
    assert pedpy.is_trajectory_valid(
        traj_data=data, walkable_area=pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=path)
    )
    assert data.data["id"].nunique() == 25
    assert analyse(result.folder, floor=ODD_NAME).figures["crossings"] == 25
    for source in (result.folder, (tmp_path / "alone.sqlite").resolve()):
        if source.suffix:
            source.write_bytes((result.folder / "trajectories.sqlite").read_bytes())
        with pytest.raises(ResultsError, match=r"several floors\. Name one with --floor"):
            analyse(source)
    with pytest.raises(ResultsError, match="exists already"):
        result.save_floor("lower", path)


def test_the_report_has_each_floor_and_each_stair_and_keeps_names_as_text(result):
    page = (result.folder / "report.html").read_text()
    assert page.count("<details") == 2
    assert "The load of stair 1 over time and height" in page
    assert "<b>'first'" not in page


def test_a_result_runs_again_alike_and_replays_by_floor(result):
    again = CrowdModel(load_scenario(result.folder / "scenario.toml"))
    again.run_model()
    assert again.evacuation_time == result.summary()["evacuation_time"]
    replay = Replay(Results(result.folder))
    assert replay.frame()["floor"].tolist() == [1] * 25 + [0]
    replay.close()


def test_a_sweep_varies_the_storeys(tmp_path):
    runs = sweep(
        "tower", {"floors.floor.storeys": [1, 2]}, settings={"crowds.0.count": 4}, seeds=1, jobs=1, out=tmp_path
    ).runs
    assert runs["people"].tolist() == [4, 8]
    assert runs["clear_time:floor 2"].notna().tolist() == [False, True]


def test_the_editor_draws_on_the_floor_that_is_shown():
    session = Session("metro")
    session.hello()
    state = session.edit("add", tool="obstacle", points=[[40, 1], [41, 2]], floor=1)
    floors = state["plans"][0]["floors"]
    assert [[item["kind"] for item in floor["items"]].count("obstacles") for floor in floors] == [0, 1]
    state = session.edit("add", tool="crowd", points=[[2, 4], [4, 6]], floor=1)
    assert (state["problem"], session.work.data["crowds"][-1]["floor"]) == ("", "platform")
    for name in ("field", "graph"):
        assert session.overlay(0, name, floor=1)
    assert session.routes(0, None, floor=1)["routes"]


@pytest.mark.parametrize("keys", [{"stairs": 4, "stair_width": 3.0}, {"stairs": 0, "lifts": 6}, {"stair_width": 0.7}])
def test_the_tower_empties_at_the_ends_of_its_ranges(keys):
    model = TowerModel(storeys=2, people=8, seed=1, **keys)
    model.run_model()
    assert (model.remaining, model.warnings) == (0, [])
