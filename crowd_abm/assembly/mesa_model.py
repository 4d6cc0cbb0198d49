"""A Mesa model that behaves alike on Mesa 3.3 and 3.5."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from typing import Any

import mesa
import numpy as np

from agents.pedestrian import Pedestrian
from spaces.errors import CrowdError, ScenarioError

FIRST_OTHER_ID = 1_000_000_001  # those below are the pedestrians', including any that are yet to be added


class MesaModel(mesa.Model):
    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self._next_other_id = FIRST_OTHER_ID

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if not isinstance(agent, Pedestrian):
            agent.unique_id, self._next_other_id = self._next_other_id, self._next_other_id + 1
        # Mesa 3.3 keeps an id counter for each model on the Agent class, which would keep the model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def run_for(self, duration: float) -> None:
        """Advance by so many steps, or until the run ends."""
        self.run_until((self.time if hasattr(self, "time") else self.steps) + duration)

    def run_until(self, end_time: float) -> None:
        """Advance until this step, or until the run ends."""
        advance = getattr(super(), "run_until", lambda _: self.step())  # Mesa 3.5's also carries out events
        while self.running and self.steps + 1 <= end_time:
            advance(self.steps + 1)
        if self.running and getattr(self, "time", math.inf) < end_time:
            advance(end_time)

    def _collect(self) -> None:
        collector = self.datacollector
        collector.collect(self)
        if collector.agent_reporters and collector.model_vars and not hasattr(collector, "_collection_steps"):
            # Mesa 3.3's `batch_run` looks the agents' rows up by the number of the model's row, not by their step.
            number = len(next(iter(collector.model_vars.values()))) - 1
            collector._agent_records[number] = collector._agent_records.pop(self.steps)

    def __getstate__(self) -> tuple[dict[str, str], dict[str, Any]]:
        return _versions(), self.__dict__

    def __setstate__(self, state: tuple[dict[str, str], dict[str, Any]]) -> None:
        if state[0] != _versions():
            saved, present = (" and ".join(map(" ".join, own.items())) for own in (state[0], _versions()))
            raise CrowdError(f"This model was pickled with {saved}, and cannot go on with {present}.")
        self.__dict__.update(state[1])


def seed_from(seed: int | None, rng: Any) -> int | None:
    """`rng` is Mesa's name for it, and may also be whatever NumPy makes a generator from."""
    if rng is None:
        return seed
    if seed is not None:
        raise ScenarioError("Give `seed` or `rng`, not both.")
    if isinstance(rng, int | np.integer):
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise ScenarioError(f"rng: give a whole number or a NumPy generator, not {rng!r}.") from None


def picklable(agent_reporters: Mapping[str, Any]) -> dict[str, Callable[[mesa.Agent], Any]]:
    """Mesa would wrap a name, or a function with its arguments, in an inner function."""
    return {column: partial(_report, reporter) for column, reporter in agent_reporters.items()}


def _report(reporter: Any, agent: mesa.Agent) -> Any:
    if isinstance(reporter, str):
        return getattr(agent, reporter, None)
    return reporter[0](agent, *reporter[1]) if isinstance(reporter, list) else reporter(agent)


def _versions() -> dict[str, str]:
    return {"crowd-abm": version("crowd-abm"), "Mesa": mesa.__version__}
