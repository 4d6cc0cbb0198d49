"""Where and when each crowd comes onto the floor."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from agents.journeys.tasks import Itinerary
from crowd_abm.assembly.occupants import Occupants
from crowd_abm.assembly.survey import Survey
from crowd_abm.checks.starts import Demands, check_count, check_room_for, check_spots
from crowd_abm.findings import Finding
from crowd_abm.schema.tables import CrowdTable
from spaces.building.needs import Needs
from spaces.crowd.given_spots import FARTHEST_SHIFT, nearest_free_spots, spots_beside
from spaces.crowd.people import NO_GROUP
from spaces.crowd.placement import Spots
from spaces.kernels.jit import Array
from spaces.space import Space

STRIP = 1.0  # m
LATE_SHIFT = 0.3  # m; a listed latecomer who finds no room this near to their spot waits


@dataclass
class Source:
    """Lets one crowd onto the floor, in order of arrival."""

    index: int
    crowd: CrowdTable
    waiting: Array  # rows
    due: Array

    def overdue(self, time: float) -> int:
        return int(self.due.searchsorted(time + 1e-9)) if len(self.due) else 0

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
    """Of each group, one member gets a spot like anyone else, and the others get spots beside them or `apart`."""

    regions: dict[Needs, Spots]  # the widest bodies' first
    occupants: Occupants
    demands: Demands
    company: float = 0.0  # other crowds' people who start in the same area

    @property
    def area(self) -> shapely.Geometry:
        return max((region.area for region in self.regions.values()), key=shapely.area)

    def findings(self, space: Space) -> Iterator[Finding]:
        left_out = {self.occupants.needs[number] for number in self.occupants.shared_needs[self.waiting].tolist()}
        if len(left_out) == 1 and (area := self.regions[needs := left_out.pop()].area).area < self.area.area / 2:
            return check_room_for(self.index, self.crowd, len(self.waiting), self.demands.who(needs), area)
        return check_count(self.index, self.crowd, self.crowd.count - len(self.waiting), self.area)

    def _spots(self, count: int, space: Space, time: float, rng: np.random.Generator) -> Array:
        rows, spots, taken = self.waiting[:count], np.full((count, 2), np.nan), space.taken()
        radii, hosts = np.maximum(space.people["radius"][rows], space.radius), self._hosts(rows)
        for needs, region in self.regions.items():
            own = np.flatnonzero(self.occupants.shared_needs[rows] == self.occupants.needs.index(needs))
            first, others = own[hosts[own] == own], own[hosts[own] != own]
            found = self._free_spots(region, len(first), taken, rng)
            spots[first[: len(found)]] = found
            for radius in np.unique(radii[others])[::-1].tolist() if len(others) else ():
                alike, so_far = others[radii[others] == radius], _with(taken, spots[own], radii[own])
                spots[alike] = spots_beside(space.building, region.area, so_far, spots[hosts[alike]], radius, rng)
            if not self.crowd.arrivals and len(apart := others[np.isnan(spots[others, 0])]):
                found = self._free_spots(region, len(apart), _with(taken, spots[own], radii[own]), rng)
                spots[apart[: len(found)]] = found
            taken = _with(taken, spots[own], radii[own]) if len(self.regions) > 1 else taken
        return spots

    def _hosts(self, rows: Array) -> Array:
        """For each of these people, the index of the first of their group among them, or their own."""
        hosts, groups = np.arange(len(rows)), self.occupants.groups[rows]
        members = np.flatnonzero((groups != NO_GROUP) & (not self.crowd.apart))
        if not len(members):
            return hosts
        members = members[self.occupants.seniority[rows[members]].argsort()]
        _, first, which = np.unique(groups[members], return_index=True, return_inverse=True)
        hosts[members] = members[first[which]]
        return hosts

    def _free_spots(self, region: Spots, count: int, taken: Array, rng: np.random.Generator) -> Array:
        if not count:
            return np.empty((0, 2))
        if self.crowd.arrivals:
            return region.admit(count, taken, rng)
        spots = region.fill(count, taken, rng, self.company)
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
        rows, spots, taken = self.waiting[:count], np.full((count, 2), np.nan), space.taken()
        radii = space.people["radius"][rows]
        radii = np.maximum(radii, radii[radii <= space.radius].max(initial=0.0))
        wanted, reach = self.points[rows - self.first_row], LATE_SHIFT if time else FARTHEST_SHIFT
        for radius in np.unique(radii)[::-1].tolist():
            own, building = radii == radius, space.building.for_body(radius)
            spots[own] = nearest_free_spots(building, taken, space.snap, wanted[own], radius, reach)
            taken = _with(taken, spots[own], radii[own])
        return spots


@dataclass
class GivenSource(Source):
    """A feature has found everyone a spot."""

    points: Array

    def findings(self, space: Space) -> Iterator[Finding]:
        return iter(())

    def _spots(self, count: int, space: Space, time: float, rng: np.random.Generator) -> Array:
        return self.points


def open_sources(
    survey: Survey, space: Space, itineraries: list[Itinerary], due: Array, given: Mapping[int, Array]
) -> list[Source]:
    """Make the crowds' sources, in the order in which they get to place people. Spots are `given` by crowd."""
    setup, starts, occupants = survey.setup, survey.starts, survey.occupants
    listed: list[Source] = []
    spread: list[AreaSource] = []
    for index, crowd in enumerate(setup.crowds):
        rows = np.flatnonzero(space.people["crowd"] == index)
        rows = rows[due[rows].argsort(kind="stable")]
        if index in given:
            listed.insert(0, GivenSource(index, crowd, rows, due[rows], given[index]))
        elif index in starts.points:
            listed.append(ListSource(index, crowd, rows, due[rows], rows.min(), starts.points[index]))
        elif crowd.count:
            radii = space.people["radius"][rows]
            ordinary = float(radii[radii <= space.radius].max(initial=0.0))
            targets = itineraries[index].targets(0, space).tolist() + [space.target_of[n] for n in starts.shelters]
            regions = {
                needs: space.region(area, max(ordinary, needs.radius), targets)
                for needs, area in sorted(starts.areas[index].items(), key=lambda item: (-item[0].radius, item[1].area))
                if needs in starts.demands[index].drawn
            }
            spread.append(AreaSource(index, crowd, rows, due[rows], regions, occupants, starts.demands[index]))
    starting = [source for source in spread if not source.crowd.arrivals]
    areas = shapely.STRtree([source.area for source in starting])
    for one, other in areas.query(areas.geometries, "intersects").T:
        if one != other:
            shared = areas.geometries[one] & areas.geometries[other]
            starting[one].company += starting[other].crowd.count * shared.area / areas.geometries[other].area
    # The densest crowd goes first, or a sparse one over the same ground could take its room.
    return [*listed, *sorted(spread, key=lambda s: 0 if s.crowd.arrivals else -s.crowd.count / s.area.area)]


def _with(taken: Array, spots: Array, radii: Array) -> Array:
    """The bodies that are there, and those that have been given one of these spots."""
    return np.concatenate([taken, np.c_[spots, radii][~np.isnan(spots[:, 0])]])
