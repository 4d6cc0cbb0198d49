"""Figures on the use of gates (sections 3.3 to 4.1 of Gao et al.)."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from agents.choice.gates import TEMPERAMENTS
from agents.journeys.journeys import Journeys
from crowd_abm.schema.places import GateLineTable

PERIODS = ["t1", "t2", "t3", "t"]
PASSAGE_COLUMNS = ["id", "line", "gate", "temperament", "entry_time", "feed_time", "changes", *PERIODS]


def passages(journeys: Journeys) -> pd.DataFrame:
    """A row for each time that someone has entered a gate."""
    rows = [
        (
            *(p.row + 1, p.line, p.gate, journeys.temperament_of(p.row)),
            *(p.entered, p.feed_ended - p.feed_began, p.changes),
            *(p.near - p.began, p.entered - p.near, p.ended - p.entered, p.ended - p.began),
        )
        for p in journeys.passages
        if not np.isnan(p.entered)
    ]
    return pd.DataFrame(rows, columns=PASSAGE_COLUMNS).sort_values("entry_time", kind="stable", ignore_index=True)


def mean_deviation(counts: ArrayLike) -> float:
    """Eq. 14, in percentage points: 0 if all gates are used alike."""
    shares = 100 * _shares(counts)
    return float(abs(shares - shares.mean()).mean())


def mean_relative_error(counts: ArrayLike, observed: ArrayLike) -> float:
    """Eq. 15, between the gates' shares."""
    return float(abs(_shares(counts) / _shares(observed) - 1).mean())


def line_summary(line: GateLineTable, table: pd.DataFrame) -> dict[str, Any]:
    table = table[table["line"] == line.name]
    by_temperament = {name: _use(line, table[table["temperament"] == name]) for name in TEMPERAMENTS}
    figures = _use(line, table)
    error = mean_relative_error(figures["counts"], line.observed) if line.observed and len(table) else None
    return {"gates": line.gate_names, **figures, "mean_relative_error": error, "temperaments": by_temperament}


def _use(line: GateLineTable, table: pd.DataFrame) -> dict[str, Any]:
    counts = table["gate"].value_counts().reindex(line.gate_names, fill_value=0).tolist()
    periods = {name: float(table[name].mean()) if table[name].count() else None for name in PERIODS}
    return {"counts": counts, "mean_deviation": mean_deviation(counts) if len(table) else None, **periods}


def _shares(counts: ArrayLike) -> np.ndarray:
    return np.divide(counts, np.sum(np.asarray(counts)))
