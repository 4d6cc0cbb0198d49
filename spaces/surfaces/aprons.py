"""What lies just beyond a surface's joints. With a copy of it attached, a surface can be walked as if it were all."""

import heapq
import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from spaces.kernels.geometry import areas_of, parts
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import leftwards
from spaces.surfaces.structure import HEADROOM, OVERLAP, Joint

DEPTH = 2.0  # m beyond a joint and to its sides: farther than a stride, or than people heed each other in a crowd
BEHIND = 0.6  # m back from its line, so that a body has room to turn round its posts


class Apron(NamedTuple):
    """A piece of another surface, in the plan's coordinates."""

    surface: int
    area: shapely.Geometry  # with a bridge across the joint that leads to it
    horizon: shapely.Geometry  # the part of its outline at which the real surface goes on


def aprons_of(home: int, areas: list[shapely.Geometry], joints: list[list[Joint]]) -> list[Apron]:
    """Find a surface's aprons.

    `areas` and `joints` are by surface. Of surfaces above each other, the nearer on foot counts.
    """
    order, aprons, seen = itertools.count(), list[Apron](), set[int]()
    waiting = [(0.0, next(order), joint, home, _zone(joint, home), joint.height) for joint in joints[home]]
    while waiting:
        walked, _, joint, before, zone, level = heapq.heappop(waiting)
        other = sum(joint.surfaces) - before
        if id(joint) in seen or other == home:
            continue
        seen.add(id(joint))
        onward = [own for own in joints[other] if own is not joint]
        ends = np.reshape([own.line for own in (joint, *onward)], (-1, 2, 2))
        near = shapely.dwithin(copies := np.array([apron.area for apron in aprons], object), zone, 0.1)
        earlier = areas[home], *copies[near]
        area, horizon, walks = _piece(areas[other], zone, earlier, shapely.multilinestrings(ends))
        if not area.is_empty:
            aprons.append(Apron(other, area, horizon))
        for following, metres in zip(onward, walks, strict=True):
            if walked + metres < DEPTH and abs(following.height - level) < HEADROOM:
                heapq.heappush(waiting, (walked + metres, next(order), following, other, zone, level))
    return aprons


@lru_cache(maxsize=1024)  # the storeys of a tower are alike
def _piece(
    other: shapely.Geometry, zone: shapely.Geometry, earlier: tuple[shapely.Geometry, ...], joints: shapely.Geometry
) -> tuple[shapely.Geometry, shapely.Geometry, list[float]]:
    """Give the part of another surface that is reached in a zone by the first of its joints, and its horizon.

    The list has the metres to each of the other joints, which are infinite if the part does not reach one.
    """
    (line, *lines), wider = shapely.get_parts(joints), zone.buffer(0.01, join_style="mitre")
    near = [_within(area, wider) for area in earlier]
    # A hairline of wall stays between the two wherever they meet, other than at the joint.
    taken = shapely.make_valid(shapely.buffer(near, OVERLAP, join_style="mitre", mitre_limit=2), method="structure")
    free = _within(other, zone) - areas_of(shapely.union_all(taken))
    bridge = (line & zone).buffer(3 * OVERLAP, cap_style="flat")
    area = shapely.union_all([bridge, *(piece for piece in parts(free, shapely.Polygon) if piece.intersects(bridge))])
    horizon = shapely.union_all([zone.exterior, *lines]) & area.buffer(OVERLAP / 5, join_style="bevel")
    apart = shapely.distance(line, lines).tolist()
    reached = [
        own < DEPTH and not area.disjoint(beyond.buffer(OVERLAP, 1)) for own, beyond in zip(apart, lines, strict=True)
    ]
    return area, horizon, np.where(reached, apart, np.inf).tolist()


def _within(area: shapely.Geometry, zone: shapely.Geometry) -> shapely.Geometry:
    """Without the slivers that are left where outlines run together."""
    return shapely.MultiPolygon([piece for piece in parts(area & zone, shapely.Polygon) if piece.area > OVERLAP**2])


def _zone(joint: Joint, home: int) -> shapely.Polygon:
    line: Array = joint.line[::-1] if joint.surfaces[0] == home else joint.line
    ahead = leftwards(line)
    sides = line + np.outer([-DEPTH, DEPTH], (ahead[1], -ahead[0]))
    return shapely.Polygon([*(sides - BEHIND * ahead), *(sides[::-1] + DEPTH * ahead)])
