"""A model that fits its recordings may still be absurd at a door, which is what most users will try it on."""

from crowd_abm.experiments.learning.study import CHECK_SEED, Lore
from crowd_abm.measures.probes import steady_flow
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.builtin import room
from spaces.errors import ScenarioError

REAL_FLOW = 1.85  # people/s through a door of 1 m (Kretz, Grünebohm and Schreckenberg 2006)
LEEWAY = 1.4  # times more or fewer


def doubts_at_a_door(lore: Lore) -> list[str]:
    try:
        model = CrowdModel(room(80, 10), settings=lore.settings | {"run.duration": 90}, seed=CHECK_SEED, threads=1)
    except ScenarioError as error:
        return [f"This model cannot run a plain room with one door: {error}"]
    model.run_model()
    flow = steady_flow(sorted(model.people()["exit_time"].dropna())) or 0.0
    if REAL_FLOW / LEEWAY < flow < REAL_FLOW * LEEWAY:
        return []
    return [
        f"This model passes {flow:.1f} people a second through a door of 1 m, where real crowds pass about "
        f"{REAL_FLOW:g}. It is for places like the recorded ones. Do not take evacuation times from it."
    ]
