"""The data behind the report's animation."""

import base64
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from crowd_abm.assembly.site import Site
from crowd_abm.document.storeys import Unfolded
from crowd_abm.features.kinds import UNKNOWN_SMOKE, SmokeFilm
from crowd_abm.features.registry import FEATURES
from crowd_abm.report.plan_drawing import COLOURS, EXIT, FURNITURE, SOLID, STEPS_FILL, STEPS_INK, WALL, PlanDrawing
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.geometry import edges, parts
from spaces.kernels.jit import Array

STEPS = 2**16 - 1  # positions are rounded to this many steps along the plan's longer side
TURN_STEPS = 64  # and headings to this many in a full turn
SMOKE_BYTES, MOST_SMOKE_SHOTS = 1_500_000, 200
SMOKE_COLOURS = np.array(
    [(58, 52, 48, 0.72 * level) for level in range(UNKNOWN_SMOKE)] + [(130, 80, 223, 28)], np.uint8
)
"""Red, green, blue and opacity, by how thick the smoke looks."""


def film(
    plans: list[PlanDrawing], positions: pd.DataFrame, every_frame: int, fps: float, people: pd.DataFrame
) -> dict[str, Any]:
    """All that player.js draws, in metres from the plans' corner. `people` has sizes and `colour` by id."""
    bounds = _bounds(plans)
    corner, size = bounds[:2], bounds[2:] - bounds[:2]
    ids, person = np.unique(positions["id"], return_inverse=True)
    shots, metres_a_step = positions["frame"].to_numpy() // every_frame, size.max() / STEPS
    floors = pd.Index([plan.name for plan in plans]).get_indexer(positions.get("floor", []))
    return {
        "size": size.tolist(),
        "period": plans[0].period,
        "floors": [_scenery(plan, corner) for plan in plans],
        "palette": {"groups": COLOURS, "wall": WALL, "solid": SOLID, "exit": EXIT, "steps": [STEPS_FILL, STEPS_INK]},
        "interval": every_frame / fps,
        "first": shots.searchsorted(np.arange(shots.max() + 2)).tolist(),
        "metresAStep": metres_a_step,
        "person": _packed(person),
        "x": _packed((positions["x"].to_numpy() - corner[0]) / metres_a_step),
        "y": _packed((positions["y"].to_numpy() - corner[1]) / metres_a_step),
        "floor": _packed(floors),
        "radius": people["radius"][ids].tolist(),
        "halfWidth": (people["shoulder_width"][ids] / 2).tolist(),
        "radiansAStep": math.tau / TURN_STEPS,
        "heading": _packed(np.round(positions["heading"].to_numpy() / math.tau * TURN_STEPS) % TURN_STEPS),
        "colour": (people["colour"][ids] % len(COLOURS)).tolist(),
    }


def smoke_of(scenario: Scenario) -> SmokeFilm | None:
    setup = Unfolded(scenario).tables
    films = (feature.smoke_in(setup, lambda: Site(scenario).atlas) for feature in FEATURES)
    return next(filter(None, films), None)


def smoke_shots(smoke: SmokeFilm | None, plans: list[PlanDrawing], end: float) -> dict[str, Any] | None:
    """Give player.js as many pictures of the smoke as there is room for."""
    if smoke is None:
        return None
    (_, rows, columns), (west, south) = (first := smoke.at(0.0)).shape, _bounds(plans)[:2]
    interval = math.ceil(max(1.0, end) / np.clip(SMOKE_BYTES // first.size, 1, MOST_SMOKE_SHOTS))
    shots = np.array([smoke.at(time) for time in np.arange(0.0, end + 1e-9, interval)])
    return {
        "extent": np.subtract(smoke.extent, (west, west, south, south)).tolist(),
        "interval": interval,
        "rows": rows,
        "columns": columns,
        "cells": base64.b64encode(shots.tobytes()).decode(),
        "colours": SMOKE_COLOURS.tolist(),
    }


def _bounds(plans: list[PlanDrawing]) -> Array:
    return shapely.total_bounds([own for plan in plans for own in (plan.floor, *(c.outline for c in plan.connectors))])


def _scenery(plan: PlanDrawing, corner: Array) -> dict[str, Any]:
    def local(lines: Iterable[Array]) -> list:
        return [(line - corner).round(3).tolist() for line in lines]

    def rings(area: shapely.Geometry) -> list:
        return local(map(shapely.get_coordinates, shapely.get_rings(parts(area, shapely.Polygon))))

    return {
        "name": plan.name,
        "rings": rings(plan.floor),
        "exits": [line for shape in plan.exits.values() for line in local(edges(shape))],
        "stairs": [ring for mark in plan.connectors for ring in rings(mark.area)],
        "steps": [line for mark in plan.connectors for line in local([*edges(mark.outline), *mark.treads, *mark.sign])]
        + [line for key in FURNITURE for _, shape in plan.marks.get(key, ()) for line in local(edges(shape))],
    }


def _packed(values: Array) -> str:
    return base64.b64encode(np.rint(values).clip(0, STEPS).astype("<u2").tobytes()).decode()
