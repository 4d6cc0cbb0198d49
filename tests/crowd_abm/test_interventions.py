"""Adding and redirecting people, and opening and shutting, during a run."""

import pytest
from shapely import box

from crowd_abm import CrowdError, CrowdModel, FuzzyPedestrian, TowerModel, run
from crowd_abm.app.sources import Live, Replay
from helpers import arrays_in, assert_sound, everything, foyer, line, scenario, walker

MODELS = ["fuzzy", "markov", "cellular", "social-force"]
HALL = box(0, 0, 20, 6)
ENDS = {"west": [(0, 2), (0, 4)], "east": [(20, 2), (20, 4)]}


def hall(crowd=None, floor=HALL, **tables):
    crowd = {"name": "early", "count": 37, "area": box(1, 0, 8, 6)} | (crowd or {})
    return scenario(floor, ENDS, [crowd], **({"run": {"fps": 100}} | tables))


def after(seconds, setup, **options):
    model = CrowdModel(setup, keep_trajectories=True, **options)
    model.run_for(seconds / model.time_step)
    return model


@pytest.mark.parametrize("name", MODELS)
def test_someone_who_is_added_walks_and_counts_like_anyone(name):
    model = after(2, hall(), model=name)
    now, far = model.elapsed, model.add_pedestrian((12, 3), exit="east", desired_speed=1.0)
    near = [model.add_pedestrian((0.01, 0.01)) for _ in range(2)]
    assert (far.unique_id, far.exit, far.crowd, far.desired_speed, near[0].exit) == (38, "east", "early", 1.0, "west")
    assert far.pos == pytest.approx((12, 3), abs=0.3)
    assert far.explain()["ways"][0]["to"] == "east"
    model.run_model()
    person = model.people().iloc[37]
    assert person[["due_time", "entry_time", "exit"]].tolist() == [now, now, "east"]
    assert person["travel_time"] == pytest.approx(8, rel=0.2)
    assert model.summary()["person_seconds"] == pytest.approx(model.people()["travel_time"].sum())
    assert sum(model.exit_counts.values()) == model.summary()["people"] == 40
    if name != "cellular":
        assert_sound(model)


@pytest.mark.parametrize(
    ("make", "place"),
    [
        *((lambda name=name: CrowdModel(hall(), model=name), {"pos": (12, 3)}) for name in MODELS),
        (lambda: CrowdModel(everything()), {"pos": (8, 3), "floor": "upper"}),
        (lambda: CrowdModel("gates-symmetric", settings={"crowds.0.count": 37}), {"pos": (-5, 3)}),
        (lambda: TowerModel(storeys=1, people=37, stairs=0, lifts=1, seed=1), {"pos": (8, 3), "floor": "floor 1"}),
    ],
)
def test_every_array_by_row_grows(make, place):
    """Kernels check no bounds, so one that did not would be overrun silently."""
    model = make()
    model.run_for(2)
    model.add_pedestrian(**place)
    # These list some of the people, or served only to build the model, or are the points of a fuzzy term.
    others = (
        ".present",
        "._rows",
        "._starts",
        ".waiting",
        ".due",
        ".demands",
        ".rulebook.bases",
        "occupants.",
        "_unfolded",
        "_setup",
        ".setup",
    )
    stale = [path for path, array in arrays_in(model).items() if array.shape[:1] == (37,)]
    assert [path for path in stale if not any(name in path for name in others)] == []
    model.run_model()
    assert model.people()["exit"].notna().iloc[37]


def test_they_are_drawn_from_their_crowd():
    model = after(1, everything())
    wheeled = model.add_pedestrian((8, 3), floor="upper", crowd="wheeled")
    visitor = model.add_pedestrian((0, -6), floor="lower")
    assert (wheeled.profile, wheeled.desired_speed, wheeled.destination) == ("wheelchair", 0.8, "refuge")
    assert (visitor.profile in ("adult", "child"), visitor.group, visitor.known_exits) == (True, None, ["out"])
    model.run_model()
    assert (model.at_refuges, model.remaining, model.summary()["floors"]["lower"]["people"]) == (3, 0, 1)


def test_an_empty_crowd_can_be_filled_and_people_can_add_people():
    class Host(FuzzyPedestrian):
        def decide(self):
            if self.model.steps <= 3:
                self.model.add_pedestrian((15, 3), crowd="late").exit = "west"
            return super().decide()

    crowds = [walker(8, 3, name="host"), {"name": "late", "count": 0, "area": HALL}]
    model = after(99, scenario(HALL, ENDS, crowds, run={"fps": 100}), agent_classes={"host": Host})
    assert (model.summary()["crowds"]["late"]["left"], model.exit_counts["west"]) == (3, 4)
    assert_sound(model)


def test_a_run_that_has_emptied_goes_on():
    model = after(99, hall({"count": 2}))
    emptied = model.evacuation_time
    model.add_pedestrian((10, 3))
    assert (model.running, model.evacuation_time) == (True, None)
    model.run_model()
    assert model.evacuation_time > emptied + 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pos": (30, 3)}, "is not on the floor"),
        ({"pos": (1, float("nan"))}, "two finite numbers"),
        ({"pos": (12, 9)}, "no way from there to any exit"),
        ({"pos": (18, 7.5)}, "no room within 1 m"),
        ({"pos": (12, 3), "exit": "eats"}, "Did you mean 'east'"),
        ({"pos": (12, 3), "crowd": "late"}, "no crowd 'late'"),
        ({"pos": (12, 3), "floor": "attic"}, "no floor 'attic'"),
        ({"pos": (12, 3), "desired_speed": -1}, "above 0"),
    ],
)
def test_a_refused_addition_changes_nothing(arguments, message):
    setup = hall({"count": 5}, HALL | box(10, 8, 14, 10) | box(17.95, 6, 18.05, 9))
    model = after(1, setup)
    with pytest.raises(CrowdError, match=message):
        model.add_pedestrian(**arguments)
    model.run_model()
    assert model.summary() == after(99, setup).summary()


@pytest.mark.parametrize("name", MODELS)
def test_people_go_where_they_are_sent_until_they_may_choose_again(name):
    model = after(1, hall({"count": 12, "area": box(5, 0, 8, 6)}), model=name)
    assert set(model.agents.get("exit")) == {"west"}
    model.agents.set("exit", "east")
    assert set(model.agents.get("exit")) == {"east"}
    model.pedestrian(1).exit = None
    model.run_model()
    assert model.people()["exit"].tolist() == ["west"] + ["east"] * 11


def test_redirecting_a_crush_puts_nobody_in_a_wall():
    model = after(7, hall({"count": 90}).with_settings({"exits.west.shape": line((0, 2), (0, 3))}))
    model.agents.set("exit", "east")
    before = model.exit_counts["west"]
    model.run_model()
    assert model.exit_counts["west"] <= before + 4
    assert model.remaining == 0
    assert_sound(model)


def test_nobody_is_sent_to_an_exit_that_their_gates_cut_them_off_from():
    model = after(8, "metro")
    passenger = next(agent for agent in model.agents if agent.crowd == "alighting")
    passenger.exit = "street"
    with pytest.raises(CrowdError, match="no way from 'out' to the exit 'train'"):
        passenger.exit = "train"
    with pytest.raises(CrowdError, match="no way from 'out' to the exit 'train'"):
        model.add_pedestrian((12, 6), floor="platform", crowd="alighting", exit="train")


def test_a_group_is_sent_together_and_learns_of_the_exit():
    model = after(1, everything())
    member = next(agent for agent in model.agents if agent.companions)
    party = [member, *member.companions]
    member.exit = "side"
    assert all("side" in agent.known_exits for agent in party)
    with pytest.raises(CrowdError, match="refuge"):
        model.pedestrian(37).exit = "out"
    model.run_model()
    assert {model.people()["exit"][agent.unique_id - 1] for agent in party} == {"side"}


@pytest.mark.parametrize("name", MODELS)
def test_nobody_leaves_by_an_exit_while_it_is_shut(name):
    model = after(4, hall({"count": 60}), model=name)
    model.shut("west")
    before = model.exit_counts["west"]
    model.run_for(2 / model.time_step)
    assert (model.is_open("west"), model.exit_counts["west"]) == (False, before)
    assert model.agents.get("exit").count("east") > len(model.agents) / 2
    model.open("west")
    model.run_model()
    assert model.is_open("west") and model.exit_counts["west"] > before > 0


def test_a_shut_door_holds_and_a_stuck_run_goes_on_once_it_opens():
    doors = [{"name": "inner", "shape": line((12.1, 1), (12.1, 2.2))}]
    model = after(6, foyer([(1, 2.2)], 40).with_settings({"doors": doors, "run.stuck_after": 10}))
    model.shut("inner")
    passed = model.door_counts["inner"]
    model.run_model()
    assert (model.summary()["status"], model.door_counts["inner"]) == ("stuck", passed)
    model.open("inner")
    model.run_model()
    assert (model.summary()["status"], model.door_counts["inner"]) == ("done", 40)
    assert_sound(model)
    with pytest.raises(CrowdError, match="Did you mean 'inner'"):
        model.shut("iner")


def test_strangers_must_find_out_what_code_has_shut():
    model = after(1, scenario(HALL, ENDS, [walker(8, 3, knows=["west", "east"])]))
    model.shut("west")
    model.run_model()
    assert model.exit_counts == {"west": 0, "east": 1}
    assert model.trajectories()["x"].min() < 2


def test_the_results_and_the_app_know_of_the_changes(tmp_path):
    model = CrowdModel(hall({"count": 3}))
    live = Live(model)
    model.add_pedestrian((12, 3))
    model.shut("east")
    assert len(live.frame()["info"]["radius"]) == 4 and "info" not in live.frame()
    results = run(model, tmp_path)
    assert results.summary()["interventions"] == [
        {"time": 0, "action": "added", "subject": 4},
        {"time": 0, "action": "shut", "subject": "east"},
    ]
    assert "cannot repeat" in (tmp_path / "report.html").read_text(encoding="utf-8")
    replay = Replay(results)
    assert len(replay.info()["radius"]) == 4
    with pytest.raises(CrowdError, match="code has changed the run"):
        replay.model_at(2)
    replay.close()
