"""Where everyone is heading: through their crowd's tasks, and last to an exit."""

import math

import numpy as np

from agents.choice.base import ExitChoice
from agents.choice.routes import RouteChoice
from agents.journeys.parts import NOBODY, JourneyPart
from agents.journeys.tasks import Itinerary, Task
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, GUIDED, NO_TARGET, STANDING
from spaces.crowd.rows import distinct, in_order
from spaces.kernels.jit import Array, lean_kernel
from spaces.space import Space

NEVER = 1e8  # s; the wait of someone who has nothing to wait for yet
DELAYED = Reason(Activity.WAITING, STANDING, "delay", "Waits for their delay to end.")


class Journeys:
    """Moves people on from task to task, and has them choose their exits and ways.

    `exits` and `delays` have an item for each person. Those whose exit is NO_TARGET choose one, and so do the others
    while theirs is shut. The features add their `tasks` and `parts`, and then the journeys can `start`.
    """

    def __init__(self, space: Space, exits: Array, delays: Array) -> None:
        self.space, columns = space, space.columns
        self.exits, self.delays = columns.declare(self, exits, name="exit"), columns.declare(self, delays, name="delay")
        self.waits = columns.declare(self, delays.copy(), 0.0)
        """By row: the seconds from entering to setting off. That is the delay, unless a feature changes it."""
        self.legs = columns.full(self, 0, np.int32)
        """By row: how many tasks of their itinerary each has done."""
        self.is_away = columns.full(self, False, bool, name="is_away")
        """By row: whether someone has been called away from their journey."""
        self.stepping: int | None = None
        """The row of the agent whose `step` or `decide` is being called now."""
        self._chooses = columns.full(self, False, bool)
        self._redirected = NOBODY  # those who have been given another exit, and cannot turn yet
        self._in_doubt = NOBODY
        self.incapacitated = NOBODY
        """The rows of those who will never move again."""
        self.has_waits = bool(delays.any())
        self.now = 0.0
        self.tasks: dict[str, Task] = {}
        self.parts: list[JourneyPart] = []

    def start(self, itineraries: list[Itinerary], route_choice: RouteChoice) -> None:
        """Take on an itinerary for each crowd."""
        self.itineraries, self.route_choice = itineraries, route_choice
        self._last_legs = np.array([len(itinerary.via) for itinerary in itineraries])

    def update(self, step: int, entered: Array, left: Array, ways_changed: bool) -> None:
        """Move people on to their next tasks, have them choose, and give them their goals."""
        space, now = self.space, step * self.space.time_step
        self.now = now
        space.activities.end_step(space.present)
        starting = np.concatenate([entered, *(self._complete(part.serve(now, left)) for part in self.parts)])
        informed, alarmed = self._inform(step, starting, ways_changed)
        self._start_legs(starting, now, exits_only=False)
        self._start_legs(alarmed, now, exits_only=True)
        self._choose_exits(step, starting, informed, alarmed)
        self._turn_the_redirected()
        self._choose_ways(step, starting, informed, alarmed, ways_changed)
        if self.has_waits:
            space.activities.begin(space.present[self._are_delayed_now(space.present)], DELAYED)
        for part in self.parts:
            part.direct(now)

    def observe(self) -> None:
        """Let the features look at the snapshot, once it is frozen."""
        for part in self.parts:
            part.observe()

    def overrule_wishes(self) -> None:
        """Replace the wishes of those who must stand, or are being guided."""
        if not self.space.activities.all_walk:
            _overrule(self.space.present, self.space.people)

    def note_arrivals(self, rows: Array, now: float) -> None:
        """Tell all features that people have come to the place of a task."""
        for part in self.parts if len(rows) else ():
            part.note_arrivals(rows, now)

    def set_off(self, row: int) -> None:
        """Start someone who has entered between two steps."""
        for part in self.parts:
            part.orient(np.array([row]))
        self._send_on(np.array([row]))

    def redirect(self, row: int, exit_: int) -> None:
        """Give someone, and those who keep with them, an exit of their own; or with NO_TARGET, the choice of one."""
        rows = np.unique(np.concatenate([[row], *(part.party_of(row) for part in self.parts)]))
        self.exits[rows] = exit_
        for part in self.parts if exit_ != NO_TARGET else ():
            part.tell_of_exit(rows, exit_)
        self._redirected = np.union1d(self._redirected, rows[self.is_making_for_an_exit(rows)])
        self._turn_the_redirected()

    def think_again(self, rows: Array) -> None:
        """Have people choose their exit and way anew in the next step."""
        self._in_doubt = np.union1d(self._in_doubt, rows)

    def withdraw(self, row: int) -> None:
        """Take someone off the floor, by no exit."""
        for part in self.parts:
            part.note_removal(row)
        self.space.withdraw(row)

    def incapacitate(self, rows: Array) -> None:
        """End these people's journeys where they are. Whoever calls this gives them their activity in each step."""
        self.waits[rows[self._are_delayed_now(rows)]] = NEVER
        self.incapacitated = np.union1d(self.incapacitated, rows)
        for row in rows.tolist():
            for part in self.parts:
                part.note_collapse(row)
        self._redirected = np.setdiff1d(self._redirected, rows)
        self.call_away(rows)

    def count_incapacitated(self) -> int:
        """Count those of them whom code has not removed."""
        return int(np.isnan(self.space.people["exit_time"][self.incapacitated]).sum()) if len(self.incapacitated) else 0

    def exit_choice_of(self, row: int) -> ExitChoice:
        return self._itinerary_of(row).choice

    def task_of(self, row: int) -> Task | None:
        """Give the task that someone has next, or None on their last leg."""
        return next(iter(self._itinerary_of(row).via[self.legs[row] :]), None)

    def call_away(self, rows: Array) -> None:
        """Take people off their journeys, or off whatever they were called away for. They are then bound nowhere."""
        self.is_away[rows] = True
        self._chooses[rows] = self.route_choice.choosers["picks_exit"][rows] = False
        for part in self.parts:
            part.interrupt(rows)
        self.space.activities.release(rows[~self._are_delayed_now(rows)])
        self.space.halt(rows)

    def resume(self, rows: Array) -> None:
        """Put people who were called away back on their journeys."""
        self.call_away(rows)
        self.is_away[rows] = False
        for part in self.parts:
            part.resume(rows)
        self._send_on(rows)

    def tick_off(self, row: int, task: Task) -> None:
        """Count a task that someone has done while away, if it was the next of their journey."""
        self.legs[row] += self.task_of(row) is task

    def can_turn(self, row: int) -> bool:
        """Tell whether someone is free to make for something else: not riding, being served, in a row or an exit."""
        rows, space = np.array([row]), self.space
        if row in self.incapacitated or space.is_among_seats[row]:
            return False
        if space.activities.is_tied_up(row) or space.atlas.surfaces["is_car"][space.people["surface"][row]]:
            return False
        return not self.is_making_for_an_exit(row) or len(self._not_in_a_doorway(rows)) > 0

    def not_in_an_exit(self, rows: Array) -> Array:
        """Leave out those who are in the doorway of their exit, and so cannot turn to another."""
        is_leaving = self.is_making_for_an_exit(rows) & (self.space.people["next_stretch"][rows] < 0)
        return np.union1d(rows[~is_leaving], self._not_in_a_doorway(rows[is_leaving]))

    def tasks_of(self, row: int) -> list[str]:
        """Say what someone has yet to do, in order."""
        space, rows = self.space, np.array([row])
        if row in self.sheltering() or row in self.incapacitated:
            return []
        setting_off = space.people["entry_time"][row] + self.waits[row]
        tasks = [f"wait until {setting_off:.1f} s" if setting_off < NEVER else "wait"] * bool(
            self._are_delayed_now(rows)[0]
        )
        tasks += [words for part in self.parts for words in part.tasks_of(row)]
        tasks += [task.words for task in self._itinerary_of(row).via[self.legs[row] :]]
        is_bound = self.are_on_their_last_leg(rows)[0] and not self.is_away[row]
        target = int(space.people["target"][row] if is_bound else self.exits[row])
        if target == NO_TARGET:
            return [*tasks, "leave by an exit of their choice"]
        verb = "walk" if space.floor.periodic else "leave by" if target < len(space.exits) else "go to"
        return [*tasks, f"{verb} {space.places[target].name!r}"]

    def route_of(self, row: int) -> list[tuple[float, float]]:
        """List the points of the atlas that someone means to walk through, up to the end of their present task."""
        points = self.space.route(row)
        for part in self.parts:
            points = part.route_beyond(row, points)
        return points

    def are_delayed(self, rows: Array, time: float) -> Array:
        """Tell which of these people may not set off until after a time."""
        return time < self.space.people["entry_time"][rows] + self.waits[rows]

    def are_on_their_last_leg(self, rows: Array) -> Array:
        return self.legs[rows] == self._last_legs[self.space.people["crowd"][rows]]

    def is_making_for_an_exit(self, rows: Array | int) -> Array:
        return (self.space.people["target"][rows] >= 0) & (self.space.people["target"][rows] < len(self.space.exits))

    def is_on_a_clock(self, now: float) -> bool:
        """Tell whether anyone inside waits for something that is sure to come, such as the end of their delay."""
        rows = self.space.present
        delayed = self.has_waits and bool((self.are_delayed(rows, now) & (self.waits[rows] < NEVER)).any())
        return delayed or any(part.is_on_a_clock for part in self.parts)

    def sheltering(self) -> Array:
        """Give the rows of those whose journey has ended inside the building."""
        return np.concatenate([NOBODY, *(part.sheltering() for part in self.parts)]) if self.parts else NOBODY

    def choice_of(self, row: int) -> ExitChoice | None:
        return self._itinerary_of(row).choice if self._chooses[row] else None

    def exit_scores(self, row: int) -> list[float]:
        """Rate each exit as someone's rule does. The list is empty if they have no choice."""
        choice, rows = self.choice_of(row), np.array([row])
        if choice is None or not choice.by_route_choice:
            return choice.rate(rows, choice.distances(rows))[0].tolist() if choice else []
        return self.route_choice.exit_scores(row)

    def _are_delayed_now(self, rows: Array) -> Array:
        return self.are_delayed(rows, self.now + 1e-9)

    def _itinerary_of(self, row: int) -> Itinerary:
        return self.itineraries[self.space.people["crowd"][row]]

    def _complete(self, rows: Array) -> Array:
        """Tick off these people's tasks. Whoever is released on their last leg starts it afresh."""
        if len(rows):
            self.space.activities.release(rows)
            away, rows = rows[self.is_away[rows]], rows[~self.is_away[rows]]
            for part in self.parts if len(away) else ():
                part.note_served(away)
            self.legs[rows] += ~self.are_on_their_last_leg(rows)
        return rows

    def _inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        """Return those who should weigh their exit again, and those who must choose anew."""
        informed, alarmed, self._in_doubt = NOBODY, self._in_doubt, NOBODY
        alarmed = np.intersect1d(alarmed, self.space.present) if len(alarmed) else alarmed
        for part in self.parts:
            weighing, choosing = part.inform(step, starting, ways_changed)
            informed = np.concatenate([informed, weighing]) if len(weighing) else informed
            alarmed = np.concatenate([alarmed, choosing]) if len(choosing) else alarmed
        return informed, self.space.present if ways_changed else alarmed

    def _choose_exits(self, step: int, starting: Array, informed: Array, alarmed: Array) -> None:
        space, choosers = self.space, self.route_choice.choosers
        for part in self.parts:
            part.before_choices()
        for choice in dict.fromkeys(itinerary.choice for itinerary in self.itineraries):
            rows = np.concatenate([starting, alarmed])
            if len(space.exits) > 1 and len(due := np.concatenate([choice.due(step), informed])):
                rows = np.concatenate([rows, self._not_in_a_doorway(due[~choosers["keeps_way"][due]])])
            if not len(rows):
                continue
            rows, by_crowd = in_order(rows), np.array([itinerary.choice is choice for itinerary in self.itineraries])
            choice.choose(rows[by_crowd[space.people["crowd"][rows]] & self._chooses[rows]], step)
        for part in self.parts if len(starting) else ():
            part.after_exit_choice(starting)

    def _choose_ways(self, step: int, starting: Array, informed: Array, alarmed: Array, ways_changed: bool) -> None:
        space, rerouted = self.space, np.concatenate([self.space.ways.lay(), informed])
        for part in self.parts:
            part.after_laying_ways(rerouted)
        space.find_goals(space.present)
        if len(changed := self.route_choice.update(step, starting, rerouted, alarmed, ways_changed)):
            space.reroute(changed)
        for part in self.parts:
            part.after_route_choice()

    def _turn_the_redirected(self) -> None:
        if len(rows := self._redirected):
            people = self.space.people
            rows = rows[np.isnan(people["exit_time"][rows])]
            turning = self._not_in_a_doorway(rows[people["hold"][rows] != GUIDED])
            self._redirected = np.setdiff1d(rows, turning)
            self._send_on(turning)

    def _send_on(self, rows: Array) -> None:
        """Start these people's present legs afresh."""
        space = self.space
        self._start_legs(rows, space.step * space.time_step, exits_only=False)
        for row in rows[self._chooses[rows]].tolist():
            self._itinerary_of(row).choice.choose(np.array([row]), space.step)
        space.find_goals(rows)
        if len(changed := self.route_choice.set_off(rows, space.step)):
            space.reroute(changed)

    def _not_in_a_doorway(self, rows: Array) -> Array:
        """Leave out those in a doorway, which is wall for anyone else. If they turned there, they would be in it."""
        people = self.space.people  # their `remaining` is from before the last step
        stride = np.hypot(people["vx"][rows], people["vy"][rows]) * self.space.time_step
        return rows[people["remaining"][rows] - people["beyond"][rows] - stride >= self.space.clearance]

    def _start_legs(self, rows: Array, now: float, exits_only: bool) -> None:
        if not len(rows):
            return
        rows = rows[~self.is_away[rows]]
        crowds, legs = self.space.people["crowd"][rows], self.legs[rows]
        for crowd in distinct(crowds):
            itinerary = self.itineraries[crowd]
            for leg in distinct(legs[crowds == crowd]):
                alike = rows[(crowds == crowd) & (legs == leg)]
                if leg == len(itinerary.via):
                    self._head_for_exit(alike, itinerary.choice, now)
                elif not exits_only:
                    itinerary.via[leg].begin(alike, itinerary.targets(leg + 1, self.space), now)

    def _head_for_exit(self, rows: Array, choice: ExitChoice, now: float) -> None:
        picks_exit = self.route_choice.choosers["picks_exit"]
        self._chooses[rows] = picks_exit[rows] = False
        for part in self.parts:
            rows = part.divert(rows, now)
        exits, shut = self.exits[rows], self.space.ways.accesses.taken_as_shut()
        self._chooses[rows] = chooses = (exits == NO_TARGET) | shut[self.space.people["access"][rows], exits]
        picks_exit[rows] = chooses & choice.by_route_choice
        self.space.send(rows[~chooses], exits[~chooses])


@lean_kernel
def _overrule(rows: Array, people: Array) -> None:
    for row in rows:
        person = people[row]
        if person.hold != FREE:
            person.wish_x, person.wish_y = person.guide_x, person.guide_y
            if person.wish_x or person.wish_y:
                person.heading = math.atan2(person.wish_y, person.wish_x)
