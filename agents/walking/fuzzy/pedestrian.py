"""The fuzzy pedestrian, and the brain that runs its compiled rules."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from agents.brain import Brain
from agents.pedestrian import Pedestrian
from agents.walking.fuzzy.parameters import PRESETS, FuzzyParameters
from agents.walking.fuzzy.perception import EDGES, FRONT, SECTOR_NAMES, VIEW
from agents.walking.fuzzy.rulebook import RULEBOOK, compile_rulebook
from agents.walking.fuzzy.steering import BEHAVIOUR_NAMES, steer
from agents.walking.manners.conduct import explained
from spaces.building.walls import reindexed
from spaces.kernels.jit import Array, Record, stored
from spaces.kernels.threads import in_parallel
from spaces.space import Space

if TYPE_CHECKING:  # scikit-fuzzy loads Matplotlib, which a run with stored rules can do without
    from skfuzzy import control

    from agents.fuzzy_logic.explanation import RuleExplainer


class FuzzyBrain(Brain):
    def __init__(self, agent_class: type, parameters: FuzzyParameters, space: Space) -> None:
        super().__init__(agent_class, parameters, space)
        self.rulebook = _rulebook(agent_class, parameters)
        self.settings, self._in_view = parameters.as_record(), reindexed(space.walls, parameters.view_distance)

    @property
    def _explainers(self) -> dict[str, "RuleExplainer"]:
        return _explainers(self.agent_class, self.parameters)

    def decide(self, rows: Array) -> None:
        members = self.space.bodies_of(rows)
        in_parallel(
            self.space.threads, steer, members, self.space.snapshot, self._in_view, self.rulebook, self.settings, True
        )

    def legend(self) -> dict[str, Any]:
        curves = {name: explainer.curves() for name, explainer in self._explainers.items()}
        return {"curves": curves, "edges": EDGES.tolist()}

    def explain(self, row: int) -> dict[str, Any]:
        (mind,) = steer(
            self.space.bodies_of(np.array([row])),
            self.space.snapshot,
            self._in_view,
            self.rulebook,
            self.settings,
            False,
        )
        conduct, inputs, behaviours = mind["conduct"], _inputs(mind), list(BEHAVIOUR_NAMES)
        if place := self.space.place_in_group(row):
            inputs["together"] = {"lead": place["lead"], "aside": place["aside"], "spot": float(place["in_the_way"])}
            behaviours.append("together")
        return {
            "facing": float(mind["facing"]),
            "sectors": {
                name: {field: float(mind["sight"][field][sector]) for field in VIEW.names or ()}
                for sector, name in enumerate(SECTOR_NAMES)
            },
            "goal_angle": float(mind["goal_angle"]),
            "goal_distance": float(mind["goal_distance"]),
            "habit": "left" if mind["habit"] else "right",
            "behaviours": {
                name: {field: float(mind[name][field]) for field in ("turn", "speed", "weight")} for name in behaviours
            },
            "rules": {name: self._explainers[name].at(values) for name, values in inputs.items()},
            "advised_turn": float(mind["advised_turn"]),
            "on_route": bool(mind["on_route"]),
            **explained(conduct),
            "turn": math.degrees(math.remainder(conduct["heading"] - mind["facing"], math.tau)),
            "heading": float(conduct["heading"]),
            "speed": float(conduct["speed"]),
        }


class FuzzyPedestrian(Pedestrian):
    """Steers by fuzzy rules that weigh avoiding, finding a calm path and heading for the goal (Zhou 2016)."""

    parameters_class = FuzzyParameters
    brain_class = FuzzyBrain
    presets = PRESETS

    @classmethod
    def rule_bases(cls, parameters: FuzzyParameters) -> dict[str, "control.ControlSystem"]:
        """The scikit-fuzzy systems by name. Override this to edit a rule.

        It is called once for each class and set of parameters, and the result is compiled.
        """
        from agents.walking.fuzzy.rules import rule_bases

        return rule_bases(parameters)


@lru_cache(maxsize=8)
def _explainers(agent_class: Any, parameters: FuzzyParameters) -> dict[str, "RuleExplainer"]:
    from agents.fuzzy_logic.explanation import RuleExplainer

    systems = agent_class.rule_bases(parameters)
    if "together" not in systems:  # a class need not have rules of its own for groups
        systems = systems | {"together": FuzzyPedestrian.rule_bases(parameters)["together"]}
    return {name: RuleExplainer(system) for name, system in systems.items()}


@lru_cache(maxsize=8)
def _rulebook(agent_class: Any, parameters: FuzzyParameters) -> Array:
    """The presets' own rules are kept on disk, as building and compiling them takes longer than a small run."""
    edited = agent_class.rule_bases.__module__ != __name__

    def compiled() -> Array:
        systems = {name: explainer.system for name, explainer in _explainers(agent_class, parameters).items()}
        return np.array([compile_rulebook(systems, edited)]).view(np.uint8)

    preset = next(
        (name for name, values in PRESETS.items() if parameters == FuzzyParameters.model_validate(values)), None
    )
    if preset is None or edited:
        return compiled().view(RULEBOOK)
    return stored(f"rules-{preset}", __name__, compiled).view(RULEBOOK)


def _inputs(mind: Record) -> dict[str, dict[str, float]]:
    """What the kernel gave to the rule bases that speak to the decision directly."""
    gap, energy = mind["sight"]["gap"][FRONT], mind["sight"]["negative_energy"][FRONT]
    avoid, path = ({side: mind[name][side] for side in ("left", "right")} for name in ("avoid", "path"))
    return {
        "avoid_turn": {"front": gap, **avoid, "habit": mind["habit"]},
        "avoid_speed": {"front": gap},
        "path_turn": {"front": energy, **path, "habit": mind["habit"]},
        "path_speed": {"front": energy},
        "goal_turn": {"goal_angle": mind["goal_angle"]},
        "goal_speed": {"goal_distance": mind["goal_distance"], "goal_angle": mind["goal_angle"]},
        "weights": {"front": gap, "energy": energy, "goal_distance": mind["goal_distance"]},
    }
