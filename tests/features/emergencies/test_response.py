import math
import pickle

import numpy as np
import pytest
import shapely
from scipy import stats
from shapely import box

import crowd_abm
from crowd_abm import CrowdModel, Scenario, ScenarioError, load_scenario
from helpers import finished, scenario, walker

each_model = pytest.mark.parametrize("name", ["fuzzy", "markov", "cellular", "social-force"])
HALL = box(0, 0, 20, 8)
EXIT = {"east": [(20, 2), (20, 6)]}


def starts(setup, **options):
    return finished(setup, **options).people()["start_time"].tolist()


@each_model
def test_a_delay_counts_from_the_first_alarm_that_covers_someone(name):
    alarms = [{"time": 12}, {"time": 4, "area": box(0, 0, 5, 8)}]
    crowds = [walker(2, 2, delay=3), walker(10, 6, delay=3), walker(2, 6, delay=3, arrivals={"times": [20]})]
    model = finished(scenario(HALL, EXIT, crowds, alarms=alarms), model=name)
    people = model.people()
    assert people["start_time"].tolist() == pytest.approx([7, 15, 23], abs=0.25)
    assert (people["delay"] == 3).all()
    tracks = model.trajectories().query("id == 2")
    assert np.ptp(tracks.query("time <= 15")["x"]) < 0.3 < np.ptp(tracks.query("time <= 17")["x"])


def test_floors_are_phased_and_a_repeated_floor_is_named_whole_or_by_storey():
    alarms = [{"floor": "floor 2", "time": 5}, {"floor": "floor", "time": 30}]
    model = CrowdModel(load_scenario("tower", {"floors.1.storeys": 3, "crowds.0.count": 2, "alarms": alarms}))
    model.run_model()
    assert model.people().groupby("floor")["start_time"].max().tolist() == [30, 5, 30]


def test_everyone_passes_through_the_four_states_in_order():
    model = CrowdModel(scenario(HALL, EXIT, [{"count": 40, "area": HALL, "delay": 20}], alarms=[{"time": 5}]))
    seen = {agent.unique_id: [] for agent in model.agents}
    while model.running:
        for agent in model.agents:
            seen[agent.unique_id].append(["unaware", "alerted", "preparing", "leaving"].index(agent.response))
        model.step()
    assert all(states == sorted(states) and (states[0], states[-1]) == (0, 3) for states in seen.values())
    halfway = model.timeseries().query("time >= 15").iloc[0]
    assert 0.25 < halfway["response:alerted"] == pytest.approx(1 - halfway["response:preparing"])


def test_without_influence_the_starts_are_the_delays_themselves():
    crowd = {"count": 100, "area": HALL, "delay": {"p1": 5, "p99": 40}}
    plain = finished(scenario(HALL, EXIT, [crowd])).people()
    alarmed = finished(scenario(HALL, EXIT, [crowd | {"influence": 0}], alarms=[{"time": 0}])).people()
    for column in ("start_time", "exit_time"):
        assert alarmed[column].tolist() == pytest.approx(plain[column].tolist())
    assert plain["start_time"].tolist() == pytest.approx(plain["delay"].tolist())


def test_a_published_delay_is_the_published_weibull_and_the_report_says_how_sure_it_is(tmp_path):
    setup = scenario(HALL, EXIT, [walker(18, 4, delay="lecture hall")])
    shares = np.array([0.05, 0.5, 0.95])
    assert setup.crowds[0].delay.quantiles(shares) == pytest.approx(stats.weibull_min(1.127, 0, 28.9).ppf(shares), 2e-3)
    assert Scenario.from_dict(setup.to_dict()) == setup
    crowd_abm.run(setup, out=tmp_path)
    assert "of Lovreglio 2019 (second-hand, and not confirmed)" in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(ScenarioError, match=r"crowds\.0\.delay: .*Did you mean 'office'"):
        scenario(HALL, EXIT, [walker(1, 1, delay="ofice")])


@pytest.mark.parametrize(("has_a_wall", "is_hastened"), [(False, True), (True, False)])
def test_seeing_others_leave_hastens_people_but_not_through_a_wall(has_a_wall, is_hastened):
    floor = HALL - box(0, 3.9, 19, 4.1) if has_a_wall else HALL
    leavers = {"count": 20, "area": box(0, 0, 2, 3), "arrivals": {"rate": 1}}
    setup = scenario(floor, EXIT, [walker(6, 5, delay=40, influence=1), leavers])
    assert (starts(setup)[0] < 15, starts(setup)[0] == 40) == (is_hastened, not is_hastened)


def test_nobody_is_hastened_through_a_floor():
    tower = load_scenario("tower", {"floors.1.storeys": 2}).to_dict()
    area = shapely.to_wkt(box(10, 8, 14, 12))
    crowds = [{"floor": "floor 2", "count": 1, "area": area, "delay": 20, "influence": 5}]
    crowds += [{"floor": "floor 1", "count": 10, "area": area}]
    assert starts(Scenario.from_dict(tower | {"crowds": crowds}))[0] == 20


def test_a_rule_of_ones_own_changes_the_haste_and_is_quoted():
    setup = scenario(
        HALL, EXIT, [walker(6, 5, delay=40, influence=1)], rules={"urgency": {"rules": ["always haste is strong"]}}
    )
    assert CrowdModel(setup).pedestrian(1).explain()["rules"]["urgency"]["texts"] == ["always haste is strong"]
    assert starts(setup)[0] == pytest.approx(40 / 5, abs=1)


def test_whoever_hears_no_alarm_is_named_before_and_counted_after():
    crowds, alarms = [walker(2, 2), walker(15, 7.5)], [{"area": box(0, 0, 5, 8)}, {"area": box(0, 0, 4, 8), "time": 9}]
    model = finished(scenario(HALL, EXIT, crowds, alarms=alarms))
    assert [text.split(":")[0] for text in model.warnings] == ["crowds.1.area", "alarms.1"]
    summary = model.summary()
    assert (summary["never_alerted"], summary["evacuation_time"], summary["status"]) == (1, None, "stuck")
    assert "1 person had not been alerted" in summary["warnings"][-1]
    assert math.isnan(model.people()["start_time"][1])


def test_someone_who_hears_no_alarm_can_be_alerted_by_those_who_pass():
    crowds = [walker(12, 7, influence=1), {"count": 30, "area": box(0, 0, 4, 8), "arrivals": {"rate": 1}}]
    model = finished(scenario(HALL, EXIT, crowds, alarms=[{"area": box(0, 0, 5, 8)}]))
    assert model.evacuation_time and 1 < model.people()["alert_time"][0] < 30


def test_a_group_sets_off_together_whoever_is_hastened():
    crowd = {"count": 60, "area": HALL, "groups": {"3": 1}, "delay": {"min": 5, "max": 60}, "influence": 1}
    people = finished(scenario(HALL, EXIT, [crowd])).people()
    assert (people.groupby("group")["start_time"].agg(np.ptp) < 1e-6).all()
    assert (people["start_time"] < people["delay"]).mean() > 0.5


def test_a_copy_goes_on_alike_and_each_persons_times_add_up():
    model = crowd_abm.HotelModel(storeys=1, guests=12, seed=1)
    model.run_for(100)
    model.add_pedestrian((5, 0.9), floor="floor 1")
    copy = pickle.loads(pickle.dumps(model))
    model.run_model()
    copy.run_model()
    people = model.people()
    assert people.equals(copy.people())
    uses = [f"{use}_time" for use in ("responding", "waiting", "searching", "helping", "queueing", "walking")]
    assert people[uses].sum(axis=1).tolist() == pytest.approx(people["travel_time"].tolist(), abs=1e-4)
    assert people["responding_time"].tolist() == pytest.approx(
        (people["start_time"] - people["entry_time"]).tolist(), abs=0.41
    )
