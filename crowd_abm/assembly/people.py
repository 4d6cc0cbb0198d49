"""Who is in a scenario, and when and where each of them enters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from agents.journeys.journeys import Itinerary
from agents.parameters import WalkingParameters
from crowd_abm.checks.starts import Starts, check_count, check_spots
from crowd_abm.findings import Finding
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import CrowdTable
from spaces.crowd.given_spots import FARTHEST_SHIFT, nearest_free_spots
from spaces.crowd.people import new_people
from spaces.crowd.placement import Spots
from spaces.kernels.jit import Array
from spaces.space import Space

STRIP = 1.0  # m
LATE_SHIFT = 0.3  # m; a listed latecomer who finds no room this near to their spot waits


def draw_people(setup: Scenario, parameters: list[WalkingParameters], rng: np.random.Generator) -> tuple[Array, Array]:
    """A row for each person, crowd after crowd, and the times at which they are due."""
    counts = [crowd.count for crowd in setup.crowds]
    people = new_people(sum(counts))
    people["crowd"] = np.repeat(np.arange(len(counts)), counts)
    people["radius"] = np.concatenate([p.draw_radii(count, rng) for p, count in zip(parameters, counts, strict=True)])
    people["core"] = people["radius"] * np.repeat([1 - p.compression for p in parameters], counts)
    people["give_way_speed"] = np.repeat([p.give_way_speed for p in parameters], counts)
    people["corner_berth"] = np.repeat([getattr(p, "corner_berth", 0.0) for p in parameters], counts)
    people["access"] = np.repeat([setup.access_of(crowd) for crowd in setup.crowds], counts)
    people["desired_speed"] = np.concatenate([_speeds(crowd, rng) for crowd in setup.crowds])
    return people, np.concatenate([_due_times(crowd, rng) for crowd in setup.crowds])


def _speeds(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    drawn = crowd.speed.draw(crowd.count, rng)
    return np.where(np.isnan(crowd.people.speeds), drawn, crowd.people.speeds) if crowd.people else drawn


def _due_times(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    if crowd.people:
        return np.nan_to_num(crowd.people.times)
    return crowd.arrivals.draw(crowd.count, rng) if crowd.arrivals else np.zeros(crowd.count)


@dataclass
class Source:
    """Lets one crowd onto the floor, in order of arrival."""

    index: int
    crowd: CrowdTable
    waiting: Array  # rows
    due: Array

    def overdue(self, time: float) -> int:
        return int(self.due.searchsorted(time + 1e-9))

    def admit(self, space: Space, time: float, rng: np.random.Generator) -> Array:
        """Put on the floor those whose time has come, as far as there is room. Returns their rows."""
        count = self.overdue(time)
        if not count:
            return self.waiting[:0]
        spots = self._spots(count, space, time, rng)
        placed = np.flatnonzero(~np.isnan(spots[:, 0]))
        rows = self.waiting[placed]
        still = slice(len(spots), None) if len(placed) == len(spots) else np.delete(np.arange(len(self.due)), placed)
        self.waiting, self.due = self.waiting[still], self.due[still]
        space.enter(rows, spots[placed], time)
        return rows

    def findings(self, space: Space) -> Iterator[Finding]:
        """What went amiss in placing those who are there at the start."""
        raise NotImplementedError

    def _spots(self, count: int, space: Space, time: float, rng: np.random.Generator) -> Array:
        """For up to `count` of the first in line; NaN for one who must wait."""
        raise NotImplementedError


@dataclass
class AreaSource(Source):
    region: Spots
    company: float = 0.0  # other crowds' people who start in the same area

    def findings(self, space: Space) -> Iterator[Finding]:
        return check_count(self.index, self.crowd, self.crowd.count - len(self.waiting), self.region.area)

    def _spots(self, count: int, space: Space, time: float, rng: np.random.Generator) -> Array:
        if self.crowd.arrivals:
            return self.region.admit(count, space.taken(), rng)
        spots = self.region.fill(count, space.taken(), rng, self.company)
        # Neighbours get neighbouring rows, which keeps a large crowd's work within the processor's caches.
        return spots[np.lexsort((spots[:, 0], spots[:, 1] // STRIP))]


@dataclass
class ListSource(Source):
    first_row: int
    points: Array  # in the list's order

    def findings(self, space: Space) -> Iterator[Finding]:
        crowded_out = np.sort(self.waiting[self.due <= 1e-9]) - self.first_row
        spots = space.positions(self.first_row + np.arange(len(self.points)))
        shifted = np.flatnonzero(np.linalg.norm(spots - space.snap(self.points), axis=1) > 0)
        return check_spots(space.building, self.index, self.points, crowded_out, shifted)

    def _spots(self, count: int, space: Space, time: float, rng: np.random.Generator) -> Array:
        rows = self.waiting[:count]
        radius = float(space.people["radius"][rows].max())
        wanted, reach = self.points[rows - self.first_row], LATE_SHIFT if time else FARTHEST_SHIFT
        return nearest_free_spots(space.building, space.taken(), space.snap, wanted, radius, reach)


def open_sources(
    setup: Scenario, space: Space, itineraries: list[Itinerary], due: Array, starts: Starts
) -> list[Source]:
    """The crowds' sources, in the order in which they get to place people."""
    listed: list[Source] = []
    spread: list[AreaSource] = []
    for index, crowd in enumerate(setup.crowds):
        rows = np.flatnonzero(space.people["crowd"] == index)
        rows = rows[due[rows].argsort(kind="stable")]
        if index in starts.points:
            listed.append(ListSource(index, crowd, rows, due[rows], rows.min(), starts.points[index]))
        elif crowd.count:
            radius, targets = float(space.people["radius"][rows].max()), itineraries[index].targets(0, space).tolist()
            spread.append(AreaSource(index, crowd, rows, due[rows], space.region(starts.areas[index], radius, targets)))
    starting = [source for source in spread if not source.crowd.arrivals]
    areas = shapely.STRtree([source.region.area for source in starting])
    for one, other in areas.query(areas.geometries, "intersects").T:
        if one != other:
            shared = areas.geometries[one] & areas.geometries[other]
            starting[one].company += starting[other].crowd.count * shared.area / areas.geometries[other].area
    # The densest crowd goes first, or a sparse one over the same ground could take its room.
    return [*listed, *sorted(spread, key=lambda s: 0 if s.crowd.arrivals else -s.crowd.count / s.region.area.area)]
