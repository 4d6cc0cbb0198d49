"""How a run ended, and what became of each person."""

import numpy as np
import pandas as pd

from agents.choice.gates import TEMPERAMENTS
from agents.journeys.journeys import Journeys
from spaces.crowd.people import NO_GROUP
from spaces.kernels.jit import Array
from spaces.space import Space

NOT_EMPTIED = ("time_limit", "stuck")  # the statuses of runs that ended with people left


def people_table(
    space: Space,
    journeys: Journeys,
    crowds: list[str],
    models: list[str],
    due_times: Array,
    floors: Array,
    profiles: Array,
    groups: Array,
) -> pd.DataFrame:
    """`crowds` and `models` are names, by crowd. The arrays are by person, with the number of their first floor."""
    floor_names, has_entered = np.array(space.atlas.floor_names, dtype=object), ~np.isnan(space.people["entry_time"])
    rows, (x, y) = space.people, space.last_positions().T
    exits = np.array([exit_.name for exit_ in space.places] + [None], dtype=object)
    return pd.DataFrame(
        {
            "id": np.arange(1, len(rows) + 1),
            "crowd": np.array(crowds, dtype=object)[rows["crowd"]],
            "model": np.array(models, dtype=object)[rows["crowd"]],
            "desired_speed": rows["desired_speed"],
            "radius": rows["radius"],
            "temperament": np.array(list(TEMPERAMENTS), dtype=object)[journeys.temperaments],
            "delay": journeys.delays,
            "due_time": due_times,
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
            "group": pd.arrays.IntegerArray(groups.astype(np.int64) + 1, groups == NO_GROUP),
            "refuge": np.where(np.isnan(journeys.refuge_times), np.nan, exits[rows["target"]]),
            "refuge_time": journeys.refuge_times,
            "shoulder_width": 2 * rows["half_width"],
        }
    )
