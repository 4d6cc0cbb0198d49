"""The panes' scenarios on many seeds, in the background."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from crowd_abm.app.sharing.jobs import Job
from crowd_abm.experiments.sweeps.tables import half_width
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario

SEEDS = 20


class Spread(Job):
    """A time is None if people remained. It asks for one run at a time, so that several tabs' seeds take turns."""

    def __init__(self, setups: list[Scenario]) -> None:
        self._setups = setups
        self._times: list[list[float | None]] = [[] for _ in setups]
        super().__init__()

    def work(self) -> None:
        for number in range(SEEDS):
            for setup, times in zip(self._setups, self._times, strict=True):
                seeded = setup.with_settings({"run.seed": self._setups[0].run.seed + number})
                times.append(self.in_a_worker(_evacuation_time, seeded))

    def status(self) -> dict[str, Any]:
        running, times = self.is_running, [list(own) for own in self._times]
        changes = [None if a is None or b is None else b - a for a, b in zip(times[0], times[-1], strict=False)]
        return {
            "running": running,
            "seeds": SEEDS,
            "panes": list(map(_figures, times)),
            "difference": _figures(changes) if len(times) > 1 else None,
            "problem": self.problem,
        }


def _evacuation_time(model: CrowdModel, _folder: Path, on_step: Callable[[CrowdModel], None]) -> float | None:
    while model.running:
        model.step()
        on_step(model)
    return model.evacuation_time


def _figures(times: list[float | None]) -> dict[str, Any]:
    """There is no mean if people remained in any run: that of the others would flatter."""
    known = [time for time in times if time is not None]
    is_whole = 0 < len(known) == len(times)
    return {"times": times, "mean": sum(known) / len(known) if is_whole else None, "half": half_width(known)}
