"""The Markov pedestrian, and the brain that keeps everyone's pace state."""

import math
from typing import Any

import numpy as np

from agents.walking.manners.pedestrian import ManneredBrain, ManneredPedestrian
from agents.walking.markov.chain import STATES, PaceChain
from agents.walking.markov.parameters import PRESETS, MarkovParameters
from agents.walking.markov.walking import NO_STATE, PACE, states_of, walk
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel
from spaces.space import Space


class MarkovBrain(ManneredBrain):
    states = STATES

    def __init__(self, agent_class: type, parameters: MarkovParameters, space: Space) -> None:
        super().__init__(agent_class, parameters, space, parameters.view_distance)
        self.chain = parameters.chain()
        unset = np.zeros(1, PACE)
        unset["state"] = NO_STATE
        self.paces = space.columns.full(self, unset, PACE)

    def decide(self, rows: Array) -> None:
        in_parallel(self.space.threads, walk, self.space.bodies_of(rows), *self._arguments(rows), True)

    def _arguments(self, rows: Array) -> tuple:
        return self.space.snapshot, *self._givens(rows), self.chain.tables, self.paces

    def state_of(self, rows: Array) -> Array:
        return states_of(rows, self.chain.tables, self.settings, self.space.seed, self.paces)

    def minds_of(self, rows: Array) -> Array:
        """Tell what these members perceive and would decide now, as MIND records. Changes nothing."""
        arguments = (*self._arguments(rows), False)
        bodies = self.space.people["body"][rows].astype(np.int64)
        return np.concatenate([walk(bodies[n : n + 1], *arguments) for n in range(len(rows))])

    def explain(self, row: int) -> dict[str, Any]:
        rays, (mind,) = slice(self.settings["directions"]), self.minds_of(np.array([row]))
        (state,) = self.state_of(np.array([row]))
        return {
            "density": float(mind["density"]),
            "matrix": self.chain.matrix(mind["density"]).to_numpy().tolist(),
            "state": STATES[state],
            "next_state": STATES[mind["state"]],
            "pace": float(mind["wanted"]),
            "rays": [
                {"heading": math.atan2(uy, ux), "free": float(free)}
                for ux, uy, free in zip(mind["ux"][rays], mind["uy"][rays], mind["free"][rays], strict=True)
            ],
            "best_ray": int(mind["best_ray"]),
            "in_contact": bool(self.settings["contact_rule"] and mind["nearest"] >= 0),
            **self._explained(row, mind["conduct"], {}),
            "heading": float(mind["heading"]),
            "speed": float(mind["speed"]),
        }


class MarkovPedestrian(ManneredPedestrian):
    """Jumps between four paces by a Markov chain, and takes the freest direction near the goal (Yao 2019)."""

    parameters_class = MarkovParameters
    brain_class = MarkovBrain
    presets = PRESETS

    @property
    def chain(self) -> PaceChain:
        """The state machine that sets this person's pace."""
        return self._brain.chain

    @property
    def state(self) -> str:
        return STATES[self._brain.state_of(np.array([self._row]))[0]]
