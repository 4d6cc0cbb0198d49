"""Learn the Markov model's matrices from the speeds in recordings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from agents.walking.manners.conduct import STEP_LAG
from agents.walking.markov.chain import SPEEDS, STATES
from agents.walking.markov.parameters import MarkovParameters
from crowd_abm.experiments.learning.errors import Example
from crowd_abm.experiments.learning.hidden_chain import MATRICES, Steps, estimate
from crowd_abm.experiments.learning.study import Lore, Study
from crowd_abm.experiments.replicas.stage import Stage
from crowd_abm.scenario.scenario import Scenario

MOST_STEPS = 60_000  # of one recording
FEWEST_STRIDES, WIDEST_INTERVAL = 30, 0.4  # a row with less, or with a wider one, is left as it was
BLURRED = (
    "This preset blurs the states' speeds, so the matrices' intervals are too narrow: an entry may be off by 0.1. "
    "The preset paper shows the states plainly."
)


def learn_pace(study: Study, lore: Lore) -> Lore:
    parameters, tables = MarkovParameters(**lore.parameters), []
    stride = max(parameters.stride_time, parameters.time_step)
    for number, (name, example) in enumerate(study.examples.items()):
        study.tell("speeds", number, len(study.examples) + 1)
        if example.tracks.fps * stride < 0.95:
            reason = f"its frames are farther apart than a stride, which takes {stride:g} s, and would blur the states"
            lore = lore.having_learned({}, [f"the matrices, from {name}: {reason}."])
        else:
            tables.append(_steps_in(example, study.scenario(name, lore.settings), parameters).assign(recording=number))
    if not sum(map(len, tables)):
        return lore.having_learned({}, [f"{', '.join(MATRICES)}: there are no steps to go by."])
    study.tell("speeds", len(study.examples), len(study.examples) + 1)
    table, spread = estimate(Steps.of(pd.concat(tables)), parameters)
    table["matrix"] = np.array(MATRICES)[table["matrix"]]
    rows = table.assign(width=table["high"] - table["low"]).groupby(["matrix", "from"], sort=False)
    is_known = (rows["strides"].transform("first") >= FEWEST_STRIDES) & (
        rows["width"].transform("max") < WIDEST_INTERVAL
    )
    table["before"] = np.ravel([lore.parameters[name] for name in MATRICES])
    table["learned"] = np.where(is_known, _rounded(table["estimate"].to_numpy()), table["before"])
    matrices = dict(zip(MATRICES, table["learned"].to_numpy().reshape(3, 4, 4).tolist(), strict=True))
    unknown = [
        f"{name}, from {', '.join(own['from'].unique())}: people are seen too seldom in that state at that density."
        for name, own in table[~is_known].groupby("matrix", sort=False)
    ]
    values = matrices | {"speed_spread": round(spread, 2)} if is_known.any() else {}
    doubts = [BLURRED] * bool(values and (parameters.pace_contrast < 1 or parameters.reaction_time))
    return replace(lore.having_learned(values, unknown), matrices=table.assign(determined=is_known), doubts=doubts)


def _steps_in(example: Example, setup: Scenario, parameters: MarkovParameters) -> pd.DataFrame:
    """List each step's speed, with the matrix that held and whether anything was in the way, as the model sees it."""
    tracks, step = example.tracks, parameters.time_step
    times = np.arange(0, tracks.ends.max() - step / 2, step)
    times = times[np.cumsum([len(tracks.in_view(time)) for time in times]) <= MOST_STEPS]
    stage, stride, tables = Stage(example.replica, setup, times), max(parameters.stride_time, step), []
    reacted = min(1.0, step / (parameters.reaction_time + (1 - STEP_LAG) * step))
    for time, rows, people in stage.scenes(settled=False):
        minds, persons = stage.brain.minds_of(rows), stage.space.people[rows]
        speed = np.linalg.norm(tracks.positions(people, time + step) - tracks.positions(people, time), axis=1) / step
        lag = np.where(minds["conduct"]["room"] < np.inf, (1 / reacted - 1) * (speed - persons["intended_speed"]), 0)
        scale = persons["desired_speed"] / stage.brain.chain.tables["free_speed"]
        scale = scale if parameters.scale_to_desired_speed else np.ones(len(rows))
        limit = np.minimum(minds["run"] / stride, minds["conduct"]["following_speed"])
        is_hindered = (limit < SPEEDS.max() * scale) | (minds["nearest"] >= 0)
        matrix = np.searchsorted(stage.brain.chain.thresholds, minds["density"], "right")
        tables.append(np.c_[people, np.full(len(rows), round(time / step)), (speed + lag) / scale, matrix, is_hindered])
    table = pd.DataFrame(np.concatenate(tables), columns=["person", "step", "speed", "matrix", "is_hindered"]).dropna()
    return table[~example.is_held_out[table["person"].astype(int)]]


def _rounded(entries: np.ndarray) -> np.ndarray:
    """Round to three places, so that each row still adds up to 1."""
    rows = entries.reshape(-1, len(STATES)).round(3)
    rows[np.arange(len(rows)), rows.argmax(axis=1)] += 1 - rows.sum(axis=1)
    return rows.round(3).ravel()
