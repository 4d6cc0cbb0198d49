"""From where a sign can be read, and who notices it."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from crowd_abm.features.knowledge.senses import SIGHT
from crowd_abm.features.signs.table import RATES, SignTable
from spaces.building.places import Targets
from spaces.building.smoke import LIT, SHINING, Smoke, shows_through
from spaces.building.walls import NO_DOOR, RAY, Walls, is_clear
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import nearest_point, norm
from spaces.kernels.jit import Array, Record, inline, kernel, lean_kernel
from spaces.space import Space

SIGN = np.dtype(
    [(name, "f8") for name in ("x", "y", "face_x", "face_y", "legible", "noticed", "obeyed", "most_depth")]
    + [("surface", "i8")]
)
"""A sign on a wall has the direction in which it faces. One that hangs free has none, and is read from all round."""
UNMET, OVERLOOKED, IGNORED, OBEYED, TAKEN_UP = range(5)
NO_SIGN = -1
ON_A_WALL = 0.3  # m
PROUD = 0.05  # m by which a sign stands out from its wall
SQUARE, MOST_SQUARES = 0.5, 200_000  # m; for the map of what can be seen
DRAW = purpose("signs")


def hang(tables: Sequence[SignTable], space: Space) -> Array:
    signs, floor = np.zeros(len(tables), SIGN), space.floor.own
    clear, walls = floor.buffer(-PROUD), floor.boundary
    for number, table in enumerate(tables):
        spot = shapely.shortest_line(shapely.Point(table.place), clear).interpolate(1, normalized=True)
        here, wall = shapely.get_coordinates(shapely.shortest_line(spot, walls))
        face = (here - wall) / math.dist(here, wall) * (math.dist(here, wall) < ON_A_WALL)
        most_depth = SHINING if table.kind == "flashing" else LIT
        signs[number] = *here, *face, table.legible, *RATES[table.kind][:2], most_depth, space.atlas.surface_at(here[0])
    return signs


def blind_ground(signs: Array, space: Space) -> shapely.Geometry:
    """Give the part of the floors from which no sign and no exit can be seen."""
    atlas = space.atlas
    floors = shapely.union_all([atlas.placed(own.area, n) for n, own in enumerate(atlas.structure.storeys)])
    floors, (west, south, east, north) = floors & space.floor.own, floors.bounds
    size = max(SQUARE, math.sqrt((east - west) * (north - south) / MOST_SQUARES))
    x, y = (axis.ravel() + size / 2 for axis in np.mgrid[west:east:size, south:north:size])
    x, y = np.array([x, y])[:, shapely.contains_xy(floors.buffer(-PROUD), x, y)]
    aim_surfaces = atlas.surface_at(space.targets.aims["x"])
    is_blind = _are_blind(x, y, atlas.surface_at(x), signs, space.walls, space.targets, aim_surfaces)
    x, y, half = x[is_blind], y[is_blind], 0.5001 * size
    # Uniting single squares is slow, so each run of them from south to north is one box.
    first = (np.diff(x, prepend=-np.inf) > half) | (np.diff(y, prepend=-np.inf) > 3 * half)
    runs = shapely.box(x[first] - half, y[first] - half, x[first] + half, y[np.roll(first, -1)] + half)
    return shapely.union_all(runs).simplify(size / 100) & floors


@lean_kernel
def meet_signs(
    rows: Array, people: Array, walls: Walls, smoke: Smoke, signs: Array, seed: int, met: Array, heeded: Array
) -> None:
    """Settle, once for each sign that comes into someone's view, whether they notice and obey it.

    One that they obey becomes the `heeded` one when it is nearer than that. This happens once for each sign, so that
    nobody goes to and fro between two.
    """
    for row in rows:
        person, best, nearest = people[row], NO_SIGN, math.inf
        if heeded[row] != NO_SIGN and signs[heeded[row]].surface == person.surface:
            nearest = norm(signs[heeded[row]].x - person.x, signs[heeded[row]].y - person.y)
        for number, sign in enumerate(signs):
            if sign.surface != person.surface or met[row, number] not in (UNMET, OBEYED):
                continue
            dx, dy = sign.x - person.x, sign.y - person.y
            is_ahead = dx * math.cos(person.heading) + dy * math.sin(person.heading) > 0.0
            is_in_view = is_ahead and _can_be_read(sign, walls, person.x, person.y)
            if is_in_view and shows_through(smoke, person.x, person.y, sign.x, sign.y, sign.most_depth):
                draw = uniform(seed, row, number, DRAW)
                met[row, number] = OVERLOOKED + (draw < sign.noticed) + (draw < sign.noticed * sign.obeyed)
                if met[row, number] == OBEYED and norm(dx, dy) < nearest:
                    best, nearest = number, norm(dx, dy)
        if best != NO_SIGN:
            heeded[row], met[row, best] = best, TAKEN_UP


@inline
def _can_be_read(sign: Record, walls: Walls, x: float, y: float) -> bool:
    """Seen at a slant, a sign looks narrower, so it must be nearer by the cosine of the angle (Xie and others 2007)."""
    dx, dy = x - sign.x, y - sign.y
    ahead = dx * sign.face_x + dy * sign.face_y if sign.face_x or sign.face_y else norm(dx, dy)
    return dx * dx + dy * dy < sign.legible * ahead and is_clear(walls, x, y, sign.x, sign.y, RAY, NO_DOOR)


@kernel
def _are_blind(
    xs: Array, ys: Array, surfaces: Array, signs: Array, walls: Walls, targets: Targets, aim_surfaces: Array
) -> Array:
    are_blind = np.ones(len(xs), np.bool_)
    for index, x in enumerate(xs):
        y, surface = ys[index], surfaces[index]
        for sign in signs:
            if are_blind[index] and sign.surface == surface and _can_be_read(sign, walls, x, y):
                are_blind[index] = False
        for aim in range(targets.first_aim[targets.exit_count]):
            to_x, to_y = nearest_point(targets.aims[aim], x, y)
            if are_blind[index] and aim_surfaces[aim] == surface and norm(to_x - x, to_y - y) < SIGHT:
                are_blind[index] = not is_clear(walls, x, y, to_x, to_y, RAY, NO_DOOR)
    return are_blind
