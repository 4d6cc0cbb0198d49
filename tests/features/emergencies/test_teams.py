import audit
import emergencies
import numpy as np
import pytest
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, ScenarioError, WardModel
from crowd_abm.scenario.emergencies import ward
from helpers import finished, scenario, walker

each_model = pytest.mark.parametrize("name", ["fuzzy", "markov", "cellular", "social-force"])
HALL, EXIT = box(0, 0, 24, 5), {"out": [(24, 1), (24, 4)]}


def hall(staff=2, patients=2, **team):
    crowds = [{"name": "staff", "count": staff, "area": box(10, 0, 14, 5), "speed": 1.34}]
    crowds += [{"name": "patients", "count": patients, "area": box(0, 0, 3, 5)}]
    return scenario(HALL, EXIT, crowds, teams=[{"crowd": "staff", "helps": "patients", "prepare": 5} | team])


def small_ward(**settings):
    return ward(patients=2, staff=2).with_settings({"teams.0.prepare": 4, "crowds.2.count": 0} | settings)


def patients_of(model):
    return model.people().query("crowd == 'patients'").sort_values("fetch_time")


@each_model
def test_a_team_prepares_each_takes_them_out_at_its_speed_and_goes_back(name):
    model = finished(hall(speed=0.7), model=name)
    patients, rows = patients_of(model), model.trajectories().set_index(["time", "id"])
    assert (patients["start_time"] - patients["fetch_time"]).tolist() == pytest.approx([5, 5], abs=0.5)
    assert (patients["distance"] / (patients["exit_time"] - patients["start_time"])).max() == pytest.approx(0.7, 0.2)
    assert patients["fetch_time"].iloc[1] > patients["exit_time"].iloc[0] + 20 / 1.5
    assert 0 < model.evacuation_time - patients["exit_time"].max() < 6
    for _, patient in patients.iterrows():
        x = rows["x"].unstack().loc[patient["fetch_time"] : patient["exit_time"]].dropna(subset=patient["id"])
        assert x[[1, 2]].sub(x[patient["id"]], axis=0).abs().max(axis=None) < 5
    assert (model.summary()["fetched"], model.summary()["never_fetched"]) == (2, 0)


def test_twice_the_staff_halve_the_trips_and_one_who_is_left_over_adds_nothing():
    two, three, four = (finished(hall(staff, 4)).evacuation_time for staff in (2, 3, 4))
    assert three == pytest.approx(two, rel=0.15) and four == pytest.approx(two / 2, rel=0.2)


def test_handing_over_delays_the_next_trip():
    quick, slow = (patients_of(finished(hall(hand_over=seconds)))["fetch_time"].iloc[1] for seconds in (0, 20))
    assert slow - quick == pytest.approx(20, abs=3)


@pytest.mark.parametrize("speed", [0.3, 0.5])
def test_stairs_are_taken_at_the_devices_speed_in_plan(speed):
    model = finished(small_ward(**{"teams.0.stair_down": speed, "crowds.1.count": 1, "run.fps": 100}))
    track = model.trajectories().query("id == 3")
    drops = -np.diff(track["height"]) / model.time_step
    assert np.median(drops[drops > 0.01]) / (1.75 / 2.86) == pytest.approx(speed, rel=0.1)


def test_patients_can_be_taken_to_a_refuge_though_there_is_a_way_out():
    model = finished(small_ward(**{"teams.0.to": "next compartment"}))
    assert (model.summary()["status"], model.at_refuges, model.exit_counts["out"]) == ("done", 2, 2)
    assert (patients_of(model)["refuge_time"] > patients_of(model)["start_time"]).all()


def test_wheelchair_users_go_to_a_refuge_by_themselves_and_are_fetched_from_there():
    data = small_ward(**{"crowds.1.profiles": "wheelchair", "teams.0.helps": "wheelchair"}).to_dict()
    del data["teams"][0]["waits"]
    model = finished(crowd_abm.Scenario.from_dict(data))
    patients, rows = patients_of(model), model.trajectories()
    for _, patient in patients.iterrows():
        assert rows[(rows["id"] == patient["id"]) & (rows["time"] < patient["fetch_time"])]["x"].iloc[-1] > 31.5
    assert (model.at_refuges, patients["exit"].tolist()) == (0, ["out", "out"])
    assert model.evacuation_time > patients["exit_time"].max()


@pytest.mark.parametrize("is_at_a_refuge", [False, True])
def test_whoever_is_never_fetched_is_counted_and_the_evacuation_is_not_finished(is_at_a_refuge):
    beyond = {"crowds.1.area": box(29, 0, 31, 4), "doors.0.closes": 0, "teams.0.waits": not is_at_a_refuge}
    summary = finished(small_ward(**beyond)).summary()
    assert (summary["never_fetched"], summary["evacuation_time"], summary["exits"]) == (2, None, {"out": 2})
    assert "2 people needed help" in summary["warnings"][-1]


def test_a_trip_is_taken_over_when_one_of_its_team_is_removed():
    model = CrowdModel(hall(staff=3, patients=2))
    while not any("Takes someone" in agent.explain()["reason"] for agent in model.agents):
        model.step()
    next(agent for agent in model.agents if "Takes someone" in agent.explain()["reason"]).remove()
    model.run_model()
    assert (model.summary()["status"], model.exit_counts["out"]) == ("done", 4)


def test_those_who_need_not_wait_leave_alone():
    model = finished(hall(waits=False))
    assert (model.summary()["fetched"], model.remaining) == (0, 0)


@pytest.mark.parametrize(
    ("team", "message"),
    [
        ({"size": 3}, "teams.0.size: a team needs 3, but 'staff' has 2 people"),
        ({"helps": "patient"}, "Did you mean 'patients'"),
        ({"helps": "staff"}, "'staff' are staff"),
        ({"crowd": "nurses"}, "there is no crowd 'nurses'"),
        ({"to": "nowhere"}, "there is no exit or refuge"),
    ],
)
def test_mistakes_are_named_before_the_run(team, message):
    with pytest.raises(ScenarioError, match=message):
        hall(**team)


def test_the_report_of_the_ward_splits_the_time_and_charts_the_states(tmp_path):
    results = crowd_abm.run(small_ward(), out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Where the time goes", "States of response", "2 of &#39;nurses&#39; take"))
    assert results.summary()["format_version"] == 3 and WardModel(patients=1, seed=1).remaining == 13


@pytest.mark.parametrize("gathers", [False, True])
def test_members_who_start_apart_can_gather_first(gathers):
    people = "x,y,floor,speed,group\n12,10,floor 2,0.8,a\n16,10,floor 1,1.4,a\n"
    tower = {"floors.1.storeys": 2, "crowds": [{"people": people, "gathers": gathers}]}
    model = finished(crowd_abm.load_scenario("tower", tower))
    rows = model.trajectories().set_index(["id", "time"])
    assert (rows.loc[2, "height"].max(), rows.loc[1].loc[10, "x"] == 12) == ((7, True) if gathers else (3.5, False))
    if gathers:
        assert np.ptp(model.people()["exit_time"]) < 4 and model.people()["searching_time"].min() > 20


def test_drawn_groups_can_start_apart_and_nobody_waits_for_one_who_is_shut_off():
    doors = [{"shape": LineString([(12, 0), (12, 5)]), "closes": 2}]
    crowd = {"count": 30, "area": HALL, "groups": {"3": 1}, "apart": True, "gathers": True}
    model = finished(scenario(HALL, EXIT | {"west": [(0, 1), (0, 4)]}, [crowd, walker(1, 1)], doors=doors))
    first = model.trajectories().query("time == 0").merge(model.people()[["id", "group"]])
    assert first.groupby("group")["x"].agg(np.ptp).mean() > 6 and model.remaining == 0


@pytest.mark.parametrize("seed", [1179, 1227])
def test_nobody_stays_for_a_door_that_has_opened_again_or_for_the_needs_of_a_companion_who_has_left(seed):
    building = emergencies.Emergency(seed)
    model, removed = audit.run(building, "fuzzy")
    assert list(audit.audit(building, model, removed)) == [] and model.summary()["status"] == "done"
