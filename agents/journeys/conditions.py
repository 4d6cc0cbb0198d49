"""What the building demands of everyone: exits and doors that shut or limit their flow, slow ground and stairs."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from agents.journeys.lift import Lift
from agents.journeys.stairs import Stairs
from spaces.crowd.people import NO_STRETCH, STANDING
from spaces.kernels.jit import Array
from spaces.space import Space


@dataclass
class Control:
    """The opening hours and capacity of an exit or door. If it `closes` before it `opens`, it is shut in between."""

    queue: int
    opens: float = 0.0
    closes: float = math.inf
    capacity: float = math.inf  # people a second
    _allowance: float = 0.0

    def is_open(self, now: float) -> bool:
        if self.closes < self.opens:
            return not self.closes <= now < self.opens
        return self.opens <= now < self.closes

    def bar(self, space: Space, left: Array, now: float) -> None:
        """Let only as many pass in the next step as may, the nearest first. `left` are last step's leavers."""
        raise NotImplementedError

    def _allowed(self, space: Space, waiting: int, passed: int, now: float) -> int:
        allowed = waiting if self.is_open(now) and self.is_open(now + space.time_step - 1e-9) else 0
        if self.capacity < math.inf:
            # Capacity that goes unused is not saved up, beyond what rounding to whole people loses.
            earned = self.capacity * min(now, space.time_step)  # in the last step
            self._allowance = min(self._allowance - passed, 1.0) + earned
            allowed = min(allowed, max(0, int(self._allowance)))
        return allowed


class ExitControl(Control):
    def bar(self, space: Space, left: Array, now: float) -> None:
        people = space.people
        bound = space.present[people["target"][space.present] == self.queue]
        allowed = self._allowed(space, len(bound), (people["target"][left] == self.queue).sum(), now)
        if allowed < len(bound):
            people["barred"][_nearest_first(people, bound, people["remaining"][bound])[allowed:]] = True


class DoorControl(Control):
    """Both directions share the capacity."""

    def bar(self, space: Space, left: Array, now: float) -> None:
        people, network, door = space.people, space.ways.network, self.queue - len(space.exits)
        stretches = people["stretch"][space.present]
        bound = space.present[(stretches >= 0) & (network.stretches["queue"][stretches.clip(0)] == self.queue)]
        allowed = self._allowed(space, len(bound), (space.ways.passings[:, 1] // 2 == door).sum(), now)
        network.guarded[2 * door : 2 * door + 2] = True
        rows = _nearest_first(people, bound, people["remaining"][bound] - people["beyond"][bound])[:allowed]
        people["permit"][bound] = NO_STRETCH
        people["permit"][rows] = network.stretches["approach"][people["stretch"][rows]]


def _nearest_first(people: Array, rows: Array, distances: Array) -> Array:
    return rows[np.where(people["control"][rows] == STANDING, np.inf, distances).argsort(kind="stable")]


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
    def __init__(
        self, space: Space, controls: list[Control], zones: list[SlowZone], lifts: list[Lift], gaits: Array
    ) -> None:
        self._space, self._controls, self._zones, self.lifts = space, controls, zones, lifts
        self._stairs = Stairs(space, gaits) if space.atlas.structure.stairs else None

    @property
    def shuttable(self) -> Array:
        """The queues of the exits and doors that are shut at some time."""
        return np.array(
            [control.queue for control in self._controls if control.opens or control.closes < math.inf], int
        )

    @property
    def last_opening(self) -> float:
        """When the last exit or door opens, or the last escalator stops and so opens the other way."""
        stops = [stair.stops for stair in self._space.atlas.structure.stairs if stair.stops < math.inf]
        return max([0.0, *stops, *(control.opens for control in self._controls)])

    def add_row(self, gait: Array, lift_places: int) -> None:
        self._space.people["barred"][-1] = bool(self._controls)  # until the next call of `bar`
        if self._stairs:
            self._stairs.add_row(gait)
        for lift in self.lifts:
            lift.add_row(lift_places)

    def is_open(self, queue: int, now: float) -> bool:
        return all(control.is_open(now) for control in self._controls if control.queue == queue)

    def set_open(self, queue: int, is_open: bool, now: float) -> None:
        """This replaces the opening hours of an exit or door."""
        space, control = self._space, next((c for c in self._controls if c.queue == queue), None)
        if control is None:
            self._controls.append(control := (ExitControl if queue < len(space.exits) else DoorControl)(queue))
        control.opens, control.closes = 0.0, math.inf if is_open else 0.0
        if not is_open:  # those who were to pass in the next step no longer may
            control.bar(space, space.present[:0], now)

    def open_and_shut(self, now: float) -> bool:
        """Returns whether any exit, door or escalator has changed."""
        shut = self._space.ways.network.shut
        changed = [control.queue for control in self._controls if shut[control.queue] == control.is_open(now)]
        for queue in changed:
            shut[queue] ^= True
        if any_changed := bool(self._stairs and self._stairs.start_and_stop(now)) or bool(changed):
            self._space.ways.replan()
        return any_changed

    def limits(self) -> Array:
        """People a second, by queue."""
        limits = np.full(len(self._space.ways.network.shut), np.inf)
        limits[[control.queue for control in self._controls]] = [control.capacity for control in self._controls]
        return limits

    def slow(self) -> None:
        if self._zones or self._stairs:
            self._space.people["slowdown"][self._space.present] = 1.0
        for zone in self._zones:
            zone.slow(self._space)
        if self._stairs:
            self._stairs.slow()

    def carry(self) -> None:
        """Add the escalators' part to people's wishes."""
        if self._stairs:
            self._stairs.carry()

    def bar(self, left: Array, now: float) -> None:
        if self._controls or self.lifts:
            self._space.people["barred"][self._space.present] = False
            self._space.people["permit"][self._space.present] = NO_STRETCH
        for control in self._controls:
            control.bar(self._space, left, now)
        for lift in self.lifts:
            lift.let_through()
