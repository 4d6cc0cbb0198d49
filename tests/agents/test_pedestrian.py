import mesa
import numpy as np
import pytest
from shapely import box

from crowd_abm import CrowdError, CrowdModel, FuzzyPedestrian, RoomModel, ScenarioError
from helpers import assert_sound, finished, scenario

HALL = box(0, 0, 12, 6)
TWO_CROWDS = scenario(HALL, {"east": [(12, 2), (12, 4)]}, [{"name": n, "count": 15, "area": HALL} for n in "ab"])


def test_agents_are_mesa_agents_that_show_the_live_state():
    model = RoomModel(people=30, seed=1)
    agent = model.pedestrian(7)
    start = agent.pos
    model.step()
    assert isinstance(agent, mesa.Agent)
    assert (agent.unique_id, agent.crowd, agent.exit) == (7, "occupants", "east")
    assert agent.pos == pytest.approx(start + agent.velocity * model.time_step)
    assert np.mean(model.agents.get("speed")) == pytest.approx(model.mean_speed)
    near = {other for other in model.agents if other is not agent and np.hypot(*(other.pos - agent.pos)) <= 4}
    assert set(agent.neighbours(4)) == near != set()
    with pytest.raises(AttributeError, match="movement layer"):
        agent.pos = (1, 1)


def test_a_python_decision_that_defers_to_the_kernel_changes_nothing():
    class Defers(FuzzyPedestrian):
        def decide(self):
            return super().decide()

    plain, mixed = finished(TWO_CROWDS), finished(TWO_CROWDS, agent_classes={"a": Defers})
    assert mixed.people()["exit_time"].to_numpy() == pytest.approx(plain.people()["exit_time"].to_numpy(), abs=1e-3)
    assert mixed.summary()["agent_classes"].keys() == {"a"}


@pytest.mark.parametrize("method", ["decide", "step"])
def test_python_and_compiled_pedestrians_share_a_room(method):
    def hesitate(self):
        self.wish = (0, 0) if self.model.elapsed < 30 else self.wish
        return self.wish

    model = finished(TWO_CROWDS, agent_classes={"a": type("Hesitates", (FuzzyPedestrian,), {method: hesitate})})
    times = model.people().groupby("crowd")["exit_time"].median()
    assert times["b"] < 15 < 30 < times["a"]
    assert_sound(model)


@pytest.mark.parametrize("answer", [None, (np.nan, 0), (1, 2, 3), "left"])
def test_a_decision_that_is_no_velocity_is_named(answer):
    lost = type("Lost", (FuzzyPedestrian,), {"decide": lambda self: answer})
    with pytest.raises(CrowdError, match=r"Lost\.decide\(\) must give two finite numbers"):
        CrowdModel(TWO_CROWDS, agent_classes={"a": lost}).step()


def test_a_class_for_an_unknown_crowd_is_refused():
    with pytest.raises(ScenarioError, match="no crowd 'c'"):
        CrowdModel(TWO_CROWDS, agent_classes={"c": FuzzyPedestrian})


def test_removing_an_agent_takes_it_off_the_floor():
    model = CrowdModel(TWO_CROWDS)
    model.step()
    model.pedestrian(3).remove()
    assert model.inside == len(model.agents) == len(model.space.snapshot.neighbours.bodies)
    model.run_model()
    assert model.exit_counts == {"east": 29}
    assert model.people().set_index("id")["exit"].isna()[3]
