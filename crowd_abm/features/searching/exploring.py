"""Lead searchers from lookout to lookout."""

import numpy as np
from scipy.spatial import KDTree

from agents.fuzzy_logic.rulebook import Rulebook
from crowd_abm.features.searching.chart import Chart
from crowd_abm.features.searching.choosing import (
    BARRED,
    MOST_SHOWN,
    NOWHERE,
    OPEN,
    OPTION,
    SEARCH,
    UNSEEN,
    UNTRIED,
    VISITED,
    Minds,
    choose,
)
from crowd_abm.features.searching.lookouts import SQUARE
from spaces.building.walls import NO_DOOR, RAY, Walls, is_clear
from spaces.crowd.people import FREE
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, kernel, lean_kernel
from spaces.kernels.threads import in_parallel
from spaces.routing.network import MOST_ACCESSES, SHUT
from spaces.space import Space
from spaces.surfaces.structure import NO_CONNECTOR

CLOSE_ENOUGH = 0.4  # m from a lookout's place
IMPATIENCE, FARTHEST = (
    0.1,
    2.5,
)  # m that this grows by each second for someone who is held up, and the most that it does
THINKING = (5.6, 2.6)  # s at a junction, without a sign and with one (Xie 2012)
MOST_RESTARTS = 5
WIDEST_JUNCTION = 3.0  # m from the walls; in a hall, people choose as they walk
ROUNDABOUT = 1.5, 6.0  # a way of so many times a link's length, plus so many metres, is not along that link


class Explorers:
    """`targets` are the lookouts' places. A choice is made from the frozen snapshot, and acted on in the next step."""

    def __init__(self, space: Space, chart: Chart, targets: Array, rulebook: Rulebook) -> None:
        self._space, self._chart, self._targets, self._rulebook, columns = (
            space,
            chart,
            targets,
            rulebook,
            space.columns,
        )
        self.minds = Minds(
            columns.full(self, 0, SEARCH),
            columns.full(self, UNSEEN, np.uint8, len(targets)),
            columns.full(self, 0, OPTION, MOST_SHOWN),
            columns["group"],
            np.full((MOST_ACCESSES, len(chart.links)), UNTRIED, np.uint8),
        )
        self._points = np.c_[chart.lookouts["x"], chart.lookouts["y"]]

    def begin(self, rows: Array, now: float) -> None:
        """Start people from the nearest lookout. Whoever can see it has as good as come there."""
        space, searches, lookouts = self._space, self.minds.searches, self._chart.lookouts
        nearest, are_in_sight = _nearest_lookouts(rows, space.people, lookouts, space.walls, self._near(rows))
        searches[rows] = 0
        for field, values in {"is_on": True, "lookout": nearest, "is_there": are_in_sight, "due_at": now}.items():
            searches[field][rows] = values
        for field in ("at", "link", "aim", "sign"):
            searches[field][rows] = NOWHERE
        self.send(rows)

    def send(self, rows: Array) -> None:
        lookouts = self.minds.searches["lookout"][rows]
        self._space.send(rows[lookouts != NOWHERE], self._targets[lookouts[lookouts != NOWHERE]])

    def are_bound_for_a_lookout(self, rows: Array) -> Array:
        targets = self._space.people["target"][rows]
        return (targets >= self._targets[0]) & (targets <= self._targets[-1])

    def arrivals(self, rows: Array, leaders: Array, now: float) -> Array:
        """Give the `leaders` of those of some people who have come to their lookout. One is enough for a group."""
        searches = self.minds.searches
        shared = self._space.people, self._chart.lookouts, self._targets, searches, now
        _note_arrivals(rows, *shared, self._space.time_step)
        is_there = searches["is_there"][rows] & (searches["lookout"][rows] == searches["lookout"][leaders])
        searches["is_there"][rows] = False
        return np.unique(leaders[is_there])

    def go_on(self, arrivals: Array, rows: Array, signs: Array, now: float) -> Array:
        """Let the `arrivals` choose, and any of `rows` who has thought, has a new sign or is barred. Return all."""
        searches, links = self.minds.searches, self._chart.links
        came_by, at = searches["link"][arrivals], searches["lookout"][arrivals]
        is_new = self.minds.memories[arrivals, at] != VISITED
        searches["ux"][arrivals] = searches["uy"][arrivals] = 0.0
        walkers, taken = arrivals[came_by != NOWHERE], links[came_by[came_by != NOWHERE]]
        for axis in ("ux", "uy"):
            searches[axis][walkers] = taken[axis] * (taken["connector"] == NO_CONNECTOR)
        searches["at"][arrivals] = at
        searches["may_rethink"][arrivals], searches["is_in_doubt"][arrivals] = is_new, False
        rows = rows[searches["at"][rows] != NOWHERE]
        has_thought = (searches["thinks_until"][rows] > 0) & (searches["thinks_until"][rows] <= now)
        prompted = rows[(signs[rows] != searches["sign"][rows]) | has_thought]
        searches["thinks_until"][rows[has_thought]] = 0.0
        searches["sign"][prompted], searches["may_rethink"][prompted] = signs[prompted], True
        walking = rows[searches["link"][rows] != NOWHERE]
        choosing = chosen = np.unique(np.concatenate([arrivals, prompted, self._who_are_barred(walking)]))
        while len(choosing):
            shared = (
                self._space.snapshot,
                self._space.smoke,
                self._chart,
                self.minds,
                self._rulebook.book,
                self._rulebook.readings(choosing),
            )
            in_parallel(self._space.threads, choose, choosing, *shared)
            choosing = self._who_are_barred(choosing[searches["link"][choosing] != NOWHERE])
        self._set_out(chosen[searches["link"][chosen] != NOWHERE], walkers, now)
        return chosen

    def restart_the_cut_off(self, rows: Array, now: float) -> Array:
        """Give another lookout to those who are overdue at theirs, since a door has shut between. Return them.

        Whoever can get to none, or has been cut off too often, has no `lookout` afterwards.
        """
        space, searches = self._space, self.minds.searches
        rows = rows[now > searches["due_at"][rows]]
        access, destination, stretch = (space.people[key][rows] for key in ("access", "destination", "stretch"))
        tolls = space.ways.network.tolls[access, stretch] + space.ways.shortest.metres[access, destination, stretch]
        rows = rows[(stretch < 0) | (tolls >= SHUT)]
        for row, near in zip(rows.tolist(), self._near(rows) if len(rows) else (), strict=True):
            search, metres = searches[row], space.ways.lengths(space.people, np.array([row]), self._targets[near])[0]
            search["restarts"] += 1
            can_go_on = metres.min() < SHUT and search["restarts"] <= MOST_RESTARTS
            search["lookout"], search["due_at"] = near[metres.argmin()] if can_go_on else NOWHERE, now
            search["at"] = search["link"] = search["aim"] = NOWHERE
        return rows

    def forget_what_is_barred(self) -> None:
        self.minds.usable[:] = UNTRIED

    def _set_out(self, rows: Array, have_walked: Array, now: float) -> None:
        searches = self.minds.searches
        links, room = self._chart.links[searches["link"][rows]], self._chart.lookouts["room"][searches["at"][rows]]
        thinks = searches["is_in_doubt"][rows] & (room < WIDEST_JUNCTION) & np.isin(rows, have_walked)
        seconds = np.take(THINKING, self.minds.options["sign"][rows, 0].astype(int))
        searches["thinks_until"][rows[thinks]] = now + seconds[thinks]
        walk = links["metres"] / np.maximum(self._space.people["desired_speed"][rows], 0.1)
        searches["lookout"][rows], searches["due_at"][rows] = links["end"], now + walk + seconds * thinks
        searches["may_rethink"][rows] = False

    def _who_are_barred(self, rows: Array) -> Array:
        """Give those who cannot take their link: it is shut to their knowledge, one-way, or beyond their powers."""
        usable = self.minds.usable
        accesses, links = self._space.people["access"][rows], self.minds.searches["link"][rows]
        is_untried = usable[accesses, links] == UNTRIED
        for access, link in set(zip(accesses[is_untried].tolist(), links[is_untried].tolist(), strict=True)):
            usable[access, link] = OPEN if self._is_open(access, self._chart.links[link]) else BARRED
        return rows[usable[accesses, links] == BARRED]

    def _is_open(self, access: int, link: Array) -> bool:
        space, needs = self._space, self._space.ways.accesses.kinds[access].needs
        metres = space.lengths_from(self._points[[link["start"]]], self._targets[[link["end"]]], access)[0, 0]
        if link["connector"] >= len(space.atlas.structure.stairs):
            return bool(metres < SHUT) and (not needs.stairs if needs.lifts is None else needs.lifts)
        return bool(metres < ROUNDABOUT[0] * link["metres"] + ROUNDABOUT[1])

    def _near(self, rows: Array) -> Array:
        """List for each person the lookouts that are nearest in the plan and in height."""
        space, lookouts = self._space, self._chart.lookouts
        tree = KDTree(
            np.c_[space.atlas.in_plan(self._points), 100 * space.atlas.surfaces["height"][lookouts["surface"]]]
        )
        heights = space.atlas.surfaces["height"][space.floors_of(rows)]
        return tree.query(np.c_[space.plan_positions(rows), 100 * heights], range(1, min(12, len(lookouts)) + 1))[1]


@kernel
def _nearest_lookouts(rows: Array, people: Array, lookouts: Array, walls: Walls, near: Array) -> tuple[Array, Array]:
    """Pick for each person the first of those `near` that they see, or else the first. Tell who sees theirs."""
    nearest, are_in_sight = near[:, 0].copy(), np.zeros(len(rows), np.bool_)
    for slot, row in enumerate(rows):
        person = people[row]
        for number in near[slot]:
            own = lookouts[number]
            if own.surface == person.surface and is_clear(walls, person.x, person.y, own.x, own.y, RAY, NO_DOOR):
                nearest[slot], are_in_sight[slot] = number, True
                break
    return nearest, are_in_sight


@lean_kernel
def _note_arrivals(
    rows: Array, people: Array, lookouts: Array, targets: Array, searches: Array, now: float, time_step: float
) -> None:
    for row in rows:
        person, search = people[row], searches[row]
        lookout = lookouts[search.lookout]
        if person.target == targets[search.lookout] and person.surface == lookout.surface and person.hold == FREE:
            slack = min(FARTHEST, IMPATIENCE * max(0.0, now - search.due_at)) + person.desired_speed * time_step
            is_within = norm(person.x - lookout.x, person.y - lookout.y) < SQUARE * lookout.room
            search.is_there |= is_within or person.remaining < CLOSE_ENOUGH + SQUARE * lookout.room + slack
