import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from shapely import Polygon, box

from agents.registry import WALKING_MODELS
from crowd_abm import CorridorModel, CrowdModel, FuzzyPedestrian, Pedestrian, RoomModel, Scenario, ScenarioError
from crowd_abm.scenario.buildings import tower
from crowd_abm.scenario.builtin import room
from floors import outcome
from helpers import HARD_BODIES, assert_sound, finished, random_scenario, scenario, walker
from spaces.continuous.bands import cut_into_bands
from storeys import faults


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("preset", ["measured", "paper"])
@pytest.mark.parametrize("name", WALKING_MODELS)
def test_random_floors_empty_and_nobody_crosses_merges_or_is_lost(name, preset, seed):
    model = finished(random_scenario(seed), model=name, preset=preset)
    assert model.remaining == 0
    assert_sound(model)


@pytest.mark.parametrize("seed", range(24))
def test_the_guarantees_hold_whatever_people_wish(seed):
    class Berserk(Pedestrian):
        def decide(self):
            return self.model.rng.normal(0, 6, 2)

    setup = random_scenario(seed, people=80).with_settings({"run.duration": 25})
    assert_sound(finished(setup, agent_classes={"crowd 1": Berserk}))


@pytest.mark.long
def test_the_room_empties_on_fifty_seeds():
    for seed in range(50):
        model = RoomModel(seed=seed)
        model.run_model()
        assert model.remaining == 0, seed


def test_arches_break_even_when_everyone_just_pushes_for_the_door():
    model = finished("room", agent_classes={"occupants": Pedestrian})
    assert model.remaining == 0
    assert np.diff(np.sort(model.people()["exit_time"])).max() < 10
    assert_sound(model)


@pytest.mark.parametrize("name", WALKING_MODELS)
def test_threads_do_not_change_the_trajectories(name):
    options = {"people": 1200, "size": 30, "door_width": 3, "duration": 10, "seed": 3, "keep_trajectories": True}
    models = [RoomModel(threads=threads, model=name, **options) for threads in (1, 2)]
    for model in models:
        model.run_model()
    pd.testing.assert_frame_equal(*(model.trajectories() for model in models), check_exact=True)


def test_a_periodic_corridor_has_no_seam():
    model = CorridorModel(people=110, seed=1, duration=40, keep_trajectories=True, settings=HARD_BODIES)
    model.run_model()
    rows = model.trajectories()
    assert model.inside == 110
    assert model.summary()["status"] == "done"
    assert rows["x"].between(0, 15).all()
    assert rows.groupby("id")["x"].diff().lt(-10).sum() > 50
    tree = KDTree(np.c_[rows["x"], rows["y"] + 10 * rows["frame"]], boxsize=(15, 0))
    assert not tree.query_pairs(2 * model.pedestrian(1).radius - 1e-5)


def periodic(floor, direction):
    crowd = walker(1, 1.5, direction=direction)
    return Scenario.from_dict(
        {"floor": {"walkable": floor, "periodic": True}, "crowds": [crowd], "run": {"duration": 60}}
    )


@pytest.mark.parametrize("name", WALKING_MODELS)
@pytest.mark.parametrize("direction", ["east", "west"])
def test_a_periodic_corridor_may_have_obstacles(direction, name):
    model = finished(periodic(box(0, 0, 8, 3) - box(3, 0, 4, 2), direction), model=name)
    laps = model.trajectories()["x"].diff() * (-1 if direction == "east" else 1) > 6
    assert laps.sum() >= 6


def test_a_periodic_floor_needs_matching_ends():
    with pytest.raises(ScenarioError, match="west and east ends"):
        CrowdModel(periodic(Polygon([(0, 0), (8, 0), (8, 2), (0, 3)]), "east"))


@pytest.mark.parametrize("seed", [*range(30), 173])
@pytest.mark.long
def test_random_buildings_leave_nobody_behind(seed):
    left_behind, turns_back = outcome(seed)
    assert left_behind == 0
    assert turns_back <= 2


@pytest.mark.parametrize("name", WALKING_MODELS)
def test_a_crowd_in_bands_stays_sound_and_threads_do_not_change_it(name):
    """Two streams cross all the borders between bands, head on, and a wall makes them jam at one."""
    floor = box(0, 0, 25, 90) - box(4, 45, 21, 45.1)
    exits = {"north": [(0, 90), (25, 90)], "south": [(0, 0), (25, 0)]}
    crowds = [{"count": 2600, "area": floor, "exit": exit_} for exit_ in exits]
    setup = scenario(floor, exits, crowds, run={"duration": 4, "fps": 100, "model": name})
    models = [finished(setup, threads=threads) for threads in (1, 2, 4)]
    assert len(cut_into_bands(models[0].space.snapshot.neighbours, 2.0).table) == 4
    for model in models[1:]:
        pd.testing.assert_frame_equal(model.trajectories(), models[0].trajectories(), check_exact=True)
        pd.testing.assert_frame_equal(model.timeseries(), models[0].timeseries(), check_exact=True)
    assert_sound(models[1])


def wide_crowd():
    floor = box(0, 0, 90, 25) - box(45, 4, 45.1, 21)
    exits = {"east": [(90, 0), (90, 25)], "west": [(0, 0), (0, 25)]}
    return scenario(floor, exits, [{"count": 2600, "area": floor, "exit": exit_} for exit_ in exits])


@pytest.mark.parametrize(("setup", "across"), [(wide_crowd(), "x"), (tower(12, 400), "height")])
def test_a_wide_crowd_and_a_tall_building_move_in_bands_too(setup, across):
    models = [finished(setup, threads=n, settings={"run.duration": 12, "run.fps": 100}) for n in (1, 2)]
    space = models[0].space
    bands, bodies = cut_into_bands(space.snapshot.neighbours, 1.2), space.snapshot.neighbours.bodies
    middles = [bodies[across][bands.members[start:end]].mean() for start, end in bands.table[["start", "end"]].tolist()]
    assert len(middles) == 4
    assert (np.diff(middles) > 5).all()
    pd.testing.assert_frame_equal(*(model.trajectories() for model in models), check_exact=True)
    if across == "x":
        assert_sound(models[1])
    else:
        assert [fault for fault in faults(models[1]) if "left behind" not in fault] == []


def test_a_runner_is_stopped_by_a_wall_one_centimetre_thick():
    class Charges(Pedestrian):
        def decide(self):
            return 5, 0

    floor = box(0, 0, 10, 6) - box(5, 0, 5.01, 5)
    setup = scenario(floor, {"east": [(10, 0), (10, 6)]}, [walker(1, 2, name="a")], run={"duration": 5})
    assert finished(setup, agent_classes={"a": Charges}).pedestrian(1).pos == pytest.approx([4.75, 2], abs=1e-4)


@pytest.mark.parametrize(("values", "reached"), [({}, 2.5), ({"hardest_bump": 0.8}, 2.5), ({"solid_bodies": False}, 3)])
def test_a_step_goes_as_far_as_the_first_solid_body(values, reached):
    class Runner(FuzzyPedestrian):
        def decide(self):
            return 2, 0

    crowds = [walker(2, 5, name="a"), walker(3, 5, delay=100)]
    setup = scenario(box(0, 0, 10, 10), {"east": [(10, 0), (10, 10)]}, crowds, models={"fuzzy": values})
    model = CrowdModel(setup, preset="paper", agent_classes={"a": Runner})
    model.step()
    assert model.pedestrian(1).pos[0] == pytest.approx(reached, abs=0.01)


def test_runners_reach_the_door_and_none_stands_with_free_floor_ahead():
    model = CrowdModel(room(speed=5, speed_sd=0), preset="paper")
    while model.elapsed < 10:
        model.step()
    people = model.space.people[model.space.present]
    here, to_door = np.c_[people["x"], people["y"]], np.c_[15 - people["x"], 7.5 - people["y"]]
    assert (np.hypot(*to_door.T) < 7).mean() > 0.8
    a_step_on = here + 0.5 * to_door / np.hypot(*to_door.T)[:, None]
    others = KDTree(here).query(a_step_on, k=2)[0]  # one of the two nearest is the person
    stands = np.hypot(people["vx"], people["vy"]) < 0.1
    assert stands.any() and (others[stands, 1] < 0.75).all()
