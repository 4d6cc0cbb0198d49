import itertools

import numpy as np
import pytest
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, Scenario
from helpers import finished

PLATE, NAMES = box(0, 0, 10, 12), ["a", "b", "c", "d"]


def building(*trips, cars=1, stair=None, **lift):
    lifts = [
        {"car": box(-2, 1 + 2.2 * n, 0, 3 + 2.2 * n), "door": LineString([(0, 1.45 + 2.2 * n), (0, 2.55 + 2.2 * n)])}
        | {"floors": NAMES, "capacity": 6, "speed": 1.5}
        | lift
        for n in range(cars)
    ]
    flight = {"foot": LineString([(8.6, 5), (10, 5)]), "head": LineString([(8.6, 10.5), (10, 10.5)])}
    return Scenario.from_dict(
        {
            "floors": [{"name": name, "elevation": 3.2 * n, "walkable": PLATE} for n, name in enumerate(NAMES)],
            "stairs": [{"lower": "a", "upper": "b", "flights": [flight]}] if stair else [],
            "lifts": lifts,
            "exits": [{"name": name, "floor": name, "shape": LineString([(3, 12), (5, 12)])} for name in NAMES],
            "crowds": [
                {"floor": start, "exit": goal, "count": 1, "area": box(1, 0, 6, 6)} | keys
                for start, goal, keys in trips
            ],
        }
    )


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_people_ride_between_all_floors_and_never_the_wrong_way(name):
    pairs = list(itertools.permutations(NAMES, 2))
    model = finished(building(*((*pair, {"count": 2}) for pair in pairs)), model=name)
    rides, rows = model.rides(), model.trajectories().dropna(subset="connector")
    assert sorted(zip(rides["from"], rides["to"], strict=True)) == sorted(2 * pairs) and model.remaining == 0
    assert rows.groupby("frame").size().max() <= 6
    for _, heights in rows.groupby("id")["height"]:
        assert heights.round(6).is_monotonic_increasing or heights.round(6).is_monotonic_decreasing


def test_a_car_stops_for_those_who_go_its_way_and_passes_the_others():
    model = finished(building(("a", "d", {}), ("b", "d", {}), ("c", "a", {"delay": 5})))
    assert [NAMES[floor] for _, floor in model.features["lifts"].lifts[0].openings][-5:] == ["a", "b", "d", "c", "a"]


def test_a_flight_takes_the_time_to_speed_up_and_to_brake():
    ride = finished(building(("a", "d", {}))).trajectories().query("0 < height < 9.6 - 1e-9")
    assert np.ptp(ride["time"]) == pytest.approx(9.6 / 1.5 + 1.5, abs=0.8)


def test_the_cars_of_a_bank_share_one_queue():
    one, three = (finished(building(("a", "d", {"count": 18}), cars=cars)) for cars in (1, 3))
    (bank,) = three.summary()["lift_banks"].values()
    assert list(three.lift_counts.values()) == [6, 6, 6] and three.evacuation_time < 0.6 * one.evacuation_time
    assert bank["mean_wait"] == pytest.approx((three.rides()["boarded"] - three.rides()["came"]).mean())


def test_for_one_floor_most_walk_but_a_wheelchair_rides():
    model = finished(building(("a", "b", {"count": 20}), ("a", "b", {"profiles": "wheelchair"}), stair=True))
    assert 21 in set(model.rides()["id"]) and sum(model.stair_counts.values()) > 12 and model.remaining == 0


def test_rides_are_stored_in_a_result_of_version_3(tmp_path):
    results = crowd_abm.run(setup := building(("a", "c", {})), tmp_path)
    assert (setup.version, results.summary()["format_version"], results.rides()["to"].tolist()) == (3, 3, ["c"])


def test_an_ordinary_lift_in_an_emergency_is_warned_of():
    model = CrowdModel(building(("c", "a", {})), settings={"alarms": [{"time": 5}]})
    assert "run on in this emergency" in " ".join(model.warnings)
