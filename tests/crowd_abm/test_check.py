import json
import resource
from contextlib import contextmanager

import pytest
import shapely
from shapely import box

from agents.registry import WALKING_MODELS
from crowd_abm import (
    CrowdError,
    CrowdModel,
    Results,
    ResultsError,
    RoomModel,
    check,
    load_scenario,
    run,
    scenario_from_plan,
    sweep,
)
from crowd_abm.app.session import Session
from crowd_abm.app.wording import readable
from crowd_abm.scenario.builtin import BUILT_IN
from helpers import cli, finished, scenario, walker

HALL, EAST = box(0, 0, 12, 8), {"east": [(12, 3), (12, 5)]}
FAULTY = f"""
[floor]
walkable = "POLYGON ((0 0, 12 0, 12 8, 0 8))"
obstacles = ["{box(4, 0, 4.2, 7.8)}"]
[[exits]]
name = "east"
shape = "LINESTRING (12 3, 12 5)"
[[exits]]
name = "<b>far</b>"
shape = "LINESTRING (14 3, 14 5)"
[[crowds]]
count = 5
area = "{box(0, 0, 3, 8)}"
exit = "east"
[[crowds]]
count = 500
area = "{box(6, 0, 9, 3)}"
"""
PROBLEMS = ["2.00 m off the floor", "crowds.0.area: a body", "500 people do not fit", "was closed", "1 gap too narrow"]


def test_check_lists_everything_at_once_draws_it_and_run_says_the_same(tmp_path):
    text = FAULTY.replace('exit = "east"', 'exit = "eats"').replace("count = 500", "cuont = 500")
    (tmp_path / "hall.toml").write_text(text + "[run]\nmodel = 'fuzy'")
    checked = cli("check", tmp_path / "hall.toml", "--out", tmp_path / "check")
    ran = cli("run", tmp_path / "hall.toml", "--out", tmp_path / "run")
    page = (tmp_path / "check" / "check.html").read_text(encoding="utf-8")
    assert (checked.exit_code, ran.exit_code, ran.stderr) == (2, 2, checked.stderr)
    assert "6 errors, 2 warnings. It cannot run." in checked.stdout
    assert [text for text in [*PROBLEMS, "mean 'east'", "mean 'count'", "mean 'fuzzy'"] if text not in ran.stderr] == []
    assert [text for text in [*PROBLEMS, "<img", "&lt;b&gt;far"] if text not in page] == []


def test_findings_have_their_places_also_in_the_browser(tmp_path):
    (tmp_path / "hall.toml").write_text(FAULTY)
    found = check(tmp_path / "hall.toml")
    gap = next(finding.shape for finding in found.findings if "gap too" in finding.text)
    assert box(3.99, 7.79, 4.21, 8.01).contains(gap)
    state = (session := Session("room")).upload(FAULTY.encode(), names=["hall.toml"])
    assert state["problem"].splitlines() == [readable(error, session.work.data) for error in found.errors]
    assert [mark["error"] for mark in state["plans"][0]["floors"][0]["marks"]].count(True) == 3


def test_a_room_with_no_way_out_is_named_even_if_nobody_is_in_it():
    (warning,) = check(scenario(HALL - box(4, 0, 4.2, 8), EAST, [walker(8, 4)])).warnings
    assert warning.startswith("floor: 1 area with no way out")


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_scenarios_have_no_findings(name):
    expected = ["out_of_sight"] * (name == "hotel")  # it shows what `check` says of rooms without a sign
    assert [finding.kind for finding in check(name).findings] == expected


def test_corners_and_curves_are_no_gaps():
    floor = shapely.Polygon([(0, 0), (12, 0), (12, 8), (-30, 8)]) - shapely.Point(6, 4).buffer(0.1, 32)
    assert check(scenario(floor | shapely.Point(6, 0).buffer(1, 64), EAST, [walker(8, 4)])).findings == []


@pytest.mark.parametrize("name", WALKING_MODELS)
def test_a_stuck_run_stops_early_and_shows_where(name, tmp_path):
    setup = scenario(HALL, EAST, [{"count": 30, "area": box(0, 0, 4, 8)}], run={"model": name, "duration": 3600})
    (tmp_path / "shut.toml").write_text(setup.with_settings({"exits.east.closes": 1}).to_toml())
    outcome = cli("run", tmp_path / "shut.toml", "--out", tmp_path / "out", "--no-trajectories")
    summary = Results(tmp_path / "out").summary()
    assert (outcome.exit_code, summary["status"], summary["partial"]) == (3, "stuck", False)
    assert summary["simulated_time"] < 600
    assert summary["stuck"] == [{"x": pytest.approx(11, abs=1), "y": pytest.approx(4, abs=1), "people": 30}]
    assert "30 at (1" in outcome.output
    assert "Where people remain" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "settings",
    [
        {"crowds.0.delay": 200},
        {"crowds.0.arrivals": {"times": [200]}},
        {"crowds.0.speed": 0.04},
        {"exits.east.opens": 200},
        {"exits.east.capacity": 0.005},
        {"waypoints": [{"name": "bench", "shape": box(5, 3, 7, 5), "wait": 200}], "crowds.0.via": ["bench"]},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_waiting_for_a_reason_is_not_being_stuck(settings):
    assert finished(scenario(HALL, EAST, [walker(2, 4)]), settings=settings).evacuation_time > 200


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"floor.walkable": "GEOMETRYCOLLECTION (" * 100_000}, "levels of brackets; the limit is 32"),
        ({"floor.walkable": f"POLYGON (({'0 0,' * 200_000} 0 0))"}, "vertices; the limit is 100,000"),
        ({"floor.walkable": box(0, 0, 1e6, 15)}, "m across; the limit is 100,000"),
        ({"crowds.0.count": 10**9}, "less than or equal to 5000000"),
        ({"exits": [{"shape": "LINESTRING (0 0, 0 1)"}] * 1001}, "the limit is 1,000"),
        ({"floor.walkable": box(0, 0, 9000, 9000), "run.model": "cellular"}, "cells; the limit is 30,000,000"),
    ],
    ids=range(6),
)
def test_input_beyond_a_limit_is_refused(settings, message):
    with pytest.raises(CrowdError, match=message):
        CrowdModel("room", settings=settings)


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.toml", "a = " + "[" * 10**5), ("a.toml", "a." * 500 + "b = 1"), ("a.json", "[" * 10**5)],
    ids=range(3),
)
def test_deep_or_huge_files_are_refused(tmp_path, name, text):
    read = load_scenario if name.endswith("toml") else scenario_from_plan
    (tmp_path / name).write_text(text)
    with pytest.raises(CrowdError, match=r"nested too deeply|levels of"):
        read(tmp_path / name)
    with (tmp_path / name).open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(CrowdError, match="limit of 200 MB"):
        read(tmp_path / name)


@contextmanager
def files_up_to(size):
    """As good as a full disk, and it binds root too."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize("size", [100, 5000, 100_000])
def test_a_full_disk_harms_no_earlier_result(tmp_path, size):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    run(RoomModel(people=20, seed=1), tmp_path / "run")
    sweep("room", seeds=1, out=tmp_path / "sweep", jobs=1)
    before = contents()
    with files_up_to(size), pytest.raises(ResultsError, match="Cannot write"):
        run(RoomModel(seed=2), tmp_path / "run", overwrite=True)
    with files_up_to(min(size, 5000)), pytest.raises(ResultsError, match="Cannot write"):
        sweep("room", seeds=1, out=tmp_path / "sweep", jobs=1)
    assert contents() == before


@pytest.mark.parametrize("words", [["run", "room", "--out"], ["check", "room", "--out"], ["new"], ["verify", "--out"]])
def test_a_folder_that_cannot_be_made_is_named(tmp_path, words):
    (tmp_path / "file").touch()
    outcome = cli(*words, tmp_path / "file" / "inside")
    assert (outcome.exit_code, "Cannot write" in outcome.stderr) == (2, True)


def test_a_newer_sweep_is_refused(tmp_path):
    (tmp_path / "sweep.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(ResultsError, match="sweeps up to version 1, not 2"):
        sweep("room", seeds=1, out=tmp_path, jobs=1)


def test_findings_have_kinds_keys_and_suggestions(tmp_path):
    (tmp_path / "hall.toml").write_text(
        FAULTY.replace('exit = "east"', 'exit = "eats"').replace("count = 5\n", "cuont = 5\n")
    )
    assert [(f.kind, f.key, f.suggestion) for f in check(tmp_path / "hall.toml").findings] == [
        ("unknown_key", "crowds.0.cuont", "count"),
        ("unknown_name", "crowds.0.exit", "east"),
        ("misplaced", "exits", None),
        ("no_way", "crowds.0.area", None),
        ("crowded", "crowds.1.count", None),
        ("repaired", "floor.walkable", None),
        ("narrow_gap", "floor", None),
    ]
