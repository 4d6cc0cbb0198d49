"""The fuzzy pedestrian, and the brain that runs its compiled rules."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from skfuzzy import control

from agents.brain import Brain
from agents.fuzzy.parameters import PRESETS, FuzzyParameters
from agents.fuzzy.perception import SECTOR_NAMES, VIEW
from agents.fuzzy.rulebook import compile_rulebook
from agents.fuzzy.rules import rule_bases
from agents.fuzzy.steering import ADVICE, BEHAVIOUR_NAMES, steer
from agents.pedestrian import Pedestrian
from spaces.jit import Array, Record, in_parallel
from spaces.space import Space


class FuzzyBrain(Brain):
    def __init__(self, agent_class: type, parameters: FuzzyParameters, space: Space) -> None:
        super().__init__(agent_class, parameters, space)
        self.rulebook = _rulebook(agent_class, parameters)
        self.settings = parameters.as_record()

    def decide(self, members: Array) -> None:
        in_parallel(self.space.threads, steer, members, self.space.scene, self.rulebook, self.settings, True)

    def explain(self, member: int) -> dict[str, Any]:
        (mind,) = steer(np.array([member]), self.space.scene, self.rulebook, self.settings, False)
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
                name: {field: float(mind[name][field]) for field in ADVICE.names or ()} for name in BEHAVIOUR_NAMES
            },
            "turn": math.degrees(math.remainder(mind["heading"] - mind["facing"], math.tau)),
            "heading": float(mind["heading"]),
            "following_speed": float(mind["following_speed"]),
            "speed": float(mind["speed"]),
        }


class FuzzyPedestrian(Pedestrian):
    """Steers by fuzzy rules that weigh avoiding, finding a calm path and heading for the goal (Zhou 2016)."""

    parameters_class = FuzzyParameters
    brain_class = FuzzyBrain
    presets = PRESETS

    @classmethod
    def rule_bases(cls, parameters: FuzzyParameters) -> dict[str, control.ControlSystem]:
        """The scikit-fuzzy systems by name. Override this to edit a rule.

        It is called once for each class and set of parameters, and the result is compiled.
        """
        return rule_bases(parameters)


@lru_cache(maxsize=8)
def _rulebook(agent_class: type[FuzzyPedestrian], parameters: FuzzyParameters) -> Record:
    return compile_rulebook(agent_class.rule_bases(parameters))
