"""Whether a scenario's seats can be reached, and are enough."""

from collections.abc import Iterator

import numpy as np
import shapely

from crowd_abm.features.seating.layout import layout_of
from crowd_abm.features.seating.table import SeatingTable
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.notes import at, counted
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.wording import people as so_many
from spaces.building.building import Building
from spaces.kernels.jit import Array
from spaces.routing.network import NONE


def check_tables(setup: CoreTables) -> Iterator[Finding]:
    for index, table in enumerate(setup.seating):
        layout, key = layout_of(setup, table), f"seating.{index}"
        unserved = [own for own in layout.seatways if own.aisles == (NONE, NONE)]
        if not layout.seats:
            problem = (
                f"{table.name!r} has no seat on the floor. Its rows lie to the left of `front`, so try reversing that."
            )
            yield Finding(Kind.MISPLACED, f"{key}.front", problem, table.outline)
        elif unserved:
            problem = (
                f"no aisle serves {counted(sum(len(own.seats) for own in unserved), 'seat')} of {table.name!r}, "
                f"such as at {at(*unserved[0].line.centroid.coords[0])}. Add one to `aisles`, on the floor."
            )
            yield Finding(
                Kind.NO_WAY, f"{key}.aisles", problem, shapely.MultiLineString([own.line for own in unserved])
            )
        if len(layout.wheelchair_places) < table.wheelchair_places:
            problem = (
                f"there is room for {len(layout.wheelchair_places)} before the front row of {table.name!r}. Lower it."
            )
            yield Finding(Kind.CROWDED, f"{key}.wheelchair_places", problem)
        if (
            layout.seats
            and (count := sum(c.count for c in setup.crowds if table.name in c.via))
            > layout.seats + table.wheelchair_places
        ):
            yield _too_many(index, table, count, layout.seats)
    yield from _overlaps(setup)
    for index, crowd in enumerate(setup.crowds):
        for name in [own.name for own in setup.seating if crowd.via.count(own.name) > 1]:
            problem = f"they sit in {name!r} twice, but can do so only once. Name it once."
            yield Finding(Kind.INVALID, f"crowds.{index}.via", problem)


def check_building(setup: CoreTables, building: Building, people: Array) -> Iterator[Finding]:
    """Check the seats against the bodies that have been drawn."""
    for index, table in enumerate(setup.seating):
        layout, is_meant = layout_of(setup, table), np.array([table.name in crowd.via for crowd in setup.crowds])
        is_wide = people["radius"][is_meant[people["crowd"]]] > building.radius
        if is_wide.sum() > table.wheelchair_places:
            problem = f"there are too few, as {is_wide.sum()} of those in {table.name!r} use wheelchairs. Raise it."
            yield Finding(Kind.CROWDED, f"seating.{index}.wheelchair_places", problem)
        if (~is_wide).sum() > layout.seats:
            yield _too_many(index, table, (~is_wide).sum(), layout.seats)
        if (
            missing := sum(bank.area for bank in layout.banks)
            - (shapely.MultiPolygon(layout.banks) & layout.ground).area
        ) > 1.0:
            problem = (
                f"{missing:.0f} m² of {table.name!r} are not on the floor, and have no seats. It has {layout.seats:,}."
            )
            yield warning(Kind.REPAIRED, f"seating.{index}", problem)


def _too_many(index: int, table: SeatingTable, count: int, seats: int) -> Finding:
    problem = f"{so_many(count)} want the {counted(seats, 'seat')} of {table.name!r}. Lower a `count`, or add rows."
    return Finding(Kind.CROWDED, f"seating.{index}", problem)


def _overlaps(setup: CoreTables) -> Iterator[Finding]:
    """Find seats in another block. Two blocks may share an aisle."""
    outlines = shapely.STRtree([table.outline for table in setup.seating])
    for index, table in enumerate(setup.seating):
        banks = shapely.MultiPolygon(layout_of(setup, table).banks)
        for other in (setup.seating[number] for number in outlines.query(banks).tolist() if number != index):
            if other.floor == table.floor and (shared := banks & other.outline).area > 0.2:
                problem = f"seats of {table.name!r} stand in {other.name!r}. Draw the blocks apart."
                yield Finding(Kind.MISPLACED, f"seating.{index}", problem, shared)
