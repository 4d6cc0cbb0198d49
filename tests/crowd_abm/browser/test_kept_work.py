"""Nothing that a user has typed, drawn or run is lost, or goes to the wrong place."""

import json
import re
import zipfile

import editor_walk
import pytest
from PIL import Image

from browsing import Tab
from crowd_abm import load_scenario

OLD_DATABASE = """(record) => new Promise((done) => {
    const request = indexedDB.open("crowd-abm", 1);
    request.onupgradeneeded = () => request.result.createObjectStore("works", { keyPath: "id" }).put(record);
    request.onsuccess = () => done(request.result.close());
})"""


def draw_a_room(tab, east):
    tab.press("New")
    tab.drag((2, 2), (east, 10))
    tab.draw("Exit", (2, 3), (2, 5))
    tab.draw("Crowd", (4, 3), (6, 5))


def test_a_typed_value_goes_to_the_item_that_it_was_typed_for_and_backspace_stays_in_the_form(tab, tmp_path):
    draw_a_room(tab, 12)
    tab.draw("Wall", (9, 2), (9, 8))
    tab.press("Select")
    tab.click((2, 4))
    tab.page.locator(".properties").get_by_role("textbox", name="width").fill("3")
    tab.click((9, 5))
    tab.click((5, 4))
    tab.page.locator(".properties").get_by_role("combobox", name="profile").press("Backspace")
    setup = tab.scenario(tmp_path)
    assert (setup.exits[0].shape.geometry.length, len(setup.crowds)) == (3, 1)
    assert setup.floor.obstacles[0].geometry.area == pytest.approx(0.2 * 6.2)


def test_going_back_to_a_run_overwrites_no_other_work_and_runs_outlive_their_tab(tab, app, tmp_path):
    draw_a_room(tab, 12)
    tab.play(999, "Flat out")
    draw_a_room(tab, 20)
    second = tab.scenario(tmp_path)
    tab.press("Go back to it")
    tab.reload()
    assert tab.value("t.plan.bounds") == [2, 2, 12, 10]
    tab.choose("Scenario", "kept:0")
    assert tab.scenario(tmp_path) == second

    tab.choose("Scenario", "room")
    tab.play(999, "Flat out")
    tab.page.goto("about:blank")
    tab.visit(app.url)
    assert tab.page.locator(".history li").count() == 2


@pytest.mark.long
def test_seeds_give_a_verdict_only_at_the_end_and_a_stopped_repeat_erases_nothing(tab):
    tab.type("people", "20")
    tab.press("Compare")
    tab.type("width of east", "3")
    tab.press("Run 20 seeds")
    tab.shows(".history", "A verdict needs all the seeds.")
    tab.shows(".history", "That is more than chance.")
    tab.press("Run 20 seeds")
    tab.press("Stop the seeds")
    tab.shows(".history button", "Run 20 seeds")
    tab.reload()
    (entry,) = tab.page.locator(".history li").all_inner_texts()
    assert re.search("“east” 1 m wide.*“east” 3 m wide.*20 of 20 seeds", entry, re.DOTALL)


def test_pictures_follow_their_floors_and_can_be_removed_while_being_scaled(tab, tmp_path):
    draw_a_room(tab, 12)
    for width in (100, 200, 300):
        Image.new("RGB", (width, 100), "red").save(tmp_path / "plan.png")
        tab.page.set_input_files(".properties input[type=file]", tmp_path / "plan.png")
        tab.wait("t.editor.tool === 'scale' && !t.stale")
        tab.press("Add floor")
        tab.press("Select")
    heights = "[0, 1, 2].map((floor) => t.editor.backdrops.bounds(floor)?.[3] ?? null)"
    tab.press("level 1")
    tab.choose("Selected", "0")
    tab.press("Delete")
    assert tab.value(heights) == [24, 8, None]
    tab.press("New")
    tab.press("Undo")
    assert tab.value(heights) == [24, 8, None]
    tab.press("ground")
    tab.press("Scale it")
    tab.click((3, 3))
    tab.press("Remove it")
    tab.click((8, 3))
    assert tab.value(heights) == [None, 8, None]


def test_what_a_browser_kept_in_its_first_database_is_still_there(browser, app, tmp_path):
    data = load_scenario("room", {"crowds.0.count": 7}).to_dict()
    work = json.dumps(
        {"format": 1, "data": {k: v for k, v in data.items() if k not in ("rules", "states")}, "other": None}
    )
    runs = [{"work": work, "name": "room", "labels": ["fuzzy, 7 people"], "seed": "1", "outcomes": ["12.5 s"]}]
    record = {
        "id": "old",
        "time": 1,
        "name": "room",
        "work": work,
        "about": {},
        "isEdited": True,
        "runs": runs,
        "backdrops": [],
    }

    def prepare(page):
        page.goto(f"{app.url}/resourcez")
        page.evaluate(OLD_DATABASE, record)

    tab = Tab(browser, app.url, prepare=prepare)
    tab.shows(".history", "fuzzy, 7 people: 12.5 s")
    tab.choose("Scenario", "kept:0")
    tab.shows(".caption", "7 inside")


@pytest.mark.long
def test_a_random_walk_through_the_editor_ends_as_its_log_implies(browser):
    assert editor_walk.walk(browser, actions=50, seed=2)["restart"] == 1


@pytest.mark.long
def test_a_slow_computer_starts_and_plays(browser, app):
    def throttle(page):
        page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 6})

    tab = Tab(browser, app.url, prepare=throttle)
    tab.press("Play")
    tab.wait("t.time > 2")


@pytest.mark.long
def test_a_page_whose_script_came_too_late_is_sent_another(browser, app):
    too_late = """const usual = AbortSignal.timeout;
        AbortSignal.timeout = () => {
            const at = new AbortController();
            queueMicrotask(() => at.abort());
            AbortSignal.timeout = usual;
            return at.signal;
        };"""
    tab = Tab(browser, app.url, prepare=lambda page: page.add_init_script(too_late))
    assert any("Failed to initialize model" in text for text in tab.complaints)
    tab.play(1)


@pytest.mark.long
def test_a_tall_tower_is_downloaded_while_the_page_goes_on_and_a_download_can_be_cancelled(tab, tmp_path):
    tab.choose("Scenario", "tower")
    tab.type("storeys", "16")
    tab.press("Download results")
    tab.press("Cancel the download")
    tab.page.evaluate("window.isSamePage = true")
    with tab.page.expect_download() as download:
        tab.press("Download results")
        tab.page.wait_for_function("document.querySelector('.downloading progress').value > 0")
        tab.play(3)
    download.value.save_as(tmp_path / "results.zip")
    with zipfile.ZipFile(tmp_path / "results.zip") as archive:
        assert json.loads(archive.read("summary.json"))["people"] == 960
    assert tab.page.evaluate("window.isSamePage")
