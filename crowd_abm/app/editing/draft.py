"""A scenario's data while it is being drawn. It need not be able to run."""

import copy
import itertools
from typing import Any

import shapely

from crowd_abm.document.storeys import Unfolded
from crowd_abm.document.tables import PLACED_KEYS, SPANNING_KEYS, ScenarioTables
from crowd_abm.inputs.messages import validated
from crowd_abm.schema.drafting import Data, geometry, written
from crowd_abm.schema.tables import RunTable, StoreyTable
from spaces.errors import ScenarioError
from spaces.kernels.geometry import parts
from spaces.surfaces.floor import Floor

PLAN_TABLES = ("floor", "floors", "stairs", *SPANNING_KEYS, *PLACED_KEYS)


class Draft:
    """A copy of the data to change, and the floor that is being drawn on. Repeated floors count one by one."""

    def __init__(self, data: Data, floor: int) -> None:
        self.data, self.number = copy.deepcopy(data), floor
        storeys = [table for table in floor_tables(self.data) for _ in range(table.get("storeys", 1))]
        self.floor = storeys[min(floor, len(storeys) - 1)]
        """The table that it was written as. Whatever is drawn on one storey of a repeated floor is on all."""

    @property
    def walkable(self) -> shapely.Geometry:
        return shapely.Polygon() if is_blank(self.data) else geometry(self.floor["walkable"])

    @property
    def obstacles(self) -> list[shapely.Geometry]:
        return list(map(geometry, self.floor.get("obstacles", [])))

    def set_obstacles(self, shapes: list[shapely.Geometry]) -> None:
        self.floor["obstacles"] = list(map(written, shapes))

    def storeys(self) -> list[StoreyTable]:
        return Unfolded(tables_of(self.data)).tables.floors

    def items(self, kind: str) -> list:
        if kind == "floors":
            return floor_tables(self.data)
        return (self.floor if kind == "obstacles" else self.data).setdefault(kind, [])

    def is_here(self, table: Data) -> bool:
        return table.get("floor") == self.floor.get("name")

    def place(self, kind: str, noun: str, **keys: Any) -> Data:
        """Add a table with a new name, on this floor."""
        table = {"name": self.new_name(kind, noun)} | ({"floor": self.floor["name"]} if "name" in self.floor else {})
        self.items(kind).append(table := table | keys)
        return table

    def new_name(self, kind: str, noun: str) -> str:
        taken = {table.get("name") for table in self.items(kind)}
        return next(name for number in itertools.count(len(taken) + 1) if (name := f"{noun} {number}") not in taken)


def blank() -> Data:
    return {
        "name": "New building",
        "floor": {},
        "crowds": [],
        "run": RunTable.model_validate({}).model_dump(exclude_none=True),
    }


def is_blank(data: Data) -> bool:
    return "walkable" not in floor_tables(data)[0]


def is_periodic(data: Data) -> bool:
    return any(table.get("periodic") for table in floor_tables(data))


def floor_tables(data: Data) -> list[Data]:
    if not data.get("floors") and not isinstance(data.get("floor"), dict):
        raise ScenarioError("floor: this key is missing. Add it.")
    return data.get("floors") or [data["floor"]]


def tables_of(data: Data) -> ScenarioTables:
    return validated(ScenarioTables, {"crowds": []} | data)


def with_loose_obstacles(data: Data) -> Data:
    """The same floors, with their holes turned into obstacles that can be picked up one by one."""
    data = copy.deepcopy(data)
    if is_blank(data):
        return data
    for table in floor_tables(data):
        floor = geometry(table["walkable"])
        if (holes := Floor(floor).obstacles()) and len(parts(floor, shapely.Polygon)) == 1:
            table["obstacles"] = [*map(written, holes), *table.get("obstacles", [])]
            table["walkable"] = written(shapely.Polygon(parts(floor, shapely.Polygon)[0].exterior))
    return data
