"""Kinds of fault from other simulators' bug reports.

The others of that list are test_people_on_opposite_sides_of_a_wall_ignore_each_other,
test_people_choose_again_when_their_exit_closes, test_people_leave_by_an_exit_however_it_is_drawn,
test_a_seed_works_and_a_mistake_gives_a_message_and_keeps_the_run and
test_a_gap_in_the_cover_is_refused_with_an_input_that_shows_it.
"""

import gc
import re
import sys
import tracemalloc

import mesa
import pytest
import shapely
from shapely import box

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, RoomModel, ScenarioError, check, sweep
from helpers import assert_sound, finished, scenario, walker

pytestmark = pytest.mark.parametrize("name", WALKING_MODELS)
HALL, EAST = box(0, 0, 10, 6), {"east": [(10, 2), (10, 4)]}


@pytest.mark.parametrize("shift", [0, 1e-4, -1e-4])
def test_a_lone_walker_rounds_a_corner_wherever_the_goal_is(name, shift):
    floor, exits = box(0, 0, 10, 2) | box(8, 0, 10, 10), {"top": [(8 + shift, 9 + shift), (10, 9)]}
    assert 9 < finished(scenario(floor, exits, [walker(1, 1)]), model=name).evacuation_time < 15


def test_a_jam_presses_nobody_into_a_column(name):
    floor = HALL - shapely.Point(8.9, 3).buffer(0.4)
    crowd = {"count": 100, "area": box(0, 0, 8, 6), "speed": 4}
    model = finished(scenario(floor, {"door": [(10, 2.6), (10, 3.4)]}, [crowd], run={"fps": 100}), model=name)
    assert model.remaining == 0
    assert_sound(model)


def test_a_runner_is_stopped_by_a_wall_one_centimetre_thick(name):
    charges = type("Charges", (WALKING_MODELS[name],), {"decide": lambda _: (5, 0)})
    setup = scenario(HALL - box(5, 0, 5.01, 5), EAST, [walker(1, 2, name="a")], run={"duration": 5})
    x = finished(setup, model=name, agent_classes={"a": charges}).trajectories()["x"]
    assert 4.5 < x.max() < 4.9


def test_a_stream_uses_a_corners_width(name):
    """The grid has no `corner_berth`: it spreads only as far as the inner cells are taken, here over four lanes."""
    floor, exits = box(0, 0, 13, 3) | box(10, 0, 13, 12), {"top": [(10, 12), (13, 12)]}
    crowd = {"count": 120, "area": box(0, 0, 2, 3), "arrivals": {"rate": 4}}
    rows = finished(scenario(floor, exits, [crowd]), model=name).trajectories()
    assert (rows.query("3 < y < 4")["x"] - 10).quantile(0.9) > (1.2 if name == "cellular" else 1.5)


def test_two_equal_doors_side_by_side_are_both_used(name):
    exits = {"near": [(10, 1), (10, 2)], "far": [(10, 2.5), (10, 3.5)]}
    model = finished(scenario(HALL, exits, [{"count": 60, "area": box(0, 0, 9, 2.2)}]), model=name)
    assert min(model.exit_counts.values()) >= 20


def test_someone_led_astray_finds_a_new_route(name):
    strays = type("Strays", (WALKING_MODELS[name],), {"decide": lambda a: (0, -1.3) if a.model.elapsed < 3 else a.wish})
    setup = scenario(HALL - box(5, 0, 5.1, 4.5), {"east": [(10, 5), (10, 6)]}, [walker(4, 5.3, name="a")])
    model = finished(setup, model=name, agent_classes={"a": strays})
    assert model.trajectories()["y"].min() < 2.5
    assert model.remaining == 0


@pytest.mark.parametrize("preset", ["measured", "paper"])
@pytest.mark.parametrize("kind", ["seat rows", "door off the grid"])
def test_people_get_through_or_the_check_says_that_they_cannot(name, preset, kind):
    floor = HALL - shapely.union_all([box(x, 0, x + 0.45, 4.5) for x in (0.5, 1.45, 2.4, 3.35)])
    if kind == "door off the grid":
        floor = HALL - (box(4, 0, 4.2, 6) - box(4, 2.13, 4.2, 2.68))
    setup = scenario(floor, EAST, [{"count": 12, "area": box(0, 0, 3.5, 4)}], run={"model": name, "preset": preset})
    if (found := check(setup)).model is None:
        assert preset == "paper"
        assert re.search("fits nowhere|has no way|do not fit", found.errors[0])
        assert "do not fit" in found.errors[0] or "too narrow" in found.warnings[0]
    else:
        found.model.run_model()
        assert found.model.remaining == 0


def test_an_overfull_area_says_how_many_fit(name):
    with pytest.raises(ScenarioError, match=r"crowds\.0\.count: 900 people do not fit") as caught:
        CrowdModel(scenario(HALL, EAST, [{"count": 900, "area": HALL}]), model=name)
    fit = int(re.search(r"; (\d+) do", str(caught.value))[1])
    model = finished(scenario(HALL, EAST, [{"count": fit, "area": HALL}], run={"duration": 0.1}), model=name)
    assert model.people()["entry_time"].count() == fit > 300
    assert_sound(model)


def test_an_area_with_no_way_out_is_named(name):
    with pytest.raises(ScenarioError, match=r"crowds\.0\.area: .* no way from the area of 'shut in' to any exit"):
        CrowdModel(scenario(HALL - box(4, 0, 4.1, 5.9), EAST, [walker(2, 3, name="shut in")]), model=name)


@pytest.mark.parametrize(
    ("rings", "repair"),
    [
        ("(0 0, 10 0, 10 6, 0 6, 0 0.004)", "did not end where it began"),
        ("(0 0, 10 0, 10 6, 0 6, 0 0), (4 2, 5 2, 5 4, 4 4, 4 2), (5 2, 6 2, 6 4, 5 4, 5 2)", "Self-intersection"),
        ("(0 0, 5 0, 5 3, 5.01 3, 5 3.01, 5.01 3.01, 5.01 2.99, 5.02 0, 10 0, 10 6, 0 6, 0 0)", "ntersection"),
    ],
    ids=["open outline", "shared edge", "pieces of 1 cm"],
)
def test_a_sloppy_outline_is_repaired_and_the_repair_reported(name, rings, repair):
    model = finished(scenario(f"POLYGON ({rings})", EAST, [{"count": 20, "area": box(0, 0, 4, 6)}]), model=name)
    assert re.match(f"floor.walkable: repaired: .*{repair}", model.warnings[0])
    assert model.remaining == 0


def test_ten_replications_differ_and_each_repeats(name, tmp_path):
    setup = scenario(HALL, EAST, [{"count": 15, "area": HALL}], run={"model": name})
    runs = sweep(setup, seeds=10, out=tmp_path, jobs=1, report=False).runs
    again = [finished(setup, seed=int(seed)) for seed in runs["seed"]]
    assert runs["person_seconds"].tolist() == pytest.approx([model.person_seconds for model in again])
    assert len({model.people().to_csv() for model in again}) == 10


def test_a_batch_has_the_last_step_of_a_run_that_ends_by_itself(name):
    (row,) = mesa.batch_run(
        RoomModel, {"people": 10, "model": name, "settings": [{"run.seed": 1}]}, display_progress=False
    )
    assert (row["remaining"], row["evacuation_time"]) == (
        0,
        finished(RoomModel(people=10, seed=1).setup, model=name).evacuation_time,
    )


@pytest.mark.long
def test_a_long_run_keeps_nothing_of_those_who_have_left(name):
    """A step's work follows the bodies and agents, so these stand in for its time, which tests do not measure."""
    crowd = {"count": 1500, "area": box(0, 0, 1, 6), "arrivals": {"rate": 1.5}}
    model = CrowdModel(scenario(HALL, EAST, [crowd], run={"duration": 900}), model=name)
    memory = []
    tracemalloc.start()
    for until in (100, 400):
        while model.elapsed < until:
            model.step()
        for series in model.datacollector.model_vars.values():
            series.clear()  # a row a step is what the user asked for
        gc.collect()
        sys._clear_type_cache()  # it keeps up to 4,096 names that Numba has looked up
        memory.append(tracemalloc.get_traced_memory()[0])
        assert len(model.agents) + len(model.space.outside) == len(model.space.snapshot.neighbours.bodies) < 30
    tracemalloc.stop()
    assert memory[1] - memory[0] < 50_000
