"""Everyone's way through the building's bottlenecks, in either kind of space."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from spaces.building.building import Building
from spaces.building.needs import Needs
from spaces.crowd.columns import Columns
from spaces.crowd.people import NO_STRETCH, NO_TARGET, NO_WAYPOINT
from spaces.crowd.rows import in_order, points_of
from spaces.kernels.jit import Array, kernel
from spaces.kernels.threads import LIGHT_SHARE, in_parallel
from spaces.routing.access import Access, Accesses
from spaces.routing.climbing import Climbs
from spaces.routing.network import LAST_RESORT, NONE, Planner, Tables, lay_network
from spaces.routing.stretches import LONGEST_WAY, THROUGH, lay_shortest_ways, measure_ways, pass_bottlenecks, want_reach

LOST_LOOKS = 2.0  # s between looks for those who have lost their way
CHUNK = 50_000  # people; `reach` is never made for more at once
MeasureReach = Callable[[Array, Array, Array, bool], None]
"""Takes some people, rows among them, their `reach` to fill in, and whether rough values will do."""


class Ways:
    """Whoever is sent somewhere gets the shortest way. A route choice may then give them a quicker one."""

    def __init__(
        self, building: Building, columns: Columns, walk_on: Array, measure_reach: MeasureReach, threads: int
    ) -> None:
        self._people, self._measure_reach = columns["person"], measure_reach
        self._threads, self.walk_on = threads, walk_on
        self._building, self.network = building, lay_network(building, walk_on)
        self.accesses = Accesses(building, self.network)
        self.slots = int(np.diff(self.network.first).max())
        self.of = columns.full(self, NONE, np.int32, min(len(building.bottlenecks) * 2 + 1, LONGEST_WAY) + 1)
        """By row."""
        self.passings = np.empty((0, 2), np.int64)
        """A row and an approach for each bottleneck that was passed in the last step."""
        self.has_new_costs = False
        """Whether people have yet to be told of a change in the costs."""
        self._places, self._unplanned = len(building.places), list[Array]()
        self._asked_for = np.empty(0, np.int64)  # the destinations of the approaches that errands may lead through
        self._doorways = {
            target: len(building.places) + 2 * number + np.array(gap.approaches)
            for number, gap in enumerate(building.bottlenecks)
            for target, place in enumerate(building.places)
            if place.name in gap.waypoints
        }
        """By the target of a waypoint across a doorway: the destinations that lead through it."""

    def connect(self, wider_links: Mapping[float, Array]) -> None:
        """Call this once the network's links are measured, with their metres for each radius of wider bodies."""
        self._climbs = Climbs(self._building, self.network, float(self._people["desired_speed"].mean()))
        self._climbs.price()
        self.planner = Planner(self.network, self._places, wider_links, self._threads)
        self.shortest = self.blank_tables()
        self.replan()

    def set_costs(self, source: str, metres: Array) -> None:
        """Make passing each exit and bottleneck count as so many more metres. The costs of all sources add up.

        People go by them from the next call of `replan`.
        """
        self.accesses.costs[source] = metres
        self.has_new_costs = True

    def replan(self) -> None:
        """Plan the shortest ways afresh, after something has opened, shut or stopped, or a cost has changed."""
        self._climbs.price()
        self.planner.remeasure()
        self.accesses.set_tolls()
        self.plan(self.shortest, np.concatenate([np.arange(self._places), *self._doorways.values(), self._asked_for]))

    def blank_tables(self) -> Tables:
        return self.planner.blank_tables(len(self.accesses.kinds))

    def plan(self, tables: Tables, destinations: Array, delays: Array | None = None) -> None:
        """Fill the tables' rows for some destinations. `delays` are metres to add, by queue."""
        self.planner.plan(tables, [access.needs.radius for access in self.accesses.kinds], destinations, delays)

    def access_for(
        self, needs: Needs, shut: frozenset[int] | None = None, avoided: frozenset[int] = frozenset()
    ) -> int:
        """The number of a kind of access. For a new one, `shortest` is made anew."""
        number = self.accesses.number_of(Access(needs, shut, avoided))
        if len(self.accesses.kinds) > len(self.shortest.metres):
            self.shortest = self.blank_tables()
            self.replan()
        return number

    def change_access(self, rows: Array, **changes: object) -> None:
        """Replace the `needs` of these people, what they take to be `shut`, or what is `avoided`."""
        before = self._people["access"][rows]
        for number in np.unique(before).tolist():
            changed = self.accesses.kinds[number]._asdict() | changes
            self._people["access"][rows[before == number]] = self.access_for(**changed)

    def locate(self, rows: Array, people: Array | None = None) -> None:
        """Look up the compartments of those who did not walk there."""
        people = self._people if people is None else people
        people["compartment"][rows] = self._building.compartments.at(points_of(people, rows))

    def redirect(self, rows: Array) -> None:
        """These people have a new target."""
        people = self._people
        people["destination"][rows] = people["target"][rows]
        for target, sides in self._doorways.items():
            if len(sent := rows[people["target"][rows] == target]):
                people["destination"][sent] = sides[self._to_destinations(people, sent, sides, False).argmin(axis=1)]
        self._forget(rows)

    def send_through(self, rows: Array, approach: int) -> None:
        """Give people a way that ends behind an approach, which `lengths_through` has measured."""
        self._people["destination"][rows] = self._places + approach
        self._forget(rows)

    def lengths_through(self, people: Array, rows: Array, approaches: Array) -> Array:
        """Measure, by person and approach, the metres and tolls of the shortest way that ends behind it."""
        if len(new := np.setdiff1d(self._places + approaches, self._asked_for)):
            self._asked_for = np.concatenate([self._asked_for, new])
            self.plan(self.shortest, new)
        return self._to_destinations(people, rows, self._places + approaches, rough=False)

    def approaches_ahead(self, rows: Array) -> Array:
        """Give the approach that each of these people makes for now, or NONE."""
        stretches, streams = self._people["stretch"][rows], self._people["stream"][rows] - self._places
        # Someone on an errand may make for one that has no stretch.
        is_bound = (stretches >= 0) | ((stretches == THROUGH) & (self._people["target"][rows] == NO_TARGET))
        return np.where(is_bound & (streams >= 0) & (streams < len(self.network.sides)), streams, NONE)

    def is_through_a_doorway(self, target: int) -> bool:
        return target in self._doorways

    def lay(self) -> Array:
        """Give the shortest way to those who have none. Returns their rows."""
        if not self._unplanned:
            return np.empty(0, np.int64)
        rows, people, self._unplanned = in_order(np.concatenate(self._unplanned)), self._people, []
        rows = rows[(people["stretch"][rows] == NO_STRETCH) & np.isnan(people["exit_time"][rows])]
        for share in _in_chunks(rows):
            reach = self.reach(people, share, people["destination"][share, None], rough=self.slots > 1)
            lay_shortest_ways(share, people, self.of, self.network, self.shortest, reach, self.walk_on)
        return rows

    def follow(self, rows: Array, step: int, time_step: float) -> None:
        """Tick off what these people have passed in their last move."""
        if not len(self.network.sides):
            return
        people, shared = self._people, (self.of, self.network, self.shortest, self.walk_on, time_step)
        found = in_parallel(self._threads, pass_bottlenecks, rows, people, *shared, smallest_share=LIGHT_SHARE)
        self.passings = np.concatenate(found)
        if len(strays := self.passings[people["stretch"][self.passings[:, 0]] == NO_STRETCH, 0]):
            self._forget(strays)
        if step % math.ceil(LOST_LOOKS / time_step) == 0 and len(lost := rows[np.isinf(people["remaining"][rows])]):
            # A rider keeps the compartment that ways give to the car.
            self.locate(lost[~self._building.atlas.surfaces["is_car"][people["surface"][lost]]])
            self._forget(lost)

    def reach(self, people: Array, rows: Array, destinations: Array, rough: bool) -> Array:
        reach = want_reach(
            rows, people, self.network, self.shortest, np.asarray(destinations, np.int64, "C"), self.slots
        )
        self._measure_reach(people, rows, reach, rough)
        return reach

    def lengths(self, people: Array, rows: Array, targets: Array, rough: bool = False) -> Array:
        """By person and target: the shortest way's metres, with its tolls."""
        metres = self._to_destinations(people, rows, targets, rough)
        for column, target in enumerate(targets.tolist() if self._doorways else ()):
            if target in self._doorways:
                metres[:, column] = self._to_destinations(people, rows, self._doorways[target], rough).min(axis=1)
        return metres

    def _to_destinations(self, people: Array, rows: Array, destinations: Array, rough: bool) -> Array:
        if len(rows) > CHUNK:
            return np.concatenate([self._to_destinations(people, own, destinations, rough) for own in _in_chunks(rows)])
        reach = self.reach(people, rows, destinations[None], rough)
        return measure_ways(rows, people, self.of, self.network, self.shortest, destinations, reach)

    def _forget(self, rows: Array) -> None:
        self._people["stretch"][rows], self._people["waypoint"][rows] = NO_STRETCH, NO_WAYPOINT
        self._unplanned.append(rows)


@kernel
def without_tolls(metres: Array) -> Array:
    """In each row, the plain lengths of the ways with the fewest slits and shut doors. The others count as no way."""
    plain = np.empty(metres.shape)
    for row in range(len(metres)):
        least = math.inf
        for own in metres[row]:
            least = min(least, np.floor(own / LAST_RESORT) * LAST_RESORT)
        for column, own in enumerate(metres[row]):
            is_best = least < math.inf and np.floor(own / LAST_RESORT) * LAST_RESORT == least
            plain[row, column] = own - least if is_best else math.inf
    return plain


def _in_chunks(rows: Array) -> Iterator[Array]:
    return (rows[start : start + CHUNK] for start in range(0, len(rows), CHUNK))
