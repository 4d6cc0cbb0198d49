"""A table of trips: how many people go from where to where, and when."""

import csv
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from crowd_abm.inputs.limits import MOST_PEOPLE, within
from crowd_abm.inputs.messages import about
from crowd_abm.inputs.notes import note, noting
from crowd_abm.inputs.tables.clock import DAY, as_clock, by_the_clock, ends_of
from crowd_abm.inputs.tables.columns import Columns
from crowd_abm.inputs.tables.trip_layouts import read_cells
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

MOST_LINES = 100_000
SECONDS = dict.fromkeys(("s", "sec", "seconds"), 1.0) | dict.fromkeys(("min", "mins", "minutes"), 60.0)
SECONDS |= dict.fromkeys(("h", "hours"), 3600.0)


class TripList(str):
    """The trips as a plain list, which is how a scenario stores them, together with their `table`.

    Its start and end are NaN if the file has no times. If it `is_by_the_clock`, they are seconds from midnight.
    """

    table: pd.DataFrame
    is_by_the_clock: bool


def read_trips(text: str) -> TripList:
    trips, notes = _read(text)
    for words in notes:
        note(words)
    return trips


def as_trips(table: pd.DataFrame, is_by_the_clock: bool) -> TripList:
    shown = table.loc[:, (table.notna() & (table != "")).any()].copy()
    for column in (own for own in ("start", "end") if own in shown and is_by_the_clock):
        shown[column] = shown[column].map(as_clock)
    has_marks = table["from"].str.contains("^#").any()
    quoting = csv.QUOTE_NONNUMERIC if has_marks else csv.QUOTE_MINIMAL
    trips = TripList(shown.to_csv(index=False, lineterminator="\n", float_format="%.12g", quoting=quoting))
    trips.table, trips.is_by_the_clock = table, is_by_the_clock
    return trips


@lru_cache(maxsize=8)  # a change of settings validates the whole scenario again
def _read(text: str) -> tuple[TripList, list[str]]:
    within(MOST_LINES, text.count("\n"), "lines", "Split it.")
    with noting() as notes:
        cells, units, delimiter = read_cells(text)
        counts = _counts(cells["count"], delimiter) if len(cells) else np.zeros(0)
        if not counts.any():
            raise ScenarioError("it has no trips.")
        for column in ("from", "to"):
            for line in cells.index[(cells[column] == "") & (counts > 0)][:1]:
                raise ScenarioError(f"line {line}: it does not say where people go {column}.")
        starts, ends, is_by_the_clock = _periods(cells, units, delimiter)
    table = cells.reindex(columns=["from", "to", "start", "end", "count", "via"], fill_value="")
    table = table.assign(start=starts, end=ends, count=counts)[counts > 0].reset_index(drop=True)
    return as_trips(table, is_by_the_clock), notes


def _without_thousands(cells: pd.Series, delimiter: str) -> pd.Series:
    """Take the marks between thousands out of numbers. The delimiter tells which mark that is."""
    cells = cells.str.replace("(?<=\\d)[ '\u202f](?=\\d{3})", "", regex=True)
    for mark, other in (",.", ".,"):
        marked = cells[cells.str.contains(mark, regex=False)]
        if len(marked) and marked.str.fullmatch(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d+)?").all():
            has_other = cells.str.contains(other, regex=False).any()
            if (mark == "," and delimiter != ";") or (mark == "." and (delimiter == ";" or has_other)) or has_other:
                note(f"line {marked.index[0]}: {marked.iloc[0]} is read as {marked.iloc[0].replace(mark, '')}.")
                cells = cells.str.replace(mark, "")
                break
            if delimiter != ",":
                raise ScenarioError(
                    f"line {marked.index[0]}: the mark in {marked.iloc[0]} may be for decimals or thousands. Omit it."
                )
    return cells


def _counts(cells: pd.Series, delimiter: str) -> Array:
    counts = _numbers(_without_thousands(cells, delimiter), "count")
    for row in np.flatnonzero((counts < 0) | (counts > MOST_PEOPLE))[:1]:
        raise ScenarioError(f"line {cells.index[row]}: count must be from 0 to {MOST_PEOPLE:,}, not {counts[row]:g}.")
    return counts


def _numbers(cells: pd.Series, name: str) -> Array:
    return Columns(cells.to_frame(name), {}, [], "", ";").numbers(name, optional=("start", "end"))[0]


def _periods(cells: pd.DataFrame, units: dict[str, str], delimiter: str) -> tuple[Array, Array, bool]:
    """Give the starts and ends, and whether they are by the clock. A period with no end lasts until the next."""
    times = cells.reindex(columns=["start", "end"], fill_value="")
    if "start" not in cells and "period" in cells:
        times[["start", "end"]] = [ends_of(period) for period in cells["period"]]
    if not (times != "").any(axis=None):
        return np.full(len(cells), np.nan), np.full(len(cells), np.nan), False
    for line in times.index[times["start"] == ""][:1]:
        raise ScenarioError(f"line {line}: it has no start, but other lines have.")
    times[:] = _without_thousands(pd.concat([times["start"], times["end"]]), delimiter).to_numpy().reshape(2, -1).T
    (starts, ends), is_by_the_clock = _seconds(times, units.get("start") or units.get("end") or units.get("period"))
    if is_by_the_clock:
        starts, ends = _over_midnight(starts, ends)
    if np.isnan(ends).any():
        if len(distinct := np.unique(starts)) < 2:
            raise ScenarioError("it does not say when its period ends. Add a column `end`.")
        ends = np.where(np.isnan(ends), starts + np.diff(distinct).min(), ends)
    for row in np.flatnonzero((ends < starts) | (starts < 0) | (ends > 1e7))[:1]:
        raise ScenarioError(f"line {cells.index[row]}: the period must start at 0 or later, and end after that.")
    return starts, ends, is_by_the_clock


def _seconds(times: pd.DataFrame, unit: str | None) -> tuple[Array, bool]:
    """Read the columns of starts and ends. Numbers that make no sense as seconds are other ways to write the clock."""
    cells = pd.concat([times["start"], times["end"]])
    given = cells[cells != ""]
    is_military = given.str.fullmatch(r"[0-2]?\d[0-5]\d").all() and (given.str.match("0").any() or unit == "hhmm")
    if is_military or (given.str.fullmatch(r"\d\d?[.][0-5]\d").all() and unit not in SECONDS):
        cells = cells.str.replace(r"[.]?(\d\d)$", r":\1", regex=True)
    clock = {}
    for line, cell in cells.drop_duplicates().items():
        with about(f"line {line}"):
            clock[cell] = by_the_clock(cell) if cell else np.nan
    if any(value is not None for cell, value in clock.items() if cell):
        for line, cell in cells[[clock[cell] is None for cell in cells]].head(1).items():
            raise ScenarioError(f"line {line}: {cell[:40]!r} is no time by the clock, as the others are.")
        return cells.map(clock).to_numpy(float).reshape(2, -1), True
    if unit and unit not in SECONDS:
        raise ScenarioError(f"its times are in {unit!r}. Give them in s, min or h, or by the clock.")
    values = np.array([_numbers(times[column], column) for column in times]) * SECONDS.get(unit or "s", 1.0)
    if not unit and np.nanmax(values) <= 2 and (values % 1 > 0).any():
        note("its times are read as parts of a day, which is how a spreadsheet keeps the clock.")
        return (values * DAY).round(), True
    if not unit and 0 < np.nanmax(values[1] - values[0], initial=0.0) <= 1:
        raise ScenarioError("its periods last a second at most. Name their unit in the header, as in `start (h)`.")
    if not unit and all(re.fullmatch(r"(?:[5-9]|1\d|2[0-3])[0-5][05]", cell) for cell in given):
        note(f"its times are read as seconds. If {given.iloc[0]} is by the clock, write it with a colon.")
    return values, False


def _over_midnight(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Count from the midnight before the first period. Without dates, that follows the longest pause of the day."""
    first_day = starts.min() // DAY * DAY if starts.min() > 2 * DAY else 0.0
    starts, ends = starts - first_day, ends - first_day
    ends = ends + DAY * (ends < starts) * (starts - ends > DAY / 2)
    distinct = np.unique(starts)
    pauses = np.diff(distinct, prepend=distinct[-1] - DAY)
    if not first_day and pauses.max() > DAY / 2:
        is_later = starts < distinct[pauses.argmax()]
        starts, ends = starts + DAY * is_later, ends + DAY * is_later
    if ends[~np.isnan(ends)].max(initial=starts.max()) >= 2 * DAY:
        raise ScenarioError("it covers more than two days. Split it, or give its times in seconds.")
    return starts, ends
