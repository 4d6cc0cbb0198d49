import numpy as np
import pytest
import venues
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, InterchangeModel, ScenarioError
from helpers import assert_sound, finished, scenario

PLATFORM, DOORS = box(0, 0, 30, 6), (5, 15, 25)
BOARDING = {"name": "boarding", "count": 30, "area": box(0, 3, 8, 6), "exit": "train"}
ALIGHTING = {"name": "alighting", "count": 36, "alights": "train"}


def station(*crowds, **train):
    doors = [LineString([(x - 0.7, 0), (x + 0.7, 0)]) for x in DOORS]
    train = {"name": "train", "doors": doors, "times": [30, 70, 110], "dwell": 20, "capacity": 12} | train
    return scenario(PLATFORM, {"street": [(0, 2), (0, 5)]}, list(crowds), trains=[train])


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_people_alight_first_and_then_board_up_to_the_capacity(name):
    model = finished(station(BOARDING, ALIGHTING), model=name)
    people, stops = model.people(), model.summary()["trains"]["train"]["stops"]
    assert_sound(model)
    assert [(own["alighted"], own["boarded"], own["left_behind"]) for own in stops] == [
        (12, 12, 18),
        (12, 12, 6),
        (12, 6, 0),
    ]
    for stop in stops:
        off = (
            people.query("crowd == 'alighting'").set_index("entry_time").sort_index()[stop["time"] : stop["time"] + 20]
        )
        on = people.query("crowd == 'boarding'")["exit_time"].loc[
            lambda times, at=stop["time"]: times.between(at, at + 20)
        ]
        assert len(on) == stop["boarded"] and off.index.max() < on.min() and set(off["exit"]) == {"street"}
        assert stop["clear_after"] == pytest.approx(off["exit_time"].max() - stop["time"], abs=0.5)


def test_those_who_wait_spread_along_the_platform_and_leave_the_doors_free():
    model = CrowdModel(station(BOARDING | {"count": 45}, times=[90], capacity=99))
    model.run_for(200)
    x, y = model.space.positions(model.space.present).T
    from_doors = abs(x[:, None] - DOORS)
    assert np.bincount(from_doors.argmin(axis=1), minlength=3).min() >= 5
    assert (from_doors.min(axis=1) > 0.7).mean() > 0.9 and y.min() > 0.4


def test_nobody_boards_once_the_doors_have_closed_and_they_take_the_next_train():
    model = finished(station(BOARDING, dwell=5, capacity=99, times=[30, 50, 70, 90, 110, 130]))
    times = model.people()["exit_time"]
    assert ((times - 30) % 20 <= 5).all() and times.max() > 50 and model.remaining == 0
    assert_sound(model)


def test_a_group_is_not_parted_by_a_full_train():
    people = finished(station(BOARDING | {"count": 25, "groups": {"5": 1}})).people()
    assert people.groupby("group")["exit_time"].agg(np.ptp).max() < 20


def test_those_who_miss_the_last_train_end_the_run_and_are_named():
    summary = finished(station(BOARDING | {"count": 2, "arrivals": {"times": [0, 140]}})).summary()
    assert summary["status"] == "stuck" and "1 person missed the last train" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("crowd", "train", "words"),
    [
        (BOARDING | {"count": 37}, {}, "37 people want 'train', whose trains can take 36"),
        (ALIGHTING | {"count": 300}, {}, "100 people need 28 s to alight"),
        (ALIGHTING | {"exit": "train"}, {}, "they come by 'train'"),
        (ALIGHTING | {"alights": "tram"}, {}, "there is no train 'tram'"),
        (BOARDING, {"times": [30, 40, 90]}, "before the one at 30 s has left"),
        (BOARDING, {"doors": [LineString([(4, 3), (6, 3)])]}, "not on the floor's edge"),
    ],
)
def test_mistakes_are_named_before_the_run(crowd, train, words):
    with pytest.raises(ScenarioError, match=words):
        CrowdModel(station(crowd, **train))


@pytest.mark.long
def test_the_interchange_carries_everyone_and_reports_by_quarter_of_an_hour(tmp_path):
    summary = crowd_abm.run(InterchangeModel(scale=0.2, seed=1), tmp_path).summary()
    service, page = summary["level_of_service"], (tmp_path / "report.html").read_text(encoding="utf-8")
    assert summary["status"] == "done" and len(service["quarter_hours"]) == 5
    assert sum(own["A"] for own in service["quarter_hours"]) == pytest.approx(service["person_seconds"]["A"])
    assert all(
        words in page for words in ("Share in minutes 45 to 60", "Left behind", "begins at 07:30", "Waiting for lifts")
    )


@pytest.mark.parametrize("seed", [0, 1, 44])
def test_a_random_building_with_every_part_of_a_venue_passes_its_audit(seed):
    assert venues.audited("fuzzy", seed) == []
