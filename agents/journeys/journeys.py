"""Where everyone is heading: through waypoints and gate lines, and last to an exit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.choice.base import ExitChoice
from agents.choice.gates import TEMPERAMENTS
from agents.choice.routes import RouteChoice
from agents.journeys.gate import Passage
from agents.journeys.gate_line import GateLine
from agents.journeys.groups import Groups
from agents.journeys.knowledge import Knowledge
from agents.journeys.lift import Lift
from agents.journeys.refuges import Refuges
from agents.journeys.stops import Stop
from spaces.crowd.people import FREE, GUIDED, NO_TARGET, STANDING
from spaces.crowd.rows import with_row
from spaces.kernels.jit import Array
from spaces.space import Space


@dataclass(frozen=True)
class Itinerary:
    """A crowd's journey."""

    via: list[Stop | GateLine]
    exit: int | None  # the crowd's; a listed person may have their own
    choice: ExitChoice

    def targets(self, leg: int, space: Space) -> Array:
        """Where a leg may end."""
        if leg < len(self.via):
            return self.via[leg].targets
        return np.arange(len(space.exits)) if self.exit is None else np.array([self.exit])


class Journeys:
    """`itineraries` has an item for each crowd; `exits`, `delays` and `temperaments` one for each person.

    Those whose exit is NO_TARGET choose one, and so do the others while theirs is shut.
    """

    def __init__(
        self,
        space: Space,
        itineraries: list[Itinerary],
        lines: list[GateLine],
        lifts: list[Lift],
        exits: Array,
        delays: Array,
        temperaments: Array,
        route_choice: RouteChoice,
        groups: Groups | None,
        knowledge: Knowledge | None,
        refuges: Refuges | None,
    ) -> None:
        self.space, self.itineraries, self.lines, self.lifts = space, itineraries, lines, lifts
        self._exits, self.delays, self.temperaments = exits, delays, temperaments
        self.route_choice, self.groups, self.knowledge, self.refuges = route_choice, groups, knowledge, refuges
        self.passages: list[Passage] = []
        self._stops = list(
            dict.fromkeys(place for itinerary in itineraries for place in itinerary.via if isinstance(place, Stop))
        )
        self._leg = np.zeros(len(space.people), np.int32)
        self._last_legs = np.array([len(itinerary.via) for itinerary in itineraries])[space.people["crowd"]]
        self._chooses = np.zeros(len(space.people), bool)
        self._redirected = np.empty(0, np.int64)  # those who have been given another exit, and cannot turn yet
        self._behind: dict[int, Passage] = {}  # by row: the passage that ends at the next place
        self._onward: dict[tuple[int, int, int], Array] = {}
        self._directs = bool(self._stops or lines or lifts or groups or refuges or delays.any())

    def update(self, step: int, entered: Array, left: Array, doors_changed: bool) -> None:
        """Move people on to their next legs, have them choose, and give them their goals."""
        space, now = self.space, step * self.space.time_step
        starting = np.concatenate([entered, self._complete_legs(left, now)]) if self._directs else entered
        informed = alarmed = starting[:0]
        if self.knowledge:
            informed, alarmed = self.knowledge.update(step, starting, self._leg == self._last_legs, doors_changed)
        alarmed = space.present if doors_changed else alarmed
        self._start_legs(starting, now, exits_only=False)
        self._start_legs(alarmed, now, exits_only=True)
        self._choose_exits(step, starting, informed, alarmed)
        self._turn_the_redirected()
        rerouted = np.concatenate([space.ways.lay(), informed])
        if self.groups:
            self.groups.help_strays(rerouted)
        space.find_goals(space.present)
        if len(changed := self.route_choice.update(step, starting, rerouted, alarmed, doors_changed)):
            space.reroute(changed)
        if self.groups and len(changed := self.groups.follow_leaders(self.route_choice.outlook)):
            space.reroute(changed)
        if self._directs:
            people, rows = space.people, space.present
            space.control(rows[now < people["entry_time"][rows] + self.delays[rows] - 1e-9], STANDING)
            for line in self.lines:
                line.marshal(now)

    def add_row(self, exit_: int, temperament: int, heeds_queues: bool) -> None:
        """Call this after that of `knowledge`."""
        self._exits, self.temperaments = with_row(self._exits, exit_), with_row(self.temperaments, temperament)
        self.delays, self._leg, self._chooses = with_row(self.delays), with_row(self._leg), with_row(self._chooses)
        self._last_legs = with_row(self._last_legs, len(self.itineraries[self.space.people["crowd"][-1]].via))
        self.route_choice.add_row(heeds_queues, self.delays)
        for line in self.lines:
            line.add_row(self.temperaments)
        if self.groups:
            self.groups.add_row()
        if self.refuges:
            self.refuges.add_row()

    def set_off(self, row: int) -> None:
        """Start someone who has entered between two steps."""
        rows = np.array([row])
        if self.knowledge:
            self.knowledge.orient(rows, self._leg == self._last_legs)
        self._send_on(rows)

    def redirect(self, row: int, exit_: int) -> None:
        """Give someone, and their group, an exit of their own; or with NO_TARGET, the choice of one."""
        rows = self.groups.members_with(row) if self.groups else np.array([row])
        self._exits[rows] = exit_
        if self.knowledge and exit_ != NO_TARGET:
            self.knowledge.tell(rows, exit_)
        self._redirected = np.union1d(self._redirected, rows[self.is_making_for_an_exit(rows)])
        self._turn_the_redirected()

    def is_making_for_an_exit(self, rows: Array | int) -> Array:
        return (self.space.people["target"][rows] >= 0) & (self.space.people["target"][rows] < len(self.space.exits))

    @property
    def refuge_times(self) -> Array:
        """By row: when they came to a refuge, or NaN."""
        return self.refuges.times if self.refuges else np.full(len(self.space.people), np.nan)

    def observe(self) -> None:
        """Call this once the snapshot is frozen."""
        if self.groups:
            self.groups.find_places(self._leg)

    def direct(self) -> None:
        """Replace the wishes of those who must stand, or are being guided."""
        if self._directs:
            people = self.space.people
            rows = self.space.present[people["control"][self.space.present] != FREE]
            people["wish_x"][rows], people["wish_y"][rows] = people["guide_x"][rows], people["guide_y"][rows]
            rows = rows[(people["wish_x"][rows] != 0) | (people["wish_y"][rows] != 0)]
            people["heading"][rows] = np.arctan2(people["wish_y"][rows], people["wish_x"][rows])

    def waits(self, now: float) -> bool:
        """Whether anyone inside is waiting for their delay to end, at a stop, or for a lift that is under way."""
        rows = self.space.present
        delayed = self._directs and (now < self.space.people["entry_time"][rows] + self.delays[rows]).any()
        return (
            bool(delayed)
            or any(stop.is_holding for stop in self._stops)
            or any(lift.is_under_way for lift in self.lifts)
        )

    def choice_of(self, row: int) -> ExitChoice | None:
        return self.itineraries[self.space.people["crowd"][row]].choice if self._chooses[row] else None

    def exit_scores(self, row: int) -> list[float]:
        """By exit; empty for someone who has no choice."""
        choice, rows = self.choice_of(row), np.array([row])
        if choice is None or not choice.by_route_choice:
            return choice.rate(rows, choice.distances(rows))[0].tolist() if choice else []
        return self.route_choice.exit_scores(row)

    def temperament_of(self, row: int) -> str:
        return list(TEMPERAMENTS)[self.temperaments[row]]

    def gate_scores(self, row: int) -> dict[str, float]:
        now = self.space.step * self.space.time_step
        rated = (zip(line.shape.gate_names, line.times(row, now).tolist(), strict=False) for line in self.lines)
        return {name: time for pairs in rated for name, time in pairs}

    def gate_choice_of(self, row: int) -> dict[str, Any] | None:
        """How far someone has got in choosing a gate, and by which values; None unless they are coming up to some."""
        return next(filter(None, (line.progress_of(row) for line in self.lines)), None)

    def _choose_exits(self, step: int, starting: Array, informed: Array, alarmed: Array) -> None:
        space, choosers = self.space, self.route_choice.choosers
        if self.groups:
            self.groups.elect(choosers)
        for choice in dict.fromkeys(itinerary.choice for itinerary in self.itineraries):
            rows = np.concatenate([starting, alarmed])
            if len(space.exits) > 1 and len(due := np.concatenate([choice.due(step), informed])):
                rows = np.concatenate([rows, self._not_in_a_doorway(due[~choosers["keeps_way"][due]])])
            if not len(rows):
                continue
            rows, by_crowd = np.unique(rows), np.array([itinerary.choice is choice for itinerary in self.itineraries])
            choice.choose(rows[by_crowd[space.people["crowd"][rows]] & self._chooses[rows]], step)
        if self.groups and len(starting):
            self.groups.share_exits(starting)

    def _turn_the_redirected(self) -> None:
        if len(rows := self._redirected):
            people = self.space.people
            rows = rows[np.isnan(people["exit_time"][rows])]
            turning = self._not_in_a_doorway(rows[people["control"][rows] != GUIDED])
            self._redirected = np.setdiff1d(rows, turning)
            self._send_on(turning)

    def _send_on(self, rows: Array) -> None:
        """Start these people's present legs afresh."""
        space = self.space
        self._start_legs(rows, space.step * space.time_step, exits_only=False)
        for row in rows[self._chooses[rows]].tolist():
            self.itineraries[space.people["crowd"][row]].choice.choose(np.array([row]), space.step)
        space.find_goals(rows)
        if len(changed := self.route_choice.set_off(rows, space.step)):
            space.reroute(changed)

    def _not_in_a_doorway(self, rows: Array) -> Array:
        """For anyone else, a doorway is wall. Whoever changed their mind in one would stand in that wall."""
        people = self.space.people  # their `remaining` is from before the last step
        stride = np.hypot(people["vx"][rows], people["vy"][rows]) * self.space.time_step
        return rows[people["remaining"][rows] - people["beyond"][rows] - stride >= self.space.clearance]

    def _complete_legs(self, left: Array, now: float) -> Array:
        """Serve the lifts, stops and gates. Returns the rows of those who are done with theirs."""
        people, present = self.space.people, self.space.present
        delayed = now < people["entry_time"][present] + self.delays[present] + self.space.time_step / 2
        arrivals = [np.setdiff1d(stop.arrivals(), present[delayed]) for stop in self._stops]
        standing = people["control"][present] == STANDING
        people["control"][present[~standing]] = FREE
        for lift in self.lifts:  # those who stand do not call it
            lift.serve(now)
        people["control"][present[standing]] = FREE
        for row in left.tolist():
            self._end_passage(row, people["exit_time"][row])
        done = []
        for stop, rows in zip(self._stops, arrivals, strict=True):
            for row in rows.tolist():
                self._end_passage(row, now)
            done += stop.hold(rows, now).tolist()
        for passage in (passage for line in self.lines for passage in line.serve(now)):
            self._end_passage(passage.row, passage.entered)
            self._behind[passage.row] = passage
            done.append(passage.row)
        people["control"][done] = FREE
        self._leg[done] += 1
        return np.array(done + (self.refuges.hold(now).tolist() if self.refuges else []), np.int64)

    def _end_passage(self, row: int, time: float) -> None:
        if passage := self._behind.pop(row, None):
            passage.ended = time

    def _start_legs(self, rows: Array, now: float, exits_only: bool) -> None:
        if not len(rows):
            return
        crowds, legs = self.space.people["crowd"][rows], self._leg[rows]
        for crowd in np.unique(crowds).tolist():
            itinerary = self.itineraries[crowd]
            for leg in np.unique(legs[crowds == crowd]).tolist():
                group = rows[(crowds == crowd) & (legs == leg)]
                if leg == len(itinerary.via):
                    self._head_for_exit(group, itinerary.choice, now)
                elif exits_only:
                    continue
                elif isinstance(place := itinerary.via[leg], GateLine):
                    accesses = self.space.people["access"][group]
                    for access in np.unique(accesses).tolist():
                        onward = self._walks_beyond(place, crowd, leg, access)
                        self.passages += place.join(group[accesses == access], onward, now)
                else:
                    place.join(group)

    def _head_for_exit(self, rows: Array, choice: ExitChoice, now: float) -> None:
        picks_exit = self.route_choice.choosers["picks_exit"]
        if self.refuges:
            self._chooses[rows] = picks_exit[rows] = False
            rows = self.refuges.divert(rows, self._exits, now)
        exits, shut = self._exits[rows], self.space.ways.accesses.taken_as_shut()
        self._chooses[rows] = chooses = (exits == NO_TARGET) | shut[self.space.people["access"][rows], exits]
        picks_exit[rows] = chooses & choice.by_route_choice
        self.space.send(rows[~chooses], exits[~chooses])

    def _walks_beyond(self, line: GateLine, crowd: int, leg: int, access: int) -> Array:
        """By gate: the walk from its far end to where the crowd goes next."""
        if (crowd, leg, access) not in self._onward:
            targets = self.itineraries[crowd].targets(leg + 1, self.space)
            body = self.space.building.for_body(self.space.ways.accesses.kinds[access].needs.radius)
            distances = line.space.distances_from(line.far_ends(body.clearance), targets, access).min(axis=1)
            # Someone who is bound for a refuge has no way on from any of them.
            self._onward[crowd, leg, access] = distances if np.isfinite(distances).any() else np.zeros(len(distances))
        return self._onward[crowd, leg, access]
