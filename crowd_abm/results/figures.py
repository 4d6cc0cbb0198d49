"""What is reported of a run: its series, its people and its summary."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from agents.gates.choice import TEMPERAMENTS
from agents.gates.gate import Gate
from agents.registry import WALKING_MODELS
from crowd_abm.measures.gates import line_figures

if TYPE_CHECKING:
    from crowd_abm.model import CrowdModel

FORMAT_VERSION = 1
NOT_EMPTIED = ("time_limit", "stuck")  # the statuses of runs that ended with people left


def reporters(model: "CrowdModel") -> dict[str, Callable[["CrowdModel"], Any]]:
    basics: dict[str, Callable[[CrowdModel], Any]] = {
        "time": lambda m: m.elapsed,
        "remaining": lambda m: m.remaining,
        "inside": lambda m: m.inside,
        "mean_speed": lambda m: m.mean_speed,
        "evacuation_time": lambda m: m.evacuation_time,
    }
    tallies = {"exit": "exit_counts", "state": "state_shares"}
    series = {
        f"{prefix}:{name}": partial(_item, attribute, name)
        for prefix, attribute in tallies.items()
        for name in getattr(model, attribute)
    }
    gates = {f"gate:{gate.name}": partial(_count, gate) for line in model.journeys.lines for gate in line.gates}
    return {**basics, **series, **gates, **model.watch.reporters()}


def _item(attribute: str, name: str, model: "CrowdModel") -> float:
    return getattr(model, attribute)[name]


def _count(gate: Gate, _model: "CrowdModel") -> int:
    return gate.count


def people(model: "CrowdModel") -> pd.DataFrame:
    rows, cast = model.space.people, model.cast
    exits = np.array([exit_.name for exit_ in model.space.places] + [None], dtype=object)
    return pd.DataFrame(
        {
            "id": np.arange(1, len(rows) + 1),
            "crowd": np.array(cast.names, dtype=object)[rows["crowd"]],
            "model": np.array(cast.models, dtype=object)[rows["crowd"]],
            "desired_speed": rows["desired_speed"],
            "radius": rows["radius"],
            "temperament": np.array(list(TEMPERAMENTS), dtype=object)[model.journeys.temperaments],
            "delay": model.journeys.delays,
            "due_time": model.due_times,
            "entry_time": rows["entry_time"],
            "exit_time": rows["exit_time"],
            "travel_time": rows["exit_time"] - rows["entry_time"],
            "exit": exits[np.where(np.isnan(rows["exit_time"]), -1, rows["target"])],
            "distance": rows["walked"],
            "x": rows["x"],
            "y": rows["y"],
        }
    )


def summary(model: "CrowdModel") -> dict[str, Any]:
    setup, cast, passages = model.setup, model.cast, model.passages()
    own_classes = {
        crowd.name: agent_class.__qualname__
        for crowd, agent_class in zip(setup.crowds, cast.classes, strict=True)
        if agent_class is not WALKING_MODELS[setup.model_of(crowd)]
    }
    return {
        "format_version": FORMAT_VERSION,
        "crowd_abm_version": version("crowd-abm"),
        "name": setup.name,
        "status": _status(model),
        "partial": model.running,
        "people": len(model.space.people),
        "remaining": model.remaining,
        "stuck": model.progress.groups() if model.progress.stuck and model.inside else [],
        "evacuation_time": model.evacuation_time,
        "simulated_time": model.elapsed,
        "person_seconds": model.person_seconds,
        "exits": dict(model.exit_counts),
        "gates": model.gate_counts,
        "gate_lines": {line.name: line_figures(line, passages) for line in setup.gates},
        **model.watch.figures(),
        "model": setup.run.model,
        "preset": setup.run.preset,
        "exit_choice": setup.run.exit_choice,
        "seed": setup.run.seed,
        "time_step": model.time_step,
        "agent_classes": own_classes,
        "warnings": list(model.warnings),
    }


def _status(model: "CrowdModel") -> str:
    if model.running:
        return "unfinished"
    if model.progress.stuck:
        return "stuck"
    return "time_limit" if model.remaining and not model.setup.floor.periodic else "done"
