"""A check's findings, drawn on the plan."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import matplotlib
import numpy as np
import shapely
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from crowd_abm.document.storeys import Unfolded
from crowd_abm.features.registry import FEATURES
from crowd_abm.findings import Finding
from crowd_abm.report.plan_drawing import PlanDrawing, colour
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.templates import write_page
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError
from spaces.kernels.geometry import edges, parts

INKS = {True: "#cf222e", False: "#bf6a02"}  # for errors and warnings
OUTLINE = "#8250df"


def write_check(
    path: Path, title: str, setup: Scenario | None, findings: Sequence[Finding], account: Sequence[str] = ()
) -> None:
    pictures = {}
    with matplotlib.rc_context(STYLE), suppress(ScenarioError):  # a floor at fault is among the findings
        if setup:
            unfolded = Unfolded(setup)
            origins = unfolded.origins["floors"]
            for number, plan in enumerate(PlanDrawing.of_each_floor(setup)):
                # Of a floor that repeats, the middle storeys look alike.
                is_middling = origins[max(0, number - 2) : number + 2].count(origins[number]) == 4
                if not is_middling or any(f.on_floors and next(iter(f.on_floors)) == plan.name for f in findings):
                    pictures[plan.name] = as_data_url(_drawn(plan, unfolded.tables, number, findings))
    write_page(
        path, "check", title=f"Check of {title}", pictures=pictures, findings=findings, account=account, inks=INKS
    )


def _drawn(plan: PlanDrawing, setup: Scenario, floor: int, findings: Sequence[Finding]) -> Figure:
    shapes = {number: shape for number, f in enumerate(findings, 1) if (shape := f.shape_on(plan.name))}
    outlines = {name: own for f in FEATURES for name, own in f.drawn_by_check(setup, setup.floors[floor]).items()}
    figure, axes, ground = plan.draw(including=[*shapes.values(), *outlines.values()])
    for name, outline in outlines.items():
        axes.plot(*edges(outline).T, color=OUTLINE, linewidth=2, linestyle=":", zorder=5)
        axes.annotate(
            name, outline.bounds[2:], (-4, -4), textcoords="offset points", color=OUTLINE, ha="right", va="top"
        )
    for crowd in (crowd for crowd in setup.crowds if crowd.floor == plan.name):
        if crowd.people:
            axes.plot(*crowd.people.points.T, ".", color=colour(0), ms=3, rasterized=True)
        elif crowd.area and crowd.count:
            area = patch_from_polygon(crowd.area.geometry, facecolor=colour(0), alpha=0.15, linewidth=0)
            axes.add_patch(area).set_clip_path(ground)
    for number, shape in shapes.items():
        ink, pieces = INKS[findings[number - 1].is_error], shapely.get_parts(shape)
        for polygon in parts(shape, shapely.Polygon):
            axes.add_patch(patch_from_polygon(shapely.orient_polygons(polygon), color=ink, alpha=0.35, zorder=5))
        for line in parts(shape, shapely.LineString):
            axes.plot(*edges(line).T, color=ink, linewidth=2, zorder=5)
        small = pieces[shapely.length(pieces) < max(plan.size) / 30]
        axes.plot(*shapely.get_coordinates(shapely.centroid(small)).T, "o", color=ink, mfc="none", ms=9, zorder=5)
        axes.annotate(
            str(number),
            pieces[np.argmax(shapely.length(pieces))].representative_point().coords[0],
            xytext=(14, 14),
            textcoords="offset points",
            color="white",
            fontweight="bold",
            bbox={"boxstyle": "circle", "color": ink},
            arrowprops={"arrowstyle": "-", "color": ink},
            zorder=6,
        )
    return figure
