"""A sweep's tables."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit  # scipy.stats takes as long to import as several small runs

from crowd_abm.experiments.sweeps.cases import Case, Row
from crowd_abm.experiments.sweeps.journal import plain
from crowd_abm.measures.outcome import NOT_EMPTIED

CONFIDENCE = 0.95
DETAILS = "__details__"  # the key of a row that holds lists, which only the journal keeps
BOOKKEEPING = ("case", "seed", "status", "error")
ONLY_IF_EMPTIED = ("evacuation_time", "mean_travel_time", "mean_wait", "mean_time_from_due")


def cell(value: Any) -> Any:
    """Lists and tables are written as JSON."""
    if isinstance(value, str | int | float | np.generic):
        return value
    return json.dumps(value, default=plain) if isinstance(value, list | tuple | dict) else str(value)


def runs_table(cases: Sequence[Case], rows: Sequence[Row]) -> pd.DataFrame:
    rows = sorted(rows, key=lambda row: (row["case"], row["seed"]))
    labels = pd.DataFrame([{key: cell(value) for key, value in cases[row["case"]].labels.items()} for row in rows])
    figures = pd.DataFrame(rows).drop(columns=DETAILS, errors="ignore")
    fixed = ["seed", "status", "remaining", "evacuation_time"]
    order = [*fixed, *(name for name in figures if name not in (*fixed, "error", "case")), "error", "case"]
    figures = figures.reindex(columns=order)
    empty = [name for name in order if figures[name].isna().all()]
    return pd.concat([labels, figures.astype(dict.fromkeys(empty, float))], axis=1)


def half_width(values: Sequence[float]) -> float:
    """Of the confidence interval of the mean, by Student's t."""
    return _t(len(values)) * float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan


def _t(count: int) -> float:
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2)


def figures_of(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [name for name in runs.select_dtypes("number") if name not in (*BOOKKEEPING, *keys)]


def means_table(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A row for each case and figure.

    If people remained in any run, its evacuation time is unknown, and so is the mean: the other runs'
    mean would flatter the case. The 95th percentile stands as long as it does not depend on those runs.
    """
    figures, rows = figures_of(runs, keys), []
    for _, group in runs.groupby("case"):
        ran = group[group["status"] != "failed"]
        counts = {"runs": len(group), "not_emptied": int(ran["status"].isin(NOT_EMPTIED).sum())}
        counts["failed"] = len(group) - len(ran)
        for figure in figures:
            unknown = counts["not_emptied"] if figure.partition(":")[0] in ONLY_IF_EMPTIED else 0
            values = ran[figure].dropna().to_numpy(float)
            if ":" in figure:  # one crowd may have left in a run that did not empty
                unknown = min(unknown, int(ran[figure].isna().sum()))
            if len(values) or unknown or figure == "evacuation_time":
                labels = {key: group[key].iloc[0] for key in keys}
                rows.append(labels | {"figure": figure} | counts | _statistics(values, unknown))
    return pd.DataFrame(rows)


def _statistics(values: np.ndarray, unknown: int) -> dict[str, float]:
    row = dict.fromkeys(("mean", "sd", "ci_low", "ci_high", "p95"), math.nan)
    if len(values) and not unknown:
        mean, half = values.mean(), half_width(values.tolist())
        row |= {"mean": mean, "sd": pd.Series(values).std(), "ci_low": mean - half, "ci_high": mean + half}
    if len(values) and 0.95 * (len(values) + unknown - 1) <= len(values) - 1:
        row["p95"] = np.percentile(np.pad(values, (0, unknown), constant_values=values.max()), 95)
    return row


def differences_table(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Each case less its baseline, seed by seed. That has the first value of the first key, and its own of the others.

    A difference is unknown if a run of either case lacks the figure: the other runs would flatter one of them.
    """
    rows, baselines, figures = [], dict[str, pd.DataFrame](), figures_of(runs, keys)
    for _, group in runs.groupby("case") if keys else ():
        labels, own = {key: group[key].iloc[0] for key in keys}, group.set_index("seed")
        if (baseline := baselines.setdefault(repr([labels[key] for key in keys[1:]]), own)) is own:
            continue
        seeds = own.index.intersection(baseline.index)
        before, after = (table.loc[seeds, figures].astype(float) for table in (baseline, own))
        change = after - before
        known = change.notna().all()
        table = pd.DataFrame({"difference": change.mean(), "half": _t(len(seeds)) * change.sem()}).where(known)
        table["share"] = table["difference"] / before.mean().replace(0, np.nan)
        shown = (before.notna().any() & after.notna().any()) | (table.index == "evacuation_time")
        for figure, mean, half, share in table[shown].itertuples():
            row = {"baseline": baseline[keys[0]].iloc[0], "figure": figure, "seeds": len(seeds), "difference": mean}
            rows.append(labels | row | {"ci_low": mean - half, "ci_high": mean + half, "share": share})
    return pd.DataFrame(
        rows, columns=[*keys, "baseline", "figure", "seeds", "difference", "ci_low", "ci_high", "share"]
    )
