"""One run's scenario on further seeds, for the spread in its report."""

import threading

import pandas as pd

from crowd_abm.experiments.sweeps.cases import Case, Task, summary_row
from crowd_abm.experiments.sweeps.own_code import OwnCode
from crowd_abm.experiments.sweeps.running import OnProgress
from crowd_abm.experiments.sweeps.tables import runs_table
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.model import CrowdModel


def on_more_seeds(
    model: CrowdModel, seeds: int, jobs: int | None, tell: OnProgress | None, interrupted: threading.Event
) -> pd.DataFrame | None:
    """A row for the finished model and for each further seed, or None: the quicker runs alone would flatter."""
    setup, classes = model.setup, model.crowd_agents.own_classes
    if model.interventions.log:  # `on_step` or an agent has changed the run, which other seeds might not repeat
        return None
    code, rows = OwnCode.of([setup], None, classes), [{"case": 0, "seed": setup.run.seed} | summary_row(model)]
    with workers(jobs) as perform:
        for row in perform([Task(0, setup.run.seed + number, setup, code) for number in range(1, seeds)]):
            if interrupted.is_set():
                return None
            rows.append(row)
            if tell:
                tell(len(rows), seeds)
    return runs_table([Case({}, setup)], rows).drop(columns="case")
