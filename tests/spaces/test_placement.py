import numpy as np
import pytest
from shapely import box

from crowd_abm import CrowdModel, ScenarioError
from helpers import assert_sound, finished, scenario

HALL = box(0, 0, 10, 6)
EXIT = {"east": [(10, 2), (10, 4)]}


def hall(*crowds, floor=HALL, duration=1):
    return scenario(floor, EXIT, list(crowds), run={"duration": duration})


@pytest.mark.parametrize("density", [1, 4, 6])
def test_crowds_start_without_overlap_up_to_a_crush(density):
    model = finished(hall({"count": 60 * density, "area": HALL}))
    assert model.people()["entry_time"].eq(0).all()
    assert_sound(model)


def test_people_spread_evenly_over_an_uneven_area():
    floor = box(0, 0, 60, 60) - box(20, 20, 61, 61)
    people = CrowdModel(scenario(floor, {"out": [(0, 2), (0, 4)]}, [{"count": 2000, "area": floor}])).people()
    assert (people["x"] > 20).mean() == pytest.approx(800 / 2000, abs=0.04)


def test_crowds_over_the_same_ground_avoid_each_other():
    assert_sound(finished(hall({"count": 100, "area": HALL}, {"count": 20, "area": box(0, 0, 2, 2)})))


def test_two_crowds_can_share_a_crush():
    assert_sound(finished(hall({"count": 180, "area": HALL}, {"count": 180, "area": HALL})))


def test_arrivals_wait_for_a_free_spot_and_nobody_is_dropped():
    model = finished(hall({"count": 30, "area": box(0, 0, 0.6, 0.6), "arrivals": {"times": [0] * 30}}, duration=200))
    entries = model.people()["entry_time"]
    assert model.remaining == 0
    assert entries.is_monotonic_increasing
    assert entries.max() > 5
    assert_sound(model)


def test_a_part_with_no_way_out_is_left_empty_with_a_warning():
    model = CrowdModel(hall({"count": 30, "area": HALL}, floor=HALL - box(4, 0.1, 4.1, 6)))
    assert np.all(model.people()["x"] > 4)
    assert "nobody starts in 20." in model.warnings[-1]


def test_an_area_off_the_floor_is_named():
    with pytest.raises(ScenarioError, match="fits nowhere"):
        CrowdModel(hall({"count": 3, "area": box(20, 0, 23, 6)}))
