import os

from browsing import SOLARA

PAGE = """
from crowd_abm import Column, CrowdView, FuzzyPedestrian, States, TowerModel
import solara

class Visitor(FuzzyPedestrian):
    mood = States("unaware", "<b>alert</b>", "leaving")
    effort = Column(0.0)

    def rates(self):
        alert = "<b>alert</b>"
        return {("unaware", alert): 0.3, (alert, "leaving"): 0.2, (alert, "unaware"): 0.05, ("unaware", "leaving"): 0.1}

    def step(self):
        self.effort += self.speed * self.model.time_step
        self.cancel() if self.mood == "leaving" else self.wait()

@solara.component
def Page():
    model = solara.use_memo(lambda: TowerModel(storeys=2, people=40, seed=1, agent_classes={"occupants": Visitor}), [])
    solara.display(solara.use_memo(lambda: CrowdView(model), []))
"""


def test_states_columns_and_activities_colour_people_and_show_in_the_inspector(start, open_tab, tmp_path):
    (tmp_path / "page.py").write_text(PAGE, encoding="utf-8")
    quiet = os.environ | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False"}
    tab = open_tab(start(*SOLARA, "--production", tmp_path / "page.py", env=quiet))
    tab.play(8)
    for by, key in [("activity", "sheltering"), ("effort", "0"), ("mood", "<b>alert</b>")]:
        tab.choose("Colour by", by)
        tab.shows(".stage", key)
    assert tab.page.locator(".charts figcaption span").all_inner_texts() == [
        "mood, by kind over time",
        "effort, over time",
    ]
    moods = tab.value("[...t.reels[0].moment(t.time).frame['own:mood']]")
    assert len(moods) < 80 and set(moods) == {0, 1, 2}

    frame = "t.reels[0].moment(t.time).frame"
    tab.value(f"t.watch(0, {frame}.ids[{moods.index(1)}])")
    tab.shows(".inspector .activity", "Waiting. Has been told to wait.")
    tab.shows(".verdict", "stand still")
    tab.shows(".tasks", "wait until the order is cancelled")
    tab.shows(".inspector", "Is <b>alert</b>. At these rates that lasts another 4.0 s")
    tab.shows(".inspector", "effort = ")
    assert tab.page.locator(".chain rect").count() == 3 and tab.page.locator(".chain text").count() == 3 + 4
