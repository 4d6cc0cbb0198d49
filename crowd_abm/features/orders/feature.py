"""Keep each person's list of orders, and have them carried out ahead of the rest of their journey."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.pedestrian import Pedestrian
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.orders.giving import following, going, has_a_way, waiting
from crowd_abm.features.orders.marks import Errands, Mark
from crowd_abm.features.orders.orders import BeServed, Follow, GoTo, Order, Outcome, StandBy, Visit, Wait
from crowd_abm.inputs.notes import counted
from spaces.building.needs import Needs
from spaces.crowd.activities import ON_THEIR_WAY, Activity, Reason
from spaces.crowd.people import FREE, STANDING
from spaces.errors import CrowdError
from spaces.kernels.jit import Array

TOLD_TO_WAIT = Reason(Activity.WAITING, STANDING, "order", "Has been told to wait.")
AT_HEEL = Reason(Activity.WAITING, STANDING, "order", "Stands beside the person whom they follow.")
SLOWEST = 0.25  # of their speed
RETRYING = 2.0  # s between a follower's looks for a way, while they have none


class Orders(Feature):
    """An order takes effect at once; or, if it is given in an agent's `step`, when all agents have had theirs."""

    name = "orders"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._conditions, self._needs, self._errands = run.conditions, run.needs, Errands(run.space)
        self._lists: dict[int, deque[Order]] = {}  # by row
        self._current: dict[int, Order] = {}  # by row: the one that is being carried out
        self._journey_needs: dict[int, Needs] = {}  # by row of those who are away: the needs that they shared
        self._given_up: list[tuple[int, str]] = []

    def go_to(self, agent: Pedestrian, goal: Any, floor: str | None) -> None:
        self._give(agent, going(agent, goal, floor, self.journeys.tasks))

    def follow(self, agent: Pedestrian, leader: Any) -> None:
        self._give(agent, following(agent, leader))

    def wait(self, agent: Pedestrian, seconds: Any) -> None:
        self._give(agent, waiting(seconds))

    def replace(self, row: int, *orders: Order) -> None:
        """Give someone a feature's orders in place of any others. That feature must have set `is_in_use`."""
        self._lists[row] = deque(orders)
        self._advance([row])

    def first_of(self, row: int) -> Order | None:
        return next(iter(self._lists.get(row, ())), None)

    def metres_to(self, rows: Array, mark: Mark) -> Array:
        """Measure these people's ways to a point or a person, with their tolls."""
        errands = (self._errands.to(mark, self._radius(row)) for row in rows.tolist())
        return np.array([own.metres_from(self.space.people, rows[[n]])[0] for n, own in enumerate(errands)])

    def name_the_work(self, rows: Array, reason: Reason) -> None:
        """Give the people on a feature's orders its reason in place of ours, unless the place has given them one."""
        activities = self.space.activities
        for row in rows.tolist():
            if (own := activities.reason_of(row)) in (ON_THEIR_WAY, AT_HEEL):
                stands = own == AT_HEEL or isinstance(self._current.get(row), StandBy)
                activities.begin(row, reason._replace(hold=STANDING if stands else FREE))

    def cancel(self, row: int) -> None:
        if self._lists.get(row):
            self._lists[row].clear()
            self._act_on(row)

    def tasks_of(self, row: int) -> list[str]:
        return [order.words for order in self._lists.get(row, ())]

    def after_own_steps(self) -> None:
        self._advance([row for row in sorted(self._lists) if self._is_to_change(row)])

    def note_served(self, rows: Array) -> None:
        for row in rows.tolist():
            if isinstance(order := self._current.get(row), BeServed):
                self.journeys.tick_off(row, order.task)
                self._drop(row, order)

    def direct(self, now: float) -> None:
        for row in [row for row in self._lists if not math.isnan(self.space.people["exit_time"][row])]:
            self._lists.pop(row), self._current.pop(row, None), self._journey_needs.pop(row, None)
        self._advance(sorted(self._lists))
        self._errands.keep_only({order.mark for order in self._current.values() if isinstance(order, GoTo)})

    def speed_factors(self, rows: Array) -> dict[str, Array]:
        """Slow followers as they close up, so that they fall into their leader's pace."""
        followers = {row: order for row, order in self._current.items() if isinstance(order, Follow)}
        if not followers:
            return {}
        factors, speeds = np.ones(self.space.columns.count), self.space.people["desired_speed"]
        for row, order in followers.items():
            factors[row] = min(1.0, max(SLOWEST, self._gap(row, order) / max(order.closing_time * speeds[row], 0.01)))
        return {"following": factors[rows]}

    def let_through(self, now: float) -> None:
        """Keep those who wait from being pushed out by their exit."""
        self.space.people["barred"][[row for row, order in self._current.items() if isinstance(order, Wait)]] = True

    def note_collapse(self, row: int) -> None:
        self._release(row)
        self._lists.pop(row, None), self._journey_needs.pop(row, None)

    def route_beyond(self, row: int, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if isinstance(order := self._current.get(row), GoTo):
            return self._errands.aimed(order.mark, self._radius(row)).continued(row, points)
        return points

    @property
    def is_on_a_clock(self) -> bool:
        """Count nobody who is carrying out an order as stuck."""
        return any(order.is_timed for order in self._current.values())

    def cautions(self) -> Iterator[str]:
        if self._given_up:
            row, words = self._given_up[0]
            yield (
                f"{counted(len(self._given_up), 'order')} had to be given up, since the way was gone. "
                f"The first was that pedestrian {row + 1} should {words}."
            )

    def _give(self, agent: Pedestrian, order: Order) -> None:
        row, order.given = agent.unique_id - 1, self.space.step
        orders = self._lists.get(row, deque())
        if orders and orders[-1] == order and orders[-1].given < order.given:
            return  # a `step` that repeats an order in each call means one
        if not isinstance(order, Wait):
            self._check_way(row, order, orders)
        if not self.is_in_use:
            self.is_in_use = True
            self.journeys.parts.append(self)
        self._lists.setdefault(row, orders).append(order)
        self._act_on(row)

    def _act_on(self, row: int) -> None:
        if self.journeys.stepping is None and self._is_to_change(row):
            self._advance([row])
            self.space.freeze(self.space.step)

    def _check_way(self, row: int, order: Order, earlier: deque[Order]) -> None:
        """Refuse an order that cannot be carried out from where the `earlier` ones end."""
        if self.space.floor.periodic:
            raise CrowdError(f"Nobody can be told to {order.words} on a periodic floor. Only `wait` works there.")
        if row in self.journeys.sheltering():
            raise CrowdError(f"Pedestrian {row + 1} is sheltering, and so cannot {order.words}.")
        ends = (before.end_points(self.space, self._radius(row)) for before in reversed(earlier))
        if not self._has_a_way(row, order, next((points for points in ends if points is not None), None)):
            raise CrowdError(f"Pedestrian {row + 1} has no way to {order.words.removeprefix('go to ')}.")

    def _has_a_way(self, row: int, order: Order, starts: Array | None = None) -> bool:
        space, radius = self.space, self._radius(row)
        # From where someone may stand, since a body that is squeezed against a wall may have no corner in sight.
        starts = GoTo("", Mark(person=row)).end_points(space, radius) if starts is None else starts
        probes = space.probes(np.asarray(starts), radius)
        probes["access"] = space.ways.access_for(self._own_needs(row))
        return has_a_way(space, self._errands, probes, order)

    def _is_to_change(self, row: int) -> bool:
        orders = self._lists[row]
        is_inside = math.isnan(self.space.people["exit_time"][row])
        return is_inside and (not orders or self._current.get(row) is not orders[0])

    def _advance(self, rows: list[int]) -> None:
        """Have these people take up their first orders, and go on to the next as long as they are done with one."""
        while rows:
            rows = [row for row in rows if self._take_up_first(row)]
            self._lead(rows)
            rows = [row for row in rows if self._is_over(row)]

    def _take_up_first(self, row: int) -> bool:
        """Begin someone's first order if they are free to, and tell whether they are carrying one out."""
        orders, current, journeys, rows = self._lists[row], self._current.get(row), self.journeys, np.array([row])
        first = orders[0] if orders else None
        if current is not first and isinstance(current, Wait):
            self._release(row)
        if current is not None and current is first:
            return True
        if not journeys.can_turn(row):
            return row in self._current
        self._release(row)
        if isinstance(first, Follow) and first.lapsed is not None:
            first = first if self._is_back_in_reach(row, first) else None
        if first is None or isinstance(first, Wait):
            if journeys.is_away[row]:
                self.space.ways.change_access(rows, needs=self._journey_needs.pop(row))
                journeys.resume(rows)
        else:
            self._journey_needs.setdefault(row, self.space.ways.accesses.kinds[self.space.people["access"][row]].needs)
            journeys.call_away(rows)
            self.space.ways.change_access(rows, needs=self._own_needs(row))
        if first is None:
            if not orders:
                del self._lists[row]
            return False
        self._current[row] = first
        first.begin(self.space, row, journeys.now)
        return True

    def _is_back_in_reach(self, row: int, order: Follow) -> bool:
        assert order.lapsed is not None
        if not order.mark.has_left(self.space):
            if self.journeys.now < order.lapsed + RETRYING:
                return False
            order.lapsed = None if self._has_a_way(row, order) else self.journeys.now
            return order.lapsed is None
        return True

    def _release(self, row: int) -> None:
        """Undo what someone's present order holds."""
        order, rows = self._current.pop(row, None), np.array([row])
        if isinstance(order, GoTo):
            self._errands.dismiss(order.mark, row)
        if isinstance(order, Wait):
            self._conditions.bar_provisionally(rows)
        if self.space.activities.reason_of(row) in (TOLD_TO_WAIT, AT_HEEL):
            self.space.activities.release(rows)

    def _lead(self, rows: list[int]) -> None:
        """Set the goals of those on errands, and have those stand who are to."""
        space, by_errand = self.space, dict[tuple[Mark, float], list[tuple[int, GoTo]]]()
        standing: dict[Reason, list[int]] = {TOLD_TO_WAIT: [], AT_HEEL: []}
        for row in rows:
            if isinstance(order := self._current[row], Wait):
                standing[TOLD_TO_WAIT].append(row)
            elif isinstance(order, GoTo) and not order.mark.has_left(space):
                by_errand.setdefault((order.mark, self._radius(row)), []).append((row, order))
        for key, alike in by_errand.items():
            metres = self._errands.to(*key).lead(np.array([row for row, _ in alike]))
            for (row, errand), left in zip(alike, metres.tolist(), strict=True):
                errand.metres = left
                if isinstance(errand, Follow) and space.has_giving_way and self._gap(row, errand) <= 0:
                    standing[AT_HEEL].append(row)
        for reason, own in standing.items():
            # Someone who stands anyway, as for their delay, keeps that reason.
            space.activities.begin(np.array([row for row in own if space.people["hold"][row] != STANDING], int), reason)

    def _is_over(self, row: int) -> bool:
        """Drop someone's present order if it is over, and tell whether it is."""
        order, space = self._current[row], self.space
        if not self._lists[row] or order is not self._lists[row][0]:
            return False  # it has been cancelled, and they cannot turn yet
        if (outcome := order.outcome(space, row, self.journeys.now)) is Outcome.UNDER_WAY:
            return False
        if outcome is Outcome.NO_WAY and (not self.journeys.can_turn(row) or self._has_a_way(row, order)):
            return False  # they are only wedged
        if isinstance(order, Follow) and outcome is Outcome.NO_WAY:
            order.lapsed = self.journeys.now  # they go on with their journey meanwhile
            self._release(row)
            return True
        self._drop(row, order)
        if outcome is Outcome.NO_WAY:
            self._given_up.append((row, order.words))
        elif isinstance(order, Follow) and (exit_ := int(space.people["target"][order.mark.person])) >= 0:
            leaving = Visit(f"leave by {space.exits[exit_].name!r}", exit_)
            if order.leaves_too and self._has_a_way(row, leaving):
                self._lists[row].appendleft(leaving)
        return True

    def _drop(self, row: int, order: Order) -> None:
        if self._lists[row] and self._lists[row][0] is order:
            self._lists[row].popleft()
        self._release(row)

    def _gap(self, row: int, order: Follow) -> float:
        """Measure the metres that a follower has yet to close up."""
        return order.metres - order.heel - self.space.people["radius"][np.array([row, order.mark.person])].sum()

    def _radius(self, row: int) -> float:
        return max(float(self.space.people["radius"][row]), self.space.radius)

    def _own_needs(self, row: int) -> Needs:
        return self._needs[self.space.columns["own_needs"][row]]
