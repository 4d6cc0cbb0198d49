"""Learn the parameters of a model that has neither matrices nor rules of its own, by whole runs."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pydantic import ValidationError

from agents.parameters import Parameters, bounds
from agents.registry import WALKING_MODELS
from crowd_abm.experiments.learning.errors import relative_errors
from crowd_abm.experiments.learning.study import FIT_SEED, Lore, Study
from crowd_abm.experiments.realism.surface import SurfaceSearch
from spaces.kernels.jit import Array

NOT_LEARNED = {
    *("radius", "radius_spread", "compression", "shoulder_width", "mass"),  # the body
    "cell_size",  # it acts in jumps, as cells come to fit a door, and no plane fits that
    *("time_step", "integration_step", "stride_time", "walk_on", "doorway_flow"),  # how a run is made
    *("stair_distance", "stair_time_gap", "escalator_time_gap"),  # a replica has no stairs
}
REACH = 4.0  # a parameter is searched from this many times less to this many times more
MOST_SEARCHED, GENERATIONS, POPULATION, REPEATS = 6, 5, 10, 4
CLEAR = 2.5  # times what another seed does: so much a parameter must change the runs


def learn_parameters(study: Study, lore: Lore) -> Lore:
    """Find the parameters that the recordings respond to, and search those together."""
    kind = WALKING_MODELS[lore.model].parameters_class
    ranges = _ranges(kind(**lore.parameters))

    def responses(label: str, points: Sequence[Mapping[str, float]], seed: int) -> Array:
        variants = {
            number: lore.having_learned(_allowed(kind, lore, values)).settings | {"run.seed": seed + number}
            for number, values in enumerate(points)
        }
        return _responses(study.sweep(label, variants), study).reshape(len(points), -1)

    ends = [{name: end} for name, (low, high) in ranges.items() for end in (low, high)]
    found = responses("screening", [*[dict[str, float]()] * REPEATS, *ends], FIT_SEED)
    chance = np.linalg.norm(found[:REPEATS].std(axis=0, ddof=1)) * np.sqrt(2)
    effects = pd.Series(np.linalg.norm(found[REPEATS::2] - found[REPEATS + 1 :: 2], axis=1), list(ranges))
    clear = effects[effects > CLEAR * chance].sort_values(ascending=False, kind="stable")
    names, values = list(clear.index[:MOST_SEARCHED]), dict[str, float]()
    if names:
        low, high = np.log([ranges[name] for name in names]).T

        def values_at(point: Array) -> dict[str, float]:
            return {n: float(f"{v:.3g}") for n, v in zip(names, np.exp(low + point * (high - low)), strict=True)}

        start = (np.log([lore.parameters[name] for name in names]) - low) / (high - low)
        search = SurfaceSearch(start, POPULATION, lambda rows: abs(rows).mean(axis=1))
        for generation in range(1, GENERATIONS + 1):
            points, seed = search.ask(), FIT_SEED + 1000 * generation
            search.tell(points, responses(f"generation-{generation}", list(map(values_at, points)), seed))
        values = _allowed(kind, lore, values_at(search.centre))
    reasons = {
        "these change the runs no more than another seed does": effects.index.difference(clear.index),
        f"these change the runs less than the {MOST_SEARCHED} that were searched": clear.index[MOST_SEARCHED:],
    }
    return lore.having_learned(values, [f"{', '.join(own)}: {reason}." for reason, own in reasons.items() if len(own)])


def _ranges(start: Parameters) -> dict[str, tuple[float, float]]:
    """Give the range of each number that has a say. One that is switched off by a 0 stays so."""
    ranges, skipped = {}, NOT_LEARNED | start.without_effect()
    for name, field in start.current_fields().items():
        if field.annotation is float and name not in skipped and (value := getattr(start, name)) > 0:
            limits = {"ge": 0.0, "le": np.inf} | bounds(field)
            ranges[name] = max(value / REACH, limits["ge"]), min(value * REACH, limits["le"])
    return {name: (low, high) for name, (low, high) in ranges.items() if low < high}


def _allowed(kind: type[Parameters], lore: Lore, values: Mapping[str, float]) -> dict[str, float]:
    """Leave out each value that the model refuses beside the others."""
    allowed: dict[str, float] = {}
    for name, value in values.items():
        try:
            kind(**{**lore.parameters, **allowed, name: value})
        except ValidationError:
            continue
        allowed[name] = value
    return allowed


def _responses(runs: pd.DataFrame, study: Study) -> Array:
    """Give each run's relative errors. A miss of a metre in the paths weighs as much as 100% in two figures."""
    paths = runs.reindex(columns=["path"])["path"].astype(float).fillna(2.0)
    return np.c_[relative_errors(runs, study.examples).fillna(0.0), 2 * paths]
