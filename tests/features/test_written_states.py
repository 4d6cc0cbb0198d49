import numpy as np
import pytest
from shapely import box

from crowd_abm import CrowdModel, ScenarioError
from helpers import scenario

CALM = {"states": ["calm", "alert"], "waits": ["calm"], "rates": [{"was": "calm", "becomes": "alert", "rate": 0.05}]}


def test_people_wait_in_a_state_for_as_long_as_its_rate_says_and_are_not_stuck():
    settings = {"states.mood": CALM, "run.stuck_after": 5, "exits.0.shape": "LINESTRING (15 0, 15 15)"}
    model = CrowdModel("room", settings=settings)
    model.run_for(20 / model.time_step)
    people = model.people()
    assert (people["mood"] == "calm").mean() == pytest.approx(np.exp(-1), abs=0.1)
    waiting = next(agent for agent in model.agents if agent.mood == "calm")
    assert waiting.explain()["states"]["mood"]["rates"] == [["calm", "alert", 0.05]]
    assert (waiting.activity, people.query("mood == 'calm'")["distance"].median()) == (
        "waiting",
        pytest.approx(0, abs=0.3),
    )
    model.run_model()
    assert (model.summary()["status"], model.setup.version) == ("done", 3)


def test_a_state_spreads_by_sight_but_not_through_a_wall_and_rules_can_ask_about_it():
    floor, exits = box(0, 0, 8, 6) - box(3.95, 0, 4.05, 5), {"out": [(8, 0), (8, 1)]}
    crowds = [{"people": "x,y\n3.6,1\n2.6,1\n4.4,1\n"}]
    chain = CALM | {
        "rates": [{"was": "calm", "becomes": "alert", "rate": 20, "for_each": "alert"}],
        "waits": ["calm", "alert"],
    }
    worry = {
        "outputs": {"worry": {"none": [-1, 0, 1], "some": [0, 1, 2]}},
        "rules": ["if mood is calm then worry is none", "if mood is alert then worry is some"],
    }
    model = CrowdModel(scenario(floor, exits, crowds), settings={"states.mood": chain, "rules.worry": worry})
    model.features["behaviours"].write("mood", 0, "alert")
    model.run_model()
    assert model.people()["mood"].tolist() == ["alert", "alert", "calm"]
    assert (model.people()["worry"].round().tolist(), model.summary()["status"]) == ([1, 1, 0], "stuck")


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("mood", {"waits": ["clam"]}, "Did you mean 'calm'"),
        ("speed", {}, "one of our own"),
        ("mood", {"states": ["calm"]}, "at least 2"),
    ],
)
def test_mistakes_are_named(name, change, words):
    with pytest.raises(ScenarioError, match=words):
        CrowdModel("room", settings={f"states.{name}": CALM | change})
