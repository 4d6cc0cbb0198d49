"""Moving and reshaping what has been drawn."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from crowd_abm.app.editing import walls
from crowd_abm.app.editing.draft import Draft
from crowd_abm.app.editing.outline import follow_the_outline
from crowd_abm.document.tables import PLACED_KEYS, SPANNING_KEYS
from crowd_abm.features.registry import KINDS
from crowd_abm.schema.drafting import geometry, written
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

Change = Callable[[shapely.Geometry], shapely.Geometry]
MOST_HANDLES = 400
STRETCHED_WHOLE = ("stairs", *SPANNING_KEYS)


def shapes_of(draft: Draft, kind: str, index: int) -> list[tuple[Any, Any]]:
    """Where each of an item's shapes is kept: in which table or list, and under which key."""
    item = draft.items(kind)[index]
    if kind == "obstacles":
        return [(draft.items(kind), index)]
    if kind == "stairs":
        landings = item.get("landings", [])
        return [(f, end) for f in item["flights"] for end in f] + [(landings, n) for n in range(len(landings))]
    if "people" in item:
        raise ScenarioError("These people are listed one by one. Change their file to move them.")
    keys = KINDS[kind].shapes if kind in KINDS else ["walkable" if kind == "floors" else PLACED_KEYS[kind]]
    if not any(key in item for key in keys):
        raise ScenarioError(f"“{item['name']}” has no shape of its own to move. Set its values on the right.")
    return [(item, key) for key in keys if key in item]


def shape_of(draft: Draft, kind: str, index: int) -> shapely.Geometry:
    shapes = [geometry(holder[key]) for holder, key in shapes_of(draft, kind, index)]
    return shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(shapes)


def transform(draft: Draft, kind: str, index: int, change: Change) -> None:
    """A door takes its gap along."""
    if kind == "doors":
        walls.brick_up(draft, shape_of(draft, kind, index))
    for holder, key in shapes_of(draft, kind, index):
        if not (shape := change(geometry(holder[key]))).is_valid or not shape.length:
            raise ScenarioError("That would make the shape cross itself, or leave it no size.")
        holder[key] = written(shape)
    if kind == "doors":
        walls.cut(draft, shape_of(draft, kind, index))


def move(draft: Draft, kind: str, index: int, by: list[float]) -> None:
    transform(draft, kind, index, lambda shape: affinity.translate(shape, *by))


def turn_round(draft: Draft, kind: str, index: int) -> None:
    middle = shape_of(draft, kind, index).envelope.centroid
    transform(draft, kind, index, lambda shape: affinity.scale(shape, -1, -1, origin=middle))


def handles(kind: str, shape: shapely.Geometry) -> Array:
    """The points by which it is reshaped: a wall's ends, the corners of a box round it, or its own."""
    if kind == "obstacles" and (found := walls.as_wall(shape)):
        return shapely.get_coordinates(found[0])
    if _is_boxed(kind, shape):
        return shapely.get_coordinates(shapely.box(*shape.bounds))[:4]
    corners = np.unique(shapely.get_coordinates(shape), axis=0)
    return corners if len(corners) <= MOST_HANDLES else corners[:0]


def reshape(draft: Draft, kind: str, index: int, handle: list[float], to: list[float]) -> None:
    shape = shape_of(draft, kind, index)
    points = handles(kind, shape)
    nearest = int(np.linalg.norm(points - handle, axis=1).argmin())

    def pulled(own: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(own, lambda xy: np.where((xy == points[nearest]).all(axis=1, keepdims=True), to, xy))

    if kind == "obstacles" and (found := walls.as_wall(shape)):
        transform(draft, kind, index, lambda _: walls.wall(pulled(found[0]), found[1]))
    elif _is_boxed(kind, shape):
        fixed = points[(nearest + 2) % 4]
        x, y = (to - fixed) / (points[nearest] - fixed)
        transform(draft, kind, index, lambda own: affinity.scale(own, x, y, origin=tuple(fixed)))
    else:
        transform(draft, kind, index, pulled)
    if kind == "floors":
        follow_the_outline(draft, shape, shape_of(draft, kind, index))


def width_of(draft: Draft, kind: str, index: int) -> float:
    """Of a line, a wall or the first flight of a stair."""
    if kind == "obstacles" and (found := walls.as_wall(shape_of(draft, kind, index))):
        return found[1]
    holder, key = shapes_of(draft, kind, index)[0]
    return geometry(holder[key]).length


def set_width(draft: Draft, kind: str, index: int, width: float) -> None:
    shape, factor = shape_of(draft, kind, index), width / width_of(draft, kind, index)
    if kind == "obstacles" and (found := walls.as_wall(shape)):
        transform(draft, kind, index, lambda _: walls.wall(found[0], width))
        return
    holder, key = shapes_of(draft, kind, index)[0]
    first, last = shapely.get_coordinates(geometry(holder[key]))[[0, -1]]
    across = (last - first) / np.linalg.norm(last - first)
    fixed = first if kind == "stairs" else (first + last) / 2

    def widened(points: Array) -> Array:
        return points + (factor - 1) * np.outer((points - fixed) @ across, across)

    transform(draft, kind, index, lambda own: shapely.transform(own, widened))


def _is_boxed(kind: str, shape: shapely.Geometry) -> bool:
    return kind in STRETCHED_WHOLE or 0 < shape.envelope.area <= shape.area * (1 + 1e-9)
