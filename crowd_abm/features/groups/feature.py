"""Keep the members of each group together: on one way, and at one pace."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.checks import check_spaces, check_tables
from crowd_abm.features.groups.formation import Members, find_places
from crowd_abm.features.groups.leading import elect, follow_leaders
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import CrowdTable
from crowd_abm.schema.wording import shares
from spaces.building.needs import Needs, joint_needs
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import COMPANY, FREE, NO_GROUP, NO_STRETCH, STANDING
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel
from spaces.routing.network import NONE

WAITING_FOR_THE_OTHERS = Reason(Activity.WAITING, STANDING, "group", "Waits for the others of their group.")
ALONE = np.zeros(1, COMPANY)
ALONE["pace"] = np.inf


class Groups(Feature):
    """Goes by the columns "group", which has each person's or NO_GROUP, and "seniority", which is least for leaders."""

    name = "groups"
    words = {"crowds.groups": ("Share in groups of", "")}
    check_tables = staticmethod(check_tables)
    check_spaces = staticmethod(check_spaces)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, self._needs = run.space, run.needs
        self._numbers, self._own_needs = space.columns["group"], space.columns["own_needs"]
        space.columns.lend_to(self)
        members = np.flatnonzero(self._numbers != NO_GROUP)
        members = members[space.columns["seniority"][members].argsort()]
        self.is_in_use, self._all = len(members) > 0, np.arange(self._numbers.max() + 1)
        self._members = Members(members, self._numbers[members].searchsorted(np.arange(len(self._all) + 1)))
        self._leaders = np.full(len(self._all), NONE)
        if self.is_in_use:
            space.company = space.columns.full(space, ALONE, COMPANY)
            space.company["is_member"][members] = True
        self._is_apart = space.columns.full(self, False, bool)  # for as long as they are called away
        self._conditions = run.conditions
        self.parts_when_cut_off = True
        """Whether it parts a group that has no way out together. A feature that has a better plan turns this off."""

    def number_of(self, row: int) -> int | None:
        """Give the number, from 1, that the members of someone's group share."""
        return None if self._numbers[row] == NO_GROUP else int(self._numbers[row]) + 1

    def members_with(self, row: int) -> Array:
        """Give the rows of those who keep together with someone, their own included."""
        if not (self.is_in_use and self.space.company["is_member"][row]):
            return np.array([row])
        rows = self._members.rows[slice(*self._members.first[self._numbers[row] : self._numbers[row] + 2])]
        return rows[self.space.company["is_member"][rows] & np.isnan(self.space.people["exit_time"][rows])]

    party_of = members_with

    def leaders_of(self, rows: Array) -> Array:
        """Give the row of whoever decides for each of these people, which may be their own."""
        if not self.is_in_use:
            return rows
        leaders = np.where(self.space.company["is_member"][rows], self._leaders[self._numbers[rows]], NONE)
        return np.where(leaders == NONE, rows, leaders)

    def pool(self, values: Array, rows: Array, combine: np.ufunc) -> Array:
        """Give all the members of these people's groups the same row of `values`. Return them, with the others."""
        groups = np.unique(self._numbers[rows[self.space.company["is_member"][rows]]]) if self.is_in_use else rows[:0]
        if not len(groups):
            return rows
        first, sizes = self._members.first[groups], np.diff(self._members.first)[groups]
        starts = sizes.cumsum() - sizes
        members = self._members.rows[np.arange(sizes.sum()) + np.repeat(first - starts, sizes)]
        values[members] = np.repeat(combine.reduceat(values[members], starts), sizes, axis=0)
        return np.union1d(rows, members)

    def part(self, leaving: Array) -> None:
        """Let these members of one group go on alone. The others no longer need what only they did."""
        space, rest = self.space, np.setdiff1d(self.members_with(leaving[0]), leaving)
        space.company[leaving] = ALONE
        for row in leaving.tolist():
            self._set_needs(np.array([row]), self._needs_of(row))
        if len(rest):
            self._set_needs(rest, joint_needs(map(self._needs_of, rest)))

    def _set_needs(self, rows: Array, needs: Needs) -> None:
        """Change these people's needs, and have the ways of those who are under way laid again."""
        space, before = self.space, self.space.people["access"][rows]
        space.ways.change_access(rows, needs=needs)
        changed = self._inside(rows[space.people["access"][rows] != before])
        space.ways.redirect(changed[space.people["target"][changed] >= 0])

    def own_access(self, row: int) -> int:
        """Give the access that a member would have alone."""
        shared = self.space.ways.accesses.kinds[self.space.people["access"][row]]
        return self.space.ways.access_for(self._needs_of(row), shared.shut, shared.avoided)

    def divert(self, rows: Array, now: float) -> Array:
        """Part the groups that have no way out together, so that whoever can leave alone does."""
        space = self.space
        if self.parts_when_cut_off and len(members := rows[space.company["is_member"][rows]]):
            for row in members[space.lengths_to_exits(members).min(axis=1) >= self._conditions.no_way(now)].tolist():
                party = self.members_with(row)  # the last of a group still has the needs of those who have left
                if space.company["is_member"][row] and self.would_get_out_alone(party, now).any():
                    self.part(party)
                    self.journeys.think_again(self._inside(party))
        return rows

    def would_get_out_alone(self, rows: Array, now: float) -> Array:
        """Tell which of some people have a way to an exit with only their own needs."""
        metres = self.lengths_alone(self._inside(rows), np.arange(len(self.space.exits)))
        return metres.min(axis=1) < self._conditions.no_way(now)

    def lengths_alone(self, rows: Array, targets: Array) -> Array:
        """Measure the ways from these people to some places, as if they were in no group."""
        alone = self.space.people[rows]
        alone["access"] = [self.own_access(row) for row in rows.tolist()]
        return self.space.ways.lengths(alone, np.arange(len(rows)), targets)

    def note_removal(self, row: int) -> None:
        if len(party := self.members_with(row)) > 1:
            before = self.space.people["access"][party]
            self.part(np.array([row]))
            self.journeys.think_again(self._inside(party[self.space.people["access"][party] != before]))

    def before_choices(self) -> None:
        """Settle who decides for each group, and whether they may change its way now."""
        space, choice = self.space, self.journeys.route_choice
        shared = self._members, choice.outlook, space.company, choice.choosers, self._leaders
        in_parallel(space.threads, elect, self._all, *shared)

    def after_exit_choice(self, starting: Array) -> None:
        """Have those who have just picked an exit take their leader's instead."""
        space, targets = self.space, self.space.people["target"]
        rows = starting[space.company["is_member"][starting]]
        leaders = self._leaders[self._numbers[rows]]
        both = np.c_[targets[rows], targets[leaders]]
        to_exits = ((both >= 0) & (both < len(space.exits))).all(axis=1)
        space.send(rows[to_exits], targets[leaders[to_exits]])

    def after_laying_ways(self, rerouted: Array) -> None:
        """Let those who stand where their group has no way take their own, until they are back with it."""
        people, members = self.space.people, rerouted[self.space.company["is_member"][rerouted]]
        if len(strays := members[people["stretch"][members] == NO_STRETCH]):
            people["access"][strays] = list(map(self.own_access, strays.tolist()))
            self.space.ways.redirect(strays)

    def after_route_choice(self) -> None:
        """Give the members their leaders' ways, and have those stand who wait for the others."""
        space, changed = self.space, np.zeros(len(self._numbers), bool)
        waiting = space.present[space.company["waits"][space.present]]
        space.activities.begin(waiting[space.people["hold"][waiting] == FREE], WAITING_FOR_THE_OTHERS)
        shared = self._members, self._leaders, self.journeys.route_choice.outlook, space.company, changed
        in_parallel(space.threads, follow_leaders, self._all, *shared)
        if changed.any():
            space.reroute(np.flatnonzero(changed))

    def observe(self) -> None:
        """Tell each member where they stand in their group."""
        space = self.space
        shared = self._members, space.snapshot, space.ways.network, self.journeys.legs, len(space.places)
        in_parallel(space.threads, find_places, self._all, *shared)

    def interrupt(self, rows: Array) -> None:
        self._is_apart[rows] |= self.space.company["is_member"][rows]
        self.space.company[rows] = ALONE

    def resume(self, rows: Array) -> None:
        self.space.company["is_member"][rows], self._is_apart[rows] = self._is_apart[rows], False

    def suspend(self, rows: Array) -> None:
        """Let people go their own way while they queue or sit."""
        if self.is_in_use and len(rows):
            self.interrupt(rows)

    def reunite(self, rows: Array) -> None:
        """Take people back who may have been suspended."""
        if self.is_in_use and len(rows):
            self.resume(rows[self._is_apart[rows]])

    def people_columns(self) -> dict[str, dict[str, Any]]:
        numbers = pd.arrays.IntegerArray(self._numbers.astype(np.int64) + 1, self._numbers == NO_GROUP)
        return {"shoulder_width": {"group": numbers}}

    @classmethod
    def traits(cls, crowd: CrowdTable) -> Iterator[str]:
        if crowd.groups:
            yield shares({"alone" if n == "1" else f"in groups of {n}": share for n, share in crowd.groups.items()})
        elif crowd.has_groups:
            yield "groups as listed"

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        for index, crowd in enumerate(setup.crowds):
            sizes = (crowd.groups or {}).items()
            yield (
                f"Crowd: {crowd.name}",
                [control(f"crowds.{index}.groups.{n}", f"share in groups of {n}", s) for n, s in sizes],
            )

    def explain(self, row: int) -> dict[str, Any]:
        return {"group": place} if (place := self.space.place_in_group(row)) else {}

    def for_inspector(self, row: int) -> dict[str, Any]:
        rows = self.members_with(row)
        return {"companions": (self._inside(rows[rows != row]) + 1).tolist()}

    def for_stage(self) -> dict[str, Any]:
        return {"group": self._numbers}

    def _inside(self, rows: Array) -> Array:
        return rows[~np.isnan(self.space.people["entry_time"][rows])]

    def _needs_of(self, row: int) -> Needs:
        return self._needs[self._own_needs[row]]
