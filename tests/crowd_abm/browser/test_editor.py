import io

import pandas as pd
import pytest
from PIL import Image

from browsing import SERVE, Tab
from crowd_abm import CrowdModel, load_scenario
from helpers import finished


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


@pytest.mark.long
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
    tab.page.reload()  # a second reload just then must not lose the run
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


@pytest.mark.long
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


@pytest.mark.long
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
