"""What the building demands of everyone: exits and doors that shut or limit their flow, slow ground and stairs."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from agents.journeys.parts import JourneyPart
from agents.journeys.restrictions import DoorRestriction, ExitRestriction, Restriction
from agents.journeys.stairs import Stairs, belt_speed
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, NO_STRETCH
from spaces.kernels.jit import Array
from spaces.routing.network import SHUT
from spaces.space import Space

AT_A_RESTRICTED_DOOR = Reason(
    Activity.QUEUEING, FREE, "door", "Queues for an exit or door that is shut, or lets only so many through."
)


@dataclass(frozen=True)
class SlowZone:
    """Ground on which people walk at `factor` times their speed, and no faster than `speed`."""

    area: shapely.Geometry
    factor: float = 1.0
    speed: float = math.inf

    def slow(self, space: Space) -> None:
        people, rows = space.people, space.present
        rows = rows[shapely.intersects_xy(self.area, people["x"][rows], people["y"][rows])]
        allowed = np.minimum(self.factor, self.speed / np.maximum(people["desired_speed"][rows], 0.01))
        people["slowdown"][rows] = np.minimum(people["slowdown"][rows], allowed)


class Conditions:
    """Opens and shuts exits and doors, keeps back those who may not pass them, and sets everyone's `slowdown`."""

    def __init__(
        self, space: Space, restrictions: list[Restriction], zones: list[SlowZone], parts: list[JourneyPart]
    ) -> None:
        self._space, self._restrictions, self._zones, self._parts = space, restrictions, zones, parts
        self._stairs = Stairs(space) if space.atlas.structure.stairs else None
        self.shut_by_code: set[int] = set()
        """The queues of the exits and doors that code has shut, and may open again."""
        self._ground: Array | None = None  # by row, once anything else changes speeds too: the ground's own factor
        self._is_hopeful = self.last_opening > 0.0

    @property
    def shuttable(self) -> Array:
        """List the queues of the exits and doors that are shut at some time."""
        return np.array([own.queue for own in self._restrictions if own.opens or own.closes < math.inf], int)

    @property
    def last_opening(self) -> float:
        """Give the time when the last exit or door opens, or the last escalator stops and so opens the other way."""
        stops = [stair.stops for stair in self._space.atlas.structure.stairs if stair.stops < math.inf]
        return max([0.0, *stops, *(restriction.opens for restriction in self._restrictions)])

    def no_way(self, now: float) -> float:
        """Give the length from which a way is none. One through something shut counts while anything may open."""
        return SHUT if now >= self.last_opening else math.inf

    def is_open(self, queue: int, now: float) -> bool:
        return all(restriction.is_open(now) for restriction in self._restrictions if restriction.queue == queue)

    def set_open(self, queue: int, is_open: bool, now: float) -> None:
        """Open or shut an exit or door, in place of its opening hours."""
        space, restriction = self._space, next((own for own in self._restrictions if own.queue == queue), None)
        if restriction is None:
            restriction = (ExitRestriction if queue < len(space.exits) else DoorRestriction)(queue)
            self._restrictions.append(restriction)
        restriction.opens, restriction.closes = 0.0, math.inf if is_open else 0.0
        self.shut_by_code = self.shut_by_code - {queue} if is_open else self.shut_by_code | {queue}
        if not is_open:  # those who were to pass in the next step no longer may
            restriction.bar(space, space.present[:0], now)
        for part in self._parts:
            part.note_shutting(queue)

    def update_ways(self, now: float) -> bool:
        """Open and shut what is due, and plan the ways again if that, an escalator or a cost has changed them."""
        ways, shut = self._space.ways, self._space.ways.network.shut
        changed = [own.queue for own in self._restrictions if shut[own.queue] == own.is_open(now)]
        for queue in changed:
            shut[queue] ^= True
        if (
            any_changed := bool(self._stairs and self._stairs.start_and_stop(now))
            or bool(changed)
            or ways.has_new_costs
        ):
            ways.replan()
        ways.has_new_costs = False
        # That nothing more will open is news too, even if the last door was never seen to be shut.
        was_hopeful, self._is_hopeful = self._is_hopeful, self._is_hopeful and now < self.last_opening
        return any_changed or (was_hopeful and not self._is_hopeful)

    def limits(self) -> Array:
        """Give the people a second that may pass, by queue."""
        limits = np.full(len(self._space.ways.network.shut), np.inf)
        limits[[own.queue for own in self._restrictions]] = [own.capacity for own in self._restrictions]
        return limits

    def slow(self) -> None:
        """Set everyone's `slowdown`: the share of their speed that the ground leaves them, times all other factors."""
        space, slowdown = self._space, self._space.people["slowdown"]
        factors = [factor for part in self._parts for factor in part.speed_factors(space.present).values()]
        if factors and self._ground is None:
            self._ground = space.columns.full(self, 1.0, float)
        if self._zones or self._stairs or self._ground is not None:
            slowdown[space.present] = 1.0
        for zone in self._zones:
            zone.slow(space)
        if self._stairs:
            self._stairs.slow()
        for part in self._parts:
            part.lay_ground()
        if self._ground is not None:
            self._ground[space.present] = slowdown[space.present]
            slowdown[space.present] *= np.prod(factors, axis=0)

    def speed_factors_of(self, row: int) -> dict[str, float]:
        """List by cause the shares of their speed that someone keeps, unless they are 1."""
        ground = self._space.people["slowdown"] if self._ground is None else self._ground
        factors = {"ground": ground[[row]]}
        for part in self._parts:
            factors |= part.speed_factors(np.array([row]))
        return {cause: float(factor[0]) for cause, factor in factors.items() if factor[0] != 1.0}

    def belt_speed_of(self, row: int) -> float:
        """Give the speed in plan at which an escalator carries someone, or 0."""
        return belt_speed(self._space.people[row], self._space.atlas.surfaces) if self._stairs else 0.0

    def carry(self) -> None:
        """Add the escalators' part to people's wishes."""
        if self._stairs:
            self._stairs.carry()

    def bar(self, left: Array, now: float) -> None:
        """Settle who may pass each exit and guarded door in the next step."""
        space = self._space
        if self._restrictions or space.atlas.structure.shafts:
            space.people["barred"][space.present] = False
            space.people["permit"][space.present] = NO_STRETCH
        for restriction in self._restrictions:
            restriction.bar(space, left, now)
        if self._restrictions and len(space.traffic.queueing):
            self._note_queues()
        for part in self._parts:
            part.let_through(now)

    def bar_provisionally(self, rows: Array) -> None:
        """Let people who are added or released between steps leave only if no exit is ever barred."""
        self._space.people["barred"][rows] = bool(self._restrictions)

    def _note_queues(self) -> None:
        """Count as queueing those who are held up before an exit or door that is shut or lets only so many through."""
        space, is_restricted = self._space, self._space.ways.network.shut.copy()
        is_restricted[[own.queue for own in self._restrictions if own.capacity < math.inf]] = True
        rows, queues = space.traffic.queueing.T
        rows = rows[
            is_restricted[queues] & (space.people["reason"][rows] == 0) & np.isnan(space.people["exit_time"][rows])
        ]
        space.activities.begin(rows, AT_A_RESTRICTED_DOOR)
