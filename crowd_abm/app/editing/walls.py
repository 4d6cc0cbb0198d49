"""Rooms, walls and the gaps in them. A wall is an obstacle that is long and thin."""

import numpy as np
import shapely

from crowd_abm.app.editing.draft import Draft
from crowd_abm.schema.drafting import written
from spaces.kernels.geometry import areas_of, edges, parts
from spaces.surfaces.connectors import leftwards

THICKNESS = 0.2  # m
THICKEST = 0.45  # m; anything wider is no wall
REACH = 0.3  # m to each side of a door, in which walls are cut
WIDEST_GAP = 1.1  # m between two rooms that a door can join
HAIR = 1e-6  # m


def wall(line: shapely.Geometry, thickness: float = THICKNESS) -> shapely.Geometry:
    """It reaches a little past its ends, so that two make a full corner."""
    return line.buffer(thickness / 2, cap_style="square", join_style="mitre")


def as_wall(shape: shapely.Geometry) -> tuple[shapely.LineString, float] | None:
    """The line and thickness from which `wall` would make this shape."""
    if not _is_rectangle(shape):
        return None
    sides = sorted(edges(shape.oriented_envelope), key=lambda side: float(np.linalg.norm(side[1] - side[0])))
    thickness, length = (float(np.linalg.norm(side[1] - side[0])) for side in (sides[0], sides[-1]))
    if thickness > THICKEST or length < 2 * thickness:
        return None
    one, other = sides[0].mean(axis=0), sides[1].mean(axis=0)
    inwards = (other - one) / length * thickness / 2
    return shapely.LineString(np.round([one + inwards, other - inwards], 7)), round(thickness, 7)


def add_room(draft: Draft, room: shapely.Geometry) -> None:
    """More floor, with a wall wherever it meets or lies in the floor that was there."""
    floor = shapely.union_all([draft.walkable, room], grid_size=HAIR).simplify(HAIR)
    draft.floor["walkable"] = written(areas_of(floor))
    closed = shapely.union_all([floor.boundary, *draft.obstacles]).buffer(2 * HAIR)
    lines = [line for side in edges(room) for line in parts(shapely.LineString(side) - closed, shapely.LineString)]
    walls = [wall(shapely.set_precision(line, 1e-4)) for line in lines if line.length > THICKNESS]
    draft.set_obstacles([*draft.obstacles, *walls])
    for door in filter(draft.is_here, draft.data.get("doors", [])):
        cut(draft, shapely.from_wkt(door["shape"]))


def is_outer_wall(draft: Draft, line: shapely.Geometry) -> bool:
    """Tell whether there is floor on one side of it only. Floor beyond a narrow gap counts."""
    aside = np.outer(np.linspace(REACH, WIDEST_GAP, 4), leftwards(shapely.get_coordinates(line)[[0, -1]]))
    middle = np.array(line.centroid.coords[0])
    return sum(shapely.contains_xy(draft.walkable, middle + side * aside).any() for side in (1, -1)) == 1


def bridge(draft: Draft, line: shapely.Geometry) -> None:
    """Lay floor across the gap between two rooms that a door lies in or beside."""
    floor, strip = draft.walkable, line.buffer(WIDEST_GAP, cap_style="flat")
    ends = shapely.MultiLineString([line.offset_curve(side * WIDEST_GAP) for side in (1, -1)])
    voids = parts(strip - floor, shapely.Polygon)
    if sills := [own for own in voids if own.dwithin(line, REACH) and not own.dwithin(ends, HAIR) and own.area > 1e-4]:
        draft.floor["walkable"] = written(areas_of(shapely.union_all([floor, *sills], grid_size=HAIR).simplify(HAIR)))


def cut(draft: Draft, line: shapely.Geometry) -> None:
    """Open the walls that a line runs along, be they obstacles or slots in the floor."""
    gap, floor = line.buffer(REACH, cap_style="flat"), draft.walkable
    pieces = [parts(shape - gap, shapely.Polygon) if _runs_along(line, shape) else [shape] for shape in draft.obstacles]
    draft.set_obstacles([piece for own in pieces for piece in own if piece.area > 1e-4])
    nearby = floor & gap.buffer(4 * REACH)
    sill = nearby.buffer(REACH, join_style="mitre").buffer(-REACH, join_style="mitre") & gap
    if (sill - floor).area > 1e-4:
        draft.floor["walkable"] = written(areas_of(shapely.union(floor, sill, grid_size=HAIR).simplify(HAIR)))


def brick_up(draft: Draft, line: shapely.Geometry) -> None:
    """Close a doorway with a piece of the wall beside it."""
    ends = shapely.get_coordinates(line)
    along, aside = (ends[1] - ends[0]) / line.length, REACH * leftwards(ends)
    floor, jambs = draft.walkable - shapely.union_all([shapely.Polygon(), *draft.obstacles]), []
    for end in (ends[0] - 0.01 * along, ends[1] + 0.01 * along):
        if 0 < (jamb := shapely.LineString([end - aside, end + aside]) - floor).length <= THICKEST:
            jambs.append((jamb.length, (shapely.get_coordinates(jamb) - end) @ aside / REACH**2))
    if not jambs:
        return
    offsets = min(jambs, key=lambda jamb: jamb[0])[1]
    plug = shapely.multipoints([end + offset * aside for end in ends for offset in offsets]).convex_hull
    others = []
    for shape in draft.obstacles:
        if shape.distance(plug) < HAIR and _is_rectangle(both := shapely.union(shape, plug, grid_size=HAIR)):
            plug = both.simplify(HAIR)
        else:
            others.append(shape)
    draft.set_obstacles([*others, plug])


def _runs_along(line: shapely.Geometry, shape: shapely.Geometry) -> bool:
    """A wall across the end of a door stays whole."""
    if not shape.dwithin(line, REACH):
        return False
    if (found := as_wall(shape)) is None:
        return True
    one, other = (leftwards(shapely.get_coordinates(own)[[0, -1]]) for own in (found[0], line))
    return bool(abs(one @ other) > 0.5)


def _is_rectangle(shape: shapely.Geometry) -> bool:
    return shape.geom_type == "Polygon" and shape.area > 0.999 * shape.oriented_envelope.area
