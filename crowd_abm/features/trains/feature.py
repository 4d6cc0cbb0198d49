"""Trains as exits that open by a timetable, and from which people come."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import shapely

from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Implied, Part, TableKind, Tool
from crowd_abm.features.stops.leading import landmark_at, waiting_room
from crowd_abm.features.stops.waits import QueueRecord
from crowd_abm.features.trains.platform import fronts, inwards, waiting_spots
from crowd_abm.features.trains.service import Service
from crowd_abm.features.trains.table import TrainTable
from crowd_abm.features.trains.timetable import alighting, check_tables, late_trains
from crowd_abm.findings import Finding, Kind
from crowd_abm.inputs.limits import MOST_PEOPLE
from crowd_abm.inputs.notes import at
from crowd_abm.schema.drafting import Data, Drafting, Points, line_of, written
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import CrowdTable, StoreyTable
from crowd_abm.schema.wording import people
from spaces.building.building import Building
from spaces.kernels.jit import Array
from spaces.routing.network import SHUT
from spaces.surfaces.atlas import Atlas

DOOR, DOOR_PITCH = 1.4, 7.0  # m, of a newly drawn train


class Trains(Feature):
    name = "trains"
    kind = TableKind(
        "trains",
        "train",
        TrainTable,
        Tool("train", "Train", "line", "Drag along the platform's edge. Then make it a crowd's exit, or its start."),
        shapes=("doors",),
        colour="#1a7f37",
        version=3,
        is_exit=True,
        start_key="alights",
        is_furniture=True,
        form={"dwell": ("doors open for", "s"), "capacity": ("can board", "")},
    )
    words = {
        "left_behind": ("People left behind by {}", ""),
        "platform_wait": ("Mean wait for {}", "s"),
        "trains.capacity": ("Room", "people"),
        "trains.dwell": ("Time with open doors", "s"),
    }
    report_after = "times"
    completed = staticmethod(alighting)
    check_tables = staticmethod(check_tables)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, tables = run.space, self.tables_in(run.setup)
        self.services: list[Service] = []
        if tables:
            room = waiting_room(space.building, beside=[table.name for table in tables])
            for table, spots in zip(tables, waiting_spots(tables, space.floor.own, room), strict=True):
                comes_by_it = np.array([crowd.alights == table.name for crowd in run.setup.crowds])
                rows = np.flatnonzero(comes_by_it[space.people["crowd"]])
                self.services.append(Service(table, run.journeys, run.features[Groups.name], spots, rows))
        self._records = [QueueRecord() for _ in tables]

    def serve(self, now: float, left: Array) -> Array:
        if not now:
            self._keep_choosers_off()
        for service in self.services:
            service.serve(now, left)
        return NOBODY

    def divert(self, rows: Array, now: float) -> Array:
        for service in self.services:
            is_bound = self.journeys.exits[rows] == service.exit
            service.dismiss(rows[~is_bound])
            service.expect(rows[is_bound])
        return rows[~np.isin(self.journeys.exits[rows], [service.exit for service in self.services])]

    def direct(self, now: float) -> None:
        for service, record in zip(self.services, self._records, strict=True):
            service.direct(now)
            record.note(len(service.waiting))

    def observe(self) -> None:
        for service in self.services:
            service.face_the_track()

    def let_through(self, now: float) -> None:
        for service in self.services:
            service.bar()

    def interrupt(self, rows: Array) -> None:
        for service in self.services:
            service.dismiss(rows)

    def note_removal(self, row: int) -> None:
        self.interrupt(np.array([row]))

    @property
    def is_on_a_clock(self) -> bool:
        return any(service.has_more_trains and len(service.waiting) for service in self.services)

    @classmethod
    def implied(cls, setup: CoreTables) -> Iterator[Implied]:
        for index, train in enumerate(setup.trains):
            exit_ = {"name": train.name, "floor": train.floor, "shape": train.doors, "capacity": train.flow}
            yield Implied("exits", exit_, f"trains.{index}.doors")

    @classmethod
    def place_names(cls, table: TrainTable) -> list[str]:
        return table.door_names

    @classmethod
    def landmarks(cls, setup: CoreTables, atlas: Atlas, radius: float) -> dict[str, shapely.Geometry]:
        pairs = (zip(train.door_names, fronts(train, atlas.floor.own), strict=True) for train in setup.trains)
        return {name: landmark_at(front) for name, front in itertools.chain(*pairs)}

    @classmethod
    def check_floor(cls, setup: CoreTables, floor: str, area: shapely.Geometry) -> Iterator[Finding]:
        for index, train in ((n, own) for n, own in enumerate(setup.trains) if own.floor == floor):
            for ends in train.ends[~inwards(train, area).any(axis=1)][:1]:
                problem = (
                    f"the door of {train.name!r} at {at(*ends.mean(axis=0))} is not on the floor's edge. Move it there."
                )
                yield Finding(Kind.MISPLACED, f"trains.{index}.doors", problem, shapely.LineString(ends))

    @classmethod
    def check_building(cls, setup: CoreTables, building: Building, people: Array) -> Iterator[Finding]:
        return late_trains(setup)

    def series(self) -> dict[str, Callable[[], Any]]:
        pairs = zip(self.services, self._records, strict=True)
        return {f"platform:{service.table.name}": partial(getattr, record, "length") for service, record in pairs}

    def summary(self) -> dict[str, Any]:
        now = self.journeys.now
        trains = {
            service.table.name: record.figures(service.waits_so_far(now))
            | {key: int(service.stops[key].sum()) for key in ("alighted", "boarded", "left_behind")}
            | {"stops": service.summary(now)}
            for service, record in zip(self.services, self._records, strict=True)
        }
        return {"trains": trains} if trains else {}

    def cautions(self) -> Iterator[str]:
        for service in (own for own in self.services if len(own.rows) and not own.has_more_trains):
            yield f"{people(len(service.rows))} missed the last train of {service.table.name!r}. Add to its `times`."

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        keys = {"left_behind": "left_behind", "platform_wait": "mean_wait"}
        return {
            f"{word}:{name}": own[key] for name, own in summary.get("trains", {}).items() for word, key in keys.items()
        }

    @classmethod
    def charts(cls, summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
        return {"platform:": ("Waiting for each train", "people")}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for train in setup.trains:
            stops = f"{len(train.times)} from {train.times[0]:g} to {train.times[-1]:g} s, open for {train.dwell:g} s"
            room = f"room for {train.capacity:,}" if train.capacity < MOST_PEOPLE else "room for all"
            doors = f"{len(train.widths)} doors, which pass {train.flow:.2g} people/s"
            yield Part(train.name, "train", train.floor, float(train.widths.sum()), (stops, room, doors))

    @classmethod
    def traits(cls, crowd: CrowdTable) -> Iterator[str]:
        if crowd.alights:
            yield f"they come by {crowd.alights}"

    @classmethod
    def outline(cls, table: TrainTable) -> tuple[shapely.Geometry, dict[str, Any]]:
        return table.doors.geometry, {"bold": True}

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> None:
        """Its doors are drawn as an exit."""

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        for index, train in enumerate(setup.trains):
            dwell = control(f"trains.{index}.dwell", "doors open for", train.dwell, unit="s")
            yield f"Train: {train.name}", [dwell, control(f"trains.{index}.capacity", "can board", train.capacity)]

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "trains":
            yield control("times", "comes at", " ".join(f"{own:.12g}" for own in table["times"]), unit="s", text=True)

    @classmethod
    def draw(cls, draft: Drafting, points: Points) -> None:
        line = line_of(points)
        count, half = max(1, round(line.length / DOOR_PITCH)), min(DOOR, line.length) / 2
        middles = (np.arange(count) + 0.5) / count * line.length
        doors = shapely.MultiLineString(
            [[line.interpolate(own - half), line.interpolate(own + half)] for own in middles]
        )
        draft.place("trains", "train", doors=written(doors), times=[30.0 + 120 * n for n in range(5)], capacity=200)

    def _keep_choosers_off(self) -> None:
        """Make the trains count as shut, and worse, for those who look for any way out."""
        ways = self.space.ways
        costs = np.zeros(len(ways.network.shut))
        costs[[service.exit for service in self.services]] = 2 * SHUT
        ways.set_costs(self.name, costs)
        ways.replan()
