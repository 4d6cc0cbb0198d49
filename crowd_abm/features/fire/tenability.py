"""The time that the fire leaves in each square (ASET), against the time that people need there (RSET)."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.features.fire.field import HazardField
from crowd_abm.features.fire.laws import EXTINCTION, TEMPERATURE, gas_dose_rate, heat_dose_rate
from crowd_abm.features.kinds import ResultTable
from spaces.building.smoke import LIT
from spaces.kernels.jit import Array, inline, lean_kernel

LIMITS = ("visibility", "temperature", "dose", "heat dose")
NOT_REACHED, UNKNOWN = "not reached", "unknown"
LONGEST_STEP, MOST_STEPS = 5.0, 2000  # s, and their number, between the sources' own times
TABLE = ResultTable(
    "tenability",
    ["floor", "x", "y", "aset", "rset", "margin", "limit", "known_until", "connector"],
    ("floor", "limit", "connector"),
    "fire",
)
PASSING = np.dtype([("time", "f8"), ("limit", "i8"), ("doses", "f8", 2), ("rates", "f8", 2)])


@lru_cache(maxsize=2)
def first_passings(field: HazardField) -> Array:
    """Find by square when a limit is first passed, and which, by going once through the whole fire.

    The doses are those of someone who stands there from the start.
    """
    limits, passings = field.fire.limits, np.zeros(len(field.squares), PASSING)
    passings["time"] = np.inf
    values = np.array([np.float32(LIT / limits.visibility), np.float32(limits.temperature), limits.dose])
    times = np.unique(np.concatenate([[0.0], *(series.times for series in (*field.read, *field.typed))]).clip(0))
    step = max(LONGEST_STEP, times[-1] / MOST_STEPS)
    times = np.unique(np.concatenate([times, np.arange(0.0, times[-1], step), [np.nextafter(times[-1], np.inf)]]))
    before, start = field.at(0.0, held=False), 0.0
    for end in times.tolist():
        _pass_limits(before, after := field.at(end, held=False), start, end, values, passings)
        before, start = after, end
    _pass_limits(before, before, start, start + 1e9, values, passings)  # typed-in air stays as it is
    return passings[["time", "limit"]]


def tenability(field: HazardField, last_used: Array, occupied: Array) -> pd.DataFrame:
    """Make a row for each square. Where someone still is, the time needed has no end, so no margin is above 0."""
    squares, passings = field.squares, first_passings(field)
    is_passed, known_until = np.isfinite(passings["time"]), field.known_until
    aset = np.where(is_passed, passings["time"], np.nan)
    margin, is_occupied = aset - last_used, np.isin(np.arange(len(squares)), occupied)
    is_passed &= (aset <= known_until) | (margin <= 0)  # typed-in air may be later than what the files would have shown
    is_unknown = (known_until < np.where(is_occupied, np.inf, np.nan_to_num(last_used))) & ~is_passed
    names = np.where(is_unknown, UNKNOWN, np.where(is_passed, np.take(LIMITS, passings["limit"]), NOT_REACHED))
    connectors = np.array([*(own.name for own in squares.atlas.structure.connectors), None], object)
    columns = [
        np.take(squares.atlas.floor_names, squares.floors),
        *squares.middles.T,
        np.where(is_passed, aset, np.nan).round(2),
        last_used.round(2),
        np.where(is_passed, np.where(is_occupied, np.minimum(margin, 0.0), margin), np.nan).round(2),
        names,
        np.where(known_until < 0, np.nan, known_until).round(2),
        connectors[squares.atlas.surfaces["connector"][squares.surfaces]],
    ]
    table = pd.DataFrame(dict(zip(TABLE.columns, columns, strict=True)))
    return table[squares.is_whole | np.isfinite(last_used)].reset_index(drop=True)


def worst_place(table: pd.DataFrame) -> dict[str, Any]:
    """Find the least margin. Where the files end with no limit passed, their end gives the least that it can be."""
    at_least = (table["known_until"] - table["rset"]).where(table["limit"] == NOT_REACHED)
    margins = table["margin"].fillna(at_least).replace(np.inf, np.nan)
    keys = "margin", "floor", "x", "y", "connector", "aset", "rset", "limit"
    if margins.isna().all():
        return dict.fromkeys(keys)
    worst = table.assign(margin=margins.round(2)).loc[[margins.idxmin()], list(keys)].to_dict("records")[0]
    return {key: None if pd.isna(value) else value for key, value in worst.items()}


@lean_kernel
def _pass_limits(before: Array, after: Array, start: float, end: float, limits: Array, passings: Array) -> None:
    for square, own in enumerate(passings):
        if own.time < math.inf:
            continue
        for number, quantity in enumerate((EXTINCTION, TEMPERATURE)):
            share = _share_until(
                np.float64(before[quantity, square]), np.float64(after[quantity, square]), limits[number]
            )
            if share <= 1.0 and start + share * (end - start) < own.time:
                own.time, own.limit = start + share * (end - start), number
        for number, rate in enumerate((gas_dose_rate(after, square), heat_dose_rate(after, square))):
            if math.isnan(rate):
                continue
            dose = own.doses[number] + (own.rates[number] + rate) / 2 * (end - start)
            share = _share_until(own.doses[number], dose, limits[2])
            if share <= 1.0 and start + share * (end - start) < own.time:
                own.time, own.limit = start + share * (end - start), 2 + number
            own.doses[number], own.rates[number] = dose, rate


@inline
def _share_until(before: float, after: float, limit: float) -> float:
    """Give the share of a straight course after which it is over a limit; infinity if it does not get there."""
    if not after > limit:
        return math.inf
    return (limit - before) / (after - before) if before < limit else 0.0
