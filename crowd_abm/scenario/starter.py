"""A scenario to start from, made from a floor plan."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import tomli_w

from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.notes import note, noting
from crowd_abm.inputs.plans import FloorPlan, Named, read_plan
from crowd_abm.inputs.text import read_bytes
from crowd_abm.inputs.wkt import to_wkt
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.geometry import edges, parts

DENSITY = 0.5  # people/m2 in a crowd's area
MOST_GUESSED = 500  # people on a plan that has no crowd areas
DOOR = 1.2  # m; the width of an exit that had to be guessed
ROOM = 0.25  # m to every wall, for someone who stands before it
DIGITS = 6


def scenario_from_plan(
    path: str | Path, *, layers: Mapping[str, str | Sequence[str]] | None = None, unit: str | None = None
) -> Scenario:
    """Read a DXF, GeoJSON or WKT plan. What had to be repaired or guessed is in the scenario's `notes`.

    Args:
        layers: by role (floor, obstacles, walls, exits, crowds), the names or patterns of its layers.
        unit: m, cm, mm, in or ft, in place of the drawing's own.
    """
    return understood(Path(path), layers, unit)[0]


def understood(
    path: Path, layers: Mapping[str, str | Sequence[str]] | None, unit: str | None
) -> tuple[Scenario, list[Finding]]:
    """The scenario, and what was assumed on the way as findings to draw."""
    with noting() as notes:
        plan = read_plan(read_bytes(path), path.name, layers, unit)
        data = plan_data(plan, path.stem)
        data["exits"] = data["exits"] or [_guessed_exit(plan)]
        data["crowds"] = data["crowds"] or [_guessed_crowd(plan.floor)]
    findings = [warning(Kind.ASSUMED, "", text) for text in notes]
    if plan.shut:
        findings.insert(0, warning(Kind.ASSUMED, "", "These openings stay shut.", shapely.MultiLineString(plan.shut)))
    return Scenario.from_dict(data | {"notes": notes}), findings


def plan_data(plan: FloorPlan, name: str) -> dict[str, Any]:
    """Scenario data with just what is drawn."""
    west, south, east, north = plan.floor.bounds
    return {
        "version": 1,
        "name": name,
        "floor": {"walkable": to_wkt(plan.floor)},
        "exits": [{"name": name, "shape": to_wkt(shape, DIGITS)} for name, shape in _distinct(plan.exits, "exit")],
        "crowds": [
            {"name": name, "count": max(1, round(DENSITY * (area & plan.floor).area)), "area": to_wkt(area, DIGITS)}
            for name, area in _distinct(plan.crowds, "crowd")
        ],
        "run": {"duration": max(600, 100 * math.ceil((east - west + north - south) / 25))},
    }


def starter_text(setup: Scenario) -> str:
    """The scenario as a file to edit. Its notes become comments, so that they are not repeated on every run."""
    run = setup.run.model_dump(include={"model", "duration", "seed"})
    crowds = [crowd.model_dump(include={"name", "count", "area"}) for crowd in setup.crowds]
    remarks = ["A crowd-abm scenario, in metres and seconds. `crowd-abm check` draws it.", *setup.notes]
    blocks = ["".join(f"# {''.join(filter(str.isprintable, remark))}\n" for remark in remarks)]
    blocks += [tomli_w.dumps({"version": setup.version, "name": setup.name}), tomli_w.dumps({"run": run})]
    blocks += [f"[[exits]]\n{tomli_w.dumps(exit_.model_dump(exclude_none=True))}" for exit_ in setup.exits]
    blocks += [f"# The counts are guesses, of at most {DENSITY} people/m2. Set your own.\n"]
    blocks += [f"[[crowds]]\n{tomli_w.dumps(crowd)}" for crowd in crowds]
    return "\n".join([*blocks, tomli_w.dumps(setup.model_dump(include={"floor": {"walkable"}}))])


def _distinct(places: Named, noun: str) -> Named:
    named: dict[str, shapely.Geometry] = {}
    for number, (name, shape) in enumerate(places, 1):
        name = "".join(filter(str.isprintable, name)).strip()[:150] or f"{noun} {number}"
        while name in named:
            name += f" {number}"
        named[name] = shape
    return list(named.items())


def _guessed_exit(plan: FloorPlan) -> dict[str, Any]:
    walls = edges(max(parts(plan.floor, shapely.Polygon), key=shapely.area).exterior)
    # The outline of a drawn floor can run on into the cavities of its walls, where nobody gets.
    middles = shapely.points(walls.mean(axis=1))
    fit = shapely.dwithin(plan.floor.buffer(-ROOM), middles, 1.1 * ROOM)
    fit &= ~shapely.dwithin(shapely.MultiLineString(plan.shut), middles, ROOM)
    walls = walls[fit] if fit.any() else walls
    lengths = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
    start, end = walls[lengths.argmax()]
    middle, half = (start + end) / 2, (end - start) / lengths.max() * DOOR / 2
    note("the plan has no exit, so one was put in the middle of its longest outer wall. Move it to a real door.")
    return {"name": "guessed", "shape": to_wkt(shapely.LineString([middle - half, middle + half]), DIGITS)}


def _guessed_crowd(floor: shapely.Geometry) -> dict[str, Any]:
    count = max(1, min(MOST_GUESSED, round(DENSITY * floor.area / 2)))
    note(f"the plan has no crowd area, so {count} people were spread over the whole floor.")
    return {"name": "everyone", "count": count, "area": to_wkt(floor.envelope)}
