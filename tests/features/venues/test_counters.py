import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, ScenarioError
from helpers import assert_sound, finished, scenario, walker

EXITS = {"out": [(14, 1), (14, 3)]}


def hall(count=12, others=(), floor=None, exits=EXITS, crowd=None, **counter):
    counter = {"name": "desks", "line": LineString([(5, 12), (9, 12)]), "count": 2, "service": 6} | counter
    buyers = {"count": count, "area": box(0, 0, 3, 3), "via": ["desks"], "arrivals": {"rate": 1}} | (crowd or {})
    return scenario(floor or box(0, 0, 14, 12), exits, [buyers, *others], counters=[counter])


def in_line(model):
    return model.space.positions(model.features["counters"].counters[0].lines[0].members["row"])


@pytest.mark.parametrize("name", ["fuzzy", "markov", "social-force"])
def test_people_are_called_in_the_order_in_which_they_joined_and_served_one_at_a_desk(name):
    model = finished(hall(), model=name)
    visits, figures = model.visits(), model.summary()["counters"]["desks"]
    assert_sound(model)
    assert visits["joined"].is_monotonic_increasing and visits["called"].is_monotonic_increasing
    assert (visits["ended"] - visits["began"]).to_numpy() == pytest.approx(6, abs=0.3)
    for _, own in visits.groupby("desk"):
        assert (own["called"].to_numpy()[1:] >= own["ended"].to_numpy()[:-1]).all()
    waits = visits["called"] - visits["joined"]
    assert (figures["served"], figures["mean_wait"]) == (12, pytest.approx(waits.mean()))
    assert figures["mean_queue"] * model.elapsed == pytest.approx(waits.sum(), rel=0.02)  # Little's law


@pytest.mark.parametrize("way", [1, -1])
def test_a_queue_keeps_to_its_path_from_whichever_end_that_is_drawn(way):
    path = LineString([(7, 10.5), (7, 8), (2, 8), (2, 5)][::way])
    model = CrowdModel(hall(path=path, service=200))
    model.run_for(150)
    points = shapely.points(in_line(model))
    along = shapely.line_locate_point(path if way > 0 else path.reverse(), points)
    assert shapely.distance(path, points).max() < 0.25 and along == pytest.approx(0.75 * np.arange(10), abs=0.25)


def test_a_long_queue_finds_room_by_itself_and_keeps_clear_of_the_exit():
    model = CrowdModel(hall(30, service=500))
    model.run_for(250)
    points = in_line(model)
    assert len(points) == 28 and np.linalg.norm(np.diff(points, axis=0), axis=1) == pytest.approx(0.75, abs=0.4)
    assert shapely.distance(LineString(EXITS["out"]), shapely.points(points)).min() > 1.3


def test_others_cross_a_queue_that_reaches_from_wall_to_wall():
    crosser = walker(1, 6, name="crosser", exit="side", arrivals={"times": [50]})
    path = LineString([(7, 10.5), (7, 0.4)])
    model = CrowdModel(hall(18, [crosser], exits=EXITS | {"side": [(14, 5), (14, 7)]}, path=path, service=500))
    model.run_for(200)
    assert model.people().iloc[-1]["exit_time"] < 50 + 13 / 1.34 + 8
    assert shapely.distance(path, shapely.points(in_line(model)[:14])).max() < 0.25


def test_with_a_queue_each_no_desk_idles_while_another_has_a_line():
    visits = finished(hall(16, queue="each", service={"min": 1, "max": 15})).visits()
    assert np.ptp(visits.groupby("desk")["ended"].max()) < 20 and visits["ended"].notna().all()


def test_a_queue_that_has_no_room_says_so_and_serves_all():
    model = finished(
        hall(25, floor=box(4.5, 6, 9.5, 12), exits={"out": [(5, 6), (9, 6)]}, crowd={"area": box(5, 6, 9, 7)})
    )
    assert model.remaining == 0 and "ran out of room" in " ".join(model.summary()["warnings"])


def test_the_wait_of_those_who_are_still_in_line_counts():
    model = CrowdModel(hall(service=500))
    model.run_for(250)
    figures = model.summary()["counters"]["desks"]
    assert (figures["served"], figures["still_waiting"]) == (0, 10) and figures["mean_wait"] > 60


def test_visits_are_stored_and_reported(tmp_path):
    results = crowd_abm.run(model := CrowdModel(hall(4, name="desks", crowd={"groups": {"2": 1}})), tmp_path)
    pd.testing.assert_frame_equal(results.visits(), model.visits(), check_dtype=False)
    assert "Longest queue" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("counter", "words"),
    [
        ({"line": LineString([(5, 15), (9, 15)])}, "no floor before the desks"),
        ({"line": LineString([(5, 12), (6, 12)])}, "do not fit a line of 1.00 m"),
        ({"path": LineString([(7, 10), (7, -3)])}, "touches a wall"),
        ({"path": LineString([(7, 10), (7, 3)]), "queue": "each"}, "goes with queue"),
    ],
)
def test_mistakes_are_named_before_the_run(counter, words):
    with pytest.raises(ScenarioError, match=words):
        CrowdModel(hall(**counter))
