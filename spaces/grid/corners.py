"""What a metre counts as near a corner, so that a crowd on a grid turns in more than one file."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from spaces.building.walls import NO_DOOR, RAY, Walls, is_clear, sweep
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, lean_kernel
from spaces.routing.visibility import WIDEST_DOOR, WIDEST_PASSAGE

WIDEST_BERTH = 4.0  # m
SHARP = 0.7  # sine of the least turn of the wall that makes a corner; others are parts of a curve
PROBE = 0.1  # m; the radius of the disc that measures a passage, so that it meets the other post of a door


def corner_costs(area: shapely.Geometry, walls: Walls, points: Array, share: float) -> Array:
    """By point. Within a corner's berth the cost falls with the distance, so every arc round it is equally long.

    The berth is a `share` of the passage beside the corner. It is no more than the corner's longer wall, since a pillar
    needs little. A door's post has none, or it would narrow the door.
    """
    (corners, normals, longest), costs = _corners(area), np.ones(len(points))
    if not len(corners):
        return costs
    tree, passages = KDTree(corners), np.empty((len(corners), 2))
    _measure_passages(corners, normals, walls, passages)
    faces_a_corner = tree.query(corners[:, None] + passages[..., None] * normals)[0] < 2 * PROBE
    berths = np.minimum(share * passages.min(axis=1), longest.clip(max=WIDEST_BERTH))
    berths[(faces_a_corner & (passages < WIDEST_DOOR)).any(axis=1)] = 0.0
    pairs = tree.sparse_distance_matrix(KDTree(points), berths.max(), output_type="ndarray")
    pairs = pairs[pairs["v"] < berths[pairs["i"]]]
    lookouts = corners + 10 * RAY * normals.sum(axis=1)
    _raise_costs(lookouts[pairs["i"]], berths[pairs["i"]], pairs["j"].copy(), points, walls, costs)
    return costs


def _corners(area: shapely.Geometry) -> tuple[Array, Array, Array]:
    """The corners that jut into the floor, the normals of their two walls, and the length of the longer."""
    found = []
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area.simplify(1e-6)))):
        points = shapely.get_coordinates(ring)[:-1]
        after = np.roll(points, -1, axis=0) - points
        walls = np.stack([np.roll(after, 1, axis=0), after], axis=1)
        lengths = np.linalg.norm(walls, axis=2)
        (in_x, out_x), (in_y, out_y) = (walls / lengths[..., None]).T
        turn_right, straight_on = in_y * out_x - in_x * out_y, in_x * out_x + in_y * out_y
        juts = (turn_right > SHARP) | ((turn_right > 0) & (straight_on < 0))
        normals = np.stack([np.c_[-in_y, in_x], np.c_[-out_y, out_x]], axis=1)
        found.append((points[juts], normals[juts], lengths.max(axis=1)[juts]))
    corners, normals, longest = map(np.concatenate, zip(*found, strict=True))
    return corners, normals, longest


@lean_kernel
def _measure_passages(corners: Array, normals: Array, walls: Walls, passages: Array) -> None:
    for index in range(len(corners)):
        for side in range(2):
            ux, uy = normals[index, side, 0], normals[index, side, 1]
            x, y = corners[index, 0] + 1.01 * PROBE * ux, corners[index, 1] + 1.01 * PROBE * uy
            passages[index, side] = sweep(walls, x, y, ux, uy, WIDEST_PASSAGE, PROBE, NO_DOOR)[0] + 2 * PROBE


@lean_kernel
def _raise_costs(corners: Array, berths: Array, cells: Array, points: Array, walls: Walls, costs: Array) -> None:
    for pair, cell in enumerate(cells):
        x, y, to_x, to_y = points[cell, 0], points[cell, 1], corners[pair, 0], corners[pair, 1]
        if is_clear(walls, x, y, to_x, to_y, RAY, NO_DOOR):
            costs[cell] = max(costs[cell], berths[pair] / max(norm(to_x - x, to_y - y), PROBE))
