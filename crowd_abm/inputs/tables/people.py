"""A list of people: where each one starts and, if given, when, how fast, for which exit, as what and with whom."""

import difflib
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from crowd_abm.inputs.limits import FARTHEST, MOST_PEOPLE, within
from crowd_abm.inputs.notes import note
from crowd_abm.inputs.tables.columns import METRES, Columns, read_columns
from crowd_abm.inputs.text import name_in_any_case
from spaces.continuous.movement import TOP_SPEED
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

SPELLINGS = {
    "x": ("posx", "xpos", "positionx", "xposition", "startx", "easting"),
    "y": ("posy", "ypos", "positiony", "yposition", "starty", "northing"),
    "time": ("t", "entry", "entrytime", "start", "starttime", "arrival", "arrivaltime"),
    "speed": ("v", "v0", "desiredspeed", "walkingspeed"),
    "exit": ("exitname",),
    "floor": ("floorname", "storey"),
    "profile": (),
    "group": ("groupid",),
}
NAMES = ("exit", "floor", "profile", "group")
LATER_COLUMNS = NAMES[1:]  # version 1 of the scenario format had no use for them
LABELS = ("", "id", "name", "person")  # columns that nobody expects to have an effect
UNITS: dict[str, Mapping[str, float]] = {
    "x": METRES,
    "y": METRES,
    "time": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0, "ms": 0.001},
    "speed": {"m/s": 1.0, "cm/s": 0.01, "km/h": 1 / 3.6},
}
RANGES = {"x": (-FARTHEST, FARTHEST), "y": (-FARTHEST, FARTHEST), "time": (0, 1e7), "speed": (0.01, TOP_SPEED)}


class PeopleList(str):
    """The list as plain CSV in metres and seconds, which is how a scenario stores it, together with its columns.

    A time or speed that is not given is NaN, and such a name is "". The arrays are shared, so do not change them.
    """

    points: Array
    times: Array
    speeds: Array
    exits: Array
    floors: Array
    profiles: Array
    groups: Array
    later_columns: list[str]

    def without(self, columns: Collection[str]) -> "PeopleList":
        return _as_list(_parse(self)[0].assign(**dict.fromkeys(columns)))

    def spelt_as(self, known: Mapping[str, Collection[str]]) -> "PeopleList":
        """Give names the letter case that they have in `known`, by column, where only one fits."""
        columns = {"exit": self.exits, "floor": self.floors, "profile": self.profiles}
        spellings = {
            column: {name: meant for name in set(columns[column]) if (meant := name_in_any_case(name, names)) != name}
            for column, names in known.items()
        }
        return _as_list(_parse(self)[0].replace(spellings)) if any(spellings.values()) else self


def read_people(text: str) -> PeopleList:
    people, unknown = _read_list(text)
    for heading in (heading for heading in unknown if heading.lower() not in LABELS):
        close = difflib.get_close_matches(heading.lower(), SPELLINGS, 1)
        hint = f"Did you mean {close[0]!r}?" if close else f"The columns are {', '.join(SPELLINGS)}."
        note(f"the column {heading!r} is not used. {hint}")
    return people


@lru_cache(maxsize=8)  # a change of settings validates the whole scenario again
def _read_list(text: str) -> tuple[PeopleList, list[str]]:
    table, unknown = _parse(text)
    return _as_list(table), unknown


def _as_list(table: pd.DataFrame) -> PeopleList:
    people = PeopleList(table.dropna(axis="columns", how="all").to_csv(index=False, lineterminator="\n"))
    people.points, people.later_columns = table[["x", "y"]].to_numpy(), [n for n in LATER_COLUMNS if table[n].count()]
    names = (table[name].astype(object).fillna("").to_numpy() for name in NAMES)
    people.exits, people.floors, people.profiles, people.groups = names
    people.times, people.speeds = table["time"].to_numpy(float), table["speed"].to_numpy(float)
    return people


def _parse(text: str) -> tuple[pd.DataFrame, list[str]]:
    within(MOST_PEOPLE, text.count("\n") - 1, "lines", "Split it.")
    table = read_columns(text, SPELLINGS, ("x", "y"))
    if table.cells.empty:
        raise ScenarioError("there is nobody under its header.")
    given = [name for name in RANGES if name in table.cells]
    people = pd.DataFrame(dict(zip(given, table.numbers(*given, optional=("time", "speed")), strict=True)))
    for name in given:
        people[name] *= _factor(table, name)
        low, high = RANGES[name]
        for row in np.flatnonzero((people[name] < low) | (people[name] > high))[:1]:
            line, value = table.cells.index[row], people[name][row]
            raise ScenarioError(f"line {line}: {name} must be from {low:g} to {high:g}, not {value:g}.")
    for column in (column for column in NAMES if column in table.cells):
        people[column] = [name or None for name in table.cells[column]]
    return people.reindex(columns=list(SPELLINGS)), table.unknown


def _factor(table: Columns, name: str) -> float:
    unit = table.units.get(name)
    if unit and unit not in UNITS[name]:
        raise ScenarioError(f"{name} is in {unit!r}. Give it in {' or '.join(UNITS[name])}.")
    return UNITS[name][unit] if unit else 1.0
