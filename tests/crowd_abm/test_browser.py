import io
import os
import re
import time
import zipfile
from contextlib import ExitStack
from pathlib import Path

import ezdxf
import pandas as pd
import psutil
import pytest
from PIL import Image

from browsing import CHROMIUM, SERVE, SOLARA, Tab, chromium, server
from crowd_abm import CrowdModel, Results, RoomModel, load_scenario, run
from crowd_abm.app.session import LESSONS
from helpers import finished, foyer
from ifc_models import Ifc, house_with_a_stair

ROOT = Path(__file__).parents[2]
STEP = 0.4  # s, of the default model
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


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CROWD_ABM_REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def app(browser):
    with server(*SERVE, env=os.environ | {"HOST": "0.0.0.0"}) as process:
        yield process


@pytest.fixture
def start():
    with ExitStack() as servers:
        yield lambda *command, **options: servers.enter_context(server(*command, **options))


@pytest.fixture
def open_tab(browser, start):  # after `start`, so that tabs close before their servers do
    tabs = []

    def opened(process):
        tabs.append(Tab(browser, process.url))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.close(run_before_unload=True)
        assert tab.complaints == []


@pytest.fixture
def tab(app, open_tab):
    return open_tab(app)


def test_it_listens_on_loopback_whatever_host_is_set(app):
    connections = psutil.Process(app.pid).net_connections()
    assert {connection.laddr.ip for connection in connections if connection.status == "LISTEN"} == {"127.0.0.1"}


def test_step_play_pause_scrub_and_reset(tab):
    tab.press("Step")
    assert tab.value("t.time") == STEP
    tab.choose("Playing speed", "¼×")
    tab.press("Play")
    tab.wait(f"t.time % {STEP} > 0.01 && t.reels[0].moment(t.time).xy[0] !== t.reels[0].frameAt(t.time).xy[0]")
    tab.press("Pause")
    stopped = tab.value("t.time")
    tab.page.wait_for_timeout(300)
    assert tab.value("t.time") == stopped

    tab.play(999, "Flat out")
    expected = CrowdModel("room")
    expected.run_model()
    tab.shows(".caption", f"all out in {expected.evacuation_time:.1f} s")
    tab.page.get_by_label("Timeline").fill("10")
    tab.shows(".caption", f"{expected.timeseries().set_index('time')['inside'][10]} inside")
    tab.press("Reset")
    assert tab.value("[t.time, t.head]") == [0, 0]


def test_the_inspector_shows_the_kernels_values_also_for_the_past(tab):
    tab.play(8)
    tab.page.get_by_label("Timeline").fill("4")
    tab.settle()
    person, model = tab.inspect(), CrowdModel("room")
    while model.elapsed < 4:
        model.step()
    thought = model.pedestrian(person).explain()
    assert tab.value("t.inspector.mind.thought.sectors") == thought["sectors"]
    tab.shows(".inspector", f"Pedestrian {person}")
    tab.shows(".verdict", f"at {thought['speed']:.2f} m/s")
    assert tab.page.locator(".rules li").count() == sum(len(base["fired"]) for base in thought["rules"].values())
    assert tab.page.locator(".plots svg").count() == 4


@pytest.mark.parametrize(
    ("model", "heading"), [("markov", "17 rays"), ("cellular", "The chance of each cell"), ("social-force", "Forces")]
)
def test_each_model_can_be_inspected_and_has_all_overlays(tab, model, heading):
    tab.choose("Scenario", "three-exits")
    tab.choose("walking model", model)
    tab.play(2)
    tab.inspect()
    tab.shows(".inspector", heading)
    tab.shows(".inspector", "Score of each exit")
    picture = tab.page.locator(".stage canvas").screenshot()
    for overlay in ("Floor field", "Level of service", "Density", "Visibility graph", "Routes", "Trails"):
        tab.press(overlay)
        tab.wait("(o => (!t.overlays.has('field') || o.field.metres) && !t.reels[0].routing)(t.reels[0].overlays)")
        tab.wait("(!t.overlays.has('graph') || t.reels[0].overlays.graph.nodes) && !t.stale")
        picture, before = tab.page.locator(".stage canvas").screenshot(), picture
        assert picture != before, overlay
    assert tab.value("t.message.hidden")


def test_the_inspector_shows_the_ways_that_someone_weighs(tab, tmp_path):
    door = {"name": "<i>upper</i>", "shape": "LINESTRING (12.1 8, 12.1 9)"}
    setup = foyer([(2, 3), (8, 9)], 150).with_settings({"doors": [door]})
    (tmp_path / "foyer.toml").write_text(setup.to_toml())
    tab.upload(tmp_path / "foyer.toml")
    taken, other = CrowdModel(setup).pedestrian(tab.inspect(0.1)).explain()["ways"]
    tab.shows(".way", f"{taken['walk']:.0f} s walk + {taken['wait']:.0f} s wait")
    tab.shows(".inspector", f"B to out by {other['through'][0]}")
    tab.shows(".inspector", "by <i>upper</i>")


def test_a_seed_works_and_a_mistake_gives_a_message_and_keeps_the_run(tab):
    tab.type("seed", "42")
    first = CrowdModel("room", seed=42).pedestrian(1).pos
    assert tab.value("Array.from(t.reels[0].last.xy.slice(0, 2))") == pytest.approx(first, abs=1e-5)
    tab.press("Step")
    for label, text, message in [
        ("seed", "soon", "Seed: must be a whole number"),
        ("people", "9000", "do not fit"),
    ]:
        tab.type(label, text)
        tab.shows(".message", message)
        assert tab.value("t.time") == STEP


def test_comparing_runs_two_models_on_one_seed(tab):
    tab.press("Compare")
    assert [text.split(",")[0] for text in tab.page.locator(".caption").all_inner_texts()] == ["A: fuzzy", "B: fuzzy"]
    tab.choose("walking model", "markov")
    tab.play(5)
    starts = tab.value("t.reels.map(reel => Array.from(reel.frames[0].xy))")
    assert starts[0] == starts[1]
    assert tab.value("t.reels[0].frameAt(5).xy[0] !== t.reels[1].frameAt(5).xy[0]")
    tab.press("Settings of B")
    tab.choose("walking model", "social-force")
    assert [text.split(",")[0] for text in tab.page.locator(".caption").all_inner_texts()] == [
        "A: fuzzy",
        "B: social-force",
    ]


def test_draw_move_delete_and_undo(tab, tmp_path):
    def edited():
        return load_scenario(tab.download("Download scenario", tmp_path / "edited.toml"))

    tab.press("Edit")
    tab.press("Obstacle")
    tab.drag((10.1, 6.1), (11.9, 8.9))
    tab.press("Exit")
    tab.drag((0.1, 2), (0.1, 4))
    tab.press("Crowd")
    tab.drag((1, 10), (4, 13))
    tab.press("Select")
    tab.drag((11, 7), (9.1, 7))
    setup = edited()
    model = CrowdModel(setup)
    assert [shape.bounds for shape in model.space.floor.obstacles()] == [(8, 6, 10, 9)]
    assert (setup.exits[1].shape, setup.crowds[1].count) == ("LINESTRING (0 2, 0 4)", 9)

    for door in [(0, 3), (15, 7.5)]:
        tab.page.mouse.click(*tab.screen(*door))
        tab.press("Delete")
    tab.shows(".message", "Draw an exit")
    assert tab.value("t.plan.items.map(item => item.kind)") == ["floors", "obstacles", "crowds", "crowds"]
    tab.press("Undo")
    tab.press("Undo")
    assert edited() == setup
    tab.play(999, "Flat out")
    tab.shows(".caption", "all out")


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


def test_every_lesson_opens_and_plays(tab):
    assert len(LESSONS) == 10
    for index, lesson in enumerate(LESSONS):
        tab.choose("Lesson", str(index))
        tab.shows(".lesson", lesson["notice"][0])
        tab.play(4)
        assert tab.value("t.solid.active") == ("in_3d" in lesson)
        assert tab.value("[t.reels.length, t.colourBy, t.message.hidden]") == [
            1 + ("other" in lesson),
            lesson["colour"],
            True,
        ]


def test_two_tabs_share_nothing_and_a_closed_tab_is_cleared_away(browser, start, open_tab):
    def in_use():
        """Solara's count of kernels, and of the threads that serve them."""
        resources = first.page.request.get(f"{process.url}/resourcez").json()
        return resources["kernels"]["total"], resources["kernels"]["limiter"]["borrowed_tokens"]

    process = start(*SERVE)
    first = open_tab(process)
    first.play(3)
    paused_at, second = first.value("t.time"), Tab(browser, process.url)
    assert second.value("t.head") == 0
    second.choose("Scenario", "corridor")
    second.type("time limit", "100000")
    second.choose("Playing speed", "Flat out")
    second.press("Play")
    assert in_use() == (2, 2)
    second.page.close(run_before_unload=True)
    deadline = time.monotonic() + 30
    while in_use() != (1, 1) and time.monotonic() < deadline:
        first.page.wait_for_timeout(200)
    assert in_use() == (1, 1)
    first.press("Step")
    assert first.value("[t.time, t.reels[0].info.radius.length]") == [pytest.approx(paused_at + STEP), 200]


def test_serve_replays_a_folder(start, open_tab, tmp_path):
    run(RoomModel(people=12, seed=1), tmp_path, report=False)
    tab = open_tab(start(*SERVE, tmp_path))
    tab.shows(".caption", "Replay: fuzzy, measured · 12 inside")
    tab.play(999, "Flat out")
    tab.shows(".caption", "all out")


def test_solara_run_starts_the_same_app(start, open_tab):
    tab = open_tab(start(*SOLARA, ROOT / "server.py"))
    tab.press("Step")
    assert tab.value("t.time") == STEP


def test_the_view_follows_a_stock_solaraviz_page(start, open_tab):
    quiet = os.environ | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False"}
    tab = open_tab(start(*SOLARA, "--production", ROOT / "examples" / "solara_viz.py", env=quiet))
    tab.page.get_by_role("button", name="Step").click()
    tab.wait("t.time > 0")
    tab.inspect()


def test_a_tower_is_watched_floor_by_floor(open_tab, app):
    tab = open_tab(app)
    tab.choose("Scenario", "tower")
    shown = "t.reels[0].moment(t.time).frame.ids.length"
    assert (tab.value("t.plan.name"), tab.value(shown)) == ("floor 8", 60)
    tab.press("ground")
    assert (tab.value("t.plan.connectors.map((c) => c.name)"), tab.value(shown)) == (
        ["north-west 1 (up)", "south-east 1 (up)"],
        0,
    )
    tab.play(12)
    assert tab.value(shown) > 0
    tab.value("t.watch(0, 400)")
    tab.shows(".inspector", "at a height of")
    assert tab.value("t.plan.name") == tab.value("t.inspector.mind.floor") != "ground"


def test_groups_profiles_and_refuges_are_shown(browser, app):
    tab = Tab(browser, app.url)
    tab.upload(ROOT / "examples" / "museum.toml")
    tab.choose("Colour by", "profile")
    tab.shows(".legend", "wheelchair")
    tab.play(until=25)
    member = tab.value("(r => r.frameAt(t.time).ids.find(id => r.info.group[id - 1] >= 0))(t.reels[0])")
    tab.value(f"t.watch(0, {member})")
    tab.shows(".inspector", "Their group")
    tab.shows(".inspector", "Four behaviours")
    tab.play(until=200)
    tab.shows(".caption", "2 at refuges")
    assert tab.complaints == []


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


def test_a_building_is_drawn_from_nothing_run_and_found_again(start, browser, tmp_path):
    process = start(*SERVE)
    tab = Tab(browser, process.url)
    tab.press("New")
    tab.shows(".message", "Draw a room")
    tab.drag((2, 2), (14, 12))
    tab.click((14, 2), (20, 2), (20, 8), (14, 12), (14, 2))
    tab.draw("Door", (14, 3), (14, 4.5))
    tab.press("Add floor")
    tab.draw("Crowd", (15, 3), (19, 7))
    tab.type("people", "12", ".properties")
    tab.type("name", "pupils", ".properties")
    tab.press("ground")
    tab.draw("Exit", (2, 3), (2, 4))
    tab.type("width", "1,5", ".properties")
    tab.shows(".message", "no way")
    tab.draw("Stair", (5, 9), (10, 10.5))
    assert tab.value("t.message.hidden")
    setup = tab.scenario(tmp_path)
    assert [(floor.name, floor.elevation) for floor in setup.floors] == [("ground", 0), ("level 1", 3)]
    assert (setup.exits[0].shape, setup.crowds[0].name) == ("LINESTRING (2 2.75, 2 4.25)", "pupils")
    tab.play(999, "Flat out")
    outcome = f"{(model := finished(setup)).evacuation_time:.1f} s"
    tab.shows(".history", outcome)
    assert model.stair_counts == {"stair 1": 12}

    tab.page.wait_for_timeout(300)  # for the browser's database
    tab.page.reload()
    tab.shows(".caption", "12 inside")
    tab.settle()
    assert tab.scenario(tmp_path) == setup
    tab.shows(".history", outcome)
    assert tab.complaints == []

    with tab.page.expect_navigation():  # the page loads itself again
        process.kill()
        process.wait()
        start(*SERVE, port=int(process.url.rpartition(":")[2]))
    tab.shows(".caption", "12 inside")
    tab.settle()
    assert tab.scenario(tmp_path) == setup
    tab.choose("Scenario", "corridor")
    tab.page.get_by_role("option", name="New building").wait_for(state="attached")
    tab.choose("Scenario", "kept:0")
    assert tab.scenario(tmp_path) == setup


def test_a_picture_is_scaled_by_a_known_length_and_kept(tab, app, tmp_path):
    Image.new("RGB", (400, 200), "red").save(tmp_path / "plan.png")
    tab.press("New")
    tab.page.set_input_files(".properties input[type=file]", tmp_path / "plan.png")
    tab.wait("t.editor.tool === 'scale' && !t.stale")
    tab.drag((0, 0), (12, 0))
    tab.type("its true length", "20")
    tab.page.wait_for_timeout(300)
    tab.visit(app.url)
    assert tab.value("t.editor.backdrops.bounds(0)") == pytest.approx([0, 0, 40, 20], abs=0.2)
    red, green, _ = Image.open(io.BytesIO(tab.page.screenshot())).getpixel(tuple(map(int, tab.screen(30.2, 10.2))))[:3]
    assert red > green + 60


def test_a_change_keeps_the_focus_and_loses_no_key_or_click(tab, tmp_path):
    keyboard, speed = tab.page.keyboard, tab.page.get_by_role("textbox", name="desired speed")
    speed.fill("1,2")
    keyboard.press("Enter")
    tab.settle()
    assert (speed.input_value(), speed.evaluate("box => box === document.activeElement")) == ("1.2", True)
    keyboard.press("Tab")
    for _ in range(3):
        keyboard.press("ArrowRight")
    tab.settle()
    assert speed.input_value() == "1.26"
    tab.type("people", "30")
    keyboard.press("Control+z")
    tab.shows(".caption", "200 inside")
    keyboard.press("Control+y")
    tab.shows(".caption", "30 inside")
    tab.page.get_by_role("textbox", name="people").fill("40")
    tab.press("Play")
    tab.wait("t.time > 0.5 && t.reels[0].info.radius.length === 40")
    assert tab.value("t.reels[0].frames.slice(0, 2).map((frame) => frame.time)") == [0, STEP]
    tab.type("people", "1,000")
    tab.shows(".message", "meant as 1000 or as 1.000")


def test_a_lost_reply_and_a_broken_connection_are_got_over(browser, app):
    losing = []

    def relay(route):
        def pass_on(message):
            if losing and b'"frames"' in (message.encode() if isinstance(message, str) else message):
                losing.pop()
            else:
                route.send(message)

        route.connect_to_server().on_message(pass_on)

    tab = Tab(browser, app.url, prepare=lambda page: page.route_web_socket(re.compile("kernels"), relay))
    losing.append("the next frames")
    tab.press("Step")
    tab.wait("t.time > 0")
    assert (tab.value("t.head"), losing) == (STEP, [])  # and the step was not taken twice

    tab = Tab(browser, app.url)
    tab.choose("Playing speed", "2×")
    tab.press("Play")
    tab.wait("t.time > 0")
    tab.page.evaluate("solara.debug.dropConnection()")
    tab.page.wait_for_function("solara.debug.reconnectCount > 0")
    tab.wait(f"t.time > {tab.value('t.head') + 2}")
    assert tab.complaints == []


def test_drawing_in_b_leaves_a_alone_and_seeds_show_the_difference(tab, tmp_path):
    tab.type("people", "25")
    tab.press("Compare")
    tab.press("Edit")
    tab.draw("Exit", (0, 5), (0, 9), pane=1)
    assert len(tab.scenario(tmp_path).exits) == 2
    tab.press("Settings of A")
    assert len(tab.scenario(tmp_path).exits) == 1
    tab.press("Edit")
    tab.press("Run 20 seeds")
    tab.play(2)  # the page is not blocked meanwhile
    tab.shows(".history", "20 of 20 seeds")
    tab.shows(".history", "s less. That is more than chance.")
    table = pd.read_csv(tab.download("Save table", tmp_path / "runs.csv"))
    assert table["evacuation_time"][2] == pytest.approx(
        finished("room", seed=3, settings={"crowds.0.count": 25}).evacuation_time
    )


def test_messages_are_plain_and_leave_the_plan_free(tab, tmp_path):
    tab.type("people", "9000")
    tab.shows(".message", "Number of people in “occupants”: ")
    message, plan = (tab.page.locator(selector).bounding_box() for selector in (".message", ".panes"))
    assert message["x"] >= plan["x"] + plan["width"]
    tab.type("time limit", "2")
    tab.play(999, "Flat out")
    tab.shows(".message", "The time limit of 2 s is reached, with 19")


def test_the_gate_lesson_explains_a_choice_and_charts_the_temperaments(tab, tmp_path):
    tab.choose("Lesson", "6")
    tab.play(20)
    person = tab.value("(f => f.ids.findLast((_, i) => f.xy[2 * i] < 7))(t.reels[1].frameAt(t.time))")
    tab.value(f"t.watch(1, {person})")
    tab.shows(".reason", "They head for gate 5. They do not choose")
    tab.shows(".advice-of", "of the say")
    assert tab.value("t.plan.items.find((item) => item.lanes).lanes.length") == 5
    tab.press("Enlarge chart 3")
    table = pd.read_csv(tab.download("Save data", tmp_path / "use.csv")).query("pane == 'B'")
    assert table[["adventurous", "mild", "conservative"]].sum(axis=1).gt(0).tolist() == [False] * 4 + [True]
    assert Image.open(tab.download("Save picture", tmp_path / "use.png")).width > 500
    tab.press("Close")
    tab.choose("Lesson", "3")
    tab.shows(".charts", "Flow (1/(m s)) by density")


def test_every_crowd_has_its_own_colour_and_a_shut_exit_looks_shut(tab, tmp_path):
    crowds = [{"count": 1, "area": FLOOR}] * 14
    exits = [{"shape": "LINESTRING (12 3, 12 5)", "opens": 2}, {"shape": "LINESTRING (0 3, 0 5)"}]
    setup = load_scenario("room", {"floor.walkable": FLOOR, "crowds": crowds, "exits": exits})
    (tmp_path / "many.toml").write_text(setup.to_toml())
    tab.upload(tmp_path / "many.toml")
    tab.choose("Colour by", "crowd")
    assert len(set(tab.page.locator(".legend i").evaluate_all("all => all.map((i) => i.style.background)"))) == 14

    def reds():
        picture = Image.open(io.BytesIO(tab.page.locator(".stage canvas").screenshot())).convert("RGB")
        return {colour: count for count, colour in picture.getcolors(10**6)}.get((207, 34, 46), 0)

    assert reds() > 100
    tab.play(3)
    assert reds() == 0


def test_someone_on_a_stair_is_clicked_in_3d(tab):
    tab.choose("Lesson", "8")
    tab.play(15)
    frame = "t.reels[0].frameAt(t.time)"
    person = tab.value(f"{frame}.ids.findLast((_, i) => Math.abs({frame}.height[i] % 3.5 - 1.2) < 0.5)")
    x, y = tab.value(f"t.solid.spots[0].find(([id]) => id === {person}).slice(1)")
    box = tab.page.locator(".stage canvas").first.bounding_box()
    tab.page.mouse.click(box["x"] + x, box["y"] + y)
    tab.shows(".inspector", "On north-west")
    everyone = tab.value("t.solid.spots[0].length")
    tab.page.get_by_label("Only the picked floor").check()
    tab.settle()
    assert 0 < tab.value("t.solid.spots[0].length") < everyone / 2


def test_a_room_is_drawn_run_and_inspected_by_keyboard_alone(tab):
    def reach(selector):
        for _ in range(150):
            if tab.page.locator(selector).evaluate("element => element === document.activeElement"):
                return
            tab.page.keyboard.press(way)
        pytest.fail(f"Tab does not reach {selector}")

    def keys(*names):
        for name in names:
            tab.page.keyboard.press(name)
        tab.settle()

    way = "Tab"
    reach("button:text-is('New')")
    keys("Enter")
    for tool, moves in [
        ("room", ["Enter", "Shift+ArrowLeft", "Shift+ArrowLeft", "Shift+ArrowDown", "Enter", "Enter"]),
        ("exit", ["Enter", "ArrowUp", "ArrowUp", "Enter"]),
        ("crowd", ["Shift+ArrowRight", "Enter", "Shift+ArrowRight", "ArrowUp", "ArrowUp", "Enter", "Enter"]),
    ]:
        reach(f"[data-tool={tool}]")
        keys("Enter")
        way = "Tab"
        reach(".stage canvas")
        keys(*moves)
        way = "Shift+Tab"
    reach("button:text-is('Edit')")
    keys("Enter")
    way = "Tab"
    reach(".stage canvas")
    keys("n")
    tab.shows(".inspector", "Pedestrian 1")
    tab.page.keyboard.press(" ")
    tab.shows(".caption", "all out")


def test_on_a_phone_every_control_is_on_the_screen_and_a_tap_inspects(browser, app):
    tab = Tab(browser, app.url, 390, 844, has_touch=True)
    outside = """all => all.filter((e) => e.offsetParent).map((e) => [e.textContent, e.getBoundingClientRect()])
        .filter(([, box]) => box.left < 0 || box.right > innerWidth).map(([text]) => text)"""
    for mode in ("Edit", "Edit", "3D", "3D"):
        tab.press(mode)
        assert tab.page.locator(".crowd-abm :is(button, select, input)").evaluate_all(outside) == []
    tab.page.touchscreen.tap(*tab.screen(*CrowdModel("room").pedestrian(100).pos))
    tab.shows(".inspector", "Pedestrian 100")
    assert tab.complaints == []
