"""ISO 20414's tests of walking in smoke and of incapacitation. The expected values are the laws', worked by hand."""

import numpy as np
import pandas as pd
from shapely import LineString, box

from crowd_abm.experiments.papers.experiment import listed
from crowd_abm.experiments.realism.standards.standard import TIME, Standard, one_person
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario

TOLERANCE = 0.02
SLOWINGS = {0.5: 1.042, 1.0: 1.088, 3.0: 1.320, 7.5: 2.535, 10.0: 5.191}  # by the extinction in 1/m
SECONDS_LEFT = {(2, 1000, 15): 982, (0, 0, 12): 1666, (0, 1000, 21): 1693, (3.43, 1000, 21): 847}
"""By the CO2 in per cent, the CO in ppm and the O2 in per cent."""


def smoky_corridors() -> dict[float, Scenario]:
    corridor = box(-1, 0, 100, 2)
    tables = {"floor": {"walkable": corridor}, "exits": [{"shape": LineString([(100, 0), (100, 2)])}]}
    tables |= {"crowds": [one_person(0, 1, 1.25)], "run": {"duration": 1500}}
    return {
        k: Scenario.from_dict(tables | {"hazards": [{"area": corridor, "extinction": k}]}) for k in (0.0, *SLOWINGS)
    }


def judge_slowing(runs: pd.DataFrame) -> tuple[str, bool]:
    rises = (runs[TIME] / runs[TIME].iloc[0]).iloc[1:]
    return f"{listed(rises, 3)} times as long", _agree(rises, list(SLOWINGS.values()))


def rooms_of_gas() -> dict[str, Scenario]:
    room = box(0, 0, 10, 10)
    tables = {"floor": {"walkable": room}, "exits": [{"shape": LineString([(10, 4), (10, 5)])}]}
    tables |= {"crowds": [one_person(5, 5, 1.25) | {"delay": 5000}], "run": {"duration": 4000}}
    airs = [dict(zip(("co2", "co", "o2"), own, strict=True)) for own in SECONDS_LEFT]
    return {str(air): Scenario.from_dict(tables | {"hazards": [{"area": room} | air]}) for air in airs}


def collapse(model: CrowdModel) -> dict[str, float]:
    model.run_model()
    return {"collapse": float(model.people()["incapacitated_time"][0])}


def judge_collapse(runs: pd.DataFrame) -> tuple[str, bool]:
    return f"{listed(runs['collapse'], 0)} s", _agree(runs["collapse"], list(SECONDS_LEFT.values()))


def _agree(found: pd.Series, expected: list[float]) -> bool:
    return bool(np.allclose(found, expected, rtol=TOLERANCE, atol=0))


WITH_A_FIRE = [
    Standard(
        "ISO 18",
        "100 m in smoke of 0.5, 1, 3, 7.5 and 10 per metre, against clear air",
        f"within 2% of {listed(pd.Series(SLOWINGS), 3)}",
        smoky_corridors,
        judge_slowing,
    ),
    Standard(
        "ISO 19",
        "Standing in four mixes of CO2, CO and O2 until incapacitated",
        f"within 2% of {listed(pd.Series(list(SECONDS_LEFT.values())), 0)} s",
        rooms_of_gas,
        judge_collapse,
        collapse,
        seeds=1,
        status="incapacitated",
    ),
]
