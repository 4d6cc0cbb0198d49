"""Continuous space: people are discs that follow a visibility graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.continuous.local_route import RouteByCorners
from spaces.continuous.movement import Barriers, move_everyone
from spaces.continuous.navigator import SIZE, Navigator
from spaces.continuous.outside import lead_away
from spaces.crowd.placement import Region, Spots
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel
from spaces.routing.climbing import ALIGHTING
from spaces.routing.following import follow_routes
from spaces.routing.handrails import notice_joiners
from spaces.routing.network import refit_network
from spaces.routing.stretches import WANTED
from spaces.space import LocalRoute, Space

NOTICING = 1.0  # s between looks for those who are about to join a stair


class ContinuousSpace(Space):
    description = "continuous space"

    def __init__(self, building: Building, people: Array, **run: Any) -> None:
        super().__init__(building, people, **run)
        network, shared = self.ways.network, (self.ways, self.targets, self.threads)
        radii = np.unique(people["radius"][people["radius"] > building.radius]).tolist()
        wider = [Navigator(own, refit_network(network, own), *shared) for own in map(building.for_body, radii)]
        self._navigators = [Navigator(building, network, *shared), *wider]
        self._radii = np.array([building.radius, *radii])
        self.sizes = np.array([(own.radius, len(own.visibility.nodes)) for own in self._navigators], SIZE)
        self._shoulder_ratio = float((people["half_width"] / people["radius"]).max())
        self._west = self.floor.area.bounds[0]
        self.visibility = self._navigators[0].visibility
        """That of ordinary bodies."""
        self.ways.connect({navigator.radius: navigator.network.links["metres"] for navigator in wider})

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        return Region(area, radius, self.floor.period, radius * self._shoulder_ratio if radius <= self.radius else 0.0)

    def measure_reach(self, people: Array, rows: Array, reach: Array, rough: bool) -> None:
        if self.atlas.structure.shafts:  # the way out of a lift begins in its car at another floor
            reach[self.atlas.surfaces["is_car"][people["surface"][rows], None] & (reach == WANTED)] = ALIGHTING / 2
        for navigator, own in self._by_size(people, rows):
            navigator.measure_reach(np.arange(len(rows))[own], rows, people, reach, rough, self.threads)

    def probes(self, points: Array, radius: float = 0.0) -> Array:
        return self._navigators[self._radii.searchsorted(radius)].probes(points)

    def route(self, row: int) -> list[tuple[float, float]]:
        navigator = self._navigators[self._radii.searchsorted(self.people["radius"][row])]
        return navigator.route(self.people[row], self.ways.of[row].tolist())

    def local_route(self, compartment: int, end: Array | int, radius: float) -> LocalRoute:
        return RouteByCorners(self, self._navigators[self._radii.searchsorted(radius)], compartment, end)

    def find_goals(self, rows: Array) -> None:
        self.ways.lay()
        for navigator, own in self._by_size(self.people, rows):
            shared = self.people, navigator.routes, self.step, self.time_step
            in_parallel(self.threads, follow_routes, rows[own], *shared)

    def _by_size(self, people: Array, rows: Array) -> Iterator[tuple[Navigator, Array | slice]]:
        """Each navigator, with which of the rows it serves."""
        if len(self._navigators) == 1:
            yield self._navigators[0], slice(None)
            return
        sizes = self._radii.searchsorted(people["radius"][rows])
        yield from ((navigator, sizes == size) for size, navigator in enumerate(self._navigators))

    def barriers(self) -> Barriers:
        network = self.ways.network
        has_guards = self.ways.accesses.bars_any or np.count_nonzero(network.guarded) > 0
        has_shut_leaves = np.count_nonzero(network.shut[: len(self.exits)]) > 0
        return Barriers(self.targets, network, bool(has_guards), bool(has_shut_leaves), self._west)

    def _move_bodies(self) -> bool:
        if self.atlas.has_floors and self.step % max(1, round(NOTICING / self.time_step)) == 0:
            notice_joiners(self.present, self.people, self.ways.network)
        return move_everyone(self.snapshot, self.barriers(), self.threads)

    def _walk_on(self, left: Array) -> None:
        if len(rows := np.concatenate([self.outside, left])):
            self.outside = rows[lead_away(rows, self.people, self.targets.walk_on, (self.step + 1) * self.time_step)]
