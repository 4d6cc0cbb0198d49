"""Write out the floors that repeat, with their stairs and all that is on them."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Generic, TypeVar

from crowd_abm.document.implied import with_implied
from crowd_abm.document.tables import PLACED_KEYS, SPANNING_KEYS, ScenarioTables
from crowd_abm.features.registry import EXIT_LISTS, KINDS, START_KEYS
from crowd_abm.findings import Finding
from crowd_abm.schema.connectors import StairTable
from crowd_abm.schema.tables import CrowdTable, PlacedTable, StoreyTable

ONLY_FLOOR = "ground"  # the name of a [floor]
S = TypeVar("S", bound=ScenarioTables)


def floors_as_written(written: ScenarioTables) -> list[StoreyTable]:
    return [StoreyTable.model_construct(name=ONLY_FLOOR, **dict(written.floor))] if written.floor else written.floors


def storey_names(written: ScenarioTables) -> dict[str, list[str]]:
    """List, for each name that `floor` may give, the floors that it stands for, from the lowest up."""
    names = {}
    for floor in floors_as_written(written):
        names[floor.name] = [f"{floor.name} {n + 1}" for n in range(floor.storeys or 0)] or [floor.name]
    return {copy: [copy] for copies in names.values() for copy in copies} | names


class Unfolded(Generic[S]):
    """Writes a scenario out. In its `tables`, each of the `floors` is one floor, and whatever is on one names it.

    The copies of a table are numbered like their floors. A crowd's all keep its name. The exits and crowds that other
    tables imply come last.
    """

    def __init__(self, written: S) -> None:
        self._written, self._names = written, storey_names(written)
        named = [key for key, kind in KINDS.items() if kind.is_task or kind.is_exit]
        places = [table for key in ("exits", *named) for table in getattr(written, key)]
        self._repeated = {table.name: table.floor for table in places if self._repeats(table.floor)}
        copies: dict[str, list[list[Any]]] = {
            "floors": [list(self._floors(floor)) for floor in floors_as_written(written)],
            "stairs": [list(self._stairs(stair)) for stair in written.stairs],
        }
        copies |= {key: [[table.unfolded(self._names)] for table in getattr(written, key)] for key in SPANNING_KEYS}
        copies |= {key: [list(self._placed(table)) for table in getattr(written, key)] for key in PLACED_KEYS}
        self.tables, self._implied_by = with_implied(
            written.model_copy(update={"floor": None} | {k: list(itertools.chain(*own)) for k, own in copies.items()})
        )
        self.origins = {key: [n for n, own in enumerate(tables) for _ in own] for key, tables in copies.items()}
        """For each item of each list that is not implied, the number of the table that it was written as."""

    def in_full(self) -> S:
        """Give the scenario as it was written, but with each crowd's count, and the implied exits and crowds."""
        written, tables = self._written, self.tables
        copies = dict(reversed(list(zip(self.origins["crowds"], tables.crowds, strict=False))))
        crowds = [own.model_copy(update={"count": copies[n].count}) for n, own in enumerate(written.crowds)]
        implied = {key: getattr(tables, key)[len(self.origins[key]) :] for key in ("exits", "crowds")}
        return written.model_copy(
            update={"exits": written.exits + implied["exits"], "crowds": crowds + implied["crowds"]}
        )

    def as_written(self, findings: Iterable[Finding]) -> list[Finding]:
        """Give findings the keys that the user wrote. A fault of many copies of a table is told of the first."""
        kept, first_copies = [], dict[tuple, str]()
        for finding in findings:
            key = self._implied_by.get(".".join(finding.key.split(".")[:2]), finding.key)
            table, number, *rest = [*key.split("."), ""]
            if table in self.origins and number.isdecimal():
                key = ".".join([table, str(self.origins[table][int(number)]), *rest[:-1]])
            if first_copies.setdefault((key, finding.kind, finding.is_error), number) == number:
                short = key.replace("floors.0", "floor").replace("floors", "floor") if self._written.floor else key
                kept.append(replace(finding, key=short if table == "floors" else key))
        return kept

    def _repeats(self, floor: str | None) -> bool:
        return floor is not None and self._names[floor] != [floor]

    def _floors(self, floor: StoreyTable) -> Iterator[StoreyTable]:
        for below, name in enumerate(self._names[floor.name]):
            elevation = round(floor.elevation + below * (floor.storey_height or 0.0), 9)
            yield floor.model_copy(
                update={"name": name, "elevation": elevation, "storeys": None, "storey_height": None}
            )

    def _stairs(self, stair: StairTable) -> Iterator[StairTable]:
        if not (self._repeats(stair.lower) or self._repeats(stair.upper)):
            yield stair
            return
        served = self._names[stair.lower] + self._names[stair.upper] * (stair.upper != stair.lower)
        for number, (lower, upper) in enumerate(itertools.pairwise(served), 1):
            yield stair.model_copy(update={"name": f"{stair.name} {number}", "lower": lower, "upper": upper})

    def _placed(self, table: PlacedTable) -> Iterator[PlacedTable]:
        if not self._repeats(table.floor):
            yield table.model_copy(update={"floor": table.floor or next(iter(self._names))})
            return
        for number, floor in enumerate(self._names[table.floor or ""], 1):
            own: dict[str, Any] = {"name": f"{table.name} {number}"}
            if isinstance(table, CrowdTable):  # they go by the places on their own storey
                local = {name: f"{name} {number}" for name, on in self._repeated.items() if on == table.floor}
                lists = {key: getattr(table, key) for key in ("via", *EXIT_LISTS)}
                own = {key: names and [local.get(name, name) for name in names] for key, names in lists.items()}
                own |= {k: local.get(name, name) for k in ("exit", *START_KEYS.values()) if (name := getattr(table, k))}
            yield table.model_copy(update=own | {"floor": floor})


def in_full(written: S) -> S:
    """Give a scenario as it was written, with the exits, crowds and counts that follow from its other keys."""
    return Unfolded(written).in_full()
