"""Turn drawn exits, waypoints and gates into doorways in the walls, lines to aim at and lines to cross."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Literal, NamedTuple

import networkx as nx
import numpy as np
import shapely
from shapely import affinity

from spaces.building.gate_line import READER, GateLineShape
from spaces.building.walls import HORIZON, NO_DOOR, SOLID, Walls, index_walls
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import SEGMENT_FIELDS, as_lines, as_segments, edges, ends_of_segments, parts
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.floor import TOLERANCE, Floor

SNAP = 0.02  # m; an exit drawn this far inside a wall still counts as on it
DEEPEST_DOORWAY = 0.3  # m
JAMB = 0.2  # m; a plan does not say how thick its outer walls are
THIN_WALL = 3 * SNAP  # m; an exit on one side of such a wall is within snapping of the other
INSET = 0.05  # m
PARALLEL = 0.87  # cosine of 30 degrees

Shapes = Mapping[str, shapely.Geometry]

LINE = np.dtype([*SEGMENT_FIELDS, ("out_x", "f8"), ("out_y", "f8")])
"""`out` leads from a line in front of a doorway to the doorway itself; it is zero for other lines."""


@bundle
class Targets(NamedTuple):
    """What kernels know of the places. Place k owns aims[first_aim[k]:first_aim[k + 1]], and so on."""

    aims: Array  # where a body's centre fits on the exit, or just in front of its doorway
    first_aim: Array
    finishes: Array  # whoever crosses one of these has left
    first_finish: Array
    outline_size: Array  # so many of an exit's first finishes enclose its area; 0 for a line
    finish_of: Array  # by finish: the exit that it belongs to, which in a double door can be the other half
    doors: Array  # by place: the number of the doorway that opens for those who are bound for it
    exit_count: int  # the exits come first; nobody leaves by the other places
    walk_on: Array  # the metres that those who have left by a place walk on outside


@dataclass(frozen=True)
class Place:
    """Something to head for: an exit, a waypoint or the front of a gate."""

    name: str
    shape: shapely.Geometry  # clipped to the floor
    doorways: Array  # the pieces of wall that it opens, as (n, 2, 2) end points
    aims: Array
    door: int = NO_DOOR  # the number of its doorways' walls, which the halves of a double door share

    @property
    def width(self) -> float:
        """The longer side of the smallest rectangle around the exit, in metres."""
        west, south, _, _ = self.shape.bounds
        local = shapely.transform(self.shape, lambda points: points - (west, south))
        return float(np.linalg.norm(np.diff(edges(local.oriented_envelope), axis=1), axis=2).max())

    @property
    def doorway_width(self) -> float:
        """The width of wall that it opens; 0 if it reaches so far into the floor that it is an area."""
        opened = float(np.linalg.norm(np.diff(self.doorways, axis=1), axis=2).sum())
        return opened if self.shape.area <= DEEPEST_DOORWAY * min(opened, self.width) else 0.0

    def aim_lines(self) -> shapely.Geometry:
        return as_lines(self.aims)


class Fault(NamedTuple):
    """Why a place or door cannot be used."""

    reason: Literal["off the floor", "out of reach", "same wall", "cramped gate", "not in a gap", "same gap"]
    distance: float = 0.0  # from the floor
    other: str = ""  # the exit that opens the same wall, or the door in the same gap


class _WallLines(NamedTuple):
    ends: Array
    doors: Array
    tree: shapely.STRtree


class _WallTakenError(Exception):
    """Its argument is the door number that has opened the wall already."""


def fit_places(
    floor: Floor,
    exits: Shapes,
    waypoints: Shapes,
    gate_lines: Sequence[GateLineShape],
    clearance: float,
    jambs: bool,
    apart: Collection[str] = (),
) -> tuple[Walls, list[Place], dict[str, Fault]]:
    """The floor's walls, and the exits, waypoints and gates in that order.

    An exit that lies along a wall is a doorway, which has posts like any door. With `jambs` it has the depth of an
    ordinary wall, and doorways that touch are one opening, unless they are kept `apart`. The last item says, by name,
    why any of the places cannot be used.
    """
    shapes, faults = _on_the_floor(floor, {**exits, **waypoints})
    gates = [gate for line_shape in gate_lines for gate in _gates(line_shape, floor, clearance)]
    faults |= {gate.name: Fault("cramped gate") for gate in gates if not len(gate.aims)}
    names = [*shapes, *(gate.name for gate in gates)]
    openers = {name: shapes[name] for name in exits if name in shapes} | {gate.name: gate.shape for gate in gates}
    ends, doors = _cut_doorways(floor, openers, names, clearance, faults)
    places = [
        Place(name, shape, ends[doors == index], np.empty(0, LINE), index if name in exits else NO_DOOR)
        for index, (name, shape) in enumerate(shapes.items())
    ]
    for half, door in _joined_doorways([p for p in places if jambs and p.doorway_width and p.name not in apart]):
        places[half] = replace(places[half], door=door)
        doors[doors == half] = door
    lines = _WallLines(ends, doors, shapely.STRtree(shapely.linestrings(ends)))
    places = [replace(place, aims=_aims(place, floor, lines, clearance)) for place in places]
    faults |= {p.name: Fault("out of reach") for p in places if not len(p.aims) and p.name not in faults}
    solid = [line_shape.lane_walls() for line_shape in gate_lines]
    if jambs and not floor.periodic:
        openings = sorted({place.door for place in places if place.doorway_width})
        solid += [_jambs(doorways_of(places, door), floor) for door in openings]
    ends = np.concatenate([ends, *solid])
    return index_walls(ends, np.pad(doors, (0, len(ends) - len(doors)), constant_values=SOLID)), places + gates, faults


def doorways_of(places: Sequence[Place], door: int) -> Array:
    """Collect the pieces of wall that open for a door number."""
    return np.concatenate([place.doorways for place in places if place.door == door])


def _on_the_floor(floor: Floor, drawn: Shapes) -> tuple[dict[str, shapely.Geometry], dict[str, Fault]]:
    """Clip shapes to the floor. Those that miss it get a fault instead."""
    reach = floor.own.buffer(SNAP, join_style="mitre")
    shapes = {name: clipped for name, shape in drawn.items() if (clipped := _clip(shape, reach))}
    missing = {name: shape for name, shape in drawn.items() if name not in shapes}
    return shapes, {name: Fault("off the floor", shape.distance(reach) + SNAP) for name, shape in missing.items()}


def _cut_doorways(
    floor: Floor, openers: Shapes, names: list[str], clearance: float, faults: dict[str, Fault]
) -> tuple[Array, Array]:
    """Give the ends of the floor's walls, and for each the number among `names` of the place that opens it."""
    ends = edges(floor.unrolled)
    doors, middles = np.full(len(ends), SOLID), shapely.points(ends.mean(axis=1))
    doors[shapely.STRtree(floor.horizons).query(middles, "dwithin", 2 * TOLERANCE)[0]] = HORIZON
    for name, shape in openers.items():
        is_behind = partial(_lies_behind, shape, floor)
        try:
            for edge in edges(shape):
                ends, doors = _open_walls(ends, doors, edge, names.index(name), clearance, is_behind)
        except _WallTakenError as taken:
            faults[name] = Fault("same wall", other=names[taken.args[0]])
    return ends, doors


def refit_places(
    places: Sequence[Place], floor: Floor, walls: Walls, gate_lines: Sequence[GateLineShape], clearance: float
) -> list[Place]:
    """The same places for a wider body. One that it cannot reach has no aims."""
    lines = shapely.linestrings(ends_of_segments(walls.segments))
    fitted = _WallLines(
        shapely.get_coordinates(lines).reshape(-1, 2, 2), walls.segments["door"], shapely.STRtree(lines)
    )
    gates = [gate for line_shape in gate_lines for gate in _gates(line_shape, floor, clearance)]
    return [_refitted(place, floor, fitted, clearance) for place in places[: len(places) - len(gates)]] + gates


def as_targets(places: list[Place], exit_count: int, walk_on: Array, atlas: Atlas) -> Targets:
    own = [as_segments(atlas.with_copies(np.concatenate([edges(p.shape), p.doorways])), LINE) for p in places]
    doors = np.array([place.door for place in places])
    halves = [[index] for index in range(len(places))]  # a place's own finishes come first
    for index, door in enumerate(doors.tolist()):
        halves[index] += [
            other for other in np.flatnonzero(doors == door).tolist() if other != index and door != NO_DOOR
        ]
    finishes = [np.concatenate([own[index] for index in opening]) for opening in halves]
    return Targets(
        aims=np.concatenate([p.aims for p in places]),
        first_aim=np.cumsum([0, *(len(p.aims) for p in places)]),
        finishes=np.concatenate(finishes),
        first_finish=np.cumsum([0, *map(len, finishes)]),
        outline_size=np.array([len(edges(p.shape)) if p.shape.area else 0 for p in places]),
        finish_of=np.concatenate([np.full(len(own[index]), index) for opening in halves for index in opening]),
        doors=doors,
        exit_count=exit_count,
        walk_on=np.pad(walk_on, (0, len(places) - len(walk_on))),
    )


def _refitted(place: Place, floor: Floor, walls: _WallLines, clearance: float) -> Place:
    """A doorway at the very end of a thin wall has a post that faces away, and still stops a wide body."""
    aims, ends = _aims(place, floor, walls, clearance), shapely.points(place.doorways.reshape(-1, 2))
    end, wall = walls.tree.query(ends, "dwithin", distance=TOLERANCE)
    posts = shapely.multipoints(ends[end[walls.doors[wall] == SOLID]])
    x, y = (aims[axis] + aims[f"u{axis}"] * aims["length"] / 2 + aims[f"out_{axis}"] for axis in "xy")
    return replace(place, aims=aims[~shapely.dwithin(shapely.points(x, y), posts, clearance - SNAP)])


def _joined_doorways(exits: list[Place]) -> Iterator[tuple[int, int]]:
    """Pair each exit's door number with that of the first of the exits that it meets end to end."""
    lines = [shapely.multilinestrings(exit_.doorways) for exit_ in exits]
    touching = shapely.STRtree(lines).query(lines, "dwithin", distance=SNAP) if lines else np.empty((2, 0), int)
    for opening in nx.connected_components(nx.Graph(touching.T.tolist())):
        yield from ((exits[half].door, exits[min(opening)].door) for half in opening)


def _aims(place: Place, floor: Floor, walls: _WallLines, clearance: float) -> Array:
    shape, door = place.shape, place.door
    ends, doors, near = walls.ends, walls.doors, walls.tree.query(shape, "dwithin", distance=4 * clearance)
    inside = (shape & floor.own) - shapely.union_all(_surroundings(ends[near], clearance))
    if not shape.area:  # whoever aims at the very end of a line is as likely to miss it
        inside -= shape.boundary.buffer(min(clearance, shape.length / 4))
    fronts = [_front(doorway, ends[near[doors[near] != door]], clearance) for doorway in _inset(place, walls)]
    return np.concatenate([as_segments(edges(inside.simplify(SNAP / 10)), LINE), *fronts])


def _inset(place: Place, walls: _WallLines) -> Array:
    """Give a place's doorways, cut back a little from the other half of a double door, which may be shut later."""
    opening = shapely.linestrings(walls.ends[walls.doors == place.door])
    if len(opening) <= len(place.doorways):
        return place.doorways
    own = shapely.multilinestrings(place.doorways)
    others = opening[~shapely.dwithin(shapely.centroid(opening), own, TOLERANCE)]
    return edges(own - shapely.union_all(others).buffer(INSET))


def _jambs(doorways: Array, floor: Floor) -> Array:
    """Make a wall that runs outwards from each end of a doorway, unless the floor is in its way.

    An end beside which there is no floor has a jamb that is drawn already, as at the end of a reveal or a corridor.
    """
    span = doorways[:, 1] - doorways[:, 0]
    along = span / np.linalg.norm(span, axis=1, keepdims=True)
    out, (starts, stops) = JAMB * along[:, ::-1] * (1, -1), doorways.transpose(1, 0, 2)
    joined = np.linalg.norm(starts[:, None] - stops, axis=2) <= SNAP  # it goes on round a bend, or as another exit
    beside = np.stack([starts - 2 * SNAP * along, stops + 2 * SNAP * along]) - 0.9 * out
    in_a_wall = shapely.contains_xy(floor.unrolled, beside[..., 0], beside[..., 1])
    jambs = np.concatenate(
        [
            np.stack([starts, starts + out], axis=1)[in_a_wall[0] & ~joined.any(axis=1)],
            np.stack([stops + out, stops], axis=1)[in_a_wall[1] & ~joined.any(axis=0)],
        ]
    )
    outer_part = jambs.mean(axis=1, keepdims=True) + 0.98 * (jambs - jambs.mean(axis=1, keepdims=True))
    return jambs[~shapely.intersects(shapely.linestrings(outer_part), floor.unrolled)]


def _gates(line_shape: GateLineShape, floor: Floor, clearance: float) -> Iterator[Place]:
    """Routes lead to a point in front of each gate, if a body has room before and behind it."""
    margin = max(READER, clearance + SNAP)
    for name, opening, front, back in zip(
        line_shape.gate_names, line_shape.openings(), line_shape.fronts(margin), line_shape.backs(margin), strict=True
    ):
        ends = shapely.points([front, back])
        has_room = floor.own.contains(shapely.union_all(ends.tolist()).buffer(clearance))
        aim = as_segments(np.array([[front, front + 1e-4 * line_shape.left]]), LINE)
        yield Place(name, shapely.LineString(opening), np.empty((0, 2, 2)), aim if has_room else aim[:0])


def _clip(shape: shapely.Geometry, reach: shapely.Geometry) -> shapely.Geometry:
    clipped = shape & reach
    if areas := parts(clipped, shapely.Polygon):
        return shapely.MultiPolygon(areas)
    return shapely.MultiLineString(parts(clipped, shapely.LineString))


def _lies_behind(shape: shapely.Geometry, floor: Floor, face: Array) -> bool:
    """Tell whether a piece of wall is the back of a thin one, and an exit belongs to its other side."""
    along = (face[1] - face[0]) / np.linalg.norm(face[1] - face[0])
    inwards, middle = np.array([-along[1], along[0]]), face.mean(axis=0)
    probe = shapely.LineString([middle - TOLERANCE * inwards, middle - THIN_WALL * inwards])
    if (beyond := probe & floor.unrolled).is_empty:
        return False
    thickness = shapely.Point(middle).distance(beyond)
    near = shapely.get_coordinates(shape & shapely.LineString(face).buffer(DEEPEST_DOORWAY, cap_style="flat"))
    depths = (near - middle) @ inwards
    here, there = depths.max(initial=-np.inf), -depths.min(initial=np.inf) - thickness
    return bool(here <= SNAP and here < there - SNAP / 10)


def _open_walls(
    ends: Array, doors: Array, edge: Array, door: int, clearance: float, is_behind: Callable[[Array], bool]
) -> tuple[Array, Array]:
    """Cut a doorway from each wall that runs along an exit's edge, too close for a body to fit between."""
    walls, line = as_segments(ends, LINE), as_segments(edge[None], LINE)[0]
    direction = np.c_[walls["ux"], walls["uy"]]
    offset = edge[None] - ends[:, :1]
    along = np.einsum("wej,wj->we", offset, direction).clip(0, walls["length"][:, None])
    start, stop = along.min(axis=1), along.max(axis=1)
    middle = ends[:, 0] + direction * (start + stop)[:, None] / 2
    alignment = direction @ (line["ux"], line["uy"])
    across = (edge[0] - middle) @ (-line["uy"], line["ux"]) * np.sign(alignment)
    opened = (
        (doors != HORIZON)
        & (abs(alignment) > PARALLEL)
        & (stop - start > 2 * SNAP)
        & (across > -1.5 * SNAP)
        & (across <= clearance)
    )
    for wall in np.flatnonzero(opened):
        opened[wall] = not is_behind(ends[wall, 0] + np.outer([start[wall], stop[wall]], direction[wall]))
    for other in set(doors[opened]) - {SOLID, door}:
        raise _WallTakenError(other)
    pieces, numbers = [ends[~opened]], [doors[~opened]]
    for wall in np.flatnonzero(opened):
        cuts = np.array([0, start[wall], stop[wall], walls["length"][wall]])
        points = ends[wall, 0] + cuts[:, None] * direction[wall]
        kept = np.diff(cuts) > TOLERANCE
        pieces.append(np.stack([points[:-1], points[1:]], axis=1)[kept])
        numbers.append(np.array([doors[wall], door, doors[wall]])[kept])
    return np.concatenate(pieces), np.concatenate(numbers)


def clear_of(lines: shapely.Geometry, walls: Array, clearance: float) -> shapely.Geometry:
    """Cut out of some lines what is near to some walls. One by one is quicker than uniting their surroundings."""
    return reduce(shapely.difference, _surroundings(walls, clearance), lines)


def _surroundings(walls: Array, clearance: float) -> Array:
    return shapely.buffer(shapely.linestrings(walls), clearance, quad_segs=16)


def _front(doorway: Array, walls: Array, clearance: float) -> Array:
    """The line to aim at in front of a doorway, between its posts."""
    line, others = as_segments(doorway[None], LINE)[0], as_segments(walls, LINE)
    out = clearance * np.array([line["uy"], -line["ux"]])
    # The far face of a thin wall is near the doorway too, but it faces away.
    x, y = doorway.mean(axis=0) - out
    facing = (y - others["y"]) * others["ux"] >= (x - others["x"]) * others["uy"]
    opening = clear_of(shapely.LineString(doorway), walls[facing], clearance)
    front = as_segments(edges(clear_of(affinity.translate(opening, *-out), walls, clearance)), LINE)
    front["out_x"], front["out_y"] = out
    return front
