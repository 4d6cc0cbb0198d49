"""The data behind the report's animation."""

import base64
from typing import Any

import numpy as np
import pandas as pd
import shapely

from crowd_abm.report.plan_drawing import COLOURS, EXIT, SOLID, WALL, PlanDrawing
from spaces.kernels.geometry import edges, parts
from spaces.kernels.jit import Array

STEPS = 2**16 - 1  # positions are rounded to this many steps along the plan's longer side


def film(
    plan: PlanDrawing, positions: pd.DataFrame, every_frame: int, fps: float, people: pd.DataFrame
) -> dict[str, Any]:
    """All that player.js draws, in metres from the plan's corner. `people` has `radius` and `colour` by id."""
    corner, metres_a_step = np.array(plan.floor.bounds[:2]), max(plan.size) / STEPS
    ids, person = np.unique(positions["id"], return_inverse=True)
    shots = positions["frame"].to_numpy() // every_frame
    rings = shapely.get_rings(parts(plan.floor, shapely.Polygon))

    def local(points: Array) -> list:
        return (points - corner).round(3).tolist()

    return {
        "size": plan.size,
        "period": plan.period,
        "rings": [local(shapely.get_coordinates(ring)) for ring in rings],
        "exits": [line for shape in plan.exits.values() for line in local(edges(shape))],
        "palette": {"groups": COLOURS, "wall": WALL, "solid": SOLID, "exit": EXIT},
        "interval": every_frame / fps,
        "first": shots.searchsorted(np.arange(shots.max() + 2)).tolist(),
        "metresAStep": metres_a_step,
        "person": _packed(person),
        "x": _packed((positions["x"].to_numpy() - corner[0]) / metres_a_step),
        "y": _packed((positions["y"].to_numpy() - corner[1]) / metres_a_step),
        "radius": people["radius"][ids].tolist(),
        "colour": (people["colour"][ids] % len(COLOURS)).tolist(),
    }


def _packed(values: Array) -> str:
    return base64.b64encode(np.rint(values).clip(0, STEPS).astype("<u2").tobytes()).decode()
