"""What a user of Mesa expects of a model. CI runs these on Mesa 3.3 and 3.5."""

import copy
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

from crowd_abm import CrowdError, CrowdModel, RoomModel, ScenarioError, TowerModel
from helpers import arrays_in, everything

RUNS = {
    **{
        name: lambda name=name: CrowdModel("three-exits", model=name, settings={"crowds.0.count": 40})
        for name in ("fuzzy", "markov", "cellular", "social-force")
    },
    "gates": lambda: CrowdModel("gates-asymmetric", settings={"crowds.0.count": 20}, agent_reporters={"v": "speed"}),
    "lifts": lambda: TowerModel(storeys=2, people=12, stairs=1, lifts=1, seed=1, keep_trajectories=True),
    "metro": lambda: CrowdModel("metro", settings={"run.duration": 40}),
    "everything": lambda: CrowdModel(everything()),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_pickled_or_copied_model_goes_on_exactly(name):
    model = RUNS[name]()
    model.run_for(6 / model.time_step)
    copies = [pickle.loads(pickle.dumps(model)), copy.deepcopy(model)]
    for each in (model, *copies):
        each.run_model()
    for each in copies:
        assert each.summary() == model.summary()
        pd.testing.assert_frame_equal(each.people(), model.people(), check_exact=True)
        pd.testing.assert_frame_equal(each.timeseries(), model.timeseries(), check_exact=True)


@pytest.mark.parametrize("name", RUNS)
def test_no_array_that_changes_is_a_view_of_another(name):
    """A pickle would part them, and the copy would go on from stale values."""
    model = RUNS[name]()
    model.run_for(4)
    arrays = arrays_in(model)
    before = {path: array.tobytes() for path, array in arrays.items()}
    model.run_for(20 / model.time_step)
    changed = [path for path, array in arrays.items() if array.tobytes() != before[path]]
    assert len(changed) > 3
    assert [(a, b) for a in changed for b in arrays if a != b and np.shares_memory(arrays[a], arrays[b])] == []


def test_a_fork_leaves_the_original_alone():
    model, untouched = (CrowdModel("three-exits", settings={"crowds.0.count": 40}) for _ in range(2))
    model.run_for(4)
    fork = copy.deepcopy(model)
    fork.shut(name := max(model.exit_counts))
    for each in (fork, model, untouched):
        each.run_model()
    assert model.summary() == untouched.summary()
    assert fork.exit_counts[name] < model.exit_counts[name]


def test_a_pickle_of_another_version_is_refused(monkeypatch):
    saved = pickle.dumps(RoomModel(people=3))
    monkeypatch.setattr(mesa, "__version__", "9.0")
    with pytest.raises(CrowdError, match=r"pickled with crowd-abm .* cannot go on with .* Mesa 9\.0"):
        pickle.loads(saved)


@pytest.mark.parametrize("make", [RoomModel, CrowdModel])
def test_rng_is_another_name_for_the_seed(make):
    assert make(rng=np.int64(7)).people().equals(make(seed=7).people())
    assert len({make(rng=np.random.default_rng(n)).setup.run.seed for n in (1, 1, 2)}) == 2
    for mistake in ({"rng": 1, "seed": 1}, {"rng": "one"}, {"rng": -1}):
        with pytest.raises(ScenarioError):
            make(**mistake)


def test_agent_reporters_take_mesas_forms():
    reporters = {"speed": "speed", "x": lambda agent: agent.pos[0], "crowd": [getattr, ["crowd"]]}
    model = RoomModel(people=5, seed=1, agent_reporters=reporters)
    model.run_for(2)
    rows = model.datacollector.get_agent_vars_dataframe()
    assert rows.index.unique("Step").tolist() == [1, 2]
    assert rows.loc[2, 3].tolist() == [(agent := model.pedestrian(3)).speed, agent.pos[0], agent.crowd]


def test_batch_runs_agent_rows_are_of_the_same_step_as_its_model_rows():
    parameters = {"people": 8, "agent_reporters": [{"seen_at": lambda agent: agent.model.elapsed}]}
    rows = pd.DataFrame(mesa.batch_run(RoomModel, parameters, data_collection_period=1, display_progress=False))
    inside = rows[rows["inside"] > 0]
    assert inside["seen_at"].tolist() == inside["time"].tolist()
    assert inside.groupby("time").size().tolist() == inside.groupby("time")["inside"].first().tolist()
    assert rows["remaining"].iloc[-1] == 0


def test_other_agents_get_ids_of_their_own():
    model = CrowdModel("counterflow", settings={"crowds.0.count": 4, "crowds.1.count": 4})
    others = []
    for _ in range(12):
        others.append(mesa.Agent(model))
        model.step()
    added = model.add_pedestrian(model.agents.select(lambda agent: agent not in others).get("pos")[0])
    others.append(mesa.Agent(restored := pickle.loads(pickle.dumps(model))))
    ids = [agent.unique_id for agent in others]
    assert len({*ids, *model.people()["id"]}) == 13 + 9
    assert added.unique_id == 9
    restored.run_model()
    assert len(restored.agents) == 13


def test_run_for_counts_steps_and_stops_with_the_run():
    model = RoomModel(people=60, duration=6, seed=1)
    model.run_for(3)
    model.run_until(4.5)
    assert (model.steps, model.elapsed) == (4, 4 * model.time_step)
    model.run_for(10_000)
    assert (model.elapsed, model.summary()["status"]) == (6, "time_limit")


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.3 has no events")
def test_a_scheduled_event_comes_after_its_step_and_survives_a_pickle():
    model = RoomModel(people=60, duration=30, seed=1)
    model.schedule_event(model.remove_all_agents, at=8)
    model = pickle.loads(pickle.dumps(model))
    model.run_for(10_000)
    assert model.people()["exit_time"].max() == 8 * model.time_step
