"""The report's maps of ASET, RSET and their margin, and the way of the person who was worst off."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from scipy import ndimage
from shapely.plotting import patch_from_polygon

from crowd_abm.features.fire.tenability import NOT_REACHED, UNKNOWN
from spaces.kernels.geometry import areas_of
from spaces.kernels.jit import Array

UNKNOWN_INK, SAFE_INK = "#c9b6f2", "#d9f0d3"
FEW_FLOORS = 4  # of more, those are left out on which the fire does nothing
INKS = {"dose": "#D55E00", "heat_dose": "#E69F00", "visibility": "#0072B2"}


def draw(results: Any, plans: Sequence[Any]) -> Iterator[tuple[str, Figure]]:
    fire, table = results.summary()["fire"], results.tenability()
    latest, widest = max(1.0, table["rset"].max()), max(1.0, np.nan_to_num(table["margin"].abs().max()))
    scales = {
        "aset": {"cmap": "inferno", "vmin": 0, "vmax": min(4 * latest, np.fmax(table["aset"].max(), latest))},
        "rset": {"cmap": "viridis_r", "vmin": 0, "vmax": latest},
        "margin": {"cmap": "RdYlBu", "norm": TwoSlopeNorm(0, -(span := min(widest, latest)), span)},
    }
    for plan in plans:
        own = table[table["floor"] == plan.name]
        if len(own) and (len(plans) <= FEW_FLOORS or (own["limit"] != NOT_REACHED).any()):
            for column, scale in scales.items():
                yield f"{column} {plan.name}", _map(plan, own, column, fire, scale)
    if worst := fire["worst_off"]:
        yield "worst-off course", _course(worst["course"])
        track = results.trajectories(person=worst["id"]) if results.fps else pd.DataFrame()
        for plan in plans if len(track) > 1 else ():
            if len(own := track[track["floor"] == plan.name] if len(plans) > 1 else track) > 1:
                yield f"worst-off way {plan.name}", _way(plan, own, worst["course"])


def _map(plan: Any, squares: pd.DataFrame, column: str, fire: dict[str, Any], scale: dict[str, Any]) -> Figure:
    size, values = fire["square_size"], squares[column]
    order = values.sort_values(ascending=column == "rset", na_position="first").index  # the worst is drawn last
    grid, extent = _grid(squares.loc[order], values[order], size)
    figure = plan.map(grid, extent, f"{'margin' if column == 'margin' else column.upper()} (s)", **scale)
    axes = figure.axes[0]
    ground = shapely.orient_polygons(shapely.union_all([plan.floor, *(own.area for own in plan.connectors)]))
    axes.images[0].set_clip_path(outline := patch_from_polygon(areas_of(ground), transform=axes.transData))
    if column != "rset":
        is_shown = values.isna() & (squares["rset"].notna() | (column == "aset"))
        kinds = squares["limit"].map({NOT_REACHED: 0.0, UNKNOWN: 1.0}).where(is_shown)
        style = {"cmap": ListedColormap([SAFE_INK, UNKNOWN_INK]), "vmin": 0, "vmax": 1}
        plan.overlay(axes, outline, _grid(squares, kinds, size)[0], extent, **style)
    if column == "margin" and fire["floor"] == plan.name:
        axes.plot(fire["x"], fire["y"], "o", color="black", mfc="none", ms=14, mew=2, zorder=6)
    return figure


def _grid(squares: pd.DataFrame, values: pd.Series, size: float) -> tuple[Array, tuple[float, float, float, float]]:
    """Lay out squares' values. Those at the rim, which the table leaves out, take their neighbours'."""
    points = squares[["x", "y"]].to_numpy()
    corner = points.min(axis=0) - 1.5 * size
    column, row = ((points - corner) // size).astype(int).T
    grid, is_empty = (np.full((row.max() + 2, column.max() + 2), own) for own in (np.nan, True))
    grid[row, column], is_empty[row, column] = values, False
    away, nearest = ndimage.distance_transform_edt(is_empty, return_indices=True)
    west, south = corner
    return np.where(away < 1.5, grid[tuple(nearest)], np.nan), (
        west,
        west + grid.shape[1] * size,
        south,
        south + len(grid) * size,
    )


def _doses(course: dict[str, list]) -> Array:
    return np.fmax(*(np.array(course[name], float) for name in ("dose", "heat_dose")))


def _way(plan: Any, track: pd.DataFrame, course: dict[str, list]) -> Figure:
    """Colour a track by the greater of the two doses so far, or by the visibility if there is no dose."""
    figure, axes, _ = plan.draw()
    has_a_dose = np.nan_to_num(_doses(course)).max() > 0
    values = np.nan_to_num(_doses(course)) if has_a_dose else np.array(course["visibility"], float)
    points, steps = track[["x", "y"]].to_numpy(), np.diff(track["frame"])
    pieces, times = np.stack([points[:-1], points[1:]], axis=1)[steps == 1], track["time"][1:][steps == 1]
    colours = colormaps["plasma_r" if has_a_dose else "plasma"].with_extremes(bad=UNKNOWN_INK)
    lines = LineCollection(list(pieces), array=np.interp(times, course["time"], values), cmap=colours, zorder=5)
    lines.set(linewidth=3, capstyle="round", clim=(0, np.nanmax(values)))
    axes.add_collection(lines, autolim=False)
    axes.plot(*points[0], "o", color="black", mfc="white", ms=6, zorder=6)
    axes.plot(*points[-1], "x", color="black", ms=8, mew=2, zorder=6)
    label = "dose so far" if has_a_dose else "visibility (m)"
    figure.colorbar(lines, label=label, aspect=30 * min(1, plan.size[1] / plan.size[0] + 0.1))
    return figure


def _course(course: dict[str, list]) -> Figure:
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    doses, sight = figure.subplots(1, 2, sharex=True)
    for name, axes in {"dose": doses, "heat_dose": doses, "visibility": sight}.items():
        if not np.isnan(values := np.array(course[name], float)).all():
            axes.plot(course["time"], values, color=INKS[name], label={"dose": "gases"}.get(name, "heat"))
    for axes, label in ((doses, "dose"), (sight, "visibility (m)")):
        axes.set(xlabel="time (s)", ylabel=label, ylim=(0, None))
        if not axes.lines:
            axes.text(0.5, 0.5, "unknown", transform=axes.transAxes, ha="center")
    if doses.lines:
        doses.legend()
    return figure
