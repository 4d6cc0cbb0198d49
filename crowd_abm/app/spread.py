"""The panes' scenarios on many seeds, in the background."""

import logging
import threading
from typing import Any

from crowd_abm.experiments.sweeps.tables import half_width
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import CrowdError

SEEDS = 20
_log = logging.getLogger(__name__)


class Spread:
    """A time is None if people remained."""

    def __init__(self, setups: list[Scenario]) -> None:
        self._times: list[list[float | None]] = [[] for _ in setups]
        self._stopped, self._problem = threading.Event(), ""
        self._thread = threading.Thread(target=self._work, args=[setups], daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()

    def status(self) -> dict[str, Any]:
        running, times = self._thread.is_alive(), [list(own) for own in self._times]
        figures = list(map(_figures, times))
        changes = [None if a is None or b is None else b - a for a, b in zip(times[0], times[-1], strict=False)]
        difference = _figures(changes) if len(times) > 1 else None
        return {
            "running": running,
            "seeds": SEEDS,
            "panes": figures,
            "difference": difference,
            "problem": self._problem,
        }

    def _work(self, setups: list[Scenario]) -> None:
        try:
            for number in range(SEEDS):
                for setup, times in zip(setups, self._times, strict=True):
                    model = CrowdModel(setup, seed=setups[0].run.seed + number, threads=1)
                    while model.running:
                        if self._stopped.is_set():
                            return
                        model.step()
                    times.append(model.evacuation_time)
        except CrowdError as error:
            self._problem = str(error)
        except Exception as error:  # the browser is waiting for the end
            _log.exception("crowd-abm could not run more seeds")
            self._problem = f"Something went wrong in crowd-abm: {error!r}."


def _figures(times: list[float | None]) -> dict[str, Any]:
    """There is no mean if people remained in any run: that of the others would flatter."""
    known = [time for time in times if time is not None]
    is_whole = 0 < len(known) == len(times)
    return {"times": times, "mean": sum(known) / len(known) if is_whole else None, "half": half_width(known)}
