import zipfile

import ezdxf
import pytest

from browsing import Tab
from crowd_abm import Results, load_scenario
from ifc_models import Ifc, house_with_a_stair

FLOOR = "POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0))"
SCENARIO = """name = "<img src=x onerror=alert(1)>"
[floor]
walkable = "{}"
[[exits]]
name = "<b>out</b>"
shape = "LINESTRING (12 3, 12 5)"
[[crowds]]
name = "<script>alert(1)</script>"
count = 7
area = "POLYGON ((0 0, 4 0, 4 8, 0 8, 0 0))"
"""


def test_upload_download_and_replay(tab, tmp_path):
    (tmp_path / "hall.wkt").write_text(FLOOR, encoding="utf-16")
    (tmp_path / "hall.toml").write_text(SCENARIO.format("plans/hall.wkt"))
    tab.upload(tmp_path / "hall.toml", tmp_path / "hall.wkt")
    tab.shows(".caption", "7 inside")
    tab.inspect()
    tab.shows(".inspector", "“<script>alert(1)</script>”. Is heading for the exit “<b>out</b>”")

    with zipfile.ZipFile(tab.download("Download results", tmp_path / "results.zip")) as archive:
        archive.extractall(tmp_path / "out")
    seconds = Results(tmp_path / "out").summary()["evacuation_time"]
    tab.upload(tmp_path / "results.zip")
    tab.play(2)
    tab.inspect()
    tab.play(999, "Flat out")
    tab.shows(".caption", f"Replay: fuzzy, measured · all out in {seconds:.1f} s")

    tab.upload(tmp_path / "hall.wkt")
    tab.shows(".message", "Draw an exit")
    assert tab.value("[t.editor.active, t.plan.bounds]") == [True, [0, 0, 12, 8]]


def test_an_upload_reads_nothing_from_the_servers_disk(tab, tmp_path):
    (tmp_path / "private.wkt").write_text(FLOOR)
    (tmp_path / "hall.toml").write_text(SCENARIO.format((tmp_path / "private.wkt").as_posix()))
    tab.upload(tmp_path / "hall.toml")
    tab.shows(".message", "Select that file too")
    tab.shows(".caption", "200 inside")


@pytest.mark.long
def test_a_model_is_uploaded_in_pieces_tried_out_and_run(browser, app, tmp_path):
    house_with_a_stair(ifc := Ifc())
    text = ifc.file.to_string().replace("DATA;", f"DATA;{' ' * 17_000_000}")  # more than the socket takes at once
    (tmp_path / "house.ifc").write_text(text)
    (tmp_path / "cut.ifc").write_text(text[:1000])
    tab = Tab(browser, app.url)
    tab.offer(tmp_path / "cut.ifc")
    tab.shows(".importer", "it is cut off")
    assert tab.page.get_by_role("button", name="Use this plan").is_disabled()
    tab.press("Cancel")
    tab.shows(".caption", "200 inside")

    tab.page.set_input_files("header input[type=file]", tmp_path / "house.ifc")
    tab.page.get_by_role("progressbar").wait_for()
    tab.shows(".importer", "Found 2 floors, 1 stair, 1 exit, 2 doors and 12 people")
    tab.type("density", "0,5")
    tab.shows(".importer", "30 people")
    tab.press("Use this plan")
    tab.shows(".caption", "30 inside")
    tab.play(999, "Flat out")
    tab.shows(".caption", "all out")
    assert tab.complaints == []


@pytest.mark.long
def test_drawings_get_their_layers_unit_and_stair_in_the_app(browser, app, tmp_path):
    for name in ("street", "upstairs"):
        space = (drawing := ezdxf.new(units=6)).modelspace()
        space.add_lwpolyline([(0, 0), (1200, 0), (1200, 800), (0, 800)], close=True, dxfattribs={"layer": "Umriss"})
        space.add_line((0, 400), (300, 400), dxfattribs={"layer": "Achse"})
        if name == "street":
            space.add_line((400, 0), (520, 0), dxfattribs={"layer": "[Ausgang]"})
        drawing.saveas(tmp_path / f"{name}.dxf")
    tab = Tab(browser, app.url)
    tab.offer(tmp_path / "street.dxf", tmp_path / "upstairs.dxf")
    tab.shows(".importer", "Give a layer the role")
    tab.shows(".importer", "1,200 by 800 m")
    for label, option in [("Umriss", "floor"), ("[Ausgang]", "exits"), ("unit", "cm")]:
        tab.choose(label, option)
    tab.type("elevation of upstairs", "3")
    tab.shows(".importer", "12 by 8 m")
    tab.shows(".importer", "Found 2 floors, 1 exit")
    tab.press("Use this plan")
    tab.shows(".message", "Draw a crowd")
    tab.press("upstairs")
    tab.press("Crowd")
    tab.drag((1, 1), (4, 3))
    tab.shows(".message", "Add a stair")
    tab.press("street")
    tab.press("Stair")
    tab.choose("Shape of the stair", "two flights")
    tab.drag((6, 2), (10, 4.5))
    tab.press("Select")
    tab.drag((9.5, 3), (10.5, 3))
    tab.play(999, "Flat out")
    tab.shows(".caption", "all out")
    setup = load_scenario(tab.download("Download scenario", tmp_path / "b.toml"))
    assert [floor.elevation for floor in setup.floors] == [0, 3]
    assert [flight.foot for flight in setup.stairs[0].flights] == [
        "LINESTRING (7 2, 7 3.2)",
        "LINESTRING (9.8 3.3, 9.8 4.5)",
    ]
    assert tab.complaints == []


def test_the_open_plan_is_assessed(tab, tmp_path):
    (tmp_path / "hall.wkt").write_text(FLOOR)
    (tmp_path / "hall.toml").write_text(SCENARIO.format("hall.wkt"))
    tab.upload(tmp_path / "hall.toml", tmp_path / "hall.wkt")
    for seconds in ("soon", "60,5"):
        tab.press("Assess")
        tab.page.get_by_label("The most seconds to get out").fill(seconds)
        tab.page.get_by_label("Runs of each case").fill("2")
        if seconds == "soon":
            tab.press("Start")
            tab.shows(".message", "give a number of 0 or more")
    page = tab.download("Start", tmp_path / "assessment.html").read_text()
    assert "limit 60.5 s" in page and "2 runs of each case" in page and "preset design" in page
    tab.shows(".message", "The design fails. With '<b>out</b>' lost, people were stuck in 2 of 2 runs")
