"""Find the narrow places of a floor, from its geometry alone. A gap is a pair of points on two walls."""

import math
from functools import cached_property

import numpy as np
import shapely

from spaces.kernels.geometry import clamp, edges, norm, parts
from spaces.kernels.jit import Array, helper, inline, kernel
from spaces.surfaces.floor import jutting_corners

ROUGHLY_SQUARE = 0.07  # radians by which a gap may lean against a wall
WIDENING = 1.3  # a gap holds people up only if the floor beside it is so many times as wide
REACHES, ANGLES = (0.5, 1.2, 2.5), (0.0, 0.6, -0.6, 1.3, -1.3)  # in widths and radians, at which that is looked for
CHUNK = 500  # corners
SIZE_CLASSES = ((1.25, 0.3), (2.5, 0.9), (5.0, 1.8), (math.inf, 3.5))
"""For gaps up to the first width, an obstacle smaller than the second is only a post that stands in the gap."""


class Outline:
    """The walls and jutting corners of an area."""

    def __init__(self, area: shapely.Geometry) -> None:
        self.area, self.walls = area, edges(area)

    @cached_property
    def corners(self) -> Array:
        return jutting_corners(self.area)

    def near(self, points: Array, reach: Array | float) -> tuple[Array, Array]:
        """List the walls in a square around each point. Those of point p are listed[first[p]:first[p + 1]]."""
        point, listed = self.tree.query(shapely.box(*(points - reach).T, *(points + reach).T))
        return point.searchsorted(np.arange(len(points) + 1)), listed

    def without_posts(self, size: float) -> "Outline":
        """Leave out what stands free and is smaller than some size."""
        polygons = parts(self.area, shapely.Polygon)
        kept = [[own for own in p.interiors if 2 * shapely.minimum_bounding_radius(own) >= size] for p in polygons]
        if sum(map(len, kept)) == shapely.get_num_interior_rings(polygons).sum():
            return self
        return Outline(shapely.MultiPolygon([(p.exterior, holes) for p, holes in zip(polygons, kept, strict=True)]))

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.walls))


def find_gaps(outline: Outline, narrowest: float, widest: float) -> Array:
    """The lines from a corner to a wall that have no other wall within the circle round them, as (n, 2, 2) ends."""
    corners, found = outline.corners, [np.empty((0, 2, 2))]
    for own in np.split(corners, range(CHUNK, len(corners), CHUNK)) if len(corners) else ():
        first, listed = outline.near(own[:, :2], widest)
        found.append(_gaps_from(own, first, outline.walls[listed], narrowest, widest))
    return np.concatenate(found)


@kernel
def _gaps_from(corners: Array, first: Array, walls: Array, narrowest: float, widest: float) -> Array:
    """The walls near corner c are walls[first[c]:first[c + 1]]."""
    gaps, count = np.empty((len(walls), 2, 2)), 0
    for number in range(len(corners)):
        x, y, arriving, turn = corners[number, 0], corners[number, 1], corners[number, 2], corners[number, 3]
        near, rival = walls[first[number] : first[number + 1]], 0
        for wall in range(len(near)):
            to_x, to_y = _foot(near, wall, x, y)
            width = norm(to_x - x, to_y - y)
            if not narrowest < width <= widest:
                continue
            askew = (
                math.atan2(to_y - y, to_x - x) - (arriving + math.pi / 2 - turn / 2) + math.pi
            ) % math.tau - math.pi
            if abs(askew) >= turn / 2 + ROUGHLY_SQUARE:
                continue
            middle_x, middle_y = (x + to_x) / 2, (y + to_y) / 2
            for _ in range(len(near)):  # the wall that was in the last gap is likely to be in this one
                on_x, on_y = _foot(near, rival, middle_x, middle_y)
                if norm(on_x - middle_x, on_y - middle_y) <= 0.499 * width:
                    break
                rival = (rival + 1) % len(near)
            else:
                gaps[count, 0, 0], gaps[count, 0, 1], gaps[count, 1, 0], gaps[count, 1, 1] = x, y, to_x, to_y
                count += 1
    return gaps[:count]


@inline
def _foot(lines: Array, line: int, x: float, y: float) -> tuple[float, float]:
    """Give the point of one of some lines that is nearest to another."""
    from_x, from_y = lines[line, 0, 0], lines[line, 0, 1]
    dx, dy = lines[line, 1, 0] - from_x, lines[line, 1, 1] - from_y
    share = clamp(((x - from_x) * dx + (y - from_y) * dy) / (dx * dx + dy * dy), 0.0, 1.0)
    return from_x + dx * share, from_y + dy * share


def find_narrowings(outline: Outline, narrowest: float, widest: float) -> Array:
    """The gaps at which a crowd from a wider place can pile up."""
    found = [np.empty((0, 2, 2))]
    for limit, post in SIZE_CLASSES:
        if narrowest < min(limit, widest):
            outline = outline.without_posts(post)
            gaps = find_gaps(outline, narrowest, min(limit, widest))
            found.append(gaps[widens(outline, gaps)])
        narrowest = max(narrowest, limit)
    return np.concatenate(found)


def widens(outline: Outline, gaps: Array) -> Array:
    """Whether each gap leads, without getting narrower, to a much wider place close by."""
    if not len(gaps):
        return np.zeros(0, bool)
    near = outline.near(gaps.mean(axis=1), (0.5 + max(REACHES) + WIDENING / 2) * widths(gaps)[:, None])
    return _widen(np.ascontiguousarray(gaps), *near, outline.walls)


@kernel
def _widen(gaps: Array, first: Array, listed: Array, walls: Array) -> Array:
    """The walls near gap g are those that are listed[first[g]:first[g + 1]]."""
    wider, path = np.zeros(len(gaps), np.bool_), np.empty((2, 2, 2))
    for gap in range(len(gaps)):
        near = listed[first[gap] : first[gap + 1]]
        along_x, along_y = gaps[gap, 1, 0] - gaps[gap, 0, 0], gaps[gap, 1, 1] - gaps[gap, 0, 1]
        width = norm(along_x, along_y)
        path[0, 0, 0], path[0, 0, 1] = gaps[gap, 0, 0] + along_x / 2, gaps[gap, 0, 1] + along_y / 2
        for trial in range(2 * len(REACHES) * len(ANGLES)):
            side, angle, reach = 1 - trial % 2 * 2, ANGLES[trial // 2 % len(ANGLES)], REACHES[trial // 2 // len(ANGLES)]
            ahead_x, ahead_y, cos, sin = -side * along_y, side * along_x, math.cos(angle), math.sin(angle)
            path[0, 1, 0] = path[1, 0, 0] = path[0, 0, 0] + ahead_x / 2
            path[0, 1, 1] = path[1, 0, 1] = path[0, 0, 1] + ahead_y / 2
            path[1, 1, 0] = path[1, 0, 0] + reach * (ahead_x * cos - ahead_y * sin)
            path[1, 1, 1] = path[1, 0, 1] + reach * (ahead_x * sin + ahead_y * cos)
            if _keeps_clear(path, walls, near, width):
                wider[gap] = True
                break
    return wider


@helper
def _keeps_clear(path: Array, walls: Array, near: Array, width: float) -> bool:
    """Tell whether two lines lead from a gap of some width to a much wider place, and get no narrower."""
    for wall in near:
        if _apart(walls, wall, path[1, 1, 0], path[1, 1, 1]) <= WIDENING * width / 2:
            return False
    for wall in near:
        for leg in range(2):
            least = math.inf
            for end in range(2):
                least = min(least, _apart(walls, wall, path[leg, end, 0], path[leg, end, 1]))
                least = min(least, _apart(path, leg, walls[wall, end, 0], walls[wall, end, 1]))
            if least <= 0.4 * width or (_straddles(walls, wall, path, leg) and _straddles(path, leg, walls, wall)):
                return False
    return True


@helper
def _apart(lines: Array, line: int, x: float, y: float) -> float:
    on_x, on_y = _foot(lines, line, x, y)
    return norm(on_x - x, on_y - y)


@helper
def _straddles(lines: Array, line: int, others: Array, other: int) -> bool:
    """Tell whether the ends of another line lie on the two sides of one."""
    x, y, sides = lines[line, 0, 0], lines[line, 0, 1], 1.0
    for end in range(2):
        sides *= (others[other, end, 1] - y) * (lines[line, 1, 0] - x) - (others[other, end, 0] - x) * (
            lines[line, 1, 1] - y
        )
    return sides < 0.0


def widths(gaps: Array) -> Array:
    spans = gaps[:, 1] - gaps[:, 0]
    return np.sqrt((spans * spans).sum(axis=1))
