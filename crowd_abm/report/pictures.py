"""The still pictures of a run."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage
from scipy.spatial import KDTree

from crowd_abm.measures.service import LEVELS
from crowd_abm.report.plan_drawing import LEVEL_COLOURS, PlanDrawing, colour, shortened
from spaces.kernels.jit import Array

DENSITY_COLOURS = LinearSegmentedColormap.from_list("density", ["white", "#fdd27a", "#f0704a", "#a02a7a", "#1c1044"])
SMOOTHING = 0.5  # m; the standard deviation of the density map's kernel
SUSTAINED = 10.0  # s
MOST_MAP_CELLS = 600  # along the longer side
LETTERS_AN_INCH = 11
MOST_CHART_POINTS = 2000


def tracks(plan: PlanDrawing, positions: pd.DataFrame, group_of: pd.Series, groups: list[str]) -> Figure:
    """A line for each person in `positions`, in the colour of their group."""
    figure, axes, _ = plan.draw()
    ordered = positions.sort_values(["id", "frame"])
    ids, frames, points = ordered["id"].to_numpy(), ordered["frame"].to_numpy(), ordered[["x", "y"]].to_numpy()
    goes_on, steps = ids[1:] == ids[:-1], np.diff(frames)
    goes_on &= steps == steps[goes_on].min(initial=2**62)  # or they were on another floor in between
    goes_on &= abs(np.diff(points[:, 0])) <= (plan.period or np.inf) / 2
    starts = np.flatnonzero(np.append(True, ~goes_on))[: len(ids)]
    lines = np.split(points, starts)[1:]
    colours = [colour(groups.index(group)) for group in group_of[ids[starts]]]
    opacity = float(np.clip(8 / np.sqrt(len(lines) + 1), 0.25, 0.9))
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.7, alpha=opacity, rasterized=True), False)
    legend(axes, [] if plan.is_sketch else groups)
    return figure


def remaining(plan: PlanDrawing, people: pd.DataFrame) -> Figure:
    figure, axes, _ = plan.draw()
    inside = people[people["exit_time"].isna()]
    axes.plot(inside["x"], inside["y"], "o", color=colour(1), markersize=3.5, zorder=5, rasterized=True)
    return figure


def bottlenecks(plan: PlanDrawing, rows: list[dict[str, Any]], from_all_floors: bool = False) -> Figure:
    """Mark each in its place, with its number in the table. One that is on another floor is hollow, or left out."""
    figure, axes, _ = plan.draw()
    style = {"fontsize": 10 if from_all_floors else 7.5, "fontweight": "bold", "ha": "center", "va": "center"}
    for number, row in reversed(list(enumerate(rows, 1))):
        if (is_here := row.get("floor", plan.name) == plan.name) or from_all_floors:
            fill, ink = (colour(1), "white") if is_here else ("white", colour(1))
            badge = {"boxstyle": "circle,pad=0.25", "facecolor": fill, "edgecolor": ink}
            axes.text(row["x"], row["y"], str(number), style, color=ink, bbox=badge, zorder=6)
    return figure


def density_grid(
    plan: PlanDrawing, positions: pd.DataFrame, frames: float
) -> tuple[Array, tuple[float, float, float, float]]:
    """Mean people a square metre of floor, smoothed, by row and column; and the grid's extent."""
    x, y = _map_edges(plan)
    cell = x[1] - x[0]
    counts, _, _ = np.histogram2d(positions["y"], positions["x"], (y, x))
    walkable = shapely.contains_xy(plan.floor, *np.meshgrid(x[:-1] + cell / 2, y[:-1] + cell / 2))
    people, ground = (
        ndimage.gaussian_filter(layer.astype(float), max(1, SMOOTHING / cell), mode="constant")
        for layer in (counts, walkable)
    )
    return people / np.maximum(ground, 0.2) / (frames * cell**2), (x[0], x[-1], y[0], y[-1])


def density(plan: PlanDrawing, positions: pd.DataFrame, frames: float) -> Figure:
    return plan.map(*density_grid(plan, positions, frames), "people/m²", cmap=DENSITY_COLOURS, vmin=0)


def heat(plan: PlanDrawing, cells: pd.DataFrame) -> Figure:
    """Each point of the floor in the colour of the nearest cell."""
    x, y = _map_edges(plan)
    middles = np.stack(np.meshgrid((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2), axis=-1)
    _, nearest = KDTree(cells[["x", "y"]]).query(middles, distance_upper_bound=2.0)
    grid = np.append(cells["heat"], 0.0)[nearest]
    return plan.map(grid, (x[0], x[-1], y[0], y[-1]), "people/s", cmap=DENSITY_COLOURS, vmin=0)


def service(plan: PlanDrawing, cells: pd.DataFrame, size: float) -> Figure:
    """Each cell at the worst level that it was at, or beyond, for SUSTAINED seconds in all."""
    corner = np.array(plan.floor.bounds[:2])
    if len(cells):  # they are laid out from the corner of the whole building
        corner -= (corner - cells[["x", "y"]].to_numpy()[0] + size / 2 + 1e-6) % size - 1e-6
    columns, rows = np.ceil((plan.floor.bounds[2:] - corner) / size).astype(int)
    grid = np.zeros((rows, columns))
    column, row = ((cells[["x", "y"]].to_numpy() - corner) // size).astype(int).T
    at_least = cells[list(LEVELS[:0:-1])].cumsum(axis=1)
    grid[row, column] = (at_least >= SUSTAINED).sum(axis=1)
    extent = corner[0], corner[0] + columns * size, corner[1], corner[1] + rows * size
    colours = {"cmap": ListedColormap(LEVEL_COLOURS), "vmin": -0.5, "vmax": 5.5}
    figure = plan.map(grid, extent, "level of service", **colours)
    for scale in figure.axes[1:]:
        scale.set_yticks(range(len(LEVELS)), list(LEVELS))
    return figure


def _map_edges(plan: PlanDrawing) -> tuple[Array, Array]:
    west, south, east, north = plan.floor.bounds
    cell = max(0.1, max(plan.size) / MOST_MAP_CELLS)
    return np.arange(west, east + cell, cell), np.arange(south, north + cell, cell)


def over_time(series: pd.DataFrame, columns: dict[str, str], label: str) -> Figure:
    """Series against time. `columns` maps each column to its name in the legend."""
    figure = Figure(figsize=(4.8, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="time (s)", ylabel=label)
    shown = series.iloc[np.unique(np.linspace(0, len(series) - 1, MOST_CHART_POINTS).astype(int))]
    for index, column in enumerate(columns):
        axes.plot(shown["time"], shown[column], color=colour(index))
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.25)
    legend(axes, list(columns.values()))
    return figure


def legend(axes: Axes, names: list[str]) -> None:
    if 1 < len(names) <= 12:
        handles = [Line2D([], [], color=colour(index), linewidth=3) for index in range(len(names))]
        # Set afterwards, because Matplotlib drops a label that starts with an underscore.
        letters = LETTERS_AN_INCH * axes.figure.bbox.width / axes.figure.dpi
        columns = int(np.clip(letters // (max(len(shortened(name)) for name in names) + 6), 1, 3))
        legend = axes.legend(handles, ["-"] * len(names), loc="lower left", bbox_to_anchor=(0, 1.01), ncols=columns)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(shortened(name))


def weidmann(density: Array) -> Array:
    """Weidmann's (1993) speed in m/s at a density in people/m²."""
    return 1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4)))
