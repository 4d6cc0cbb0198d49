"""Run a scenario's counters, and report on their queues."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from crowd_abm.features.counters.counter import Counter
from crowd_abm.features.counters.paths import FIRST_IN_LINE, extended, given_places
from crowd_abm.features.counters.table import CounterTable
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Part, ResultTable, TableKind, Tool
from crowd_abm.features.stops.leading import landmark_at, waiting_room
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.drafting import Data, Drafting, Points, line_of, written
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.wording import described, people
from spaces.building.building import Building
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.connectors import leftwards

MOST_PLACES = 400  # in all the queues of one table
DESK = 1.5  # m, of a newly drawn counter
VISIT_COLUMNS = ["id", "counter", "desk", "joined", "called", "began", "ended"]


class Counters(Feature):
    name = "counters"
    kind = TableKind(
        "counters",
        "counter",
        CounterTable,
        Tool("counter", "Counters", "line", "Drag along the front of the desks. Then name them in a crowd's way."),
        shapes=("line", "path"),
        colour="#8250df",
        version=3,
        is_task=True,
        is_furniture=True,
        form={"count": ("desks", ""), "service.mean": ("service", "s"), "service.sd": ("its spread", "s")},
    )
    model_attributes = ("visits",)
    result_tables = (ResultTable("visits", VISIT_COLUMNS, ("counter",), counted_in="counters"),)
    words = {
        "counter_wait": ("Mean wait at {}", "s"),
        "longest_queue": ("Longest queue at {}", "people"),
        "counters.count": ("Number of desks", ""),
        "counters.service": ("Service time", "s"),
    }
    report_after = "times"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        tables, building = self.tables_in(run.setup), run.space.building
        self.counters: list[Counter] = []
        if tables:
            sides = [table.sides(building.floor.own)[0] for table in tables]
            for table, side, queues in zip(tables, sides, _lay_queues(run.setup, building, sides), strict=True):
                self.counters.append(Counter(table, run.journeys, run.features[Groups.name], side, queues, run.rng))
        run.journeys.tasks |= {counter.name: counter for counter in self.counters}

    def visits(self) -> pd.DataFrame:
        """Make a row for each time that someone has joined the queue for a counter."""
        rows = [
            (
                own.row + 1,
                counter.name,
                None if own.desk is None else own.desk + 1,
                own.joined,
                own.called,
                own.began,
                own.ended,
            )
            for counter in self.counters
            for own in counter.visits
        ]
        table = pd.DataFrame(rows, columns=VISIT_COLUMNS).astype({"desk": "Int64"})
        return table.assign(ended=table["ended"].where(table["ended"] <= self.journeys.now))

    def serve(self, now: float, left: Array) -> Array:
        return np.concatenate([counter.serve(now) for counter in self.counters])

    def direct(self, now: float) -> None:
        for counter in self.counters:
            counter.direct(now)

    def observe(self) -> None:
        for counter in self.counters:
            counter.face_forward()

    def interrupt(self, rows: Array) -> None:
        for counter in self.counters:
            counter.dismiss(rows)

    def note_removal(self, row: int) -> None:
        self.interrupt(np.array([row]))

    def queues(self) -> Iterator[tuple[str, str, Array]]:
        return ((counter.name, "counter", counter.queueing) for counter in self.counters)

    @property
    def is_on_a_clock(self) -> bool:
        return any(not math.isnan(own.ended) for counter in self.counters for own in counter.at_desks.values())

    @classmethod
    def landmarks(cls, setup: CoreTables, atlas: Atlas, radius: float) -> dict[str, shapely.Geometry]:
        heads = {t.name: _given_places(t, t.sides(atlas.floor.own)[0], atlas) for t in setup.counters}
        return {name: landmark_at(queues[len(queues) // 2][0]) for name, queues in heads.items()}

    @classmethod
    def check_floor(cls, setup: CoreTables, floor: str, area: shapely.Geometry) -> Iterator[Finding]:
        for index, table in ((n, own) for n, own in enumerate(setup.counters) if own.floor == floor):
            if not (sides := table.sides(area)):
                problem = f"there is no floor before the desks of {table.name!r}. Draw the line along a wall."
                yield Finding(Kind.MISPLACED, f"counters.{index}.line", problem, table.line.geometry)
                continue
            queues, spots = given_places(table, sides[0], 0.0), table.desks + 0.4 * sides[0]
            steps = [[queues[desk % len(queues)][0], spot] for desk, spot in enumerate(spots)]
            lines = [*map(shapely.LineString, steps), *(shapely.LineString(own) for own in queues if len(own) > 1)]
            if not area.buffer(-0.25).covers(ways := shapely.MultiLineString(lines)):
                key = "path" if table.path else "line"
                problem = (
                    f"the queue of {table.name!r}, or the walk from its head to a desk, touches a wall. Keep "
                    f"{FIRST_IN_LINE + 0.25:g} m free before the desks, and a `path` 0.25 m from the walls."
                )
                yield Finding(Kind.MISPLACED, f"counters.{index}.{key}", problem, ways)

    @classmethod
    def check_building(cls, setup: CoreTables, building: Building, people: Array) -> Iterator[Finding]:
        for index, table in enumerate(setup.counters):
            if len(table.sides(building.floor.own)) > 1:
                problem = f"{table.name!r} has floor on both sides, so people stand on its left. Draw a wall."
                yield warning(Kind.ASSUMED, f"counters.{index}.line", problem, table.line.geometry)

    def series(self) -> dict[str, Callable[[], Any]]:
        return {f"queue:{counter.name}": partial(getattr, counter.record, "length") for counter in self.counters}

    def summary(self) -> dict[str, Any]:
        now, counters = self.journeys.now, {}
        for counter in self.counters:
            joined, called, ended = np.reshape([(v.joined, v.called, v.ended) for v in counter.visits], (-1, 3)).T
            busy = np.nansum(np.fmin(ended, now) - called) / max(now * counter.table.count, 1e-9)
            use = {"served": int((ended <= now).sum()), "percent_busy": 100 * float(busy)}
            counters[counter.name] = use | counter.record.figures(np.fmin(called, now) - joined)
        return {"counters": counters} if counters else {}

    def cautions(self) -> Iterator[str]:
        for counter in self.counters:
            if most := max(line.most_without_a_place for line in counter.lines):
                yield f"The queue of {counter.name!r} ran out of room, and up to {people(most)} waited around its end."

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        keys, counters = {"counter_wait": "mean_wait", "longest_queue": "longest_queue"}, summary.get("counters", {})
        return {f"{word}:{name}": own[key] for name, own in counters.items() for word, key in keys.items()}

    @classmethod
    def charts(cls, summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
        return {"queue:": ("The queue at each counter", "people")}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for table in setup.counters:
            notes = (
                f"each takes {described(table.service, 's')}",
                "one queue" if table.queue == "shared" else "a queue each",
            )
            yield Part(table.name, f"{table.count} desks", table.floor, None, notes)

    @classmethod
    def outline(cls, table: CounterTable) -> tuple[shapely.Geometry, dict[str, Any]]:
        tick = 0.2 * leftwards(shapely.get_coordinates(table.line.geometry))
        lines = [*table.line.geometry.geoms, *([desk - tick, desk + tick] for desk in table.desks)]
        return shapely.MultiLineString([*lines, *(table.path.geometry.geoms if table.path else ())]), {"bold": True}

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: Any) -> shapely.Geometry | None:
        return cls.outline(table)[0] if table.floor == floor.name else None

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        for index, table in enumerate(setup.counters):
            yield "Building", [control(f"counters.{index}.count", f"desks of {table.name}", table.count)]

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "counters" and "path" not in table:
            yield control("queue", "queue", table["queue"], options=["shared", "each"])

    @classmethod
    def draw(cls, draft: Drafting, points: Points) -> None:
        line = line_of(points)
        draft.place(
            "counters", "counter", line=written(line), count=max(1, int(line.length / DESK)), service={"mean": 20.0}
        )


def _given_places(table: CounterTable, side: Array, atlas: Atlas) -> list[Array]:
    return given_places(table, side, atlas.shifts[atlas.floor_names.index(table.floor or "")])


def _lay_queues(setup: CoreTables, building: Building, sides: list[Array]) -> list[list[Array]]:
    """Lay all queues straight first, so that none bends across another's ground."""
    tables = setup.counters
    queues = [_given_places(table, side, building.atlas) for table, side in zip(tables, sides, strict=True)]
    shapely.prepare(
        room := waiting_room(building) - shapely.union_all([t.line.geometry.buffer(FIRST_IN_LINE) for t in tables])
    )
    for may_turn in (False, True):
        for table, side, own in zip(tables, sides, queues, strict=True):
            count = (
                min(MOST_PLACES, 2 * sum(crowd.count for crowd in setup.crowds if table.name in crowd.via)) // len(own)
                + 2
            )
            for number, places in enumerate(own):
                others = [other for each in queues for other in each if other is not places]
                own[number] = extended(places, side, count, room, np.concatenate([np.empty((0, 2)), *others]), may_turn)
    return queues
