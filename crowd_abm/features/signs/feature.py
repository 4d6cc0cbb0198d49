"""Let strangers see signs, and notice and obey them at the published rates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Part, TableKind, Tool
from crowd_abm.features.knowledge.feature import Knowledge
from crowd_abm.features.signs.sight import IGNORED, NO_SIGN, OBEYED, UNMET, blind_ground, hang, meet_signs
from crowd_abm.features.signs.table import RATES, SignTable
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.drafting import Data, Drafting, Points, line_of, written
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import StoreyTable
from crowd_abm.schema.wording import somewhere_in, where
from spaces.building.building import Building
from spaces.building.walls import RAY, free_runs
from spaces.crowd.people import NO_TARGET
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel

LOOKS = 0.5  # s between them
SLACK = 0.05  # m by which a sign may lie in its wall
ALONG = 2.0  # m along its arrow, from where an exit must be nearer for a sign to point to it
SMALLEST_BLIND = 2.0  # m2


class Signs(Feature):
    """Whoever knows a way out learns from a sign of the exit that it points to. Those who search get only its hint."""

    name = "signs"
    kind = TableKind(
        "signs",
        "sign",
        SignTable,
        Tool("sign", "Sign", "line", "Drag from where it hangs, in the direction in which it points."),
        colour="#1a7f37",
        version=3,
        is_mark=True,
        form={"legible": ("can be read from", "m")},
    )
    words = {"signs.kind": ("Kind of sign", ""), "signs.legible": ("Legible distance", "m")}
    report_after = "times"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, self._groups, knowledge = run.space, run.features[Groups.name], run.features[Knowledge.name]
        self.tables: list[SignTable] = self.tables_in(run.setup)
        self._anyone_searches = any(dict(crowd)["searches"] for crowd in run.setup.crowds)
        self._learning = knowledge.learning if knowledge.is_in_use else None
        self.is_in_use = bool(self.tables and self._learning)
        if self.tables or self._anyone_searches:
            self.hung = hang(self.tables, space)
            self.heeded = space.columns.full(self, NO_SIGN, np.int32)
            """By row: the sign that someone goes by."""
            self._met = space.columns.full(self, UNMET, np.uint8, len(self.tables))
            self._every = max(1, round(LOOKS / space.time_step))
            self._exits: Array | None = None

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        space, learning = self.space, self._learning
        if step % self._every or not learning:
            return NOBODY, NOBODY
        rows = space.present[learning.are_learners(space.present)]
        rows = rows[~self.journeys.are_delayed(rows, self.journeys.now + 1e-9)]
        before, shared = (
            self.heeded[rows],
            (space.people, space.walls, space.smoke, self.hung, space.seed, self._met, self.heeded),
        )
        in_parallel(space.threads, meet_signs, rows, *shared)
        if not len(rows := rows[self.heeded[rows] != before]):
            return NOBODY, NOBODY
        self.heeded[self._groups.leaders_of(rows)] = self.heeded[rows]
        rows = rows[~learning.are_lost(rows) & self.journeys.are_on_their_last_leg(rows)]
        exits = self._exits_pointed_to()[self.heeded[rows]]
        for exit_ in np.unique(exits[exits != NO_TARGET]).tolist():
            learning.tell(np.union1d(own := rows[exits == exit_], self._groups.leaders_of(own)), exit_)
        return self._groups.leaders_of(rows), NOBODY

    @classmethod
    def check_building(cls, setup: CoreTables, building: Building, people: Array) -> Iterator[Finding]:
        for index, sign in enumerate(cls.tables_in(setup)):
            if not building.floor.own.dwithin(spot := shapely.Point(sign.place), SLACK):
                problem = (
                    f"{sign.name!r} hangs inside a wall or off the floor, at {where(building, *sign.place)}, so "
                    "nobody can see it. Begin its arrow on the floor, or on a wall's face."
                )
                yield Finding(Kind.MISPLACED, f"signs.{index}.shape", problem, spot)

    def check_parts(self) -> Iterator[Finding]:
        if not (self.tables or self._anyone_searches):
            return
        if not self._learning:
            yield warning(Kind.ASSUMED, "signs", "they have no effect, since everyone knows every exit. See `knows`.")
        for index in np.flatnonzero(self._exits_pointed_to() == NO_TARGET).tolist():
            problem = f"{self.tables[index].name!r} points to no exit. Check that its arrow is the right way round."
            yield warning(Kind.MISPLACED, f"signs.{index}.shape", problem, self.tables[index].arrow)
        if (blind := blind_ground(self.hung, self.space)).area > SMALLEST_BLIND:
            largest = max(shapely.get_parts(blind), key=shapely.area)
            problem = (
                f"no sign and no exit can be seen from {blind.area:,.0f} m² of the floor, such as at "
                f"{somewhere_in(self.space.building, largest)}. Strangers there must search."
            )
            yield warning(Kind.OUT_OF_SIGHT, "signs", problem, blind)

    def summary(self) -> dict[str, Any]:
        steps = {"passed": UNMET + 1, "noticed": IGNORED, "followed": OBEYED}
        signs = {
            sign.name: {"kind": sign.kind} | {key: int((self._met[:, n] >= own).sum()) for key, own in steps.items()}
            for n, sign in enumerate(self.tables)
        }
        return {"signs": signs} if signs else {}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for kind, rates in RATES.items():
            if count := sum(sign.kind == kind for sign in cls.tables_in(setup)):
                shares = f"{rates.noticed:.0%} of strangers notice each, and {rates.obeyed:.0%} of those follow it"
                yield Part(f"{kind} signs", "sign", None, None, (f"{count} drawn", f"{shares} ({rates.source})"))

    def explain(self, row: int) -> dict[str, Any]:
        fates, met = (
            ("overlooked", "ignored", "obeyed", "obeyed"),
            np.flatnonzero(self._met[row]) if self.is_in_use else NOBODY,
        )
        return {"signs": {self.tables[n].name: fates[self._met[row, n] - 1] for n in met}} if len(met) else {}

    @classmethod
    def outline(cls, table: Any) -> tuple[shapely.Geometry, dict[str, Any]]:
        return table.arrow, {"bold": True}

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> shapely.Geometry | None:
        return table.arrow if table.floor == floor.name else None

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "signs":
            yield control("kind", "kind", table["kind"], options=list(RATES))

    @classmethod
    def draw(cls, draft: Drafting, points: Points) -> None:
        draft.place("signs", "sign", shape=written(line_of(points)))

    def _exits_pointed_to(self) -> Array:
        """Give by sign the nearest of the exits that come nearer along its arrow, or NO_TARGET."""
        if self._exits is None:
            space, self._exits = self.space, np.full(len(self.tables), NO_TARGET)
            room = space.floor.own.buffer(-space.clearance - SLACK)
            for number, (sign, table) in enumerate(zip(self.hung, self.tables, strict=True)):
                start = np.array([sign["x"], sign["y"]])
                run = free_runs(space.walls, start[None], table.direction, ALONG, RAY)[0]
                ends = shapely.shortest_line(shapely.points([start, start + 0.9 * run * table.direction]), room)
                here, there = space.lengths_from(shapely.get_coordinates(ends)[1::2], np.arange(len(space.exits)), 0)
                if (is_nearer := there < here).any():
                    self._exits[number] = np.where(is_nearer, there, np.inf).argmin()
        return self._exits
