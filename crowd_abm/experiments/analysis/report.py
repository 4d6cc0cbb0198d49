"""The files of an analysis."""

import json
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.experiments.analysis.measuring import Analysis
from crowd_abm.report import pictures
from crowd_abm.report.page import MOST_TRACKS
from crowd_abm.report.plan_drawing import PlanDrawing, colour
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.templates import write_page
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.saving import save_text
from spaces.errors import ResultsError

FILES = ("analysis.json", "analysis.csv", "analysis.html")
UNITS = {"start": "s", "end": "s", "flow": "1/s", "specific_flow": "1/(m s)", "density": "1/m²"}
UNITS |= {"voronoi_density": "1/m²", "speed": "m/s", "voronoi_speed": "m/s"}


def write_analysis(analysis: Analysis, name: str, out: Path, overwrite: bool) -> None:
    figures, table, page = (out / file for file in FILES)
    if not overwrite and any(path.exists() for path in (figures, table, page)):
        raise ResultsError(f"{out} already holds an analysis. Choose another folder, or pass --overwrite.")
    shapes = {"area": analysis.area.wkt, "line": analysis.line.wkt, "notes": analysis.notes}
    save_text(figures, json.dumps(analysis.figures | shapes, indent=2) + "\n")
    write_csv(analysis.series, table)
    series, ids = analysis.series, analysis.positions["id"].unique()
    plan = PlanDrawing(
        analysis.floor, {}, 0.0, {"gates": [("line", analysis.line)], "zones": [("area", analysis.area)]}
    )
    shown = analysis.positions[analysis.positions["id"].isin(ids[:: len(ids) // MOST_TRACKS + 1])]
    smooth = series.interpolate(limit_area="inside")
    with matplotlib.rc_context(STYLE):
        charts = {
            "Fundamental diagram": _diagram(series),
            "Crossings of the line": pictures.over_time(series, {"crossings": ""}, "people"),
            "Density": pictures.over_time(smooth, {"density": "classic", "voronoi_density": "Voronoi"}, "people/m²"),
            "Speed": pictures.over_time(smooth, {"speed": "mean", "voronoi_speed": "Voronoi"}, "m/s"),
        }
        tracks = as_data_url(pictures.tracks(plan, shown, pd.Series("", ids), [""]))
    urls = {title: as_data_url(chart) for title, chart in charts.items()}
    write_page(page, "analysis", title=f"Analysis: {name}", analysis=analysis, units=UNITS, charts=urls, tracks=tracks)


def _diagram(series: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(4.8, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="people/m²", ylabel="m/s")
    for index, prefix in enumerate(("", "voronoi_")):
        points = series[f"{prefix}density"], series[f"{prefix}speed"]
        axes.plot(*points, ".", color=colour(index), alpha=0.35, markersize=4, rasterized=True)
    densities = np.linspace(0.05, 5.4, 80)
    axes.plot(densities, pictures.weidmann(densities), color=colour(2))
    axes.set(xlim=(0, None), ylim=(0, None))
    pictures.legend(axes, ["classic", "Voronoi", "Weidmann"])
    return figure
