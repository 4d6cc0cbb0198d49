"""One place at which people may wait."""

import numpy as np
import shapely

from agents.distributions import Distribution
from agents.journeys.tasks import Task
from crowd_abm.features.stops.ground import WaitingGround
from spaces.building.building import Building
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import GUIDED, STANDING
from spaces.crowd.rows import in_order
from spaces.kernels.jit import Array
from spaces.routing.network import LAST_RESORT
from spaces.space import Space

LETTING_BY = 2.0  # s
SETTLED = 0.3  # m from one's chosen spot
AT_A_WAYPOINT = Reason(Activity.WAITING, STANDING, "stop", "Waits at a waypoint.")


class Stop(Task):
    """Keeps people for `wait` seconds, and then until the next departure, if there is a timetable.

    In an area they spread out meanwhile, so that its edge stays free. Once it is full, they wait around it.
    """

    def __init__(
        self,
        space: Space,
        name: str,
        wait: Distribution | None,
        departures: tuple[float, float] | None,
        rng: np.random.Generator,
        reason: Reason = AT_A_WAYPOINT,
    ) -> None:
        """Set up a stop. `departures` is the time of the first and the time between them."""
        self.name, self._standing = name, reason
        self._spreading = reason._replace(hold=GUIDED, words=f"{reason.words} Moves to a free spot in it.")
        self.space, self._wait, self._departures, self._rng = space, wait, departures, rng
        self.targets = np.array([space.target_of[name]])
        self.ground = WaitingGround(space, name, rng)
        self.most_waiting = 0.0
        """The highest load that it has had."""
        self._waiting = np.empty(0, [("row", "i8"), ("until", "f8"), ("spot", "f8", 2), ("walks_until", "f8")])

    @property
    def is_holding(self) -> bool:
        return len(self._waiting) > 0

    @property
    def words(self) -> str:
        return super().words + " and wait there" * bool(self._wait or self._departures)

    def far_side(self, building: Building) -> Array:
        return shapely.get_coordinates(building.places[self.targets[0]].aim_lines())

    def begin(self, rows: Array, next_targets: Array, now: float) -> None:
        self.space.send(rows, self.targets[0])
        self.space.people["remaining"][rows] = np.inf

    def dismiss(self, rows: Array) -> None:
        """Stop keeping these people."""
        self._waiting = self._waiting[~np.isin(self._waiting["row"], rows)]

    def arrivals(self) -> Array:
        """Give the rows of those who have just come here."""
        space, people = self.space, self.space.people
        rows = space.present[people["target"][space.present] == self.targets[0]]
        rows = in_order(rows[~space.columns["is_away"][rows]], self._waiting["row"])
        if not len(rows):
            return rows
        have_arrived = space.have_arrived(rows, self.targets[0])
        if self.is_holding and (spill := self.ground.spill(self._load + 1)):
            near = rows[~have_arrived & (people["remaining"][rows] <= spill + space.within_reach)]
            near = near[space.ways.lengths(people, near, self.targets)[:, 0] < LAST_RESORT]
            have_arrived |= np.isin(rows, near[~space.atlas.surfaces["is_car"][people["surface"][near]]])
        return rows[have_arrived]

    def hold(self, arrivals: Array, now: float) -> Array:
        """Keep everyone here who must wait, and return the rows of those who go on."""
        if not (len(arrivals) or self.is_holding):
            return arrivals
        waiting = (
            np.concatenate([self._waiting, self._start_waiting(arrivals, now)]) if len(arrivals) else self._waiting
        )
        waiting = waiting[np.isnan(self.space.people["exit_time"][waiting["row"]])]
        over = waiting["until"] <= now + 1e-9
        self._waiting = staying = waiting[~over]
        if not len(staying):
            return waiting["row"]
        self.most_waiting = max(self.most_waiting, self._load)
        self._call_back(now)
        way = staying["spot"] - self.space.positions(staying["row"])
        distance = np.linalg.norm(way, axis=1, keepdims=True)
        walking = (distance[:, 0] > SETTLED) & (now < staying["walks_until"])
        speed = np.minimum(self.space.people["desired_speed"][staying["row"], None], distance / self.space.time_step)
        self.space.activities.begin(staying["row"][~walking], self._standing)
        self.space.activities.begin(
            staying["row"][walking], self._spreading, (speed * way)[walking] / distance[walking]
        )
        return waiting["row"][over]

    @property
    def _load(self) -> float:
        return float(self.ground.load_of(self._waiting["row"]).sum())

    def _call_back(self, now: float) -> None:
        """Send those back to their spots who have been pushed to the edge. After a try in vain, they let others by."""
        waiting, here = self._waiting, self.space.positions(self._waiting["row"])
        is_off = np.linalg.norm(waiting["spot"] - here, axis=1) > SETTLED
        waiting["walks_until"][~is_off] = -np.inf
        due = np.flatnonzero(is_off & (now > waiting["walks_until"] + LETTING_BY))
        if len(due) and len(due := due[self.ground.are_at_its_edge(here[due], self._load)]):
            waiting["walks_until"][due] = now + self._time_to_walk(waiting[due])

    def _time_to_walk(self, waiting: Array) -> Array:
        speed = np.maximum(self.space.people["desired_speed"][waiting["row"]], 0.01)
        return 1.5 * np.linalg.norm(waiting["spot"] - self.space.positions(waiting["row"]), axis=1) / speed

    def _start_waiting(self, rows: Array, now: float) -> Array:
        waiting = np.empty(len(rows), self._waiting.dtype)
        waiting["row"], waiting["until"] = rows, now + (self._wait.draw(len(rows), self._rng) if self._wait else 0.0)
        if self._departures:
            first, every = self._departures
            waiting["until"] = first + every * np.ceil((waiting["until"] - first) / every).clip(0)
        load = self._load + self.ground.load_of(rows).sum() * bool(self._wait or self._departures)
        keep_apart = self._standing.activity == Activity.SHELTERING or 2 * load > self.ground.places
        waiting["spot"] = self.ground.spots(rows, self._waiting["spot"], load, keep_apart and load > 0)
        waiting["walks_until"] = now + self._time_to_walk(waiting)
        return waiting
