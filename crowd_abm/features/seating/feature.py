"""Seat a scenario's audiences, and let them out again."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Part, TableKind, Tool
from crowd_abm.features.seating.block import aisle_names, wheelchair_name
from crowd_abm.features.seating.checks import check_building, check_tables
from crowd_abm.features.seating.house import House
from crowd_abm.features.seating.layout import layout_of
from crowd_abm.features.seating.table import SeatingTable
from crowd_abm.features.stops.leading import landmark_at
from crowd_abm.schema.drafting import Data, Drafting, Points, line_of, written
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.shapes import as_shape
from crowd_abm.schema.tables import CrowdTable, StoreyTable
from crowd_abm.schema.wording import people
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array
from spaces.routing.network import NONE
from spaces.surfaces.atlas import Atlas

NEW_ROWS, NEW_AISLE = 5, 1.2  # and m, of a newly drawn block


class Seating(Feature):
    name = "seating"
    kind = TableKind(
        "seating",
        "block",
        SeatingTable,
        Tool("seating", "Seats", "line", "Drag along the front of the first row. The rows lie to its left."),
        shapes=("front",),
        colour="#a0522d",
        version=3,
        is_task=True,
        start_key="seated",
        is_furniture=True,
        form={
            "rows": ("rows", ""),
            "row_depth": ("depth of a row", "m"),
            "seat_depth": ("depth of a seat", "m"),
            "seat_width": ("width of a seat", "m"),
            "rise": ("rise of a row", "m"),
            "wheelchair_places": ("wheelchair places", ""),
            "until": ("people stay until", "s"),
        },
    )
    words = {
        "block_clear": ("Time until {} is clear", "s"),
        "seating.row_depth": ("Depth of a row", "m"),
        "seating.rise": ("Rise of a row", "m"),
    }
    report_after = "times"
    check_tables = staticmethod(check_tables)
    check_building = staticmethod(check_building)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._spots: dict[int, Array] = {}
        if self.is_in_use:
            self.house, crowd_of = House(run.setup, run.journeys, run.features[Groups.name]), run.space.people["crowd"]
            for block in self.house.blocks:
                run.journeys.tasks[block.name], crowds = block, list(enumerate(run.setup.crowds))
                rows = np.flatnonzero(np.isin(crowd_of, [n for n, own in crowds if block.name in own.via]))
                points = block.allot(rows, run.rng)
                self._spots |= {n: points[crowd_of[rows] == n] for n, own in crowds if own.seated == block.name}

    def starting_spots(self) -> dict[int, Array]:
        return self._spots

    def serve(self, now: float, left: Array) -> Array:
        done = self.house.serve(now)
        for row in done[self.journeys.is_away[done]].tolist():
            self.journeys.tick_off(row, self.house.blocks[self.house.sitters["block"][row]])
        return done[~self.journeys.is_away[done]]

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        if ways_changed:
            self.house.reckon_again()
        return NOBODY, NOBODY

    def direct(self, now: float) -> None:
        self.house.direct(now)

    def speed_factors(self, rows: Array) -> dict[str, Array]:
        return {"aisle": self.house.paces(rows)}

    def lay_ground(self) -> None:
        self.house.lay_ground()

    def observe(self) -> None:
        self.house.face_the_front()

    def interrupt(self, rows: Array) -> None:
        for number in np.unique(self.house.sitters["block"][rows]).tolist():
            self.house.blocks[number].dismiss(rows)

    def note_removal(self, row: int) -> None:
        self.house.forget(row)

    @property
    def served(self) -> int:
        return int(self.space.is_among_seats.sum()) - sum(block.to_come for block in self.house.blocks)

    @property
    def is_on_a_clock(self) -> bool:
        return any(len(block.rows) and self.journeys.now < (block.table.until or 0.0) for block in self.house.blocks)

    @classmethod
    def completed(cls, setup: CoreTables) -> dict[int, dict[str, Any]]:
        """Begin a seated crowd's journey with its block. Without a count, it takes the seats that others leave."""
        changes, blocks = {}, {table.name: table for table in setup.seating}
        for index, crowd in ((n, own) for n, own in enumerate(setup.crowds) if own.seated in blocks):
            table = blocks[crowd.seated]
            sharing = [own for own in setup.crowds if table.name in (own.seated, *own.via)]
            uncounted = [own for own in sharing if own.seated and not own.has_a_count]
            free = max(0, layout_of(setup, table).seats - sum(own.count for own in sharing))
            share = (free + next((n for n, own in enumerate(uncounted) if own is crowd), 0)) // max(1, len(uncounted))
            changes[index] = {"floor": table.floor, "area": as_shape(table.outline), "via": [table.name, *crowd.via]}
            changes[index]["count"] = crowd.count if crowd.has_a_count else share
        return changes

    @classmethod
    def furniture(cls, setup: CoreTables, floor: str) -> list[shapely.Geometry]:
        return [bank for table in setup.seating if table.floor == floor for bank in layout_of(setup, table).banks]

    @classmethod
    def paths_in_furniture(cls, setup: CoreTables, floor: str) -> list[shapely.LineString]:
        paths = []
        for own in (way for table in setup.seating if table.floor == floor for way in layout_of(setup, table).seatways):
            first, last = ([landing] * (aisle != NONE) for landing, aisle in zip(own.landings, own.aisles, strict=True))
            paths.append(shapely.LineString([*first, *own.line.coords, *last]))
        return paths

    @classmethod
    def doubts(cls, setup: CoreTables) -> Iterator[str]:
        if setup.seating:
            yield "How fast people leave a row of seats is estimated, and has not been fitted to measurements."

    @classmethod
    def place_names(cls, table: SeatingTable) -> list[str]:
        return aisle_names(table) + [wheelchair_name(table)] * bool(table.wheelchair_places)

    @classmethod
    def landmarks(cls, setup: CoreTables, atlas: Atlas, radius: float) -> dict[str, shapely.Geometry]:
        landmarks: dict[str, shapely.Geometry] = {}
        for table in setup.seating:
            layout, floor = layout_of(setup, table), atlas.floor_names.index(table.floor)
            shapes = [
                *shapely.buffer(shapely.linestrings(layout.aisles), 0.05, cap_style="flat"),
                *map(landmark_at, layout.wheelchair_places[:1]),
            ]
            landmarks |= {
                name: atlas.placed(own, floor) for name, own in zip(cls.place_names(table), shapes, strict=True)
            }
        return landmarks

    def summary(self) -> dict[str, Any]:
        blocks: dict[str, dict[str, Any]] = {}
        for block in self.house.blocks if self.is_in_use else ():
            seated_at = block.seated_at if block.to_come <= 0 else math.nan
            times = {"seated_at": seated_at, "rows_clear_at": block.rows_clear_at, "clear_at": block.clear_at}
            blocks[block.name] = {"seats": block.layout.seats, "people": len(block.rows)}
            blocks[block.name] |= {key: None if math.isnan(own) else round(float(own), 9) for key, own in times.items()}
        return {"seating": blocks} if blocks else {}

    def cautions(self) -> Iterator[str]:
        if self.is_in_use and (count := len(self.house.wheelchairs_on_steps)):
            yield (
                f"{people(count)} in wheelchairs took a stepped aisle, which real ones cannot, so their times flatter. "
                "Give them a level way that is shorter, or an `exit` at the front."
            )

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {f"block_clear:{name}": own["clear_at"] for name, own in summary.get("seating", {}).items()}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for table in setup.seating:
            rows = f"{table.rows} rows with seatways of {table.seatway:.2f} m, " + (
                f"each {table.rise:g} m higher" if table.rise else "level"
            )
            aisles = f"aisles of {', '.join(dict.fromkeys(f'{own.width:g}' for own in table.aisles))} m"
            places = f"{table.wheelchair_places} wheelchair places" if table.wheelchair_places else None
            yield Part(table.name, "seats", table.floor, None, (rows, aisles, places))

    @classmethod
    def traits(cls, crowd: CrowdTable) -> Iterator[str]:
        if crowd.seated:
            yield f"they start in the seats of {crowd.seated}"

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> shapely.Geometry | None:
        return (
            shapely.MultiPolygon([area for area, _ in _seat_rows(setup, table, table.seatway)])
            if table.floor == floor.name
            else None
        )

    @classmethod
    def terraces(cls, setup: CoreTables, floor: StoreyTable) -> Iterator[tuple[shapely.Geometry, float]]:
        for table in (own for own in setup.seating if own.floor == floor.name):
            yield from _seat_rows(setup, table, 0.0)

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "seating":
            spans = " ".join(f"{own['at']:.6g}-{own['at'] + own['width']:.6g}" for own in table["aisles"])
            yield control("aisles", "aisles", spans, unit="m", text=True, help="Each from and to, along the front.")

    @classmethod
    def draw(cls, draft: Drafting, points: Points) -> None:
        """Add a block with an aisle at each end, and a crowd that fills it."""
        if (front := line_of(points)).length < 2 * NEW_AISLE + 1:
            raise ScenarioError(
                f"That is too short for seats between two aisles. Drag {2 * NEW_AISLE + 1:g} m or more."
            )
        aisles = [
            {"at": own, "width": NEW_AISLE} for own in (0.0, math.floor(1000 * (front.length - NEW_AISLE)) / 1000)
        ]
        block = draft.place("seating", "block", front=written(front), rows=NEW_ROWS, aisles=aisles)
        draft.place("crowds", "audience", seated=block["name"])


def _seat_rows(setup: CoreTables, table: SeatingTable, inset: float) -> Iterator[tuple[shapely.Polygon, float]]:
    """Give the ground of each part of a row, less some metres at its front, and its height over the floor."""
    for own in layout_of(setup, table).seatways:
        edges = [
            own.line.offset_curve(depth - table.seatway / 2, join_style="mitre") for depth in (inset, table.row_depth)
        ]
        ring = [*shapely.get_coordinates(edges[0]), *shapely.get_coordinates(edges[1])[::-1]]
        if len(ring) > 3:
            yield shapely.Polygon(ring), own.row * table.rise
