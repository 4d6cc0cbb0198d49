"""The kinds of order. Each leads one person, and says when they are done."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import ClassVar

import numpy as np

from agents.journeys.tasks import Task
from crowd_abm.features.orders.marks import Mark
from spaces.kernels.jit import Array
from spaces.space import Space

BESIDE = 1.0  # m between two centres, at which one person has come to another
NEAR_ENOUGH = 3.0  # m from a point, for someone who gets no nearer since others stand on it
PATIENCE = 5.0  # s without getting nearer, after which they take it as reached
GAIN = 0.1  # m


class Outcome(Enum):
    UNDER_WAY = auto()
    DONE = auto()
    NO_WAY = auto()


@dataclass
class Order:
    """Two orders are equal if they ask for the same."""

    words: str = field(compare=False)
    is_timed: ClassVar[bool] = True
    """Whether a run counts as going on while it is carried out."""
    given: int = field(default=0, compare=False, kw_only=True)  # the step

    def begin(self, space: Space, row: int, now: float) -> None:
        """Set off someone who has been called away from their journey."""

    def outcome(self, space: Space, row: int, now: float) -> Outcome:
        return Outcome.UNDER_WAY

    def end_points(self, space: Space, radius: float) -> Array | None:
        """Give the points from which someone goes on afterwards; None if they stay where they are."""
        return None


@dataclass
class StandBy(Order):
    """Stay away from one's journey, until the feature that gave this order has another."""

    is_timed = False


@dataclass
class Wait(Order):
    seconds: float
    until: float = field(default=math.inf, compare=False)

    def begin(self, space: Space, row: int, now: float) -> None:
        self.until = now + self.seconds

    def outcome(self, space: Space, row: int, now: float) -> Outcome:
        return Outcome.DONE if now >= self.until - 1e-9 else Outcome.UNDER_WAY


@dataclass
class Visit(Order):
    """Go to a place. At an exit, that is to leave."""

    target: int

    def begin(self, space: Space, row: int, now: float) -> None:
        space.send(np.array([row]), self.target)
        space.people["remaining"][row] = np.inf
        space.find_goals(np.array([row]))

    def outcome(self, space: Space, row: int, now: float) -> Outcome:
        rows = np.array([row])
        if self.target >= len(space.exits) and space.have_arrived(rows, self.target)[0]:
            return Outcome.DONE
        is_lost = math.isinf(space.people["remaining"][row]) and np.isinf(
            space.ways.lengths(space.people, rows, np.array([self.target]))
        )
        return Outcome.NO_WAY if is_lost else Outcome.UNDER_WAY

    def end_points(self, space: Space, radius: float) -> Array:
        aims = space.building.for_body(radius).places[self.target].aims
        return np.c_[aims["x"], aims["y"]]


@dataclass
class BeServed(Order):
    """Do a task whose own feature says when it is done, such as passing gates."""

    task: Task

    def begin(self, space: Space, row: int, now: float) -> None:
        self.task.begin(np.array([row]), np.arange(len(space.exits)), now)
        space.find_goals(np.array([row]))

    def end_points(self, space: Space, radius: float) -> Array:
        return self.task.far_side(space.building.for_body(radius))


@dataclass
class GoTo(Order):
    """Go to a point or a person."""

    mark: Mark
    metres: float = field(default=math.inf, compare=False, kw_only=True)
    _nearest: float = field(default=math.inf, compare=False, init=False)
    _since: float = field(default=0.0, compare=False, init=False)

    def outcome(self, space: Space, row: int, now: float) -> Outcome:
        if self.mark.has_left(space):
            return Outcome.DONE
        if self.metres < self._nearest - GAIN:
            self._nearest, self._since = self.metres, now
        reach = max(space.within_reach, space.people["desired_speed"][row] * space.time_step)
        if self.mark.person is not None:
            reach = max(reach, BESIDE + space.people["radius"][[row, self.mark.person]].sum() - 2 * space.radius)
        is_blocked = self.metres < NEAR_ENOUGH and now - self._since >= PATIENCE and self.mark.person is None
        if self.metres <= reach or is_blocked:
            return Outcome.DONE
        return Outcome.NO_WAY if math.isinf(self.metres) else Outcome.UNDER_WAY

    def end_points(self, space: Space, radius: float) -> Array | None:
        return None if (point := self.mark.point_for(space, radius)) is None else point[None]


@dataclass
class Follow(GoTo):
    """Keep behind a person until they leave."""

    heel: ClassVar[float] = 0.6  # m between two bodies, at which a follower stops
    closing_time: ClassVar[float] = 1.0  # s in which they would close the rest of the gap
    leaves_too: ClassVar[bool] = True
    lapsed: float | None = field(default=None, compare=False, kw_only=True)  # when they last found no way

    def outcome(self, space: Space, row: int, now: float) -> Outcome:
        if self.mark.has_left(space):
            return Outcome.DONE
        return Outcome.NO_WAY if math.isinf(self.metres) else Outcome.UNDER_WAY


@dataclass
class Escort(Follow):
    """Keep within reach of a person, and stay inside when they leave."""

    heel, closing_time, leaves_too, is_timed = 0.1, 0.4, False, False

    def outcome(self, space: Space, row: int, now: float) -> Outcome:
        return Outcome.DONE if self.mark.has_left(space) else Outcome.UNDER_WAY
