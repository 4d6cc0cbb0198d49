"""Have the members of a group come together before they make for an exit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.orders.feature import Orders
from crowd_abm.features.orders.marks import Mark
from crowd_abm.features.orders.orders import GoTo, StandBy
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import Table
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE
from spaces.kernels.jit import Array
from spaces.routing.network import SHUT

TOGETHER = 3.0  # m to walk
REVIEW = 2.0  # s between looks at whether they are together, or can still get to each other
WAIT = StandBy("wait for the others of their group")
LOOKING = Reason(Activity.SEARCHING, FREE, "group", "Gathers with the others of their group, before they all leave.")


class GatheringKeys(Table):
    gathers: bool | None = None


class Gathering(Feature):
    """The slowest, or the one who can use least, waits. The others know where, and go there by the shortest way."""

    name = "gathering"
    crowd_keys = GatheringKeys
    words = {"crowds.gathers": ("Gathering first", ""), "crowds.apart": ("Starting apart", "")}

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._groups, self._orders, self._setup = run.features[Groups.name], run.features[Orders.name], run.setup
        gathers = np.array([bool(dict(crowd)["gathers"]) for crowd in run.setup.crowds])
        self.is_in_use = self._groups.is_in_use and bool(gathers.any())
        if self.is_in_use:
            self._orders.is_in_use, space = True, run.space
            is_to_gather = gathers[space.people["crowd"]] & space.company["is_member"]
            self._is_to_gather = space.columns.declare(self, is_to_gather, False)
            self._parties: list[Array] = []  # each begins with the one who waits
            self._every = max(1, round(REVIEW / space.time_step))

    def direct(self, now: float) -> None:
        space = self.space
        due = space.present[self._is_to_gather[space.present]]
        for row in due[~self.journeys.are_delayed(due, now + 1e-9)].tolist():
            if self._is_to_gather[row]:
                self._begin(self._groups.members_with(row))
        if space.step % self._every == 0:
            self._parties = [party for party in self._parties if not self._is_over(party)]
        for party in self._parties:
            self._orders.name_the_work(self._inside(party), LOOKING)

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 3 if any(dict(crowd)["gathers"] is not None for crowd in setup.crowds) else 1

    def check_parts(self) -> Iterator[Finding]:
        for index, crowd in enumerate(self._setup.crowds):
            for key in (key for key in ("gathers", "apart") if dict(crowd)[key] and not crowd.has_groups):
                yield warning(
                    Kind.ASSUMED, f"crowds.{index}.{key}", f"it has no effect, as {crowd.name!r} has no groups."
                )

    @classmethod
    def check_tables(cls, setup: CoreTables) -> Iterator[Finding]:
        for index in (n for n, crowd in enumerate(setup.crowds) if setup.periodic and dict(crowd)["gathers"]):
            yield Finding(
                Kind.INVALID, f"crowds.{index}.gathers", "nobody can on a periodic floor. Leave this key out."
            )

    @classmethod
    def traits(cls, crowd: Any) -> Iterator[str]:
        yield from ["groups start apart"] * bool(crowd.apart) + ["groups gather first"] * bool(crowd.gathers)

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "crowds" and "groups" in table:
            yield control("apart", "groups start apart", bool(table.get("apart")))
            yield control("gathers", "groups gather first", bool(table.get("gathers")))

    def _begin(self, members: Array) -> None:
        self._is_to_gather[members] = False
        party = np.array([row for row in self._inside(members).tolist() if not self._orders.first_of(row)], int)
        if len(party) > 1 and self._are_apart(party).any():
            self._parties.append(party)
            self._orders.replace(int(party[0]), WAIT)
            for row in party[1:].tolist():
                self._orders.replace(row, GoTo(f"find pedestrian {party[0] + 1}", Mark(person=int(party[0]))), WAIT)

    def _is_over(self, party: Array) -> bool:
        """Let a party go on if it is together, or if those who are missing cannot come."""
        inside = self._inside(party)
        are_coming = np.array([self._orders.first_of(row) not in (None, WAIT) for row in party[1:].tolist()])
        if party[0] in inside and (are_coming & np.isin(party[1:], inside) & self._are_apart(party)).any():
            return False
        for row in inside.tolist():
            self._orders.replace(row)
        return True

    def _are_apart(self, party: Array) -> Array:
        metres = self._orders.metres_to(party[1:], Mark(person=int(party[0])))
        return (metres > TOGETHER) & (metres < SHUT)

    def _inside(self, rows: Array) -> Array:
        people = self.space.people
        return rows[~np.isnan(people["entry_time"][rows]) & np.isnan(people["exit_time"][rows])]
