import pytest


@pytest.mark.long
def test_an_alarm_a_sign_and_a_team_are_drawn_set_run_and_renamed(tab, tmp_path):
    tab.press("New")
    tab.drag((2, 2), (20, 10))
    tab.draw("Door", (20, 4), (20, 6))
    tab.draw("Crowd", (3, 3), (5, 4))
    tab.choose("delay as in", "lecture hall")
    tab.page.locator(".properties").get_by_role("checkbox", name="search for a way").check()
    tab.settle()
    tab.draw("Crowd", (3, 8), (4, 9))
    tab.draw("Team", (4, 3.5), (3.5, 8.5))
    tab.type("time to prepare", "3", within=".properties")
    tab.draw("Sign", (10, 10), (11, 10))
    tab.choose("kind", "flashing")
    tab.draw("Alarm", (2, 2), (12, 10))
    tab.type("sounds at", "4", within=".properties")
    tab.choose("Selected", str([item["name"] for item in tab.value("t.plan.items")].index("crowd 1")))
    tab.type("name", "nurses", within=".properties")

    setup = tab.scenario(tmp_path)
    (team,), (sign,), (alarm,) = setup.teams, setup.signs, setup.alarms
    assert (team.crowd, team.helps, team.prepare.mean, sign.kind, alarm.time) == ("nurses", "crowd 2", 3, "flashing", 4)
    assert (setup.crowds[0].searches, setup.crowds[0].delay.shape, setup.version) == (True, "weibull", 3)
    tab.press("Delete")
    tab.press("Undo")
    tab.press("Edit")
    tab.inspect(0)
    tab.shows(".crowd-abm", "Their alarm will sound at 4 s.")
    tab.play(600, "Flat out")
    assert tab.value("t.reels[0].last.series.remaining") == 0
    assert tab.complaints == []


@pytest.mark.long
def test_a_searcher_shows_what_they_know_and_their_rules_can_be_edited(tab):
    tab.choose("Scenario", "hotel")
    tab.play(70)
    searching = tab.value("t.reels[0].info.names.activity").index("searching")
    person = tab.value(f"(f => f.ids[f.activity.indexOf({searching})])(t.reels[0].frameAt(t.time))")
    tab.value(f"t.watch(0, {person})")
    tab.shows(".crowd-abm", "They last chose the first of these")
    tab.page.locator(".edit-rule[data-base=junction]").first.click()
    tab.type("Rule 3", "if sign is none and prospect is best then appeal is good")
    tab.shows(".crowd-abm", "junction (edited)")
    assert tab.complaints == []


DARKNESS = """(canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && red < 150 && data[at + 3] > 200).length / (data.length / 4);
})(t.stages[0].canvas)"""


def test_smoke_is_drawn_set_and_seen_in_the_plan_in_3d_and_in_the_inspector(tab, tmp_path):
    tab.press("New")
    tab.drag((2, 2), (20, 10))
    tab.draw("Door", (20, 4), (20, 6))
    tab.draw("Crowd", (3, 3), (5, 5))
    tab.draw("Smoke", (8, 2), (20, 10))
    tab.type("at the times", "1 4", within=".properties")
    tab.type("HCN", "0 400", within=".properties")
    (hazard,) = tab.scenario(tmp_path).hazards
    assert (hazard.times, hazard.extinction, hazard.hcn) == ([1, 4], [0, 3], [0, 400])
    tab.press("Edit")
    clear = tab.value(DARKNESS)
    tab.play(600, "Flat out")
    tab.shows(".caption", "of them incapacitated")
    assert tab.value(DARKNESS) > clear + 0.1
    tab.inspect(0)
    tab.shows(".inspector", "Has been overcome")
    tab.shows(".inspector", "Visibility here: 1.0 m")
    tab.press("3D")
    tab.page.wait_for_timeout(200)
    smoky = tab.value(DARKNESS)
    tab.value("t.seek(0)")
    tab.page.wait_for_timeout(200)
    assert smoky > tab.value(DARKNESS) + 0.02
    assert tab.complaints == []
