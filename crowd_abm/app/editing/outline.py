"""Keep exits in the outer wall, and walls up against it, when a floor's outline is moved."""

import numpy as np
import shapely

from crowd_abm.app.editing import walls
from crowd_abm.app.editing.draft import Draft
from crowd_abm.schema.drafting import geometry, written
from spaces.kernels.geometry import edges
from spaces.kernels.jit import Array

TOUCHING = 0.15  # m


def follow_the_outline(draft: Draft, before: shapely.Geometry, after: shapely.Geometry) -> None:
    """The two outlines have the same corners in the same order."""
    old, new = edges(before), edges(after)
    if old.shape != new.shape:
        return

    def moved_side(shape: shapely.Geometry) -> Array | None:
        """Give the side that a whole shape lay on, as it is now, if it has moved."""
        points = shapely.points(shapely.get_coordinates(shape))
        apart = shapely.distance(shapely.linestrings(old)[:, None], points).max(axis=1)
        side = int(apart.argmin())
        return new[side] if apart[side] <= TOUCHING and (old[side] != new[side]).any() else None

    for table in filter(draft.is_here, draft.data.get("exits", [])):
        if not (shape := geometry(table["shape"])).area and (side := moved_side(shape)) is not None:
            table["shape"] = written(_laid_along(shape, shapely.LineString(side)))
    for index, shape in enumerate(draft.obstacles):
        if found := walls.as_wall(shape):
            ends = shapely.get_coordinates(found[0])
            sides = [moved_side(shapely.Point(end)) for end in ends]
            reached = [
                end if side is None else _meeting(end, ends[1] - ends[0], side)
                for end, side in zip(ends, sides, strict=True)
            ]
            if not np.allclose(reached, ends) and (reached[1] - reached[0]) @ (ends[1] - ends[0]) > 0:
                draft.items("obstacles")[index] = written(walls.wall(shapely.LineString(reached), found[1]))


def _laid_along(line: shapely.Geometry, side: shapely.LineString) -> shapely.LineString:
    """Put a line on a side, as near to where it was and as long as there is room for."""
    half = min(line.length, side.length) / 2
    middle = np.clip(side.project(line.centroid), half, side.length - half)
    ends = [side.interpolate(middle - half), side.interpolate(middle + half)]
    return shapely.LineString(sorted(ends, key=shapely.Point(shapely.get_coordinates(line)[0]).distance))


def _meeting(point: Array, way: Array, side: Array) -> Array:
    """Find where a wall meets a side if it goes straight on. One that runs along it stays as it is."""
    matrix = np.column_stack([way, side[0] - side[1]])
    if abs(np.linalg.det(matrix)) < 0.2 * np.linalg.norm(matrix, axis=0).prod():
        return point
    return point + np.linalg.solve(matrix, side[0] - point)[0] * way
