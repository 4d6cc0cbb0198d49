"""Find free spots for people to start or enter at."""

import copy
import math
from typing import Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree

from spaces.kernels.geometry import areas_of, norm, parts, short_way
from spaces.kernels.jit import Array, inline, kernel

GAP = 1e-3  # m left between bodies
SIZE_CLASS = 0.01  # m
SIZE_CLASSES = 200
TRIES_TO_ENTER = 12  # spots tried for each waiting person in a step
MOST_TRIES = 600
SCATTER_ROUNDS = 40
ROOM_FOR_COMPANY = 0.4  # of the ground


class Spots(Protocol):
    """Where a crowd may be put. `taken` has the x, y and radius of each body that is there already."""

    area: shapely.Geometry

    def fill(self, count: int, taken: Array, rng: np.random.Generator, company: float = 0.0) -> Array:
        """`count` spots for a crowd that is there at the start, or as many as fit.

        `company` is how many people of other crowds start in the same area, before or after.
        """

    def admit(self, count: int, taken: Array, rng: np.random.Generator) -> Array:
        """Free spots for up to `count` people who are waiting to enter."""


class Region:
    """An area in which a centre may be anywhere. People get room for their `half_width` unless it is too full."""

    def __init__(self, area: shapely.Geometry, radius: float, period: float = 0.0, half_width: float = 0.0) -> None:
        self.area, self.radius, self._period, self._half_width = area, radius, period, max(radius, half_width)
        shapely.prepare(area)
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(_in_pieces(area)))
        self._corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        self._shares = shapely.area(triangles).cumsum()

    def fill(self, count: int, taken: Array, rng: np.random.Generator, company: float = 0.0) -> Array:
        if self._half_width > self.radius:
            roomy = copy.copy(self)
            roomy.radius = self._half_width
            # With company, those who come later must find room too.
            if not company or roomy._cover(count + company) < ROOM_FOR_COMPANY:
                spots = roomy.fill(count, taken, rng, company)
                if len(spots) == count:
                    return spots
        spots = np.empty((0, 2))
        # Scattering at random jams when bodies cover about half of the ground, and leaves no room for company then.
        if self._cover(count + company) < (ROOM_FOR_COMPANY if company else 0.55):
            for _ in range(SCATTER_ROUNDS):
                others = np.concatenate([taken, np.c_[spots, np.full(len(spots), self.radius)]])
                tries = max(2 * (count - len(spots)), min(count, 20_000), MOST_TRIES)
                spots = np.concatenate([spots, self._free_among(self.sample(tries, rng), others)])
                if len(spots) >= count:
                    return spots[:count]
        packed = self._pack(count, company, taken, rng)
        return packed if len(packed) > len(spots) else spots

    def admit(self, count: int, taken: Array, rng: np.random.Generator) -> Array:
        tries = min(TRIES_TO_ENTER * count, max(MOST_TRIES, int(self._shares[-1] / self.radius**2)))
        spots = self.sample(tries, rng)
        return spots[are_free(spots, self._half_width, taken, self._period)][:count]

    def _cover(self, count: float) -> float:
        """Give the share of the ground that so many bodies cover, but for the last."""
        return (count - 1) * math.pi * self.radius**2 / self.area.buffer(self.radius).area

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        corners = self._corners[self._shares.searchsorted(rng.uniform(0, self._shares[-1], count))]
        weights = rng.random((count, 2))
        weights = np.where(weights[:, :1] + weights[:, 1:] > 1, 1 - weights, weights)
        return corners[:, 0] + np.einsum("nk,nkj->nj", weights, corners[:, 1:] - corners[:, :1])

    def _pack(self, count: int, company: float, taken: Array, rng: np.random.Generator) -> Array:
        """Random points of the widest hexagonal lattice that has enough of them, or with company the tightest."""
        west, south, east, north = self.area.bounds
        tightest = 2 * self.radius + 2 * GAP
        pitch = tightest if company else max(tightest, 1.2 * math.sqrt(self.area.buffer(self.radius).area / count))
        best = np.empty((0, 2))
        while True:
            x, y = np.meshgrid(np.arange(west + GAP, east, pitch), np.arange(south + GAP, north, pitch * 3**0.5 / 2))
            x[1::2] += pitch / 2
            points = np.c_[x.ravel(), y.ravel()]
            best = max(best, self._free_among(points[shapely.contains_xy(self.area, points)], taken), key=len)
            if len(best) >= count or pitch == tightest:
                return rng.permutation(best)[:count]
            pitch = max(tightest, 0.98 * pitch)

    def _free_among(self, spots: Array, taken: Array) -> Array:
        return spots[are_free(spots, self.radius, taken, self._period)]


def _in_pieces(area: shapely.Geometry) -> list[shapely.Polygon]:
    """Triangulating takes time by the square of a polygon's size, so a large one is halved first."""
    west, south, east, north = area.bounds
    if shapely.get_num_coordinates(area) <= 500 or max(east - west, north - south) < 1:
        return parts(area, shapely.Polygon)
    x, y = ((west + east) / 2, north) if east - west > north - south else (east, (south + north) / 2)
    half = shapely.box(west, south, x, y)
    halves = map(areas_of, (area & half, area - half))
    return [piece for one in halves for piece in _in_pieces(one)]


def are_free(spots: Array, radius: float, taken: Array, period: float) -> Array:
    """Which spots overlap neither a body nor an earlier spot that is free."""
    return _are_free(np.ascontiguousarray(spots, float), np.ascontiguousarray(taken, float), radius, GAP, period)


def are_apart(spots: Array, distance: float, period: float) -> Array:
    """Which spots are not within `distance` of an earlier spot that is kept."""
    return _are_free(np.ascontiguousarray(spots, float), np.empty((0, 3)), distance / 2, 0.0, period)


@kernel
def _are_free(spots: Array, taken: Array, radius: float, gap: float, period: float) -> Array:
    """Keep the bodies, and then each free spot, in chains by square. Bodies of nearly one size count as the largest."""
    west, south, east, north = math.inf, math.inf, -math.inf, -math.inf
    for x, y in spots:
        west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
    discs, count, largest = np.empty((len(taken) + len(spots), 3)), 0, np.zeros(SIZE_CLASSES)
    for x, y, size in taken:
        if period or (west - 2 < x < east + 2 and south - 2 < y < north + 2):
            discs[count, 0], discs[count, 1], discs[count, 2], count = x, y, size, count + 1
            largest[int(size // SIZE_CLASS)] = max(largest[int(size // SIZE_CLASS)], size)
    side = radius + gap + radius
    for size in largest:
        side = max(side, size + radius + gap)
    columns = max(1, int(period / side))
    width = period / columns if period else side
    heads, before = np.full(2 * len(discs) + 1, -1, np.int32), np.empty(len(discs), np.int32)
    free, bodies = np.zeros(len(spots), np.bool_), count
    for number in range(bodies + len(spots)):
        if number >= bodies:
            discs[number, 0], discs[number, 1] = spots[number - bodies, 0], spots[number - bodies, 1]
        x, y, is_free = discs[number, 0], discs[number, 1], True
        column, row = math.floor(x / width), math.floor(y / side)
        for near in range(9 * (number >= bodies)):
            other = heads[_chain(column + near % 3 - 1, row + near // 3 - 1, columns, period, len(heads))]
            while other >= 0 and is_free:
                distance = norm(short_way(discs[other, 0] - x, period), discs[other, 1] - y)
                if other < bodies:
                    is_free = distance >= largest[int(discs[other, 2] // SIZE_CLASS)] + radius + gap
                else:
                    is_free = distance > 2 * radius + gap
                other = before[other]
        if is_free:
            chain = _chain(column, row, columns, period, len(heads))
            before[number], heads[chain] = heads[chain], number
            if number >= bodies:
                free[number - bodies] = True
    return free


@inline
def _chain(column: int, row: int, columns: int, period: float, chains: int) -> int:
    return ((column % columns if period else column) + 40_503 * row) % chains


def point_tree(points: Array, period: float) -> KDTree:
    """A tree for nearest-point queries that knows of a periodic floor's seam."""
    if not period:
        return KDTree(points, balanced_tree=False)
    # The second modulo catches a tiny negative x, which the first rounds up to the period itself.
    return KDTree(np.c_[points[:, 0] % period % period, points[:, 1]], boxsize=(period, 0))
