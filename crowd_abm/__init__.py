"""crowd-abm: a pedestrian simulator on Mesa. Everything public is imported from here."""

from importlib import import_module
from typing import Any

# Names load on first use, so that the command line can answer `--help` without importing Mesa and Numba.
_HOMES = {
    "agents.cellular.pedestrian": ["CellularPedestrian"],
    "agents.choice.fuzzy": ["FuzzyExitChoice"],
    "agents.fuzzy.parameters": ["FuzzyParameters"],
    "agents.fuzzy.pedestrian": ["FuzzyPedestrian"],
    "agents.markov.chain": ["PaceChain"],
    "agents.markov.pedestrian": ["MarkovPedestrian"],
    "agents.pedestrian": ["Pedestrian"],
    "agents.registry": ["register_exit_choice", "register_model"],
    "agents.social_force.pedestrian": ["SocialForcePedestrian"],
    "crowd_abm.analysis.measuring": ["analyse"],
    "crowd_abm.app.widgets": ["CrowdView", "crowd_component"],
    "crowd_abm.checking": ["check"],
    "crowd_abm.scenario.starter": ["scenario_from_plan"],
    "crowd_abm.model": ["CrowdModel"],
    "crowd_abm.models": [
        "CorridorModel",
        "CounterflowModel",
        "RoomModel",
        "ThreeExitsModel",
        "AsymmetricGatesModel",
        "SymmetricGatesModel",
        "StationModel",
    ],
    "crowd_abm.papers.reproducing": ["reproduce"],
    "crowd_abm.realism.calibrating": ["calibrate"],
    "crowd_abm.realism.validating": ["validate"],
    "crowd_abm.realism.verifying": ["verify"],
    "crowd_abm.results.folder": ["Results"],
    "crowd_abm.runner": ["run"],
    "crowd_abm.scenario.loading": ["load_scenario"],
    "crowd_abm.scenario.schema": ["Scenario"],
    "crowd_abm.sweeps.sweeping": ["sweep"],
    "spaces.errors": ["CrowdError", "ResultsError", "RuleError", "ScenarioError"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("crowd-abm")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'crowd_abm' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
