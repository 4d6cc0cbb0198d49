import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from browsing import SERVE, Tab
from crowd_abm import CrowdModel, RoomModel, load_scenario, run


def is_the_run_of(tab, setup):
    model = CrowdModel(setup)
    while model.elapsed < tab.value("t.time") - 1e-6:
        model.step()
    shown = tab.value("[...t.reels[0].frameAt(t.time).xy]")
    return np.allclose(shown, np.ravel(model.agents.get("pos")), atol=1e-4)


def test_a_student_edits_a_rule_that_fires_drags_a_corner_compares_and_undoes(tab, tmp_path):
    tab.choose("Lesson", "11")
    tab.play(4)
    person, moment, first = tab.inspect(), tab.value("t.time"), tab.scenario(tmp_path)
    tab.page.get_by_role("button", name="Edit this rule of avoid speed").first.click()
    tab.page.wait_for_selector(".rule textarea:focus")
    tab.type("Rule 2", "if front is naer then speed is stationary")
    tab.shows(".rule:nth-child(2) .fault", "no term 'naer'. Did you mean 'near'?")
    tab.type("Rule 2", "if front is near then speed is stationary")
    tab.shows("[aria-label='Rule base']", "avoid_speed (edited)")
    assert tab.value("[t.time, t.watched]") == [moment, [0, person]]
    assert is_the_run_of(tab, tab.scenario(tmp_path)) and not is_the_run_of(tab, first)

    handle = tab.page.get_by_role("slider", name="front is near, corner 4")
    handle.hover()
    box = handle.bounding_box()
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] - 30, box["y"])
    tab.page.mouse.up()
    tab.settle()
    assert 1.9 < tab.scenario(tmp_path).rules["avoid_speed"].inputs["front"]["near"][3] < 2.4
    tab.press("Compare with the original")
    assert "if front is near then speed is stationary" in tab.captions()[0] and tab.captions()[1] == "B: fuzzy, paper"
    for _ in range(3):
        tab.press("Undo")
    assert tab.scenario(tmp_path) == first


def test_a_matrix_and_a_rate_are_edited_with_errors_beside_them_and_states_are_charted(tab, tmp_path):
    tab.choose("Lesson", "12")
    tab.press("Rules")
    matrix = tab.page.locator(".rule-editor .matrix textarea").first
    for row, words in [("0.9 0.9 0 0", "the row for static adds up to 1.8"), ("0.9 0.1 0 0", "")]:
        matrix.fill("\n".join([row] * 4))
        matrix.blur()
        tab.settle()
        tab.shows(".rule-editor section .fault", words)
    assert tab.scenario(tmp_path).parameters("markov").sparse_matrix[3] == (0.9, 0.1, 0, 0)
    tab.choose("Lesson", "13")
    tab.type("alert to leaving", "2", ".rule-editor")
    tab.play(10)
    tab.press("Enlarge chart 1")
    table = pd.read_csv(tab.download("Save data", tmp_path / "mood.csv"))
    assert table[["unaware", "alert", "leaving"]].sum(axis=1).tolist() == pytest.approx([1] * len(table))
    assert table["leaving"].max() > 0


def test_each_dialog_shows_its_boxes(tab):
    for name, boxes in {"Link": 1, "Save as a lesson": 4, "Hand in": 2, "Assess": 3}.items():
        tab.press(name)
        assert tab.page.locator(".asking").get_by_role("textbox").count() == boxes
        assert "[object" not in tab.page.locator(".asking").inner_text()
        tab.page.locator(".asking").get_by_role("button", name="Close").click()


@pytest.mark.long
def test_a_teachers_view_becomes_a_course_and_a_student_hands_it_in(tab, start, open_tab, tmp_path):
    tab.type("people", "12")
    tab.press("Trails")
    tab.press("Save as a lesson")
    for label, text in {"Title": "Week 1", "Text": "<b>Watch</b>", "A question": "How long?"}.items():
        tab.page.locator(".asking").get_by_label(label).first.fill(text)
    tab.page.locator(".asking summary", has_text="Crowd").click()
    tab.page.locator(".asking").get_by_label("people").check()
    (tmp_path / "course").mkdir()
    tab.download("Save the file", tmp_path / "course" / "week.toml")

    student = open_tab(start(*SERVE, tmp_path / "course"))
    student.shows(".lesson:not(.sheet)", "<b>Watch</b>")
    assert student.value("[...t.overlays]") == ["trails"]
    assert student.page.locator(".settings .control:visible").all_inner_texts() == ["people"]
    student.page.get_by_label("Your prediction").fill("About <i>20</i> s")
    student.press("Keep my prediction")
    student.type("people", "15")
    student.play(999, "Flat out")
    outcome = student.page.locator(".history b").inner_text()
    student.press("Hand in")
    student.page.get_by_label("Your name").fill("Student 1")
    page = student.download("Save the file", tmp_path / "work.html")
    assert page.read_text(encoding="utf-8").count("data:image/png") == 4

    tab.upload(page)
    for words in ("Handed in by Student 1", "About <i>20</i> s", "now number of people 15", outcome):
        tab.shows(".sheet", words)
    tab.choose("Playing speed", "Flat out")
    tab.press("Replay it")
    tab.shows(".caption", f"all out in {outcome}")


def test_the_address_shows_another_browser_the_same_run_and_a_bad_one_is_refused(browser, app, tab, tmp_path):
    tab.choose("Lesson", "1")
    tab.type("seed", "7")
    tab.type("people", "30")
    assert tab.page.url == f"{app.url}/#lesson=faster-is-slower&seed=7&set=crowds.0.count=30"
    other = Tab(browser, app.url)
    other.page.goto("about:blank")
    other.visit(tab.page.url)
    assert (other.captions(), other.scenario(tmp_path)) == (tab.captions(), tab.scenario(tmp_path))
    other.page.goto(f"{app.url}/#file=../hall.toml")
    other.shows(".message", "This link cannot be opened: This server has no file '../hall.toml'")
    other.page.goto(f"{app.url}/#scenario=corridor&set=run.model=markov")
    other.shows(".caption", "markov, measured · 60 inside")


def test_a_lesson_stays_with_its_work_and_opens_afresh_when_it_is_picked_again(tab):
    tab.choose("Lesson", "0")
    tab.type("people", "9")
    tab.choose("Lesson", "4")
    tab.press("Undo")
    tab.shows(".lesson:not(.sheet) summary", "Arching")
    tab.choose("Lesson", "0")
    tab.shows(".caption", "200 inside")
    tab.choose("Scenario", "room")
    tab.shows(".lesson:not(.sheet)", load_scenario("room").description)


def test_the_inspector_names_the_ray_that_wins_and_the_widest_deviation(tab, app):
    tab.page.goto(f"{app.url}/#scenario=room&set=run.preset=paper&set=models.fuzzy.widest_deviation=5")
    tab.shows(".caption", "fuzzy, paper")
    model = CrowdModel("room", preset="paper", settings={"models.fuzzy.widest_deviation": 5})
    tab.value(f"t.watch(0, {max(model.agents, key=lambda own: own.explain()['advised_turn']).unique_id})")
    tab.shows(".verdict", "nobody strays more than 5° from their goal")
    tab.choose("walking model", "markov")
    model = CrowdModel("room", model="markov", preset="paper")
    tab.value(f"t.watch(0, {max(model.agents, key=lambda own: own.explain()['best_ray']).unique_id})")
    tab.shows(".verdict", "° left of their goal")
    tab.shows(".inspector", "The ray towards the goal is free for only")


def test_a_stuck_replay_says_so_and_the_diagram_and_the_picture_are_true(tab, tmp_path):
    settings = {"exits.0.opens": 0, "exits.0.closes": 1, "run.stuck_after": 3}
    run(RoomModel(people=5, seed=1, settings=settings), tmp_path / "run", report=False)
    tab.upload(shutil.make_archive(tmp_path / "results", "zip", tmp_path / "run"))
    tab.play(999, "Flat out")
    tab.shows(".message", "people are stuck")

    tab.choose("Lesson", "3")
    tab.type("desired speed", "4")
    tab.play(3)
    tab.press("Reset")
    tab.play(3)
    assert tab.value("t.charts.figures[2].plot.chart.scales.y.max") > 3
    tab.press("Enlarge chart 3")
    table = pd.read_csv(tab.download("Save data", tmp_path / "diagram.csv"))
    assert set(table["pane"]) == {"A", "B", "earlier: fuzzy, paper"}
    tab.press("Close")
    picture = np.array(Image.open(tab.download("Picture", tmp_path / "plan.png")).convert("RGB"))
    ramps = (picture[-14] == (0x44, 0x01, 0x54)).all(axis=1)
    assert ramps[: len(ramps) // 2].any() and ramps[len(ramps) // 2 :].any()


@pytest.mark.parametrize("size", [(1280, 800), (390, 844)])
def test_refusals_and_hints_are_in_view_and_the_keys_move_what_they_should(browser, app, size):
    tab = Tab(browser, app.url, *size)
    tab.choose("Lesson", "0")
    tab.play(20)
    tab.page.get_by_label("Timeline").fill("4")
    tab.page.get_by_label("Timeline").press("ArrowRight")
    assert tab.value("t.time") == 4.5
    tab.inspect()
    tab.page.locator(".history").scroll_into_view_if_needed()
    tab.type("people", "9000")
    box = tab.page.locator(".message").bounding_box()
    assert 0 <= box["y"] < box["y"] + box["height"] <= size[1] + 1
    tab.press("New")
    assert tab.page.locator(".message").get_attribute("data-kind") == "hint"
    for _ in range(30):
        tab.page.locator(".stage canvas").press("Shift+ArrowRight")
    assert tab.value("t.stages[0].toScreen(...t.editor.cursor)[0] < t.stages[0].canvas.clientWidth")
    assert tab.complaints == []
