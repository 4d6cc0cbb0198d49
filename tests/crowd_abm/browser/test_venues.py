import pytest

pytestmark = pytest.mark.long


def pick(tab, name):
    tab.choose("Selected", str([item["name"] for item in tab.value("t.plan.items")].index(name)))


def test_seats_desks_a_train_and_trips_are_drawn_set_and_run(tab, tmp_path):
    tab.press("New")
    tab.drag((2, 2), (20, 14))
    tab.draw("Door", (20, 4), (20, 6))
    tab.draw("Seats", (3, 8), (9, 8))
    tab.type("rows", "2", within=".properties")
    tab.type("rise of a row", "0,3", within=".properties")
    tab.type("aisles", "0-1.5", within=".properties")
    tab.type("name", "stalls", within=".properties")
    tab.draw("Counters", (13, 14), (18, 14))
    tab.type("service", "2", within=".properties")
    tab.draw("Train", (4, 2), (18, 2))
    tab.type("comes at", "40 100 160", within=".properties")
    pick(tab, "audience 1")
    tab.choose("own exit", "train 1")
    tab.type("by way of", "counter 1", within=".properties")
    tab.press("Edit")
    tab.page.get_by_text("Trips", exact=True).click()
    tab.type("table", "from,to,start,end,count\ntrain 1,exit 1,0,60,4\n")

    setup = tab.scenario(tmp_path)
    (block,), (audience,) = setup.seating, setup.crowds
    assert (block.rows, block.rise, block.aisles[0].width, audience.seated) == (2, 0.3, 1.5, "stalls")
    assert (setup.counters[0].service.mean, setup.trains[0].times) == (2, [40, 100, 160])
    tab.inspect(0)
    tab.shows(".crowd-abm", "row")
    tab.press("3D")
    tab.play(600, "Flat out")
    series = tab.value("t.reels[0].last.series")
    assert (series["remaining"], series["exit:train 1"], series["exit:exit 1"]) == (0, 18, 4)
    assert tab.complaints == []
