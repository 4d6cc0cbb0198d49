"""A scenario's drawings, and how they look in every picture."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from shapely.plotting import patch_from_polygon

from crowd_abm.assembly.site import structure_of
from crowd_abm.document.storeys import Unfolded
from crowd_abm.document.tables import PLACED_KEYS
from crowd_abm.features.registry import BY_KEY, KINDS
from crowd_abm.report.connector_marks import ConnectorMark, connector_marks
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import StoreyTable
from spaces.kernels.geometry import edges, parts
from spaces.kernels.jit import Array

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#999933")
WALL, SOLID, EXIT = "#30363d", "#dfe3e8", "#1a7f37"
STEPS_FILL, STEPS_INK = "#f6eedb", "#7d5a1e"
MARKS = {
    "doors": "#0550ae",
    **{key: kind.colour for key, kind in KINDS.items() if kind.colour and not kind.is_connector},
    "zones": "#9a6700",
    "measurements": "#57606a",
}
FURNITURE = [key for key, kind in KINDS.items() if kind.is_furniture]
MOST_LABELS = 12  # of one kind on a floor; more would hide the plan
LEVEL_COLOURS = ("#ffffff", "#dbe9f6", "#9ecae1", "#fdd27a", "#f0704a", "#7a1a55")  # A to F
Keep = Callable[[str, Figure], object]
"""Takes a picture with its name, and returns what a page shows as the address at which it has been put."""


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def shortened(name: str) -> str:
    return name if len(name) <= 28 else name[:27] + "…"


@dataclass(frozen=True)
class PlanDrawing:
    floor: shapely.Geometry
    exits: dict[str, shapely.Geometry]
    period: float
    marks: dict[str, list[tuple[str, shapely.Geometry]]] = field(default_factory=dict)
    """Other named shapes, by their table in the scenario."""
    name: str = ""
    connectors: Sequence[ConnectorMark] = ()
    is_sketch: bool = False
    """Whether it is drawn without axes, names and scales, which take most of the time."""

    @classmethod
    def of_each_floor(cls, written: Scenario) -> list["PlanDrawing"]:
        unfolded = Unfolded(written)
        scenario, structure, plans = unfolded.tables, structure_of(unfolded), []
        for number, storey in enumerate(structure.storeys):
            marks = {key: list(_marks_on(scenario, key, scenario.floors[number])) for key in ("exits", *MARKS)}
            area, connectors = structure.surfaces[number].area, list(connector_marks(structure, number))
            period = (area.bounds[2] - area.bounds[0]) * written.periodic
            plans.append(cls(area, dict(marks.pop("exits")), period, marks, storey.name, connectors))
        return plans

    @property
    def size(self) -> tuple[float, float]:
        west, south, east, north = self.floor.bounds
        return east - west, north - south

    def draw(self, including: Sequence[shapely.Geometry] = ()) -> tuple[Figure, Axes, Patch]:
        """A figure with the plan at true scale, and the floor's patch, to clip other layers by."""
        # Something that is very far off the floor would shrink the plan to a dot.
        shown = [shape for shape in including if self.floor.envelope.buffer(max(self.size)).contains(shape.envelope)]
        west, south, east, north = shapely.total_bounds([self.floor, *shown, *(c.outline for c in self.connectors)])
        width, height = east - west, north - south
        figure = Figure(figsize=(9, float(np.clip(9 * height / width + 0.8, 2.2, 7.5))), layout="compressed")
        margin = 0.04 * max(width, height)
        axes = figure.add_subplot(aspect="equal", facecolor=SOLID, xlabel="x (m)", ylabel="y (m)")
        if self.is_sketch:
            axes.set_axis_off()
            axes.add_patch(Rectangle((0, 0), 1, 1, color=SOLID, transform=axes.transAxes, zorder=-1))
        axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
        oriented = shapely.orient_polygons(self.floor)
        ground = axes.add_patch(patch_from_polygon(oriented, facecolor="white", linewidth=0, zorder=0))
        axes.add_patch(patch_from_polygon(oriented, fill=False, edgecolor=WALL, linewidth=0.7, zorder=3))
        for connector in self.connectors:
            self._draw_connector(axes, connector)
        for name, shape in self.exits.items():
            axes.plot(*edges(shape).T, color=EXIT, linewidth=3, zorder=4)
            self._label(axes, name, shape, EXIT, "bold")
        for key, marks in self.marks.items():
            for name, shape in marks:
                if key in FURNITURE:
                    axes.add_collection(LineCollection(list(edges(shape)), colors=MARKS[key], linewidths=0.5), False)
                else:
                    axes.plot(*edges(shape).T, color=MARKS[key], linewidth=1, linestyle="--", zorder=4)
                if len(marks) <= MOST_LABELS:
                    self._label(axes, name, shape, MARKS[key], "normal")
        _remove_overlapping_labels(axes, max(width / 8.2, height / 6.7) / 72)
        return figure, axes, ground

    def map(self, grid: Array, extent: tuple[float, float, float, float], unit: str, **colours: Any) -> Figure:
        """Draw the plan with its floor in the colours of a grid, whose rows run from the south."""
        figure, axes, ground = self.draw()
        image = self.overlay(axes, ground, grid, extent, **colours)
        if "vmax" not in colours and "norm" not in colours and not grid.any():
            image.set_clim(0, 1)  # Matplotlib would put zero in the middle of the scale
        if not self.is_sketch:
            figure.colorbar(image, label=unit, aspect=30 * min(1, self.size[1] / self.size[0] + 0.1))
        return figure

    @staticmethod
    def overlay(axes: Axes, ground: Patch | None, grid: Array, extent: Any, **style: Any) -> AxesImage:
        """Lay a grid over a plan that has been drawn, clipped to its `ground`."""
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        image = axes.imshow(grid, extent=extent, origin="lower", zorder=1, **{"interpolation": "none"} | style)
        image.set_clip_path(ground)
        axes.set(**limits)
        return image

    def _draw_connector(self, axes: Axes, mark: ConnectorMark) -> None:
        for piece in parts(mark.area, shapely.Polygon):
            axes.add_patch(patch_from_polygon(piece, facecolor=STEPS_FILL, linewidth=0, zorder=0.5))
        axes.add_collection(
            LineCollection([*edges(mark.outline), *mark.treads], colors=STEPS_INK, linewidths=0.4), False
        )
        axes.add_collection(LineCollection(list(mark.sign), colors=STEPS_INK, linewidths=1.3, zorder=4), False)
        if self.is_sketch:
            return
        style = {"color": STEPS_INK, "fontsize": 6.5, "ha": "center", "va": "center", "zorder": 5}
        west, south, east, north = mark.area.bounds
        halo, turned = [withStroke(linewidth=2.5, foreground="white")], 90 * (north - south > 1.2 * (east - west))
        middle = mark.area.centroid
        axes.text(middle.x, middle.y, shortened(mark.label), style, path_effects=halo, rotation=turned)

    def _label(self, axes: Axes, name: str, shape: shapely.Geometry, ink: str, weight: str) -> None:
        """Write a name beside a shape, on the side away from the middle of the plan."""
        if self.is_sketch:
            return
        (west, south, east, north), middle = shape.bounds, self.floor.envelope.centroid
        x, y, upright = (west + east) / 2, (south + north) / 2, north - south > east - west
        side = 1 if (x >= middle.x if upright else y >= middle.y) else -1
        anchor = ((east if side > 0 else west), y) if upright else (x, (north if side > 0 else south))
        axes.annotate(
            shortened(name),
            anchor,
            xytext=(9 * side, 0) if upright else (0, 9 * side),
            textcoords="offset points",
            rotation=90 * upright,
            ha="center",
            va="center",
            color=ink,
            fontsize=9 if weight == "bold" else 7.5,
            fontweight=weight,
            path_effects=[withStroke(linewidth=2.5, foreground="white")] if weight != "bold" else [],
            annotation_clip=False,
            zorder=5,
        )


def _marks_on(setup: Scenario, key: str, floor: StoreyTable) -> Iterator[tuple[str, shapely.Geometry]]:
    for table in getattr(setup, key):
        if key in BY_KEY and (shape := BY_KEY[key].shape_on(setup, table, floor)) is not None:
            yield table.name, shape
        elif key not in BY_KEY and table.floor == floor.name:
            yield table.name, getattr(table, PLACED_KEYS[key]).geometry


def _remove_overlapping_labels(axes: Axes, metres_a_point: float) -> None:
    """Keep the first of the labels that would cover each other. Sizes are estimated, as laying them out is slow."""
    kept: list[shapely.Geometry] = []
    for label in [own for own in axes.texts if isinstance(own, Annotation)]:
        half = np.array([0.3 * len(label.get_text()), 0.55]) * float(label.get_fontsize()) * metres_a_point
        half = half[::-1] if label.get_rotation() else half
        middle = np.add(label.xy, np.multiply(label.xyann, metres_a_point))
        box = shapely.box(*middle - half, *middle + half)
        if any(map(box.intersects, kept)):
            label.remove()
        else:
            kept.append(box)
