"""Travel distances against values that are worked out by hand."""

import math

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, affinity, box

from crowd_abm import Scenario
from crowd_abm.experiments.assessment.travel import travel_distances
from helpers import scenario

CLOSE = 0.002
L_SHAPE = box(0, 0, 20, 3) | box(17, 0, 20, 15)


def floor_of(ground, exits, **tables):
    start = ground.buffer(-0.5).representative_point().buffer(0.3)
    return travel_distances(scenario(ground, exits, [{"count": 1, "area": start}], **tables))[0]


@pytest.mark.parametrize(("angle", "shift"), [(0, (0, 0)), (37, (0, 0)), (211, (395_000, 5_268_000))])
def test_a_walk_bends_at_a_corner_however_the_plan_is_turned(angle, shift):
    def placed(shape):
        return affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), *shift)

    floor = floor_of(placed(L_SHAPE), {"out": placed(LineString([(0, 0.5), (0, 1.5)]))})
    assert floor.longest == pytest.approx(math.hypot(3, 12) + math.hypot(17, 1.5), rel=CLOSE)
    (path,) = floor.path["ground"]
    assert path == pytest.approx(shapely.get_coordinates(placed(LineString([(20, 15), (17, 3), (0, 1.5)]))), abs=0.02)


def test_between_two_exits_the_farthest_point_is_no_corner():
    floor = floor_of(box(0, 0, 31, 10), {"west": [(0, 0), (0, 1)], "east": [(31, 0), (31, 4)]})
    x = (31**2 + 6**2 - 9**2) / 62  # on the north wall, as far from (0, 1) as from (31, 4)
    assert floor.longest == pytest.approx(math.hypot(x, 9), rel=CLOSE)
    assert floor.figures()["x"] == pytest.approx(x, abs=0.05)
    assert floor.longest_one_way is None and floor.one_way_area.is_empty


def test_the_farthest_point_can_lie_behind_a_round_column():
    floor = floor_of(box(0, -3, 14.2, 3) - Point(10, 0).buffer(2.5, 64), {"out": [(0, -0.3), (0, 0.3)]})
    centre, behind = math.hypot(10, 0.3), 4.2
    arc = math.pi - math.atan2(0.3, 10) - math.acos(2.5 / centre) - math.acos(2.5 / behind)
    exact = math.sqrt(centre**2 - 2.5**2) + 2.5 * arc + math.sqrt(behind**2 - 2.5**2)
    assert floor.longest == pytest.approx(exact, rel=CLOSE)


def test_a_thin_wall_is_walked_round_and_a_crack_is_no_way():
    floor = floor_of(box(0, 0, 10, 10) - box(5, 0.1, 5.01, 9), {"out": [(0, 0), (0, 1)]})
    assert floor.longest == pytest.approx(math.hypot(4.99, 9) + 0.01 + math.hypot(5, 8), rel=CLOSE)


def test_an_exit_may_be_an_area_or_lie_a_little_inside_the_wall():
    assert floor_of(box(0, 0, 12, 6), {"mat": box(1, 1, 2, 2)}).longest == pytest.approx(math.hypot(10, 4), rel=CLOSE)
    drawn_outside = floor_of(box(0, 0, 12, 6), {"out": [(-0.01, 1), (-0.01, 2)]})
    assert drawn_outside.longest == pytest.approx(math.hypot(12, 4), rel=CLOSE)


@pytest.mark.parametrize(
    ("keys", "metres"), [({}, 20), ({"direction": "east"}, 20), ({"direction": "west"}, 30), ({"lost": True}, 30)]
)
def test_a_door_that_is_shut_or_opens_the_other_way_is_no_way_out(keys, metres):
    door = {"shape": LineString([(30, 0.1), (30, 1.9)])} | keys
    exits = {"west": [(0, 0), (0, 2)], "east": [(40, 0), (40, 2)]}
    assert floor_of(box(0, 0, 40, 2), exits, doors=[door]).longest == pytest.approx(metres, rel=CLOSE)


def two_floors(*stairs):
    return Scenario.from_dict(
        {
            "floors": [
                {"name": "low", "walkable": box(0, 0, 20, 10)},
                {"name": "high", "elevation": 3, "walkable": box(0, 0, 20, 10)},
            ],
            "stairs": [{"lower": "low", "upper": "high"} | stair for stair in stairs],
            "exits": [{"floor": "low", "shape": LineString([(0, 0), (0, 2)])}],
            "crowds": [{"floor": "high", "count": 1, "area": box(15, 5, 16, 6)}],
        }
    )


def flight(south, **keys):
    foot, head = (LineString([(x, south), (x, south + 2)]) for x in (6, 10))
    return {"flights": [{"foot": foot, "head": head}]} | keys


def test_a_stair_counts_along_its_slope():
    low, high = travel_distances(two_floors(flight(0)))
    assert low.longest == pytest.approx(math.hypot(20, 8), rel=CLOSE)
    assert high.longest == pytest.approx(math.hypot(10, 8) + 5 + 6, rel=CLOSE)
    assert set(high.path) == {"low", "high"}
    assert high.one_way_area.area == pytest.approx(200 - 8, rel=0.01)


def test_a_lost_stair_or_an_escalator_that_runs_up_is_no_way_down():
    alone = travel_distances(two_floors(flight(0)))[1].longest
    assert travel_distances(two_floors(flight(0), flight(5)))[1].longest < alone - 1
    for keys in ({"lost": True}, {"kind": "escalator", "direction": "up"}):
        assert travel_distances(two_floors(flight(0), flight(5, **keys)))[1].longest >= alone - 0.01


def test_a_side_room_has_one_way_out_as_far_as_its_door():
    ground = box(0, 0, 30, 6) | box(10, 6, 11, 6.2) | box(10, 6.2, 18, 12.2)
    floor = floor_of(ground, {"west": [(0, 1), (0, 3)], "east": [(30, 1), (30, 3)]})
    assert floor.one_way_area.area == pytest.approx(48, abs=0.3)
    assert floor.longest_one_way == pytest.approx(math.hypot(7, 6), abs=0.21)


def test_the_leaves_of_one_door_are_one_way_out():
    floor = floor_of(box(0, 0, 12, 6), {"left": [(0, 1), (0, 2)], "right": [(0, 2), (0, 3)]})
    assert floor.longest_one_way == floor.longest == pytest.approx(math.hypot(12, 3), rel=CLOSE)


def test_a_floor_with_no_way_out_is_counted_and_not_measured():
    floor = floor_of(box(0, 0, 10, 6) | box(50, 0, 54, 5), {"out": [(0, 0), (0, 6)]})
    assert floor.longest == pytest.approx(10, rel=CLOSE)
    assert floor.cut_off_area == pytest.approx(20, rel=0.03)
    assert np.isinf(floor.grid).any()


def test_from_a_seat_the_walk_goes_along_the_row():
    seats = {"name": "s", "front": LineString([(0, 0), (12, 0)]), "rows": 5, "aisles": [{"at": 0, "width": 1}]}
    floor = floor_of(box(0, -1, 12, 4.5), {"out": [(0, -1), (1, -1)]}, seating=[seats])
    assert floor.longest == pytest.approx(11 + 4 * 0.9 + 0.2 + 1, rel=CLOSE)
