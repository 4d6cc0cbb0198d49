"""From a scenario as it was written to the one plane in which a run takes place, and back for what the checks find."""

import copy
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from crowd_abm.assembly.reuse import reused
from crowd_abm.checks.geometry import check_floor
from crowd_abm.checks.structure import check_structure
from crowd_abm.document.storeys import Unfolded
from crowd_abm.document.tables import PLACED_KEYS, ScenarioTables
from crowd_abm.features.registry import FEATURES
from crowd_abm.findings import Finding, Refusal, refusal, refuse_errors
from crowd_abm.inputs.wkt import Repair, Shape
from crowd_abm.scenario.scenario import Scenario
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.floor import without_blocks
from spaces.surfaces.structure import Storey, Structure


def structure_of(unfolded: Unfolded) -> Structure:
    """Build the floors as drawn, with the features' barriers standing on them, and what connects them."""
    setup: ScenarioTables = unfolded.tables
    storeys, findings = [], list[Finding]()
    for number, floor in enumerate(setup.floors):
        area, furniture = floor.ground, tuple(own for f in FEATURES for own in f.furniture(setup, floor.name))
        lines = [line for feature in FEATURES for line in feature.barriers(setup, floor.name)]
        findings += [
            replace(f, on_floors={floor.name: f.shape})
            for f in check_floor(setup, number, without_blocks(area, furniture))
        ]
        for line in lines:
            area -= line.cabinets
        storeys.append(
            Storey(floor.name, floor.elevation, area, (*(line.block for line in lines), *furniture), furniture)
        )
    refuse_errors(unfolded.as_written(findings))
    return connected(setup, storeys)


def connected(setup: ScenarioTables, storeys: list[Storey]) -> Structure:
    """Join some storeys by a scenario's stairs and shafts."""
    shafts = [shaft for feature in FEATURES for shaft in feature.shafts(setup)]
    return Structure(storeys, [stair.layout(setup.floors) for stair in setup.stairs], shafts)


class Site:
    """Its `setup` has the repeated floors written out, and every shape moved to its floor's place in the atlas."""

    def __init__(self, written: Scenario) -> None:
        self._unfolded = Unfolded(written)
        self.setup = self._unfolded.tables
        self.atlas, self._own_findings = reused("atlas", lambda: self._lay_out(written.periodic))
        self.atlas.start_escalators()
        if self.atlas.has_floors:
            moved = {
                key: [self._moved(t, t.floor, field) for t in getattr(self.setup, key)]
                for key, field in PLACED_KEYS.items()
            }
            moved["floors"] = [self._moved(floor, floor.name, "walkable") for floor in self.setup.floors]
            self.setup = self.setup.model_copy(update=moved)

    def explained(self, findings: Iterable[Finding]) -> list[Finding]:
        """Findings about `setup` with the user's keys and coordinates, after those about floors and stairs."""
        return self._own_findings + [self._in_plan(finding) for finding in self._unfolded.as_written(findings)]

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except Refusal as error:
            raise refusal(self.explained(error.findings), type(error)) from None

    def _lay_out(self, periodic: bool) -> tuple[Atlas, list[Finding]]:
        structure, findings = structure_of(self._unfolded), list[Finding]()
        if len(structure.storeys) > 1:
            findings = self._unfolded.as_written(check_structure(self.setup, structure))
            refuse_errors(findings)
        return Atlas(structure, periodic), findings

    def _in_plan(self, finding: Finding) -> Finding:
        if finding.shape is None or not self.atlas.has_floors:
            return finding
        on_floors = self.atlas.by_floor(finding.shape)
        whole = shapely.GeometryCollection([part for shape in on_floors.values() for part in shape.geoms])
        return replace(finding, shape=whole, on_floors=on_floors)

    def _moved(self, table: Any, floor: str, field: str) -> Any:
        number = self.atlas.floor_names.index(floor)
        if listed := copy.copy(getattr(table, "people", None)):
            shifts = self.atlas.shifts[self.atlas.floor_numbers(table.floors_of_people)]
            listed.points = listed.points + np.outer(shifts, (1.0, 0.0))
            return table.model_copy(update={"people": listed})
        changes: dict[str, Any] = {field: self._shape_on(number, getattr(table, field))}
        if field == "walkable":
            changes["obstacles"] = [self._shape_on(number, obstacle) for obstacle in table.obstacles]
        return table.model_copy(update=changes)

    def _shape_on(self, floor: int, shape: Shape) -> Shape:
        moved = copy.copy(shape)
        moved.geometry = self.atlas.within_its_place(shape.geometry, floor)
        moved.repairs = tuple(Repair(what, self.atlas.placed(where, floor)) for what, where in shape.repairs)
        return moved
