"""The fuzzy pedestrian, and the brain that runs its compiled rules."""

import math
from typing import Any

import numpy as np

from agents.walking.fuzzy.parameters import PRESETS, FuzzyParameters
from agents.walking.fuzzy.perception import BY_SECTOR, EDGES, FRONT, SECTOR_NAMES
from agents.walking.fuzzy.rulebook import SIGNATURES
from agents.walking.fuzzy.rules import rule_bases
from agents.walking.fuzzy.steering import BEHAVIOUR_NAMES, steer
from agents.walking.manners.pedestrian import ManneredBrain, ManneredPedestrian
from spaces.kernels.jit import Array, Record
from spaces.kernels.threads import in_parallel
from spaces.space import Space


class FuzzyBrain(ManneredBrain):
    signatures = SIGNATURES
    built_in_rules = staticmethod(rule_bases)

    def __init__(self, agent_class: type, parameters: FuzzyParameters, space: Space) -> None:
        super().__init__(agent_class, parameters, space, parameters.view_distance)

    def decide(self, rows: Array) -> None:
        members = self.space.bodies_of(rows)
        in_parallel(self.space.threads, steer, members, self.space.snapshot, *self._givens(rows), True)

    def legend(self) -> dict[str, Any]:
        strides = min(1.0, self.settings["time_step"] / (self.settings["stride_time"] or self.settings["time_step"]))
        return super().legend() | {
            "edges": EDGES.tolist(),
            "widest_deviation": self.settings["widest_deviation"],
            "strides": strides,
        }

    def explain(self, row: int) -> dict[str, Any]:
        rows = np.array([row])
        (mind,) = steer(self.space.bodies_of(rows), self.space.snapshot, *self._givens(rows), False)
        conduct, inputs, behaviours = mind["conduct"], _inputs(mind), list(BEHAVIOUR_NAMES)
        inputs |= {n: own for n, own in _lesser_inputs(mind, self.settings).items() if self.rulebook.is_edited(n)}
        if place := self.space.place_in_group(row):
            inputs["together"] = {"lead": place["lead"], "aside": place["aside"], "spot": float(place["in_the_way"])}
            behaviours.append("together")
        return {
            "facing": float(mind["facing"]),
            "sectors": {
                name: {field: float(mind["sight"][field][sector]) for field in BY_SECTOR}
                for sector, name in enumerate(SECTOR_NAMES)
            },
            "goal_angle": float(mind["goal_angle"]),
            "goal_distance": float(mind["goal_distance"]),
            "habit": "left" if mind["habit"] else "right",
            "behaviours": {
                name: {field: float(mind[name][field]) for field in ("turn", "speed", "weight")} for name in behaviours
            },
            "advised_turn": float(mind["advised_turn"]),
            "on_route": bool(mind["on_route"]),
            **self._explained(row, conduct, inputs),
            "turn": math.degrees(math.remainder(conduct["heading"] - mind["facing"], math.tau)),
            "heading": float(conduct["heading"]),
            "speed": float(conduct["speed"]),
        }


class FuzzyPedestrian(ManneredPedestrian):
    """Steers by fuzzy rules that weigh avoiding, finding a calm path and heading for the goal (Zhou 2016)."""

    parameters_class = FuzzyParameters
    brain_class = FuzzyBrain
    presets = PRESETS

    @classmethod
    def rule_bases(cls, parameters: FuzzyParameters) -> dict[str, Any]:
        """Build the scikit-fuzzy systems, by name. Override this to edit a rule in Python."""
        return super().rule_bases(parameters)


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


def _lesser_inputs(mind: Record, settings: Record) -> dict[str, dict[str, float]]:
    """Collect the same for the bases that are asked many times, or only in a turn. These are shown once edited."""
    view = mind["sight"]
    risk = view["collision_risk"][FRONT] / settings["risk_saturation"]
    inputs = {"negative_energy": {"risk": risk, "influence": view["obstacle_influence"][FRONT]}}
    for base, values in [("collision_risk", view["oncoming"]), ("obstacle_influence", view["obstacle"])]:
        if np.isfinite(values[-1]):
            inputs[base] = dict(zip(SIGNATURES[base].inputs, values, strict=True))
    for behaviour, sectors in [("avoid", view["gap"]), ("path", view["negative_energy"])]:
        if turn := mind[behaviour]["turn"]:
            outer, inner = sectors[:2] if turn > 0 else sectors[:-3:-1]
            inputs[f"{behaviour}_side"] = {"outer": outer, "inner": inner}
    return inputs
