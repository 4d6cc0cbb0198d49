"""What is noted in each run of an assessment, and what the runs of a case come to."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.experiments.assessment import percentile
from crowd_abm.experiments.assessment.congestion import Congestion, over_runs
from crowd_abm.experiments.assessment.hand_calculation import beside_the_simulation, passages_of
from crowd_abm.experiments.sweeps.cases import Row
from crowd_abm.experiments.sweeps.tables import DETAILS
from crowd_abm.features.registry import SHELTERS, verdicts
from crowd_abm.model import CrowdModel

MOST_PLACES = 10


def observed(model: CrowdModel, on_step: Callable[[CrowdModel], None] = lambda _: None) -> dict[str, Any]:
    """Run a model to its end, as a sweep's measure."""
    congestion = Congestion(model.space)
    while model.running:
        model.step()
        congestion.observe()
        on_step(model)
    summary = model.summary()
    details = {key: summary.get(key) for key in ("costliest_places", "fire", "stuck")}
    details |= {"congestion": congestion.places(), "passages": passages_of(model)}
    details |= {"warnings": summary["warnings"][len(model.findings) :], "verdicts": verdicts(summary)}
    return {"sheltering": sum(summary.get(own.headcount, 0) for own in SHELTERS.values()), DETAILS: details}


def case_figures(lost: list[str], rows: Sequence[Row]) -> dict[str, Any]:
    """Sum up a case for assessment.json. A time that has no end, since people were left, is infinity."""
    times, details = percentile.times_of(rows), [row[DETAILS] for row in rows]
    is_whole, worst = max(times) < math.inf, max(rows, key=lambda row: (row["remaining"], row["simulated_time"]))
    figures = {
        "least": min(times),
        "mean": float(np.mean(times)),
        "sd": float(np.std(times, ddof=1)) if is_whole and len(times) > 1 else math.nan,
        "p95": percentile.percentile(times),
        "p95_interval": list(percentile.interval(times)),
        "most": max(times),
    }
    fires = [own["fire"] | {"seed": row["seed"]} for row, own in zip(rows, details, strict=True) if own["fire"]]
    return {
        "discounted": lost[0] if lost else None,
        "lost_with_it": lost[1:],
        "runs": len(rows),
        "converged": bool(percentile.shortfall(times) <= 1),
        **figures,
        "not_emptied": dict(Counter(row["status"] for row in rows if row["status"] != "done")),
        "most_left_behind": worst["remaining"],
        "most_sheltering": max(row["sheltering"] for row in rows),
        "worst_seed": worst["seed"],
        "stuck_at": worst[DETAILS]["stuck"][:MOST_PLACES],
        "fire": _least_margin(fires) if fires else None,
        "costliest_places": _mean_places([own["costliest_places"] for own in details]),
        "congestion": over_runs([(row[DETAILS]["congestion"], row["simulated_time"]) for row in rows])[:MOST_PLACES],
        "hand_calculation": beside_the_simulation([own["passages"] for own in details]),
        "findings": worst[DETAILS]["verdicts"],
        "warnings": max((own["warnings"] for own in details), key=len),
    }


def _least_margin(fires: list[dict[str, Any]]) -> dict[str, Any]:
    worst = min(fires, key=lambda fire: math.inf if fire["margin"] is None else fire["margin"])
    place = {key: worst[key] for key in ("margin", "floor", "x", "y", "limit", "seed")}
    return place | {key: max(fire[key] for fire in fires) for key in ("incapacitated", "unknown_area")}


def _mean_places(runs: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """A place counts as 0 in a run in which nobody queued for it."""
    table = pd.DataFrame([place for run in runs for place in run])
    if table.empty:
        return []
    places = table.sort_values("person_seconds", ascending=False, kind="stable").groupby(["name", "kind"], sort=False)
    means = places[["floor", "x", "y"]].first().join(places[["person_seconds", "people"]].sum() / len(runs))
    return means.nlargest(MOST_PLACES, "person_seconds").reset_index().to_dict("records")
