"""A check's findings, drawn on the plan."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import matplotlib
import numpy as np
import shapely
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from crowd_abm.findings import Finding
from crowd_abm.report.plan_drawing import STYLE, PlanDrawing, as_data_url, colour
from crowd_abm.report.templates import write_page
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError
from spaces.kernels.geometry import edges, parts

INKS = {True: "#cf222e", False: "#bf6a02"}  # for errors and warnings


def write_check(path: Path, title: str, setup: Scenario | None, findings: Sequence[Finding]) -> None:
    picture = None
    with matplotlib.rc_context(STYLE), suppress(ScenarioError):  # a floor at fault is among the findings
        picture = setup and as_data_url(_drawn(setup, findings))
    write_page(path, "check", title=f"Check of {title}", picture=picture, findings=findings, inks=INKS)


def _drawn(setup: Scenario, findings: Sequence[Finding]) -> Figure:
    plan = PlanDrawing.of(setup)
    shapes = {number: f for number, f in enumerate(findings, 1) if f.shape is not None and not f.shape.is_empty}
    figure, axes, ground = plan.draw(including=[finding.shape for finding in shapes.values()])
    for crowd in setup.crowds:
        if crowd.people:
            axes.plot(*crowd.people.points.T, ".", color=colour(0), ms=3, rasterized=True)
        elif crowd.area:
            area = patch_from_polygon(crowd.area.geometry, facecolor=colour(0), alpha=0.15, linewidth=0)
            axes.add_patch(area).set_clip_path(ground)
    for number, finding in shapes.items():
        ink, pieces = INKS[finding.is_error], shapely.get_parts(finding.shape)
        for polygon in parts(finding.shape, shapely.Polygon):
            axes.add_patch(patch_from_polygon(shapely.orient_polygons(polygon), color=ink, alpha=0.35, zorder=5))
        for line in parts(finding.shape, shapely.LineString):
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
