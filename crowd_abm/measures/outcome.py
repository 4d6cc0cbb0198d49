"""How a run ended, and what became of each person."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from spaces.crowd.activities import ACTIVITY_NAMES
from spaces.kernels.jit import Array
from spaces.space import Space

NOT_EMPTIED = ("time_limit", "stuck", "incapacitated")  # the statuses of runs that ended with people left


def people_table(
    space: Space, crowds: list[str], models: list[str], profiles: Array, additions: Iterable[dict[str, dict[str, Any]]]
) -> pd.DataFrame:
    """Make a row for each person. `crowds` and `models` are names by crowd, and `profiles` by person.

    Each of the `additions` has more columns, under the name of the one that they come before, or under "" for the end.
    """
    floor_names, has_entered = np.array(space.atlas.floor_names, dtype=object), ~np.isnan(space.people["entry_time"])
    rows, (x, y), floors = space.people, space.last_positions().T, space.columns["first_floor"]
    exits = np.array([exit_.name for exit_ in space.places] + [None], dtype=object)
    activities = np.array(ACTIVITY_NAMES, object)
    own = {
        "id": np.arange(1, len(rows) + 1),
        "crowd": np.array(crowds, dtype=object)[rows["crowd"]],
        "model": np.array(models, dtype=object)[rows["crowd"]],
        "desired_speed": rows["desired_speed"],
        "radius": rows["radius"],
        "delay": space.columns["delay"],
        "due_time": space.columns["due_time"],
        "entry_time": rows["entry_time"],
        "exit_time": rows["exit_time"],
        "travel_time": rows["exit_time"] - rows["entry_time"],
        "exit": exits[np.where(np.isnan(rows["exit_time"]), -1, rows["target"])],
        "distance": rows["walked"],
        "x": x,
        "y": y,
        "floor": floor_names[floors],
        "last_floor": floor_names[np.where(has_entered, space.floors_of(np.arange(len(rows))), floors)],
        "profile": np.where(pd.isna(profiles), np.nan, profiles),
        "shoulder_width": 2 * rows["half_width"],
        "activity": np.where(has_entered & np.isnan(rows["exit_time"]), activities[rows["activity"]], np.nan),
    }
    table, additions = dict[str, Any](), list(additions)
    for name in [*own, ""]:
        for addition in additions:
            table |= addition.get(name, {})
        table |= {name: own[name]} if name else {}
    return pd.DataFrame(table)
