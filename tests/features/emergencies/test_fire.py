"""What smoke, gases and heat do to people, and the margin of time."""

import math

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from shapely import box, union_all

import crowd_abm
from crowd_abm import CrowdModel, OfficeFireModel, ScenarioError, check
from crowd_abm.scenario.emergencies import ward
from helpers import cli, finished, line, pictures_in, scenario, two_floors, walker

HALL, EAST = box(0, 0, 30, 4), {"out": [(30, 0), (30, 4)]}
TEE = union_all([box(-1, -10, 1, 0), box(-12, 0, 30, 2)])
ARMS = {"near": [(-12, 0), (-12, 2)], "far": [(30, 0), (30, 2)]}
NEAR_ARM = box(-12, 0, -2, 2)
DEADLY = {"hcn": 400}  # a dose of 1 in 1.2 s


def hall(hazards, crowds=None, **tables):
    return scenario(HALL, EAST, crowds or [walker(1, 2)], hazards=hazards, **tables)


def tee(hazards, **crowd):
    crowds = [{"count": 30, "area": box(-1, -10, 1, -8), "arrivals": {"rate": 0.5}} | crowd]
    return scenario(TEE, ARMS, crowds, hazards=hazards)


@pytest.mark.parametrize(("law", "seconds"), [("frantzich-nilsson", 105.6), ("fridolf", 219.0)])
@pytest.mark.parametrize("model", ["fuzzy", "markov", "social-force", "cellular"])
def test_smoke_slows_people_by_the_named_law(law, seconds, model):
    crowds = [walker(1, y, speed=1.25) for y in (0.5, 2, 3.5)]
    smoky, clear = (hall([{"area": HALL, "extinction": k}], crowds, fire={"speed_law": law}) for k in (3, 0))
    times = [finished(setup, model=model).people()["exit_time"].mean() for setup in (smoky, clear)]
    assert times[0] / times[1] == pytest.approx(seconds / 80, rel=0.02 if model == "fuzzy" else 0.12)


@pytest.mark.parametrize(
    ("air", "column", "seconds"),
    [
        ({"co": 10_000, "co2": 2, "o2": 15}, "dose", 60 / (2.764e-5 * 10_000**1.036 * 1.5233 + 0.00712)),
        ({"hcn": 200}, "dose", 60 * 220 / (math.exp(200 / 43) - 1)),
        ({"o2": 5}, "dose", 60 * math.exp(8.13 - 0.54 * 15.9)),
        ({"temperature": 200}, "heat_dose", 60 * 5e7 * 200**-3.4),
    ],
)
def test_a_dose_of_one_incapacitates(air, column, seconds):
    model = finished(hall([{"area": HALL} | air], [walker(1, 2, delay=500)]))
    summary, person = model.summary(), model.people().iloc[0]
    assert (person["incapacitated_time"], person[column]) == pytest.approx((seconds, 1), rel=1e-3)
    assert (summary["status"], summary["evacuation_time"], summary["remaining"]) == ("incapacitated", None, 1)
    assert (
        person["activity"] == "incapacitated"
        and np.isnan(person["start_time"])
        and summary["fire"]["incapacitated"] == 1
    )
    assert summary["simulated_time"] < seconds + 0.5
    assert model.tenability()["aset"].tolist() == pytest.approx(
        [0.3 * seconds if column == "dose" else 0] * 480, abs=0.05
    )


@pytest.mark.parametrize("model", ["fuzzy", "markov", "social-force", "cellular"])
def test_the_incapacitated_stay_as_obstacles(model):
    crowds = [walker(15, 2, delay=20), {"count": 40, "area": box(0, 0, 6, 4), "delay": 4}]
    run = finished(
        hall([{"area": box(14, 0, 16, 4), "times": [2, 2.5], "hcn": [400, 0]}], crowds, run={"fps": 100}), model=model
    )
    tracks = run.trajectories()
    own, others = tracks[(tracks["id"] == 1) & (tracks["time"] > 2)], tracks[tracks["id"] > 1]
    assert np.ptp(own["x"]) == np.ptp(own["y"]) == 0
    assert 0.2 < np.hypot(others["x"] - own["x"].iloc[0], others["y"] - own["y"].iloc[0]).min() < 0.7
    assert (run.summary()["status"], run.exit_counts, run.evacuation_time) == ("incapacitated", {"out": 40}, None)


def test_a_body_in_the_only_door_keeps_the_others_in():
    floor = HALL - box(15, 0, 15.2, 1.7) - box(15, 2.3, 15.2, 4)
    crowds = [walker(15.1, 2, delay=50), walker(10, 2, delay=5)]
    model = finished(
        scenario(floor, EAST, crowds, hazards=[{"area": box(14, 1, 16, 3), "times": [2, 3], "hcn": [400, 0]}])
    )
    summary = model.summary()
    assert (summary["status"], summary["remaining"], [own["people"] for own in summary["stuck"]]) == ("stuck", 2, [1])


def test_those_who_are_shut_in_with_gas_are_not_taken_for_stuck():
    shut = {"exits.0.closes": 0, "run.stuck_after": 5}
    assert finished(hall([{"area": HALL, "hcn": 200}]).with_settings(shut)).summary()["status"] == "incapacitated"


def test_a_group_goes_on_without_a_member_who_is_incapacitated():
    people = "x,y,group\n2,1,a\n3.5,3,a\n"
    model = finished(hall([{"area": box(1.5, 0.5, 2.5, 1.5)} | DEADLY], [{"people": people, "delay": 5}]))
    assert (model.summary()["status"], model.exit_counts) == ("incapacitated", {"out": 1})


def test_someone_incapacitated_at_a_refuge_is_not_counted_as_safe():
    stair = {"flights": [{"foot": line((0, 0), (1.4, 0)), "head": line((0, 5), (1.4, 5))}]}
    crowds = [walker(5, 12, profiles="wheelchair"), walker(10, 0, delay=40)]
    refuge = box(-6, 10, -2, 14)
    hazards = [{"floor": "upper", "area": refuge, "times": [30, 31], "hcn": [0, 400]}]
    model = finished(
        two_floors([stair], crowds, refuges=[{"name": "r", "floor": "upper", "shape": refuge}], hazards=hazards)
    )
    summary = model.summary()
    assert (summary["status"], summary["at_refuges"], summary["remaining"]) == ("incapacitated", 0, 1)


def test_staff_leave_when_too_few_of_them_are_left():
    setup = ward(patients=1, staff=2).with_settings({"crowds.2.count": 0, "crowds.0.delay": 5})
    nurse = CrowdModel(setup).pedestrian(1).pos
    hazard = {"floor": "ward", "area": box(*nurse - 0.4, *nurse + 0.4), "times": [2, 3], "hcn": [400, 0]}
    summary = finished(setup.with_settings({"hazards": [hazard]})).summary()
    assert (summary["fire"]["incapacitated"], summary["never_fetched"], summary["exits"]) == (1, 1, {"out": 1})


@pytest.mark.parametrize("model", ["fuzzy", "cellular"])
@pytest.mark.parametrize("crowd", [{}, {"exit": "near"}, {"groups": {"2": 1}}, {"exit_choice": "nearest"}])
def test_most_turn_back_from_thick_smoke_and_none_from_a_wisp(model, crowd):
    if model == "cellular" and "groups" in crowd:
        crowd = {"exit_choice": "fuzzy"}
    thick, wisp = (finished(tee([{"area": NEAR_ARM, "extinction": k}], **crowd), model=model) for k in (3, 0.1))
    assert thick.exit_counts["near"] <= 9 and wisp.summary()["fire"]["turned_back"] == 0
    assert thick.remaining == 0 and thick.summary()["fire"]["turned_back"] >= 8
    assert thick.people().groupby("group")["exit"].nunique().le(1).all()


def test_the_rules_decide_and_explain_shows_them():
    bold = {"rules.turning_back.rules": ["if left is short or left is long then dread is none"]}
    setup = tee([{"area": NEAR_ARM, "extinction": 3}])
    assert finished(setup, settings=bold).exit_counts["far"] == 0
    model = CrowdModel(setup)
    while not (thoughts := [own for own in (a.explain() for a in model.agents) if "turning_back" in own["rules"]]):
        model.step()
    assert thoughts[0]["fire"]["ahead"] == 3 and thoughts[0]["fire"]["dread"] == pytest.approx(0.9)
    model.run_for(8)
    assert ["near"] in [agent.explain()["fire"]["avoids"] for agent in model.agents]
    assert "[rules.turning_back]" in crowd_abm.rules_as_text(setup)


def test_nobody_knows_of_smoke_that_is_out_of_sight_or_yet_to_come():
    def tracks(extinction, **keys):
        hazard = {"area": NEAR_ARM, "extinction": extinction} | keys
        return finished(tee([hazard], count=5, influence=1.0, delay=2)).trajectories()

    clear, later, hidden = tracks(0), tracks([0, 5], times=[12, 13]), tracks(5)
    pd.testing.assert_frame_equal(clear[clear["time"] <= 12], later[later["time"] <= 12])
    in_the_stem = clear["time"] < clear[clear["y"] > -3]["time"].min()
    pd.testing.assert_frame_equal(clear[in_the_stem], hidden[: in_the_stem.sum()])
    assert not clear.equals(later)


def test_nobody_turns_into_smoke_that_is_as_thick_and_all_get_out_in_the_end():
    model = finished(tee([{"area": NEAR_ARM | box(2, 0, 30, 2), "extinction": 3}]))
    assert model.exit_counts["near"] >= 27 and model.remaining == 0


def test_people_leave_a_smoky_stair_for_the_other():
    stairs = [
        {"name": name, "flights": [{"foot": line((x, 0), (x + 1.4, 0)), "head": line((x, 5), (x + 1.4, 5))}]}
        for name, x in (("smoky", 0), ("clear", 9))
    ]
    crowds, hazards = [{"count": 12, "area": box(-5, 9, 2, 13)}], [{"area": box(0, 0, 1.4, 5), "extinction": 4}]
    assert finished(two_floors(stairs, crowds)).stair_counts["clear"] <= 1
    assert finished(two_floors(stairs, crowds, hazards=hazards)).stair_counts["clear"] >= 9


def test_smoke_hastens_those_who_see_it_but_not_through_a_wall_or_a_floor():
    floor = HALL - box(10, 0, 10.3, 4)
    exits, crowds = EAST | {"west": [(0, 0), (0, 4)]}, [walker(x, 2, delay=50, influence=1.0) for x in (9, 11.5)]
    starts = finished(scenario(floor, exits, crowds, hazards=[{"area": box(4, 0, 10, 4), "extinction": 1}])).people()[
        "start_time"
    ]
    assert starts.tolist() == pytest.approx([10, 50], abs=1)
    stair = {"flights": [{"foot": line((0, 0), (1.4, 0)), "head": line((0, 5), (1.4, 5))}]}
    below = [{"floor": "lower", "area": box(5, 5, 12, 14), "extinction": 1}]
    assert finished(two_floors([stair], [walker(8, 10, delay=20, influence=1.0)], hazards=below)).people()[
        "start_time"
    ][0] == pytest.approx(20)


def test_smoke_hides_exits_and_a_shining_sign_shows_farther_than_a_lit_one():
    def seen(extinction, kind):
        crowds = [walker(8, 2, searches=True, speed=0.01)]
        signs = [{"shape": line((x, 2), (x + 1, 2)), "kind": kind} for x in (0.5, 15.5)] + [
            {"shape": line((8, y), (9, y)), "kind": kind} for y in (-5.5, 9.5)
        ]
        model = CrowdModel(
            scenario(
                box(0, -6, 16, 10),
                {"out": [(16, 0), (16, 4)]},
                crowds,
                signs=signs,
                hazards=[{"area": box(0, -6, 16, 10), "extinction": extinction}],
            )
        )
        model.run_for(2)
        return bool(model.pedestrian(1).known_exits), "signs" in model.pedestrian(1).explain()

    assert [seen(0.3, "static"), seen(0.5, "static")] == [(True, True), (False, False)]
    assert [seen(0.9, "flashing"), seen(1.2, "flashing")] == [(False, True), (False, False)]


def test_searchers_prefer_the_clear_arm_and_get_out_of_thick_smoke():
    floor = union_all([box(-1, -8, 1, 0), box(-10, 0, 10, 2), box(-10, 0, -8, 8), box(8, 0, 10, 8)])
    exits = {"left": [(-10, 8), (-8, 8)], "right": [(8, 8), (10, 8)]}
    crowds = [{"count": 12, "area": box(-1, -8, 1, -6), "searches": True, "arrivals": {"rate": 0.05}}]
    assert (
        finished(scenario(floor, exits, crowds, hazards=[{"area": box(-10, 0, -3, 2), "extinction": 2}])).exit_counts[
            "left"
        ]
        == 0
    )
    summary = finished(scenario(floor, exits, crowds, hazards=[{"area": floor, "extinction": 5}])).summary()
    assert (summary["remaining"], summary["gave_up_searching"]) == (0, 0)


def test_an_exit_in_thick_smoke_takes_time_to_feel_for():
    square = box(0, 0, 8, 8)
    setup = scenario(square, {"out": [(8, 3), (8, 5)]}, [walker(4, 4, searches=True, speed=1.0)])
    thin, thick = (finished(setup, settings={"hazards": [{"area": square, "extinction": k}]}) for k in (0.5, 1.0))
    assert thin.people()["searching_time"][0] < 1 and thick.people()["searching_time"][0] > 8 and not thick.remaining


def test_the_margin_is_the_available_less_the_required_time():
    hazards = [
        {"area": box(0, 0, 10, 4), "times": [10, 20], "extinction": [0, 0.6]},
        {"area": box(20, 0, 30, 4), "times": [0, 20], "temperature": [20, 100]},
    ]
    model = finished(hall(hazards, [walker(1, 2.25, speed=1.0)]))
    squares, fire = model.tenability().set_index(["x", "y"]), model.summary()["fire"]
    assert squares.loc[[(x, 2.25) for x in (5.25, 15.25, 25.25)], "limit"].tolist() == [
        "visibility",
        "not reached",
        "temperature",
    ]
    assert squares.loc[(5.25, 2.25), ["aset", "rset", "margin"]].tolist() == pytest.approx([15, 5, 10], abs=0.6)
    assert np.isnan(squares.loc[(5.25, 0.25), "rset"]) and squares.loc[(15.25, 2.25), "known_until"] == np.inf
    assert squares.xs(2.25, level="y")["rset"][1.25:].notna().all()
    assert (fire["x"], fire["limit"], fire["margin"]) == (
        29.75,
        "temperature",
        pytest.approx(10 - model.evacuation_time, abs=0.01),
    )
    lenient = finished(hall(hazards, fire={"limits": {"visibility": 4, "temperature": 101}}))
    assert set(lenient.tenability()["limit"]) == {"not reached", "heat dose"}


def test_a_place_where_someone_remains_has_no_margin_left():
    model = finished(hall([{"area": HALL, "times": [500, 501], "extinction": [0, 1]}], run={"duration": 5}))
    assert model.summary()["fire"]["margin"] == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "say what is in the air"),
        ({"extinction": [0, 3]}, "`times` to go with them"),
        ({"times": [0, 1, 2], "co": [0, 3]}, "one for each of the 3 `times`"),
        ({"times": [5, 5], "co": [0, 3]}, "each later than"),
        ({"o2": 120}, "must be from 0 to 100 %"),
        ({"extinction": -1}, "must be from 0"),
        ({"extinction": 1, "area": box(50, 0, 60, 4)}, "covers none of the floor"),
        ({"extinction": 1, "floor": "attic"}, "no floor 'attic'"),
    ],
)
def test_a_mistaken_hazard_is_refused(keys, words):
    with pytest.raises(ScenarioError, match=f"hazards.0.*{words}"):
        CrowdModel(hall([{"area": HALL} | keys]))


def test_a_fire_without_a_source_and_oxygen_as_a_fraction_are_named():
    assert "no effect" in check(hall([], fire={"speed_law": "fridolf"})).warnings[0]
    assert "per cent" in check(hall([{"area": HALL, "o2": 0.15}])).warnings[0]


def test_the_office_gives_the_same_on_any_number_of_threads_and_takes_newcomers():
    models = [OfficeFireModel(alarm=120, seed=1, threads=threads) for threads in (1, 2)]
    for model in models:
        model.run_for(130)
        model.add_pedestrian((5, 1))
        model.run_model()
    pd.testing.assert_frame_equal(models[0].people(), models[1].people())
    assert models[0].people()["least_visibility"].iloc[-1] < 3 and models[0].summary()["fire"]["worst_off"]["dose"] > 0


def test_the_command_the_report_and_a_film_show_the_fire(tmp_path):
    hazards = [{"name": "<b>gas", "area": box(10, 0, 20, 4), "times": [0, 10], "extinction": [0, 4], "hcn": [0, 500]}]
    (tmp_path / "hall.toml").write_text(hall(hazards, [walker(1, 2), walker(25, 2)]).to_toml())
    outcome = cli("run", tmp_path / "hall.toml", "--out", tmp_path / "out")
    said = " ".join(outcome.output.split())
    assert outcome.exit_code == 3 and "1 of 2 people are incapacitated" in said and "Frantzich and Nilsson" in said
    page, drawn = (
        (tmp_path / "out" / "report.html").read_text(encoding="utf-8"),
        pictures_in(tmp_path / "out" / "report.html"),
    )
    assert "No. The least margin is -" in page and "Pedestrian 1 was incapacitated" in page
    assert "There is no smoke" not in page and "<b>gas" not in page
    assert all(label in drawn for label in ("ASET (s)", "RSET (s)", "margin (s)", "dose so far"))
    results = crowd_abm.Results(tmp_path / "out")
    assert (
        results.summary()["format_version"] == 3
        and results.tenability()["margin"].min() == results.summary()["fire"]["margin"]
    )
    with Image.open(crowd_abm.save_film(results, tmp_path / "film.gif", speed=8)) as film:
        first = np.array(film.convert("L"), float)
        film.seek(film.n_frames - 1)
        assert (first - np.array(film.convert("L")) > 80).mean() > 0.05
