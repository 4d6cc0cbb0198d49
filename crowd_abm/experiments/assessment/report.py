"""An assessment as a page to hand in."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from crowd_abm.experiments.assessment.percentile import times_of
from crowd_abm.experiments.assessment.travel import FloorTravel
from crowd_abm.experiments.assessment.verdict import title_of
from crowd_abm.experiments.sweeps.cases import Row
from crowd_abm.report.plan_drawing import PlanDrawing, colour, shortened
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.sections.assumptions import all_inputs, assumptions
from crowd_abm.report.sections.first_page import first_page
from crowd_abm.report.templates import write_page
from crowd_abm.report.words import is_evacuation
from crowd_abm.scenario.scenario import Scenario

MOST_MAPS = 8
PATH_INK = "#cf222e"


def write_assessment(
    path: Path, setup: Scenario, figures: dict[str, Any], travels: list[FloorTravel], rows: Sequence[list[Row]]
) -> None:
    plans, cases = PlanDrawing.of_each_floor(setup), figures["cases"]
    farthest = max(travels, key=lambda floor: floor.longest or 0.0)
    mapped = sorted(travels, key=lambda floor: (floor is not farthest, floor.name not in farthest.path))[:MOST_MAPS]
    if len(travels) > MOST_MAPS:  # the storeys of a tower look alike
        mapped = [travels[0], farthest]
    with matplotlib.rc_context(STYLE):
        first = first_page(
            setup,
            plans,
            cases[0]["costliest_places"],
            figures["people"],
            min(case["runs"] for case in cases),
            lambda _, figure: as_data_url(figure),
        )
        maps = {
            floor.name: as_data_url(_travel_map(plan, floor, farthest))
            for plan, floor in reversed(list(zip(plans, travels, strict=True)))
            if any(floor is own for own in mapped)
        }
        chart = as_data_url(_times_chart(cases, rows, figures["limits"]["limit"]))
    write_page(
        path,
        "assessment",
        title=f"Assessment of {setup.name}",
        scenario=setup,
        is_evacuation=is_evacuation(setup),
        figures=figures,
        cases=[case | {"title": title_of(case)} for case in cases],
        first=first,
        maps=maps,
        chart=chart,
        assumed=assumptions(setup),
        inputs=all_inputs(setup),
        endless=math.inf,
    )


def _travel_map(plan: PlanDrawing, floor: FloorTravel, farthest: FloorTravel) -> Figure:
    """Draw a floor's distances and its own longest walk, and in dashes the building's where that passes through."""
    grid = np.ma.masked_invalid(floor.grid)
    figure = plan.map(grid, floor.extent, "metres to the nearest exit", cmap="YlGnBu", vmin=0, alpha=0.6)
    axes = figure.axes[0]
    if not floor.one_way_area.is_empty:
        area = shapely.orient_polygons(floor.one_way_area)
        axes.add_patch(patch_from_polygon(area, fill=False, hatch="//", edgecolor="#00000055", linewidth=0, zorder=2))
    for line in farthest.path.get(floor.name, []) if farthest is not floor else []:
        axes.plot(*line.T, color=PATH_INK, linewidth=1.2, linestyle="--", zorder=6)
    for number, line in enumerate(floor.path.get(floor.name, [])):
        axes.plot(*line.T, color=PATH_INK, linewidth=2, marker="o" * (not number), markevery=[0], zorder=6)
    return figure


def _times_chart(cases: list[dict[str, Any]], rows: Sequence[list[Row]], limit: float | None) -> Figure:
    figure = Figure(figsize=(9, 1.0 + 0.3 * len(cases)), layout="constrained")
    axes = figure.add_subplot(xlabel="time (s)")
    for number, (case, own) in enumerate(zip(cases, rows, strict=True)):
        times = [time for time in times_of(own) if time < math.inf]
        axes.plot(times, [number] * len(times), "o", color=colour(0), alpha=0.35, markersize=5, markeredgewidth=0)
        axes.plot([case["p95"]], [number], "|", color="black", markersize=14, markeredgewidth=2)
        if left := len(own) - len(times):
            place: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "va": "center", "color": PATH_INK}
            axes.annotate(f"{left} of {len(own)} runs did not empty", (0.01, number), **place)
    if limit is not None:
        axes.axvline(limit, color=PATH_INK, linestyle="--")
    names = [shortened(case["discounted"]) + " lost" if case["discounted"] else "as drawn" for case in cases]
    axes.set_yticks(range(len(cases)), names)
    axes.set(xlim=(0, 1.05 * axes.get_xlim()[1]), ylim=(len(cases) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.25)
    return figure
