import pytest
from shapely import LineString, box

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, FuzzyPedestrian, ScenarioError, check, run
from helpers import assert_sound, finished, foyer, share_through

each_model = pytest.mark.parametrize("name", WALKING_MODELS)


def with_doors(people=60, gaps=((2, 3.2), (9, 10.2)), **keys):
    """`keys` are for the lower door."""
    doors = [
        {"name": name, "shape": LineString([(12.1, low), (12.1, high)])}
        for name, (low, high) in zip(("lower", "upper"), gaps, strict=False)
    ]
    return foyer(gaps, people).with_settings({"version": 2, "doors": [doors[0] | keys, *doors[1:]]})


@each_model
def test_doors_are_counted_in_the_summary_the_series_and_the_report(name, tmp_path):
    model = CrowdModel(with_doors(120), model=name, keep_trajectories=True)
    results = run(model, tmp_path, trajectories=False, report=name == "fuzzy")
    upper = round(120 * share_through(model, 12.1, 9, 10.2))
    assert results.summary()["doors"] == {"lower": 120 - upper, "upper": upper}
    assert results.timeseries()["door:upper"].iloc[-1] == upper > 20
    lower = next(row for row in results.summary()["bottlenecks"] if row["name"] == "lower")
    assert (lower["count"], lower["width"], 20 < lower["longest_queue"] <= 120) == (120 - upper, 1.2, True)
    assert 1.4 < lower["flow"] < 2.8
    assert results.scenario().doors == model.setup.doors
    if name == "fuzzy":
        assert "Longest queue" in (tmp_path / "report.html").read_text(encoding="utf-8")


@each_model
def test_people_go_round_a_shut_door_and_turn_from_one_that_shuts(name):
    assert finished(with_doors(opens=500), model=name).door_counts == {"lower": 0, "upper": 60}
    model = finished(with_doors(closes=10), model=name)
    series = model.timeseries().set_index("time")["door:lower"]
    assert (model.remaining, series.iloc[-1]) == (0, series.loc[:10].iloc[-1])
    assert series.iloc[-1] > 3
    assert_sound(model)


@each_model
def test_people_wait_at_the_only_door_until_it_opens(name):
    model = finished(with_doors(20, gaps=[(2, 3.2)], opens=100), model=name)
    assert model.trajectories().query("time <= 100")["x"].max() < 12.11
    assert 100 < model.evacuation_time < 135


@each_model
def test_a_doors_capacity_holds_and_people_allow_for_it(name):
    alone = finished(with_doors(30, gaps=[(2, 3.2)], capacity=0.5), model=name)
    assert alone.summary()["bottlenecks"][0]["flow"] == pytest.approx(0.5, rel=0.06)
    assert 5 < finished(with_doors(100, capacity=0.3), model=name).door_counts["lower"] < 25


@each_model
@pytest.mark.parametrize(("direction", "upper"), [("west", 10), (170, 10), ("east", 0)])
def test_a_one_way_door_is_passed_in_its_direction_only(name, direction, upper):
    assert finished(with_doors(10, direction=direction), model=name).door_counts["upper"] == upper


@pytest.mark.parametrize("keys", [{"direction": "west"}, {"opens": 99}], ids=str)
def test_a_door_holds_against_someone_who_walks_at_it(keys):
    eastward = type("Eastward", (FuzzyPedestrian,), {"decide": lambda _: (3, 0)})
    settings = {"crowds.0.area": box(9, 2.5, 10, 2.7), "run.duration": 10}
    model = finished(with_doors(2, **keys), agent_classes={"crowd 1": eastward}, settings=settings)
    assert 11.9 < model.trajectories()["x"].max() < 12.11


@pytest.mark.parametrize("shape", [[(12, 0), (12, 5)], [(12.1, 2.2), (12.1, 3)], [(12.2, 3.2), (12.05, 2)]], ids=str)
def test_a_door_may_be_drawn_roughly(shape):
    assert finished(with_doors(10, shape=LineString(shape))).door_counts["lower"] == 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": LineString([(5, 2), (5, 3)])}, r"doors\.0\.shape: 'lower' is not across a gap"),
        ({"shape": LineString([(0, 2), (0, 3)])}, "use an exit"),
        ({"shape": LineString([(12.1, 9), (12.1, 10.2)])}, "'lower' and 'upper' are in the same gap"),
        ({"shape": box(12, 2, 12.2, 3.2)}, "must be a LINESTRING of two points"),
        ({"direction": "north"}, "runs along the line"),
        ({"name": "upper"}, "used more than once"),
    ],
)
def test_a_door_that_cannot_work_is_named(keys, message):
    with pytest.raises(ScenarioError, match=message):
        CrowdModel(with_doors(**keys))


@each_model
def test_check_finds_a_crowd_that_one_way_doors_shut_in(name):
    (error,) = check(with_doors(gaps=[(2, 3.2)], direction="west"), {"run.model": name}).errors
    assert error.startswith("crowds.0.area: one-way doors leave no way")
