"""What a sweep runs, and how one run is made."""

import itertools
import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crowd_abm.assembly.reuse import reusing
from crowd_abm.experiments.sweeps.own_code import Measure as Measure
from crowd_abm.experiments.sweeps.own_code import OwnCode
from crowd_abm.features.registry import FEATURES
from crowd_abm.inputs.messages import about
from crowd_abm.measures.breakdown import end_times
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.settings import parse_setting
from spaces.errors import CrowdError, ScenarioError

MOST_CASES = 10_000
Row = dict[str, Any]
Variants = Sequence[Mapping[str, Any]]
"""Sets of settings, under each of which the same cases are run."""
Source = Scenario | str | Path
DESIGN = "design"  # the label of the scenario, in a sweep of several


@dataclass(frozen=True)
class Case:
    """One combination of values."""

    labels: Mapping[str, Any]
    scenario: Scenario


@dataclass(frozen=True)
class Task:
    """One run. It holds all that a worker needs, so that workers share no disk."""

    case: int
    seed: int
    scenario: Scenario
    code: OwnCode

    def failure(self, reason: str) -> Row:
        return {"case": self.case, "seed": self.seed, "status": "failed", "error": reason}


def parse_variation(text: str, usage: str = "--vary") -> tuple[str, list[Any]]:
    """KEY=A,B,C. Commas inside brackets or quotes belong to their value, as in WKT."""
    key, equals, listed = text.partition("=")
    values, depth, quote = [""], 0, ""
    for character in listed:
        if quote or (character in "\"'" and (depth or not values[-1].strip())):
            quote = "" if character == quote else quote or character
        elif character == "," and not depth:
            values.append("")
            continue
        else:
            depth += (character in "([{") - (character in ")]}")
        values[-1] += character
    if not equals or not key.strip() or not all(value.strip() for value in values):
        raise ScenarioError(f"{usage} {text!r}: write KEY=A,B,C, such as crowds.0.count=50,100,200.")
    return key.strip(), [parse_setting(f"{key}={value}")[1] for value in values]


def combinations(source: Source, vary: Mapping[str, Sequence[Any]], settings: Mapping[str, Any]) -> list[Case]:
    """Every combination, each checked before anything runs."""
    for key, values in vary.items():
        if key == "run.seed":
            raise ScenarioError("run.seed: a sweep varies the seed itself. Give the number of seeds, and the first.")
        if isinstance(values, str) or not len(values) or len(set(map(repr, values))) < len(values):
            raise ScenarioError(f"{key}: give a list of one or more values to vary it over, each once.")
    if (count := math.prod(map(len, vary.values()))) > MOST_CASES:
        raise ScenarioError(f"The values make {count:,} combinations; a sweep takes up to {MOST_CASES:,}.")
    labelled = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    return [Case(labels, changed(source, {**settings, **labels})) for labels in labelled]


def changed(source: Source, settings: Mapping[str, Any]) -> Scenario:
    if not isinstance(source, Scenario):
        return load_scenario(source, settings)
    with about(source.name):
        return source.with_settings(settings)


def designs(
    sources: Sequence[Source] | Mapping[str, Source], vary: Mapping[str, Sequence[Any]], settings: Mapping[str, Any]
) -> list[Case]:
    """The combinations of each of several scenarios, all on the seeds of the first."""
    if not sources:
        raise ScenarioError("Give one scenario or more.")
    named = sources if isinstance(sources, Mapping) else _named(sources)
    seed = {"run.seed": combinations(next(iter(named.values())), vary, settings)[0].scenario.run.seed}
    return [
        Case({DESIGN: name, **case.labels}, case.scenario)
        for name, source in named.items()
        for case in combinations(source, vary, {**settings, **seed})
    ]


def _named(sources: Sequence[Source]) -> dict[str, Source]:
    """Files by their names, or where two share one, by their paths."""
    for name_of in (lambda source: Path(source).stem, str):
        named = {source.name if isinstance(source, Scenario) else name_of(source): source for source in sources}
        if len(named) == len(sources):
            return named
    raise ScenarioError("Two of the scenarios have the same name. Give each once, or in Python as a dict by name.")


def perform(task: Task) -> Row:
    """One thread a run: the workers already fill the cores. A failure becomes a row like any other."""
    try:
        task.code.register()
        with reusing(task.scenario):
            model = CrowdModel(task.scenario, seed=task.seed, agent_classes=task.code.agent_classes, threads=1)
        extra = dict(task.code.measure(model)) if task.code.measure else {}
        if not model.steps:
            model.run_model()
        return {"case": task.case, "seed": task.seed} | summary_row(model) | extra
    except Exception as error:
        return task.failure(str(error) if isinstance(error, CrowdError) else repr(error))


def perform_parcel(parcel: bytes) -> Row:
    """Unpacked here, since a pool takes a task that it cannot unpack for the death of its process."""
    return perform(pickle.loads(parcel))


def summary_row(model: CrowdModel) -> Row:
    summary, people = model.summary(), model.people()
    travel_times = end_times(people) - people["entry_time"]
    row = {key: summary[key] for key in ("status", "people", "remaining", "evacuation_time")}
    row["mean_travel_time"] = None if model.remaining else float(travel_times.mean())
    row |= {key: summary[key] for key in ("simulated_time", "person_seconds")}
    row |= {
        f"{kind}:{name}": count for kind in ("exit", "door", "stair") for name, count in summary[f"{kind}s"].items()
    }
    if len(summary["floors"]) > 1:
        row |= {f"clear_time:{name}": floor["clear_time"] for name, floor in summary["floors"].items()}
    for feature in FEATURES:
        row |= feature.figures(summary)
    for kind in ("crowd", "profile"):
        if kind == "profile" or len(summary["crowds"]) > 1:
            row |= {
                f"{key}:{kind}:{name}": figures[key]
                for name, figures in summary[f"{kind}s"].items()
                for key in ("evacuation_time", "mean_travel_time")
            }
    for table, keys in [
        ("lines", ("flow",)),
        ("areas", ("mean_density", "mean_speed")),
    ]:
        row |= {f"{key}:{name}": figures[key] for name, figures in summary[table].items() for key in keys}
    row |= {f"level:{level}": time for level, time in summary["level_of_service"]["person_seconds"].items()}
    waiting = summary["waiting_to_enter"]
    row["peak_density"] = summary["peak_density"]["density"]
    row["longest_jam"] = max((jam["duration"] for jam in summary["jams"]), default=0.0)
    row["waited_outside"] = waiting["people"]
    return row | {key: None if model.remaining else waiting[key] for key in ("mean_wait", "mean_time_from_due")}
