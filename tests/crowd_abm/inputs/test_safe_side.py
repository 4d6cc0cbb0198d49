"""Where an import is unsure it takes the safe side, and says so."""

import json
import re

import ezdxf
import pytest
from known_buildings import misreadings, read_ifc
from shapely import LineString, Point, box

from crowd_abm import ScenarioError, load_scenario, scenario_from_plan
from crowd_abm.inputs.buildings.indoor.values import incline_in, metres_in
from helpers import cli, finished
from ifc_models import RISE, Ifc, house, house_with_a_stair, row, steps


@pytest.fixture
def read(tmp_path):
    return lambda ifc: read_ifc(ifc.file.to_string().encode(), tmp_path)


@pytest.fixture
def read_map(tmp_path):
    def read_map(*features, name="map.geojson"):
        listed = [
            {"type": "Feature", "geometry": shape.__geo_interface__, "properties": tags} for shape, tags in features
        ]
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
        return scenario_from_plan(tmp_path / name, unit="m")

    return read_map


def widths(tables):
    return {table.name: round(table.shape.geometry.length, 2) for table in tables}


def counts(setup):
    return {crowd.name: crowd.count for crowd in setup.crowds}


def said(setup):
    return "\n".join(setup.notes)


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_a_known_building_comes_back_however_it_is_written(seed, tmp_path):
    assert misreadings(seed, tmp_path) == []


@pytest.mark.parametrize("kind", ["IfcShadingDevice", "IfcTank", "IfcCivilElement", "IfcGeographicElement"])
def test_a_solid_of_any_class_blocks_but_a_virtual_one_does_not(read, kind):
    house_with_a_stair(ifc := Ifc())
    before = read(ifc).floors[0].walkable.geometry.area
    ifc.add(kind, (box(1, 4, 3, 5), 0, 2))
    ifc.add("IfcVirtualElement", (box(1, 6, 3, 7), 0, 2))
    ifc.typed(
        ifc.add("IfcBuildingElementProxy", (box(9, 1, 11, 2), 0, 2)),
        "IfcBuildingElementProxyType",
        PredefinedType="PROVISIONFORVOID",
    )
    assert before - read(ifc).floors[0].walkable.geometry.area == pytest.approx(2, abs=0.01)


def test_a_doors_type_says_how_much_of_it_opens(read):
    south = house_with_a_stair(ifc := Ifc())[0][3]
    ifc.door(south, (0.3, 0), (2.3, 0), 0, "revolving").OperationType = "REVOLVING"
    ifc.typed(ifc.door(south, (4.5, 0), (6.3, 0), 0, "half fixed"), "IfcDoorType", OperationType="SWING_FIXED_RIGHT")
    ifc.door(south, (9, 0), (11.5, 0), 0, "shutter").OperationType = "ROLLINGUP"
    setup = read(ifc)
    assert widths(setup.exits) == {"front door": 1.2, "revolving": 1.0, "half fixed": 0.9}
    assert setup.exits[2].shape.geometry.bounds[0] == pytest.approx(5.4, abs=0.01)


@pytest.mark.parametrize("around", ["pit", "slope", "fence", "drop"])
def test_an_outer_door_is_an_exit_only_with_open_ground_before_it(read, around):
    north = house_with_a_stair(ifc := Ifc())[0][1]
    ifc.door(north, (1, 8), (2, 8), 0, "back door")
    if around == "fence":
        ifc.add(
            "IfcRailing", *((side, 0, 1.2) for side in (box(0, 8, 0.1, 14), box(0, 14, 9, 14.1), box(9, 8, 9.1, 14)))
        )
    elif around == "drop":
        ifc.add("IfcSite", (box(-9, 8, 20, 20), -4, -3))
    else:
        banks = [(side, -1, 2) for side in (box(-9, 7, 0, 30), box(3, 8, 20, 30), box(0, 22, 3, 30))]
        top = 2 if around == "slope" else 0
        ifc.add("IfcSite", ifc.solid([(0, 8, 0), (3, 8, 0), (3, 22, top), (0, 22, top)], 0.5))
        ifc.add("IfcSite", *banks)
    setup = read(ifc)
    assert set(widths(setup.exits)) == {"front door", *["back door"] * (around == "slope")}
    assert ("1 outer door above the ground, below it" in said(setup)) == (around != "slope")


def test_a_landing_within_the_walls_is_indoors(read):
    ifc = Ifc()
    ifc.slab(box(0, 0, 14, 8), -1.2)
    ifc.slab(box(14, 0, 17, 8), 0)
    ifc.door(ifc.walls(box(0, 0, 17, 8), -1.2, 4)[0], (17, 3), (17, 4), 0, "front")
    ifc.add("IfcStair", *steps(row(14 - 6 * 0.28, 2, 6, width=3), -1.2, 1.2))
    assert widths(read(ifc).exits) == {"front": 1.0}


@pytest.mark.parametrize("street", [0.0, -0.6])
def test_an_escape_stair_needs_no_slab_at_its_foot_and_its_time_counts(read, street):
    _, (east, *_) = house(ifc := Ifc())
    ifc.door(east, (12, 3), (12, 4), RISE, "to the stair")
    ifc.slab(box(12, 2.9, 13.5, 4.1), RISE)
    ifc.add("IfcStair", *steps(row(13.5 + 18 * 0.28, 2.9, 18, -1), street, RISE - street), name="escape")
    model = finished(setup := read(ifc))
    assert min(floor.elevation for floor in setup.floors) == pytest.approx(street, abs=0.01)
    assert (model.exit_counts["end of escape"], model.stair_counts) == (6, {"escape": 6})


def test_steps_up_from_a_light_well_have_an_exit_at_their_head(read):
    ifc = Ifc()
    for height in (-RISE, 0):
        ifc.slab(box(0, 0, 10, 6), height)
        east, _, west, _ = ifc.walls(box(0, 0, 10, 6), height)
        ifc.door(*((east, (10, 2), (10, 3)) if height else (west, (0, 2), (0, 3))), height, f"at {height}")
    ifc.slab(box(10, 1.9, 12, 3.1), -RISE)
    ifc.add("IfcStair", *steps(row(12, 1.9, 16), -RISE), name="well")
    setup = read(ifc)
    assert {exit_.name: exit_.floor for exit_ in setup.exits} == {"at 0": "at 0.00 m", "end of well": "at 0.00 m"}
    assert finished(setup).stair_counts == {"well": 11}


def test_a_top_tread_a_little_above_its_floor_still_leads_there(read):
    house(ifc := Ifc(), box(6, 6.7, 6 + 17 * 0.28, 7.9))
    ifc.add("IfcStair", *steps(row(6, 6.7, 17), rise=RISE + 0.12, flush=True), name="main")
    assert counts(read(ifc)) == {"ground office": 6, "first office": 6}


def test_spaces_are_read_by_their_type_and_their_stated_occupancy(read):
    house_with_a_stair(ifc := Ifc())
    ifc.typed(ifc.space("P 1", box(9, 0.1, 11.9, 3), 0), "IfcSpaceType", PredefinedType="PARKING")
    ifc.space("all", box(-1, -1, 13, 9), 0).PredefinedType = "GFA"
    ifc.say(ifc.file.by_type("IfcSpace")[0], "Pset_SpaceOccupancyRequirements", OccupancyNumber=14)
    assert counts(read(ifc)) == {"ground office": 14, "first office": 6}


def test_an_import_ends_with_an_account_and_the_gravest_doubts_come_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    house(ifc := Ifc())
    ifc.add("IfcFurniture", (box(1, 4, 2, 5), 0, 1))
    ifc.add("IfcColumn", (box(8, 4, 8.4, 4.4), 0, 2.8), name="Säule")
    text = re.sub(r"IFCCOLUMN\(", "IFCNOVELTY(", ifc.file.to_string()).replace("'IFC4'", "'IFC4X1'")
    (tmp_path / "house.ifc").write_bytes(text.replace("first office'", "Büro'").encode("cp1252"))
    lines = cli("new", "--from", "HOUSE.IFC", "house.toml").output.splitlines()
    assert "about 6 people are missing: Büro" in lines[0] and "missing from the plan: 1 IFCNOVELTY" in lines[1]
    for line in [
        "  ground, at 0.00 m: 91 m², 6 people in 1 crowd, 1 door of 1.00 m.",
        "  Exits: front door (1.20 m on ground).",
        "  Walls and obstacles: IfcWall (10).",
    ]:
        assert line in lines
    notes = load_scenario("house.toml").notes
    assert len(notes) == 5
    assert [word in note for word, note in zip(("furniture", "locked", "guesses"), notes[2:], strict=True)] == [
        True
    ] * 3
    assert "Exits: front door" in (tmp_path / "results/house/check.html").read_text(encoding="utf-8")


def storey(level):
    return [
        (box(0, 0, 8, 8), {"indoor": "room", "level": level, "name": f"office {level}"}),
        (box(8, 0, 24, 8), {"indoor": "corridor", "level": level}),
        (Point(8, 4), {"door": "yes", "level": level}),
    ]


MAIN = Point(24, 4), {"entrance": "main", "level": "0", "name": "main"}


def test_a_door_into_a_yard_or_a_store_is_no_exit(read_map):
    outline = box(0, -4, 24, 20) - box(3, 8, 20, 16), {"building": "yes"}
    doors = {"yard": (5, 8), "store": (5, 0), "side": (0, 4)}
    doors = [(Point(at), {"entrance": "yes", "level": "0", "name": name}) for name, at in doors.items()]
    setup = read_map(*storey("0"), MAIN, outline, *doors)
    assert set(widths(setup.exits)) == {"main", "side"} and "2 doors with nothing mapped behind" in said(setup)


def test_plain_doors_become_exits_only_for_want_of_any_other_and_with_a_doubt(read_map):
    setup = read_map(*storey("0"), (Point(24, 4), {"door": "revolving", "level": "0", "width": "2.4"}))
    assert list(widths(setup.exits).values()) == [1.2] and "no entrance and no outline" in setup.notes[0]


def test_a_room_on_two_levels_is_one_high_hall_and_toilets_are_empty(read_map):
    setup = read_map(
        *storey("0"),
        *storey("1"),
        MAIN,
        (LineString([(12, 6), (18, 6)]), {"highway": "steps", "level": "0;1", "incline": "up"}),
        (box(8, 8, 18, 18), {"indoor": "room", "level": "0-1", "name": "hall"}),
        (box(18, 8, 24, 12), {"indoor": "room", "level": "0", "amenity": "toilets"}),
        *((Point(x, 8), {"door": "yes", "level": "0"}) for x in (10, 20)),
    )
    assert counts(setup) == {"office 0": 13, "hall": 20, "office 1": 13}


@pytest.mark.parametrize(
    ("tags", "kind", "direction"),
    [
        ({"conveying": "forward", "incline": "up"}, "escalator", "up"),
        ({"conveying": "forward", "incline": "down"}, "escalator", "down"),
        ({"conveying": "backward", "incline": "up"}, "escalator", "down"),
        ({"conveying": "reversible", "incline": "up"}, "stair", None),
        ({"highway": "footway", "incline": "-8%"}, "ramp", None),
    ],
)
def test_escalators_and_ramps_keep_their_kind_and_direction(read_map, tags, kind, direction):
    line = LineString([(11, 6), (20, 6)]), {"highway": "steps", "level": "0;1"} | tags
    setup = read_map(*storey("0"), *storey("1"), MAIN, line)
    assert (setup.stairs[0].kind, setup.stairs[0].direction) == (kind, direction)
    assert counts(setup)["office 1"] == (0 if direction == "up" else 13)


def test_steps_up_to_a_street_that_is_not_mapped_lead_out(read_map):
    up = LineString([(24, 4), (30, 4)]), {"highway": "steps", "level": "-1;0", "incline": "up", "name": "steps"}
    model = finished(read_map(*storey("-1"), up))
    assert (model.exit_counts, model.stair_counts) == ({"end of steps": 13}, {"steps": 13})


def test_units_on_levels_of_unknown_order_are_refused(read_map):
    units = [(box(0, 0, 9, 9), {"category": "room", "level_id": level}) for level in "ab"]
    for features in (units, [(shape, tags | {"feature_type": "unit"}) for shape, tags in units]):
        with pytest.raises(ScenarioError, match=r"2 levels.*level\.geojson"):
            read_map(*features, name="unit.geojson")


def test_a_partition_does_not_make_a_typed_room_vanish(read_map):
    setup = read_map((box(0, 0, 12, 6), {"type": "room"}), (LineString([(4, 0), (4, 4)]), {"name": "wall 1"}))
    assert setup.floor.walkable.geometry.area == pytest.approx(72 - 0.04, abs=0.01)


def test_the_ways_to_write_widths_and_slopes():
    written = {"6'0\"": 1.8288, "3' 6": 1.0668, "36 in": 0.9144, "1,2 m": 1.2, "90cm": 0.9, "90": None, "wide": None}
    assert {text: metres_in(text) for text in written} == pytest.approx(written)
    assert [incline_in(text) for text in ("up", "-10%", "30°", "0", "yes")] == ["up", "down", "up", "", ""]


def test_a_drawing_in_survey_feet(tmp_path):
    drawing = ezdxf.new()
    drawing.header["$INSUNITS"] = 21
    drawing.modelspace().add_lwpolyline(box(0, 0, 3937, 30).exterior.coords, dxfattribs={"layer": "floor"})
    drawing.saveas(tmp_path / "site.dxf")
    assert scenario_from_plan(tmp_path / "site.dxf").floor.walkable.geometry.bounds[2] == pytest.approx(1200, abs=1e-4)
