"""Take the air at head height from the slices of an FDS run."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from crowd_abm.features.fire.laws import CO, CO2, EXTINCTION, FARTHEST, HCN, O2, QUANTITIES, TEMPERATURE
from crowd_abm.features.fire.sources.fds_files import Mesh, Slice, read_smv
from crowd_abm.features.fire.sources.series import Reading, Series, damaged, round_as_stored
from crowd_abm.features.fire.squares import Squares
from crowd_abm.features.fire.table import FireTable
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array, lean_kernel

NEAR = 0.75  # m from head height, within which a slice stands for it
REACH = 0.3  # m beyond a mesh's edge that it stands for
OUT_OF_A_SOLID = 0.75  # m; a wall may be thicker in FDS than in the plan
AIR = 28.97  # g/mol
GASES = {"CARBON MONOXIDE": (CO, 28.01), "HYDROGEN CYANIDE": (HCN, 27.03), "CARBON DIOXIDE": (CO2, 44.01)}
GASES |= {"OXYGEN": (O2, 32.0)}
BY_VISIBILITY = -1.0
SMOKE = {
    "EXTINCTION COEFFICIENT": {"1/m": 1.0},
    "OPTICAL DENSITY": {"1/m": math.log(10)},
    "DENSITY": {"kg/m3": 8700.0, "mg/m3": 0.0087},
    "VISIBILITY": {"m": BY_VISIBILITY},
}
"""By unit, the factor that gives the extinction. Where several lie at one height, the first of these is taken."""


class _Part:
    """A slice, and the squares for which it is the best. Of each frame, only the span that they need is read."""

    def __init__(self, source: Slice, squares: Array, places: Array) -> None:
        self.source, self.squares, self.factor = source, squares, _factor(source)
        self.first, self.length = int(places.min()), int(np.ptp(places)) + 1
        self.places = (places - self.first).astype(np.int32)


def fds_boxes(path: Path, fire: FireTable) -> Array:
    return _boxes(read_smv(path)[0], fire)


def read_fds(path: Path, fire: FireTable, squares: Squares) -> Reading:
    meshes, slices = read_smv(path)
    heads = np.c_[squares.spots, squares.heights + fire.height] - fire.offset
    level = [own for own in slices if (own.shape[:2] > 1).all() and _meaning(own)]
    if not level:
        wanted = "Add, for example, &SLCF PBZ=1.8, QUANTITY='EXTINCTION COEFFICIENT' / to the case."
        raise ScenarioError(f"{path.name} lists no level slice of smoke, heat or gases. {wanted}")
    level.sort(key=lambda own: list(SMOKE).index(name) if (name := own.quantity.removeprefix("SOOT ")) in SMOKE else 0)
    series, levels = [], np.full(len(squares), np.nan)
    for quantity in range(len(QUANTITIES)):
        parts, heights = _share_out([own for own in level if _meaning(own)[0] == quantity], heads)
        levels, by_times = np.fmin(levels, heights - heads[:, 2] + fire.height), dict[bytes, list[_Part]]()
        for part in parts:
            by_times.setdefault(part.source.times().tobytes(), []).append(part)
        for times, alike in by_times.items():
            read = partial(_frame, alike, fire.visibility_factor)
            series.append(Series(quantity, np.concatenate([own.squares for own in alike]), np.frombuffer(times), read))
    return Reading(series, _boxes(meshes, fire), levels)


def _boxes(meshes: list[Mesh], fire: FireTable) -> Array:
    return np.array([[[nodes[end] for nodes in mesh.nodes] for end in (0, -1)] for mesh in meshes]) + fire.offset


def _meaning(source: Slice) -> tuple:
    """Give the quantity that a slice holds, and by unit the factor to ours; or nothing, if it is of no use."""
    if source.quantity == "TEMPERATURE":
        return TEMPERATURE, {"c": 1.0}
    if (name := source.quantity.removeprefix("SOOT ")) in SMOKE and source.quantity != "DENSITY":
        return EXTINCTION, SMOKE[name]
    if (gas := source.quantity.removesuffix(" VOLUME FRACTION").removesuffix(" MASS FRACTION")) in GASES:
        quantity, weight = GASES[gas]
        whole = 1e6 if quantity in (CO, HCN) else 100.0
        return quantity, {"mol/mol": whole, "kg/kg": whole * AIR / weight, "ppm": whole / 1e6, "%": whole / 100}
    return ()


def _factor(source: Slice) -> float:
    if source.unit not in (units := _meaning(source)[1]):
        raise ScenarioError(
            f"{source.path.name} has {source.quantity} in {source.unit[:30]!r}. It must be in {' or '.join(units)}."
        )
    return units[source.unit]


def _frame(parts: list[_Part], visibility_factor: float, number: int) -> Array:
    frame, start = np.empty(sum(len(part.squares) for part in parts), np.float32), 0
    for part in parts:
        part.source.read_into(span := np.empty(part.length, "<f4"), number, part.first)
        if not _convert(span, part.places, part.factor, visibility_factor, frame[start:]):
            raise damaged(part.source.path, f"frame {number + 1} does not hold numbers")
        start += len(part.squares)
    round_as_stored(frame)
    return frame


@lean_kernel
def _convert(span: Array, places: Array, factor: float, visibility_factor: float, frame: Array) -> bool:
    """Pick values into the start of a frame, in our units. Tell whether all are finite."""
    total = 0.0
    for slot, place in enumerate(places):
        value = span[place]
        total += value
        if factor != BY_VISIBILITY:
            frame[slot] = factor * value
        else:  # FDS caps it, so the cap stands for clear air
            frame[slot] = visibility_factor / max(value, 0.01) if value < FARTHEST - 1e-3 else 0.0
    return math.isfinite(total)


def _share_out(slices: list[Slice], heads: Array) -> tuple[list[_Part], Array]:
    """Give each square to the slice that is nearest to the head of someone in it. Return the z of each too."""
    misses, heights = np.full(len(heads), np.inf), np.full(len(heads), np.nan)
    owners, places = np.full(len(heads), -1), np.zeros(len(heads), int)
    for number, source in enumerate(slices):
        for near, own_places, z, own_misses in _offers(source, heads):
            is_better = own_misses < misses[near] - 1e-6
            near = near[is_better]
            misses[near], heights[near], owners[near], places[near] = (
                own_misses[is_better],
                z,
                number,
                own_places[is_better],
            )
    taken = {number: np.flatnonzero(owners == number) for number in np.unique(owners[owners >= 0]).tolist()}
    return [_Part(slices[number], own, places[own]) for number, own in taken.items()], heights


def _offers(source: Slice, heads: Array) -> Iterator[tuple[Array, Array, float, Array]]:
    """Give for each layer of a slice the squares that it can serve, their places in a frame, its z, and its misses."""
    (xs, ys, zs), skipped = zip(*(_along(source, axis) for axis in range(3)), strict=True)
    ends = np.array([nodes[source.bounds[2 * axis : 2 * axis + 2]] for axis, nodes in enumerate(source.mesh.nodes[:2])])
    near = np.flatnonzero((heads[:, 2] >= zs[0] - NEAR - 1e-6) & (heads[:, 2] <= zs[-1] + NEAR + 1e-6))
    outside = np.maximum(ends[:, 0] - heads[near, :2], heads[near, :2] - ends[:, 1]).max(axis=1).clip(0)
    near, outside = near[outside <= REACH], outside[outside <= REACH]
    layers = _nearest(zs, heads[near, 2])
    for layer in np.unique(layers).tolist():
        own, z = near[layers == layer], zs[layer]
        points, moved = _in_the_gas(source.mesh, heads[own, :2], z)
        column, row = _nearest(xs, points[:, 0]) + skipped[0], _nearest(ys, points[:, 1]) + skipped[1]
        places = column + source.shape[0] * (row + source.shape[1] * (layer + skipped[2]))
        # Of two that are as near, the upper one is on the safe side.
        misses = abs(z - heads[own, 2]) + 1e-4 * (z < heads[own, 2]) + outside[layers == layer] + moved
        yield own, places, z, misses


def _along(source: Slice, axis: int) -> tuple[Array, int]:
    """Give the coordinates of a slice's values along an axis, and how many before them stand for no cell."""
    nodes, (low, high) = source.mesh.nodes[axis], source.bounds[2 * axis : 2 * axis + 2]
    if not source.is_of_cells:
        return nodes[low : high + 1], 0
    cells = np.arange(low + (high > low), high + 1).clip(1)
    return (nodes[cells - 1] + nodes[cells]) / 2, int(high > low)


def _nearest(coordinates: Array, wanted: Array) -> Array:
    return ((coordinates[1:] + coordinates[:-1]) / 2).searchsorted(wanted + 1e-9)


def _in_the_gas(mesh: Mesh, points: Array, z: float) -> tuple[Array, Array]:
    """Move points out of obstructions, in which a slice looks like clear air. Return how far; infinity if too far."""
    xs, ys, zs = mesh.nodes
    is_solid = np.zeros(mesh.cells[:2], bool)
    layer = np.clip(zs.searchsorted(z + 1e-6) - 1, 0, len(zs) - 2)
    for west, east, south, north, _, _ in mesh.solids[(mesh.solids[:, 4] <= layer) & (layer < mesh.solids[:, 5])]:
        is_solid[west:east, south:north] = True
    middles = (xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2
    cells = tuple(
        (nodes.searchsorted(along) - 1).clip(0, len(nodes) - 2) for nodes, along in zip((xs, ys), points.T, strict=True)
    )
    if is_solid.all() or not is_solid[cells].any():
        return points, np.where(is_solid[cells], np.inf, 0.0)
    columns, rows = ndimage.distance_transform_edt(is_solid, return_distances=False, return_indices=True)
    freed = np.where(is_solid[cells][:, None], np.c_[middles[0][columns[cells]], middles[1][rows[cells]]], points)
    moved = np.linalg.norm(freed - points, axis=1)
    return freed, np.where(moved > OUT_OF_A_SOLID, np.inf, moved)
