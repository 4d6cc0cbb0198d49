import numpy as np
import pytest
import shapely
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, ScenarioError, TheatreModel
from helpers import finished, scenario

HALL, FRONT_EXIT = box(0, 0, 7.4, 9.4), {"out": [(0, 0), (7.4, 0)]}
AISLES = [{"at": 0, "width": 1.2}, {"at": 6.2, "width": 1.2}]
BANK, FOYER = box(1.2, 4, 6.2, 9.4), box(0, 0.5, 7.4, 2.5)


def hall(*crowds, floor=HALL, exits=FRONT_EXIT, **block):
    """Six rows of ten."""
    block = {"name": "stalls", "front": LineString([(0, 4), (7.4, 4)]), "rows": 6, "aisles": AISLES} | block
    return scenario(floor, exits, list(crowds) or [{"seated": "stalls"}], seating=[block])


def seats_taken(model, time=0):
    return model.trajectories().query("time == @time").sort_values("id")


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_people_start_in_the_seats_and_leave_only_along_their_own_row(name):
    model = finished(hall(), model=name)
    start, rows = seats_taken(model), model.trajectories()
    assert sorted(set(start["x"].round(3))) == pytest.approx(1.45 + 0.5 * np.arange(10))
    assert sorted(set(start["y"].round(3))) == pytest.approx(4.65 + 0.9 * np.arange(6))
    assert start["heading"].to_numpy() == pytest.approx(-np.pi / 2)
    among = rows[shapely.contains_xy(BANK.buffer(-0.3), rows["x"], rows["y"])]
    assert ((among["y"] - 4) // 0.9).groupby(among["id"]).nunique().max() == 1
    block = model.summary()["seating"]["stalls"]
    assert (block["seats"], block["people"], model.remaining) == (60, 60, 0)
    assert 5 < block["rows_clear_at"] <= block["clear_at"] < model.evacuation_time


def test_people_take_the_nearer_aisle_unless_their_exit_is_by_the_other():
    def share_by_the_west(exits, **crowd):
        rows = finished(hall({"seated": "stalls"} | crowd, exits=exits)).trajectories()
        return rows.query("x < 1.2 and y > 4")["id"].nunique() / rows["id"].nunique()

    assert share_by_the_west(FRONT_EXIT) == pytest.approx(0.5, abs=0.1)
    assert share_by_the_west({"back": [(0, 8), (0, 9.2)]}, count=12) > 0.7


def test_a_narrow_seatway_slows_people_and_a_rake_slows_and_lifts_them():
    lone = {"seated": "stalls", "count": 1, "speed": 1.3}
    usual, narrow, raked = (finished(hall(lone, **own), seed=4) for own in ({}, {"seat_depth": 0.6}, {"rise": 0.4}))
    assert usual.evacuation_time < min(narrow.evacuation_time, raked.evacuation_time) - 0.2
    model = CrowdModel(hall(rise=0.4))
    assert sorted({round(agent.height, 6) for agent in model.agents}) == pytest.approx(0.4 * np.arange(6))


def test_rows_on_the_outside_of_a_bend_have_more_seats():
    front = LineString([(8 * np.cos(a) + 15, 8 * np.sin(a) - 3) for a in np.radians(np.arange(130, 49, -10))])
    aisles = [{"at": 0, "width": 1.2}, {"at": front.length - 1.2, "width": 1.2}]
    model = finished(hall(floor=box(0, 0, 30, 14), front=front, aisles=aisles))
    start = seats_taken(model)
    counts = (np.hypot(start["x"] - 15, start["y"] + 3) - 8).floordiv(0.9).value_counts().sort_index()
    assert len(counts) == 6 and counts.is_monotonic_increasing and counts.iloc[-1] >= counts.iloc[0] + 10
    assert model.remaining == 0


def test_people_come_in_find_their_seats_beside_their_group_and_stay_until_the_end():
    comers = {"count": 30, "area": FOYER, "via": ["stalls"], "groups": {"2": 1}, "arrivals": {"rate": 1}}
    model = finished(hall(comers, until=120))
    seated = seats_taken(model, 118).assign(group=model.people()["group"].to_numpy())
    assert ((seated["x"] - 1.45) / 0.5).to_numpy() == pytest.approx(((seated["x"] - 1.45) / 0.5).round(), abs=0.02)
    assert len(seated[["x", "y"]].round(1).drop_duplicates()) == 30
    assert (seated.groupby("group")["x"].agg(np.ptp) < 0.51).mean() > 0.7
    assert 30 < model.summary()["seating"]["stalls"]["seated_at"] < 118 and model.people()["exit_time"].min() > 120


@pytest.mark.parametrize("start", [{"seated": "stalls"}, {"area": FOYER, "via": ["stalls"]}])
def test_wheelchairs_have_places_before_the_front_row(start):
    model = finished(hall({"count": 2, "profiles": "wheelchair"} | start, wheelchair_places=2, until=40))
    assert seats_taken(model, 38)["y"].to_numpy() == pytest.approx(3.4, abs=0.6) and model.remaining == 0


def test_a_wheelchair_on_steps_is_owned_up_to():
    crowd = {"seated": "stalls", "count": 1, "profiles": "wheelchair"}
    setup = hall(crowd, floor=box(0, 0, 7.4, 12), exits={"back": [(2, 12), (5, 12)]}, wheelchair_places=1, rise=0.3)
    assert "in wheelchairs took a stepped aisle" in " ".join(finished(setup).summary()["warnings"])


def test_crowds_without_a_count_share_the_seats_that_are_left_also_when_stored():
    setup = hall({"seated": "stalls", "count": 9}, {"seated": "stalls"}, {"seated": "stalls"})
    people = CrowdModel(crowd_abm.Scenario.from_dict(setup.to_dict())).people()
    assert people["crowd"].value_counts(sort=False).tolist() == [9, 25, 26]


def test_the_seated_do_not_count_as_a_crowded_floor():
    model = CrowdModel(hall(until=100))
    model.run_for(20)
    assert model.summary()["peak_density"]["density"] == 0


def test_nobody_waits_for_ever_for_someone_who_has_collapsed_near_their_row():
    victim = {"count": 1, "area": box(0.69, 4.69, 0.71, 4.71), "delay": 500}
    setup = hall({"seated": "stalls"}, victim, rows=1, aisles=AISLES[:1], until=30)
    gas = {"area": box(0, 4.5, 1, 5).wkt, "hcn": 1000}
    model = finished(setup, settings={"hazards": [gas]})
    assert (model.summary()["status"], model.remaining) == ("incapacitated", 1)


def test_the_audience_does_not_wait_for_someone_who_is_removed_before_they_come():
    late = {"count": 1, "area": FOYER, "via": ["bar", "stalls"]}
    bar = {"name": "bar", "shape": FOYER.wkt, "wait": 500}
    setup = hall({"seated": "stalls", "count": 5}).with_settings({"waypoints": [bar]})
    model = CrowdModel(setup, settings={"crowds": [{"seated": "stalls", "count": 5}, late]})
    model.run_for(50)
    assert model.remaining == 6
    model.pedestrian(6).remove()
    model.run_model()
    assert model.summary()["status"] == "done"


def test_an_order_waits_until_someone_is_out_of_their_row():
    model = CrowdModel(hall(), keep_trajectories=True)
    model.pedestrian(15).go_to((3.7, 2))
    model.pedestrian(16).remove()
    model.run_model()
    own = model.trajectories().query("id == 15")
    assert np.hypot(own["x"] - 3.7, own["y"] - 2).min() < 0.6 and model.summary()["status"] == "done"


@pytest.mark.parametrize(
    ("crowd", "block", "words"),
    [
        ({"count": 61}, {}, "61 people want the 60 seats of 'stalls'"),
        ({}, {"aisles": []}, "no aisle serves 84 seats of 'stalls'"),
        ({}, {"front": LineString([(7.4, 0), (0, 0)])}, "no seat on the floor"),
        ({}, {"seat_depth": 0.7}, "leaves 0.20 m to walk in"),
        ({}, {"aisles": [{"at": 7, "width": 1}]}, "ends beyond the front"),
        ({"seated": "stals"}, {}, "there is no block 'stals'"),
        ({"area": HALL}, {}, "give `area` or `seated`"),
        ({"count": 1, "profiles": "wheelchair"}, {}, "use wheelchairs"),
        ({"model": "cellular"}, {}, "cannot have seating"),
    ],
)
def test_mistakes_are_named_before_the_run(crowd, block, words):
    with pytest.raises(ScenarioError, match=words):
        CrowdModel(hall({"seated": "stalls"} | crowd, **block))


def test_an_area_per_person_counts_only_the_floor_and_rounds_up():
    floor = box(0, 0, 10, 10) - box(2, 2, 7, 7)
    setup = scenario(floor, FRONT_EXIT, [{"area": box(-5, 0, 10, 10), "area_per_person": 2}])
    assert (setup.version, len(CrowdModel(setup).people())) == (3, 38)
    assert len(CrowdModel(setup, settings={"crowds.0.area_per_person": 5}).people()) == 15
    with pytest.raises(ScenarioError, match="`count` or `area_per_person`"):
        setup.with_settings({"crowds.0.count": 3})


@pytest.mark.long
def test_the_theatre_empties_and_its_report_times_each_block(tmp_path):
    results = crowd_abm.run(TheatreModel(seed=1), tmp_path)
    assert (results.summary()["status"], results.summary()["people"]) == ("done", 809)
    assert "Block clear at" in (tmp_path / "report.html").read_text(encoding="utf-8")
