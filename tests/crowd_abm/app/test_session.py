import gc
import io
import json
import time
import weakref
import zipfile

import pytest

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdError, CrowdModel, CrowdView, RoomModel
from crowd_abm.app import warm_up
from crowd_abm.app.files.work import Work
from crowd_abm.app.session import Session
from crowd_abm.app.sources import Live
from crowd_abm.app.wire import pack
from crowd_abm.app.wording import readable
from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.scenario.scenario import as_toml


@pytest.fixture
def session():
    opened = Session("room")
    opened.hello()
    return opened


def models_alive():
    gc.collect()
    return sum(isinstance(thing, CrowdModel) for thing in gc.get_objects())


@pytest.mark.long
def test_fifty_resets_keep_one_model_and_closing_frees_it(session):
    before = models_alive()
    for _ in range(50):
        session.advance(1.0)
        session.explain(0, 1, 0.25)
        session.reset()
    assert models_alive() == before
    model = weakref.ref(session.panes[0].model)
    session.close()
    gc.collect()
    assert model() is None


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_reply_for_every_scenario_is_plain_json_and_buffers(session, name):
    replies = [session.open(name), session.advance(4.0), session.routes(0, None)]
    replies += [session.overlay(0, overlay) for overlay in ("field", "graph")]
    replies += [
        session.explain(0, agent.unique_id, session.panes[0].time) for agent in list(session.panes[0].model.agents)[:2]
    ]
    for reply in replies:
        assert json.loads(json.dumps(pack(reply)[0], allow_nan=False))


def test_controls_carry_the_parameters_own_units_and_ranges(session):
    controls = {control["key"]: control for group in session.hello()["controls"][0] for control in group["controls"]}
    expected = {
        "unit": "m",
        "ge": 1,
        "le": 15,
        "value": session.panes[0].model.crowd_agents.parameters[0].view_distance,
    }
    assert controls["models.fuzzy.view_distance"].items() >= expected.items()
    session.change(0, "models.fuzzy.view_distance", "6")
    assert session.panes[0].model.crowd_agents.parameters[0].view_distance == 6


def test_only_listed_requests_are_answered(session):
    with pytest.raises(CrowdError, match="no request 'open_first'"):
        session.handle("open_first", {}, [])


def test_a_setting_or_an_archive_cannot_name_a_file_on_the_server(session, tmp_path):
    (tmp_path / "floor.wkt").write_text("POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))")
    with pytest.raises(CrowdError, match="not valid WKT"):
        session.change(0, "floor.walkable", str(tmp_path / "floor.wkt"))

    setup = session.work.data | {"floor": {"walkable": str(tmp_path / "floor.wkt")}}
    with pytest.raises(CrowdError, match="not valid WKT"):
        session.restore(Work(setup).as_text())
    scenario, content = as_toml(setup), io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("summary.json", '{"format_version": 1}')
        archive.writestr("scenario.toml", scenario)
        archive.writestr(f"../../{tmp_path}/stray.txt", "x")
    with pytest.raises(CrowdError, match=r"results\.zip/scenario\.toml: floor\.walkable: this is not valid WKT"):
        session.upload(content.getvalue(), names=["results.zip"])
    assert not (tmp_path / "stray.txt").exists()
    assert session.panes[0].model.inside == 200


def test_the_notebook_view_steps_the_users_own_model():
    model = RoomModel(people=10, seed=1)
    view, sent = CrowdView(model), []
    view.send = lambda content, buffers: sent.append(content)
    view._answer(view, {"id": 1, "do": "advance", "with": {"until": None, "one_step": True}}, [])
    assert model.steps == 1
    assert sent[0]["reply"]["frames"][0]["series"]["inside"] == 10
    assert "application/vnd.jupyter.widget-view+json" in view._repr_mimebundle_()[0]


def test_messages_name_neither_keys_nor_flags(session):
    notes = "notes: layers not used: A. `--layer ROLE=NAME` gives one a role.\ncrowds.0.count: too many.\nexits.0: odd."
    assert readable(notes, session.work.data).splitlines() == [
        "Layers not used: A. Give one a role in the list of layers.",
        "Number of people in “occupants”: too many.",
        "“east”: odd.",
    ]


def test_models_are_compiled_ahead_in_the_background_and_that_is_shown(monkeypatch):
    made = []
    monkeypatch.setattr(warm_up, "stored", lambda _name, _module, make: made.append(make()))
    session, seen = Session("room", warm_up.WarmUp()), []
    deadline = time.monotonic() + 500
    while not made and time.monotonic() < deadline:
        seen.append(session.handle("status", {}, [])["compiling"])
        time.sleep(0.01)
    assert made and {"doing": "fuzzy", "done": 0, "of": 6} in seen


def test_the_past_is_simulated_with_a_built_in_class_that_was_given_by_hand():
    markov = WALKING_MODELS["markov"]
    model = CrowdModel("room", model="fuzzy", settings={"crowds.0.count": 5}, agent_classes={"occupants": markov})
    live, start = Live(model), model.elapsed
    model.step()
    assert type(live.model_at(start).pedestrian(1)) is markov


def test_a_parameter_is_offered_only_while_it_has_an_effect(session):
    def offered(state):
        return {control["key"].rpartition(".")[2] for group in state["controls"][0] for control in group["controls"]}

    assert {"comfort_distance", "look_ahead"} <= offered(session.reset())
    assert not {"comfort_distance", "look_ahead"} & offered(session.change(0, "run.preset", "paper"))
    assert "comfort_distance" in offered(session.change(0, "models.fuzzy.time_gap", "0.5"))
