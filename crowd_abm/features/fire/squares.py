"""The squares of the floors and stairs, for each of which the air is known."""

import hashlib
import math

import numpy as np
import shapely

from crowd_abm.findings import Finding, Kind, refuse_errors
from spaces.building.smoke import NO_SQUARE, Smoke
from spaces.crowd.people import new_people
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.slopes import measure_heights

FINE, COARSE = 0.5, 1.0  # m
MOST_FINE, MOST_AREA, MOST_CELLS = 60_000.0, 2_000_000.0, 100_000_000  # m2 of floor, twice; and cells of the grid
INSIDE = 0.01  # m


class Squares:
    """All that touch the floor. The air of each is taken at its `spot`: the point of the floor nearest its middle.

    The arrays are by square, and in the plan's coordinates.
    """

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, surfaces = atlas, atlas.structure.surfaces
        area = sum(surface.area.area for surface in surfaces)
        corners = np.reshape([atlas.floor.area.bounds, *(window[:4] for window in atlas.windows.tolist())], (-1, 2))
        self.size = FINE if area <= MOST_FINE else COARSE
        self._corner = np.floor(corners.min(axis=0)) - 2
        shape = np.ceil((corners.max(axis=0) + 2 - self._corner) / self.size).astype(int)[::-1]
        if area > MOST_AREA or shape.prod() > MOST_CELLS:
            problem = f"the plan is too large for a fire. Keep to the part round it, of up to {MOST_AREA:,.0f} m²."
            refuse_errors([Finding(Kind.TOO_LARGE, "fire", problem)])
        laid = [self._on(surface.area) for surface in surfaces]
        self.middles, self.spots, self.is_whole = map(np.concatenate, zip(*laid, strict=True))
        self.surfaces = np.repeat(np.arange(len(surfaces)), [len(own[0]) for own in laid])
        self.heights = self._heights()
        self.floors = atlas.floors_at(self.surfaces, self.heights)
        self.is_on_a_floor = self.surfaces < len(atlas.floor_names)
        self._numbers = np.full(shape, NO_SQUARE, np.int32)
        self._numbers[self._cells(self.middles, self.surfaces)] = np.arange(len(self))
        self._copy_to_aprons()

    def __len__(self) -> int:
        return len(self.middles)

    @property
    def digest(self) -> str:
        """A text that differs between plans."""
        return hashlib.sha256((np.c_[self.spots, self.heights].round(3) + 0.0).tobytes()).hexdigest()

    def clear_air(self) -> Smoke:
        west, south = self._corner.tolist()
        return Smoke(west, south, self.size, self._numbers, np.zeros(len(self) + 1, np.float32))

    def area_of(self, chosen: Array) -> float:
        return float((chosen & self.is_whole).sum()) * self.size**2

    def shape_of(self, chosen: Array) -> shapely.Geometry:
        """Give the outline of some squares in the atlas."""
        is_chosen = np.zeros(self._numbers.shape, np.int8)
        is_chosen[self._cells(self.middles[chosen], self.surfaces[chosen])] = 1
        (rows, starts), (_, ends) = (np.nonzero(np.diff(is_chosen, prepend=np.int8(0)) == own) for own in (1, -1))
        (west, east), south = self._corner[0] + self.size * np.array([starts, ends]), self._corner[1] + self.size * rows
        return shapely.union_all(shapely.box(west, south, east, south + self.size)) & self.atlas.floor.own

    def _on(self, ground: shapely.Geometry) -> tuple[Array, Array, Array]:
        """Give the middles and spots of a surface's squares, and which have their middle on it."""
        inner = own if (own := ground.buffer(-INSIDE)).area else ground
        near = ground.buffer(self.size * math.sqrt(0.5), quad_segs=2)
        shapely.prepare([inner, near])
        first, last = np.floor(np.reshape(near.bounds, (2, 2)) / self.size)
        y, x = (np.mgrid[first[1] : last[1] + 1, first[0] : last[0] + 1].reshape(2, -1) + 0.5) * self.size
        middles = np.c_[x, y][shapely.contains_xy(near, x, y)]
        spots, is_whole = middles.copy(), shapely.contains_xy(inner, middles)
        spots[~is_whole] = shapely.get_coordinates(shapely.shortest_line(inner, shapely.points(middles[~is_whole])))[
            ::2
        ]
        touches = abs(spots - middles).max(axis=1) <= self.size * math.sqrt(0.5)
        return middles[touches], spots[touches], is_whole[touches]

    def _heights(self) -> Array:
        heights = self.atlas.surfaces["height"][self.surfaces]
        if len(steps := np.flatnonzero(self.atlas.surfaces["is_flight"][self.surfaces])):
            probes = new_people(len(steps))
            probes["surface"], probes["y"] = self.surfaces[steps], self.spots[steps, 1]
            probes["x"] = self.spots[steps, 0] + self.atlas.shifts[self.surfaces[steps]]
            measure_heights(np.arange(len(steps)), probes, self.atlas.surfaces)
            heights[steps] = probes["height"]
        return heights

    def _cells(self, points: Array, surfaces: Array | int) -> tuple[Array, Array]:
        x, y = (points - self._corner).T
        return (y // self.size).astype(int), ((x + self.atlas.shifts[surfaces]) // self.size).astype(int)

    def _copy_to_aprons(self) -> None:
        """Let people see the smoke that is just beyond the end of a stair."""
        first = self.surfaces.searchsorted(np.arange(len(self.atlas.surfaces) + 1))
        for home, surface in enumerate(self.atlas.surfaces):
            for west, south, east, north, other in self.atlas.windows[surface["first_window"] : surface["last_window"]]:
                own = np.arange(first[other], first[other + 1])
                x, y = (self.middles[own] + (surface["shift"], 0.0)).T
                own = own[(x >= west) & (x <= east) & (y >= south) & (y <= north)]
                cells = self._cells(self.middles[own], home)
                self._numbers[cells] = np.where(self._numbers[cells] == NO_SQUARE, own, self._numbers[cells])
