import io
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from browsing import Tab
from crowd_abm import CrowdModel, load_scenario
from crowd_abm.app.teaching.catalogue import LESSONS
from helpers import foyer

ROOT = Path(__file__).parents[3]
STEP = 0.4  # s, of the default model
FLOOR = "POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0))"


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
    assert tab.page.locator(".plots svg").count() == 4 + len(
        {"following", "comfort", "passing", "detour"} & thought["rules"].keys()
    )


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


@pytest.mark.long
def test_every_lesson_opens_and_plays(tab):
    assert len(LESSONS) == 17
    for index, path in enumerate(LESSONS):
        lesson, has_blind_spots = load_scenario(path).lesson, path.stem == "15-hotel"
        tab.choose("Lesson", str(index))
        if has_blind_spots:  # which is what that lesson is about
            tab.shows(".message", "no sign and no exit can be seen")
            tab.press("Dismiss")
        tab.press(lesson.answers[0])
        tab.shows(".lesson .notice[open]", lesson.notice[0])
        tab.play(4)
        assert tab.value("t.solid.active") == bool(lesson.in_3d)
        assert tab.value("[t.reels.length, t.colourBy.replace('own:', ''), t.message.hidden]") == [
            1 + (lesson.compare is not None),
            lesson.colour,
            True,
        ]
        assert tab.page.locator(".charts canvas").count() == len(lesson.charts or range(4))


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


@pytest.mark.long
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


def test_a_matrix_takes_commas_between_its_numbers_or_inside_them(tab):
    tab.choose("walking model", "markov")
    tab.page.locator(".form details").evaluate_all("all => all.forEach((group) => { group.open = true; })")
    matrix = tab.page.locator(".matrix textarea").first
    for written in (lambda text: text.replace("  ", ","), lambda text: text.replace(".", ",")):
        turned = "\n".join("  ".join(row.split()[::-1]) for row in matrix.input_value().splitlines())
        matrix.fill(written(turned))
        matrix.blur()
        tab.settle()
        assert matrix.input_value() == turned
