"""People who keep together. One of them chooses the way, and the others take it too."""

import math
from collections.abc import Sequence

import numpy as np

from agents.choice.weighing import Outlook, adopt
from agents.journeys.formation import Members, find_places, is_with_the_group
from spaces.building.needs import Needs, joint_needs
from spaces.crowd.people import COMPANY, FREE, GUIDED, NO_GROUP, NO_STRETCH, STANDING
from spaces.crowd.rows import with_row
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.kernels.threads import in_parallel
from spaces.routing.network import NONE
from spaces.space import Space

COMMITTED = 1.0  # m from the end of their stretch, someone no longer turns away for the others


class Groups:
    """By row: each person's group in `numbers`, or NO_GROUP, and their `own_needs`.

    `in_order` has the members' rows, group after group, each with the one who should lead it first.
    """

    def __init__(self, space: Space, numbers: Array, in_order: Array, own_needs: Sequence[Needs]) -> None:
        self._space, self.numbers, self._own_needs = space, numbers, own_needs
        self._all = np.arange(numbers.max() + 1)
        self._members = Members(in_order, numbers[in_order].searchsorted(np.arange(len(self._all) + 1)))
        self._leaders = np.full(len(self._all), NONE)
        space.company = np.zeros(len(numbers), COMPANY)
        space.company["pace"], space.company["is_member"] = np.inf, numbers != NO_GROUP

    def add_row(self) -> None:
        """For someone in no group."""
        self._own_needs = [*self._own_needs, self._space.ways.accesses.kinds[self._space.people["access"][-1]].needs]
        self.numbers, self._space.company = with_row(self.numbers, NO_GROUP), with_row(self._space.company)
        self._space.company["pace"][-1] = np.inf

    def members_with(self, row: int) -> Array:
        """The rows of those who keep together with someone, their own included."""
        if not self._space.company["is_member"][row]:
            return np.array([row])
        rows = self._members.rows[slice(*self._members.first[self.numbers[row] : self.numbers[row] + 2])]
        return rows[self._space.company["is_member"][rows] & np.isnan(self._space.people["exit_time"][rows])]

    def pool(self, values: Array, rows: Array, combine: np.ufunc) -> Array:
        """Give all the members of these people's groups the same row of `values`. Returns them, with the others."""
        groups = np.unique(self.numbers[rows[self._space.company["is_member"][rows]]])
        if not len(groups):
            return rows
        first, sizes = self._members.first[groups], np.diff(self._members.first)[groups]
        starts = sizes.cumsum() - sizes
        members = self._members.rows[np.arange(sizes.sum()) + np.repeat(first - starts, sizes)]
        values[members] = np.repeat(combine.reduceat(values[members], starts), sizes, axis=0)
        return np.union1d(rows, members)

    def part(self, leaving: Array) -> None:
        """These members of one group go on alone. The others no longer need what only they did."""
        space, rest = self._space, np.setdiff1d(self.members_with(leaving[0]), leaving)
        space.company[leaving] = np.zeros(1, COMPANY)
        space.company["pace"][leaving] = np.inf
        for row in leaving.tolist():
            space.ways.change_access(np.array([row]), needs=self._own_needs[row])
        if len(rest):
            space.ways.change_access(rest, needs=joint_needs(self._own_needs[row] for row in rest))

    def own_access(self, row: int) -> int:
        """The one that a member would have alone."""
        ways = self._space.ways
        return ways.access_for(self._own_needs[row], ways.accesses.kinds[self._space.people["access"][row]].shut)

    def help_strays(self, rows: Array) -> None:
        """Those of these people who stand where their group has no way take their own, until they are back with it."""
        people = self._space.people
        if len(strays := rows[self._space.company["is_member"][rows] & (people["stretch"][rows] == NO_STRETCH)]):
            people["access"][strays] = list(map(self.own_access, strays.tolist()))
            self._space.ways.redirect(strays)

    def share_exits(self, rows: Array) -> None:
        """Those of these people who have just picked an exit take their leader's instead."""
        space, targets = self._space, self._space.people["target"]
        rows = rows[space.company["is_member"][rows]]
        leaders = self._leaders[self.numbers[rows]]
        both = np.c_[targets[rows], targets[leaders]]
        to_exits = ((both >= 0) & (both < len(space.exits))).all(axis=1)
        space.send(rows[to_exits], targets[leaders[to_exits]])

    def elect(self, choosers: Array) -> None:
        """Settle who decides for each group, and whether they may change its way now."""
        space = self._space
        in_parallel(
            space.threads, _elect, self._all, self._members, space.people, space.company, choosers, self._leaders
        )

    def follow_leaders(self, outlook: Outlook) -> Array:
        """Returns the rows of those who have changed their way. Whoever waits for the others is made to stand."""
        space, changed = self._space, np.zeros(len(self.numbers), bool)
        shared = self._members, self._leaders, outlook, space.company, changed
        in_parallel(space.threads, _follow_leaders, self._all, *shared)
        return np.flatnonzero(changed)

    def find_places(self, legs: Array) -> None:
        """Tell each member where they stand in their group, in the present snapshot."""
        space = self._space
        shared = self._members, space.snapshot, space.ways.network, legs, len(space.places)
        in_parallel(space.threads, find_places, self._all, *shared)


@lean_kernel
def _elect(groups: Array, members: Members, people: Array, company: Array, choosers: Array, leaders: Array) -> None:
    """A member who is bound elsewhere and not with the leader, as behind a door that has shut, decides alone."""
    for group in groups:
        leader, has_left = NONE, False
        for row in members.rows[members.first[group] : members.first[group + 1]]:
            person, chooser = people[row], choosers[row]
            has_left |= not math.isnan(person.exit_time)
            chooser.party, chooser.keeps_way = 1, False
            if not is_with_the_group(person, company[row]):
                continue
            if leader == NONE:
                leader = row
                continue
            is_elsewhere = person.compartment != people[leader].compartment
            if person.target == people[leader].target or not is_elsewhere:
                chooser.party, chooser.keeps_way = 0, True
                choosers[leader].party += 1
                choosers[leader].keeps_way |= is_elsewhere or _is_committed(person)
        leaders[group] = leader
        if leader != NONE:
            choosers[leader].keeps_way |= has_left


@lean_kernel
def _follow_leaders(
    groups: Array, members: Members, leaders: Array, outlook: Outlook, company: Array, changed: Array
) -> None:
    for group in groups:
        for row in members.rows[members.first[group] : members.first[group + 1]]:
            person = outlook.people[row]
            if is_with_the_group(person, company[row]):
                if company[row].waits and person.control == FREE:
                    person.control = STANDING
                changed[row] = _should_follow(outlook, row, leaders[group]) and _copy_way(outlook, row, leaders[group])


@inline
def _should_follow(outlook: Outlook, row: int, leader_row: int) -> bool:
    person, leader = outlook.people[row], outlook.people[leader_row]
    if row == leader_row or person.compartment != leader.compartment or min(person.stretch, leader.stretch) < 0:
        return False
    # A bottleneck can have one compartment on both sides. One of the two may then just be farther along the same way.
    if person.stretch != leader.stretch and (
        _leads_along(outlook.ways[leader_row], person.stretch) or _leads_along(outlook.ways[row], leader.stretch)
    ):
        return False
    may_swap = person.destination == leader.destination or max(person.target, leader.target) < outlook.exit_count
    is_free = person.control != GUIDED and (person.stretch == leader.stretch or not _is_committed(person))
    return may_swap and is_free and leader.remaining < math.inf and leader.control != GUIDED


@inline
def _leads_along(way: Array, stretch: int) -> bool:
    place = 0
    while way[place] != NONE and way[place] != stretch:
        place += 1
    return way[place] == stretch


@inline
def _copy_way(outlook: Outlook, row: int, leader_row: int) -> bool:
    """Returns whether it was another."""
    person, leader, way = outlook.people[row], outlook.people[leader_row], outlook.ways[row]
    differs, person.access = person.destination != leader.destination, leader.access
    for place, stretch in enumerate(outlook.ways[leader_row]):
        differs |= way[place] != stretch
        way[place] = stretch
        if stretch == NONE:
            break
    if differs:
        adopt(outlook, row, leader.destination, leader.remaining - leader.beyond)
    return differs


@inline
def _is_committed(person: Record) -> bool:
    return person.stretch >= 0 and person.remaining - person.beyond < COMMITTED
