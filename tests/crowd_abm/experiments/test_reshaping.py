"""The keys `width`, `slide`, `x` and `y`."""

import pytest
import shapely
from shapely import LineString, affinity, box

from crowd_abm import ScenarioError, check, load_scenario
from helpers import finished, scenario

CROWD = [{"count": 5, "area": box(1, 1, 4, 4)}]


def two_rooms(door=(2, 3), exit_=(4, 5), angle=0, as_obstacles=False):
    """A wall at x = 6 has a door, and the exit lies in a recess of the east wall."""

    def turned(shape):
        return affinity.rotate(shape, angle, origin=(0, 0))

    outline, walls = (
        box(0, 0, 12, 8) | box(12, exit_[0], 12.3, exit_[1]),
        [box(6, 0, 6.2, door[0]), box(6, door[1], 6.2, 8)],
    )
    floor = {"walkable": turned(outline), "obstacles": list(map(turned, walls))}
    setup = scenario(
        turned(outline - shapely.union_all(walls)),
        {"out": turned(LineString([(12.3, exit_[0]), (12.3, exit_[1])]))},
        [CROWD[0] | {"area": turned(CROWD[0]["area"])}],
        doors=[{"name": "inner", "shape": turned(LineString([(6.1, door[0]), (6.1, door[1])]))}],
    )
    return setup.with_settings({"floor": floor}) if as_obstacles else setup


def test_an_exit_slides_towards_its_second_point_and_widens_about_its_middle():
    setup = scenario(box(0, 0, 20, 8), {"a": [(4, 0), (5, 0)], "b": [(5, 8), (4, 8)]}, CROWD)
    moved = setup.with_settings({"exits.a.slide": 10, "exits.a.width": 3, "exits.1.slide": 2})
    assert [own.shape for own in moved.exits] == ["LINESTRING (13 0, 16 0)", "LINESTRING (3 8, 2 8)"]
    assert moved.floor == setup.floor
    assert load_scenario("room", {"exits.0.width": 2}).exits[0].shape.geometry.length == pytest.approx(2)


@pytest.mark.parametrize("as_obstacles", [False, True])
@pytest.mark.parametrize("angle", [0, 33])
@pytest.mark.parametrize(
    ("settings", "drawn"),
    [
        ({"doors.inner.slide": 3.5}, {"door": (5.5, 6.5)}),
        ({"doors.inner.width": 2, "doors.inner.slide": 0.2}, {"door": (1.7, 3.7)}),
        ({"doors.inner.width": 0.8}, {"door": (2.1, 2.9)}),
        ({"exits.out.slide": -3, "exits.out.width": 1.5}, {"exit_": (0.75, 2.25)}),
    ],
)
def test_a_gap_in_a_wall_moves_with_its_door(settings, drawn, angle, as_obstacles):
    moved, expected = (
        two_rooms(angle=angle, as_obstacles=as_obstacles).with_settings(settings),
        two_rooms(angle=angle, **drawn),
    )
    assert (moved.floor.ground ^ expected.floor.ground).area < 1e-4
    for ours, theirs in zip(moved.exits + moved.doors, expected.exits + expected.doors, strict=True):
        assert ours.shape.geometry.hausdorff_distance(theirs.shape.geometry) < 1e-6
    assert check(moved).findings == []
    assert finished(moved).door_counts == {"inner": 5}


def test_an_obstacle_is_placed_by_its_middle():
    setup = scenario(box(0, 0, 20, 8), {"a": [(4, 0), (5, 0)]}, CROWD).with_settings(
        {"floor.obstacles": [box(9, 3, 11, 4)]}
    )
    assert setup.with_settings({"floor.obstacles.0.x": 15}).floor.obstacles[0].geometry.bounds == (14, 3, 16, 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"doors.inner.slide": 5.5}, "doors.inner.slide: it would reach past the end of its wall"),
        ({"exits.out.width": 8}, "past the end of its wall"),
        ({"exits.out.width": 0}, "0.1 m or more"),
        ({"exits.out.width": "wide"}, "give a number"),
        ({"exits.out.slide": float("nan")}, "give a number"),
        ({"exits.uot.slide": 1}, "Did you mean 'out'"),
        ({"floor.obstacles.3.x": 1}, "there is no item '3'"),
    ],
)
def test_what_cannot_be_built_is_refused(settings, message):
    with pytest.raises(ScenarioError, match=message):
        two_rooms().with_settings(settings)


def test_an_exit_is_never_cut_short_at_a_corner_and_a_corridor_is_not_widened():
    corridor = scenario(
        box(0, 0, 20, 2), {"end": [(20, 0), (20, 2)]}, CROWD, doors=[{"shape": LineString([(9, 0), (9, 2)])}]
    )
    assert corridor.with_settings({"exits.end.width": 1}).exits[0].shape == "LINESTRING (20 0.5, 20 1.5)"
    for settings, message in [
        ({"exits.end.slide": 0.3}, "past the end"),
        ({"doors.0.width": 3}, "not in a gap of a thin"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            corridor.with_settings(settings)
