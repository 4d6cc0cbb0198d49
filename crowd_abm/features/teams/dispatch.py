"""Send free staff to the nearest who wait, and see each trip through its stages."""

import itertools
import math

import numpy as np

from agents.journeys.journeys import NEVER
from crowd_abm.features.feature import Run
from crowd_abm.features.knowledge.feature import Knowledge
from crowd_abm.features.orders.feature import Orders
from crowd_abm.features.orders.marks import Mark
from crowd_abm.features.orders.orders import Escort, GoTo, StandBy
from crowd_abm.features.refuges.feature import Refuges
from crowd_abm.features.response.feature import Response
from crowd_abm.features.teams.table import TeamTable
from crowd_abm.features.teams.trip import Stage, Trip
from spaces.building.needs import Needs
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, NO_TARGET, STANDING
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.routing.network import SHUT

READY = StandBy("stand by for the next who needs help")
STANDING_BY = Reason(
    Activity.HELPING, STANDING, "team", "Stands by, until there is someone to fetch with a whole team."
)
REVIEW = 2.0  # s between looks for new trips, and at whether those under way can still be made
A_METRE_OF_HEIGHT = 6.0  # m on the level, in judging who is nearest


class Dispatch:
    """`teams` is a column that tells by table who may be fetched. Staff leave when they can reach nobody more."""

    def __init__(self, run: Run, teams: Array) -> None:
        self._space, self._journeys, self._conditions, self._setup = run.space, run.journeys, run.conditions, run.setup
        self._orders, self._refuges = run.features[Orders.name], run.features[Refuges.name]
        self._response, self._knowledge = run.features[Response.name], run.features[Knowledge.name]
        self._teams, self._needs = teams, run.needs
        self._crowds = np.array([crowd.name for crowd in run.setup.crowds], object)
        self._rng = np.random.default_rng([run.space.seed, purpose("teams")])
        self.fetch_times = run.space.columns.full(self, np.nan, float)
        """By row: when a team came to someone."""
        self._is_on_duty, self._is_done = (run.space.columns.full(self, False, bool) for _ in range(2))
        self._aided_needs = run.space.columns.full(self, 0, np.int32)
        self.trips: list[Trip] = []
        self.delivered = 0
        self._every = max(1, round(REVIEW / run.space.time_step))

    def unfetched(self) -> Array:
        """Give those inside who need help, and whom no team is with."""
        rows = self._space.present
        return rows[self._teams[rows].any(axis=1) & np.isnan(self.fetch_times[rows])]

    def leave_unaided(self, row: int, needs: Needs) -> None:
        """Give someone the needs that they have by themselves. Everyone starts with those that they have with help."""
        self._aided_needs[row] = self._space.columns["own_needs"][row]
        self._needs += [needs] * (needs not in self._needs)
        self._set_needs(row, self._needs.index(needs))

    def aid(self, row: int) -> None:
        self._refuges.is_awaited[row] = False
        self._set_needs(row, self._aided_needs[row])

    def direct(self, now: float, waiting: Array, coming: Array) -> None:
        """Go on with the trips, and start new ones to those who are `waiting`. The `coming` may soon be."""
        is_due, before = self._space.step % self._every == 0, len(self.trips)
        for trip in list(self.trips):
            self._go_on(trip, now, is_due)
        for name in dict.fromkeys(team.crowd for team in self._setup.teams):
            staff = self._space.present[self._crowds[self._space.people["crowd"][self._space.present]] == name]
            staff = staff[~self._journeys.are_delayed(staff, now + 1e-9) & ~self._is_done[staff]]
            fresh = [row for row in staff[~self._is_on_duty[staff]].tolist() if not self._orders.first_of(row)]
            for row in fresh:
                self._is_on_duty[row] = True
                self._orders.replace(row, READY)
            if is_due or fresh or len(self.trips) < before:
                self._employ(name, staff, waiting, coming, now)
        self._name_the_work()

    def paces(self) -> Array:
        """Give by row the share of their speed that people keep, so as not to leave their team behind."""
        paces = np.ones(self._space.columns.count)
        for trip in (trip for trip in self.trips if trip.stage is Stage.MOVING):
            paces[trip.charge] = trip.pace(self._space)
        return paces

    def do_without(self, row: int) -> None:
        """End the trip of someone who is gone. Its charge waits for another team."""
        for trip in [trip for trip in self.trips if row == trip.charge or row in trip.staff]:
            self._end(trip)
            if row != trip.charge and trip.stage is not Stage.HANDING_OVER and trip.stage is not Stage.COMING:
                self.fetch_times[trip.charge] = np.nan
                self._response.keep(np.array([trip.charge]))

    def write_off(self, row: int) -> None:
        """Count no longer on someone who is incapacitated, and send nobody for them."""
        self._is_done[row], self._is_on_duty[row], self._teams[row] = True, False, False
        self.do_without(row)

    def _employ(self, crowd: str, staff: Array, waiting: Array, coming: Array, now: float) -> None:
        """Make teams of a crowd's free staff, and let them leave if there is nothing more that they can do."""
        people, has_work = self._space.people, False
        free = np.array([row for row in staff.tolist() if self._is_free(row)], int)
        members = self._crowds[people["crowd"]] == crowd
        available = (members & np.isnan(people["exit_time"]) & ~self._is_done & (self._journeys.waits < NEVER)).sum()
        for number, team in enumerate(self._setup.teams):
            if team.crowd != crowd or available < team.size:
                continue
            own = np.setdiff1d(waiting[self._teams[waiting, number]], [trip.charge for trip in self.trips]).astype(int)
            own = own[np.isnan(self.fetch_times[own])]
            while len(own) and len(free) >= team.size:
                charge = int(own[self._apart(free, own).min(axis=0).argmin()])
                metres, own = self._orders.metres_to(free, Mark(person=charge)), own[own != charge]
                if (nearest := np.sort(metres)[team.size - 1]) < SHUT:
                    self._set_out(team, free[metres.argsort(kind="stable")[: team.size]], charge)
                    free = np.setdiff1d(free, self.trips[-1].staff)
                has_work |= bool(SHUT <= nearest < self._conditions.no_way(now))
                has_work |= bool(nearest >= SHUT and available > len(free))  # others may be on the right side
            is_to_come = self._teams[:, number] & np.isnan(people["entry_time"])
            has_work |= bool(len(own) or self._teams[coming, number].any() or is_to_come.any())
        for row in () if has_work else free.tolist():
            self._is_done[row], self._is_on_duty[row] = True, False
            self._orders.replace(row)

    def _set_needs(self, row: int, number: int) -> None:
        self._space.columns["own_needs"][row] = number
        self._space.ways.change_access(np.array([row]), needs=self._needs[number])

    def _is_free(self, row: int) -> bool:
        return self._orders.first_of(row) is READY and not any(row in trip.staff for trip in self.trips)

    def _apart(self, rows: Array, others: Array) -> Array:
        """Judge roughly how far each of some people is from each of some others."""
        space, heights = self._space, self._space.people["height"]
        flat = np.linalg.norm(space.plan_positions(rows)[:, None] - space.plan_positions(others), axis=2)
        return flat + A_METRE_OF_HEIGHT * abs(heights[rows, None] - heights[others])

    def _set_out(self, team: TeamTable, staff: Array, charge: int) -> None:
        self.trips.append(Trip(team, staff, charge))
        for row in staff.tolist():
            self._orders.replace(row, GoTo(f"fetch pedestrian {charge + 1}", Mark(person=charge)), READY)

    def _go_on(self, trip: Trip, now: float, is_due: bool) -> None:
        space, orders = self._space, [self._orders.first_of(row) for row in trip.staff.tolist()]
        is_gone = ~np.isnan(space.people["exit_time"])
        if gone := [row for row, own in zip(trip.staff.tolist(), orders, strict=True) if is_gone[row] or not own]:
            self._is_on_duty[gone] = False  # code has cancelled their orders
            return self.do_without(gone[0])
        if trip.stage is Stage.COMING:
            is_near = self._apart(trip.staff, np.array([trip.charge])).max() < trip.reach
            if is_gone[trip.charge]:
                self._end(trip)
            elif is_near or is_due:
                metres = self._orders.metres_to(trip.staff, Mark(person=trip.charge)).max()
                if metres < trip.reach:
                    self._prepare(trip, now)
                elif metres >= SHUT or all(own is READY for own in orders):
                    self._end(trip)
        elif trip.stage is Stage.PREPARING and now >= trip.until - 1e-9:
            self._move_off(trip)
        elif trip.stage is Stage.MOVING and (is_gone[trip.charge] or self._refuges.has_come[trip.charge]):
            self._hold(trip, Stage.HANDING_OVER, now + trip.team.hand_over.draw(1, self._rng)[0])
            self.delivered += 1
        if trip.stage is Stage.MOVING:
            trip.set_speeds(space)
        if trip.stage is Stage.HANDING_OVER and now >= trip.until - 1e-9:
            self._end(trip)
        return None

    def _prepare(self, trip: Trip, now: float) -> None:
        self.fetch_times[trip.charge] = now
        self._response.keep(np.array([trip.charge]))
        self._hold(trip, Stage.PREPARING, now + trip.team.prepare.draw(1, self._rng)[0])

    def _hold(self, trip: Trip, stage: Stage, until: float) -> None:
        trip.stage, trip.until = stage, until
        for row in trip.staff.tolist():
            self._orders.replace(row, READY)

    def _move_off(self, trip: Trip) -> None:
        """Start the charge on a new journey, with the device's needs and the staff's knowledge of all exits."""
        space, rows, setup = self._space, np.array([trip.charge]), self._setup
        trip.stage, trip.until = Stage.MOVING, math.inf
        self._response.let_go(rows)
        self.aid(trip.charge)
        for exit_ in range(len(space.exits)) if self._knowledge.is_in_use else ():
            self._knowledge.tell_of_exit(rows, exit_)
        self._journeys.legs[rows] = len(self._journeys.itineraries[space.people["crowd"][trip.charge]].via)
        self._journeys.exits[rows] = self._nearest(
            rows, trip.team.places_among([own for own in setup.exits if not own.lost]), self._journeys.exits[rows]
        )
        self._refuges.taken_to[rows] = self._nearest(rows, trip.team.places_among(setup.refuges), NO_TARGET)
        self._journeys.resume(rows)
        in_file = trip.staff[self._apart(trip.staff, rows)[:, 0].argsort(kind="stable")].tolist()
        for ahead, row in itertools.pairwise([trip.charge, *in_file]):
            self._orders.replace(row, Escort(f"go with pedestrian {trip.charge + 1}", Mark(person=ahead)), READY)

    def _nearest(self, rows: Array, names: list[str], otherwise: Array | int) -> Array | int:
        targets = np.array([self._space.target_of[name] for name in names], int)
        metres = self._space.ways.lengths(self._space.people, rows, targets)[0] if names else np.array([np.inf])
        return targets[metres.argmin()] if metres.min() < math.inf else otherwise

    def _end(self, trip: Trip) -> None:
        self.trips.remove(trip)
        for row in trip.staff[self._is_on_duty[trip.staff]].tolist():
            if math.isnan(self._space.people["exit_time"][row]):
                self._orders.replace(row, READY)

    def _name_the_work(self) -> None:
        space, busy = self._space, [row for trip in self.trips for row in trip.staff.tolist()]
        idle = np.setdiff1d(space.present[self._is_on_duty[space.present]], busy).astype(int)
        self._orders.name_the_work(idle, STANDING_BY)
        for trip in self.trips:
            self._orders.name_the_work(trip.staff, STANDING_BY._replace(words=trip.stage.value[0]))
            is_held = trip.stage is Stage.PREPARING
            if is_held or (trip.stage is Stage.MOVING and space.people["reason"][trip.charge] == 0):
                own = Reason(Activity.HELPING, STANDING if is_held else FREE, "team", trip.stage.value[1])
                space.activities.begin(trip.charge, own)
