"""What each person is doing, and so who sets their next step. Nothing else writes that."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spaces.crowd.columns import Columns
from spaces.crowd.people import FREE, GUIDED, STANDING
from spaces.kernels.jit import Array, Record, inline, lean_kernel


class Activity(IntEnum):
    WALKING = 0
    WAITING = 1
    QUEUEING = 2
    RIDING = 3
    SEARCHING = 4
    HELPING = 5
    SHELTERING = 6
    INCAPACITATED = 7


ACTIVITY_NAMES = tuple(activity.name.lower() for activity in Activity)
INCAPACITATED = int(Activity.INCAPACITATED)  # for kernels
ANY = set(Activity)
CHANGES = {
    Activity.WALKING: ANY,
    Activity.WAITING: ANY,
    Activity.QUEUEING: ANY,
    # People step off before they stop.
    Activity.RIDING: {Activity.RIDING, Activity.WALKING, Activity.QUEUEING, Activity.INCAPACITATED},
    Activity.SEARCHING: ANY,
    Activity.HELPING: ANY,
    Activity.SHELTERING: {Activity.SHELTERING, Activity.HELPING, Activity.INCAPACITATED},  # until they are fetched
    Activity.INCAPACITATED: {Activity.INCAPACITATED},
}
"""What someone may do in a step, by what they did in the last."""


class Reason(NamedTuple):
    """Why someone has an activity. Each feature declares its own."""

    activity: Activity
    hold: int  # FREE if they steer themselves, else STANDING, GUIDED or CARRIED
    source: str  # what gives the reason, in one word
    words: str  # a sentence for `explain()`


ON_THEIR_WAY = Reason(Activity.WALKING, FREE, "model", "Is on their way.")


class Activities:
    """An activity lasts for one step, so whoever gives one gives it again each step. Anyone else is walking."""

    def __init__(self, columns: Columns) -> None:
        self._people = columns["person"]
        columns.lend_to(self)
        self._numbers, self._reasons = {ON_THEIR_WAY: 0}, [ON_THEIR_WAY]
        self._rules = np.array([(Activity.WALKING, FREE)])  # by reason: its activity and its hold
        self._may_follow = np.ones((1, 1), bool)  # by reason, and by the one before it
        self.all_walk = True
        """Whether nobody has been given a reason in this step."""
        self._all_walked = True

    def begin(self, who: Array | int, reason: Reason, velocities: Array | tuple[float, float] = (0.0, 0.0)) -> None:
        """Give people an activity for the next step, if CHANGES allows it. Those who are GUIDED need `velocities`."""
        if isinstance(who, np.ndarray) and not who.size:
            return
        rows, number = np.array(who, np.int64, ndmin=1), self.number_of(reason)
        if len(rows):
            _begin(rows, self._people, number, self._rules, self._may_follow, np.array(velocities, float, ndmin=2))
            self.all_walk = False

    def guide(self, row: int, reason: Reason, vx: float, vy: float) -> None:
        """Do what `begin` does for one person, more quickly."""
        _begin_one(row, self._people, self.number_of(reason), self._rules, self._may_follow, vx, vy)
        self.all_walk = False

    def release(self, rows: Array) -> None:
        """Let people walk on by themselves."""
        if len(rows) and not self.all_walk:
            _begin(rows, self._people, 0, self._rules, np.ones((1, len(self._reasons)), bool), np.zeros((1, 2)))

    def end_step(self, rows: Array) -> None:
        """Remember what these people have done, and release them."""
        if not (self.all_walk and self._all_walked):
            _end_step(rows, self._people)
        self.all_walk, self._all_walked = True, self.all_walk

    def reason_of(self, row: int) -> Reason:
        return self._reasons[self._people["reason"][row]]

    def is_tied_up(self, row: int) -> bool:
        """Tell whether someone is riding or being served, and so cannot turn to anything else yet."""
        reasons = self.reason_of(row), self._reasons[self._people["last_reason"][row]]
        is_served = reasons[0].hold == GUIDED and reasons[0].activity == Activity.QUEUEING
        return is_served or any(reason.activity == Activity.RIDING for reason in reasons)

    def shares(self, rows: Array) -> list[float]:
        """Give the share of these people in each activity."""
        kinds = len(ACTIVITY_NAMES)
        if not len(rows):
            return [np.nan] * kinds
        if self.all_walk:
            return [1.0] + [0.0] * (kinds - 1)
        return (np.bincount(self._people["activity"][rows], minlength=kinds) / len(rows)).tolist()

    def have_stood(self, rows: Array) -> Array:
        """Tell which of these people had to stand in the last step."""
        return self._rules[self._people["last_reason"][rows], 1] == STANDING

    def number_of(self, reason: Reason) -> int:
        """Give the number that stands for a reason in people's rows."""
        if reason not in self._numbers:
            self._numbers[reason] = len(self._reasons)
            self._reasons.append(reason)
            self._rules, activities = np.array([r[:2] for r in self._reasons]), [r.activity for r in self._reasons]
            self._may_follow = np.array([[after in CHANGES[before] for before in activities] for after in activities])
        return self._numbers[reason]


@lean_kernel
def _begin(rows: Array, people: Array, reason: int, rules: Array, may_follow: Array, velocities: Array) -> None:
    """`velocities` has a row for each of the people, or one for all."""
    for slot, row in enumerate(rows):
        own = slot % len(velocities)
        _give(people[row], reason, rules, may_follow, velocities[own, 0], velocities[own, 1])


@lean_kernel
def _begin_one(row: int, people: Array, reason: int, rules: Array, may_follow: Array, vx: float, vy: float) -> None:
    _give(people[row], reason, rules, may_follow, vx, vy)


@inline
def _give(person: Record, reason: int, rules: Array, may_follow: Array, vx: float, vy: float) -> None:
    """Give someone a reason, if it may follow their last one."""
    if may_follow[reason, person.last_reason]:
        person.reason, person.activity, person.hold = reason, rules[reason, 0], rules[reason, 1]
        person.guide_x, person.guide_y = vx, vy
        if person.hold in (STANDING, GUIDED):
            person.stride_limit = np.inf


@lean_kernel
def _end_step(rows: Array, people: Array) -> None:
    for row in rows:
        person = people[row]
        person.last_reason = person.reason
        person.reason, person.activity, person.hold = 0, 0, FREE
