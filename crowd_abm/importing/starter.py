"""A scenario to start from, made from a floor plan, an indoor map or an architect's model."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import shapely

from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.importing.account import account_of
from crowd_abm.importing.crowds import DENSITIES, Crowd, crowd_tables, drawn_crowds, room_crowds
from crowd_abm.importing.exits import guess_exit, keep_only
from crowd_abm.importing.pruning import drop_unreached, fit
from crowd_abm.importing.tables import Data, building_data, is_one_floor
from crowd_abm.inputs.buildings.plan import BuildingPlan, Progress, listed, no_progress
from crowd_abm.inputs.buildings.reading import File, Reading, read_building, unpack
from crowd_abm.inputs.notes import Doubt, Guess, counted, note, noting
from crowd_abm.inputs.text import in_any_case, read_bytes
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.wording import people
from spaces.errors import ScenarioError

SHUT = "These openings stay shut."  # it only labels the picture; each has a note of its own
DENSEST = 4.0  # people/m2 that can be asked for
SLOWEST_FLOW = 0.5  # people a second through an exit, for a time limit that is long enough


@dataclass(frozen=True)
class Draft:
    """A scenario's data, all that was assumed on the way with the gravest first, and an account of what was found."""

    data: Data
    findings: list[Finding]
    density: float
    is_drawing: bool
    account: list[str]

    @property
    def notes(self) -> list[str]:
        return [str(finding.text) for finding in self.findings if finding.text != SHUT]

    @property
    def lasting_notes(self) -> list[str]:
        """List what may flatter the building, which every result should repeat."""
        return [str(finding.text) for finding in self.findings if _gravity(finding)]

    @property
    def tally(self) -> str:
        data, heads = self.data, sum(crowd["count"] for crowd in self.data["crowds"])
        counts = {
            "floor": len(data.get("floors") or [data["floor"]]),
            **{n: len(data[f"{n}s"]) for n in ("stair", "exit", "door")},
        }
        found = ", ".join(counted(count, noun) for noun, count in counts.items() if count or noun == "exit")
        crowds = sum(crowd["count"] > 0 for crowd in data["crowds"])
        return f"{found} and {people(heads)} in {counted(crowds, 'crowd')}" if crowds else f"{found} and no crowd"

    def scenario(self) -> Scenario:
        return Scenario.from_dict(self.data | {"notes": self.notes})


def scenario_from_plan(
    path: str | Path | Sequence[str | Path],
    *,
    layers: Mapping[str, str | Sequence[str]] | None = None,
    unit: str | None = None,
    elevations: Sequence[float] = (),
    level: str | float | None = None,
    density: float | None = None,
    furniture: bool = False,
) -> Scenario:
    """Read a DXF, GeoJSON, WKT or IFC file, or one plan for each floor. What was guessed is in the scenario's `notes`.

    Args:
        layers: by role (floor, obstacles, walls, exits, crowds), the names or patterns of its layers.
        unit: m, cm, mm, in or ft, in place of the drawing's own.
        elevations: in metres, one for each plan, or for each level of a map from the lowest up.
        level: the name or number of the only floor to take.
        density: people/m2 in rooms and crowd areas.
        furniture: whether it is an obstacle.
    """
    paths = [Path(path)] if isinstance(path, str | Path) else list(map(Path, path))
    reading = Reading(layers or {}, unit, elevations, furniture)
    return draft_of_files(paths, reading, level if isinstance(level, str | None) else f"{level:g}", density).scenario()


def draft_of_files(
    paths: Sequence[Path], reading: Reading, level: str | None, density: float | None, progress: Progress = no_progress
) -> Draft:
    check_density(density)
    if not (files := [file for path in paths for file in _files_at(in_any_case(path))]):
        raise ScenarioError("There is no plan to read. Give a file, or a folder with an IMDF map.")
    with noting() as notes:
        plan = read_building(unpack(files), reading, progress)
    progress("checking the ways out", 0, 1)
    return draft(plan, notes, paths[0].stem, level, density)


def check_density(density: float | None) -> None:
    if density is not None and not 0 < density <= DENSEST:
        raise ScenarioError(f"--density: must be above 0 and at most {DENSEST:g} people/m2, not {density:g}.")


def draft(
    read: BuildingPlan, notes: Sequence[str], name: str, level: str | None, density: float | None, guess: bool = True
) -> Draft:
    """Without `guess`, a drawing gets no exit and no crowd that is not drawn."""
    plan = copy.deepcopy(read)
    if not any(own.floor.area for own in plan.levels):
        raise ScenarioError(f"{name}: no floor is left between its walls. Check its unit.")
    with noting() as own_notes:
        if level is not None:
            keep_only(plan, level)
        if plan.source != "drawing":
            crowds = _fitted_crowds(plan, density or DENSITIES[plan.source])
        else:
            if guess and not any(own.exits for own in plan.levels):
                guess_exit(plan)
            crowds = list(drawn_crowds(plan, density, guess))
        _note_unjoined(plan)
    findings = [
        *_shut_openings(plan),
        *(warning(Kind.ASSUMED, "", text) for text in [*notes, *own_notes]),
        *plan.findings,
    ]
    findings.sort(key=_gravity, reverse=True)
    if is_one_floor(plan):
        findings = [replace(f, shape=f.shape_on(plan.levels[0].name), on_floors=None) for f in findings]
    data: Data = {"name": name, "run": {"duration": _duration(plan, crowds)}} | building_data(plan)
    data["crowds"] = crowd_tables(plan, crowds)
    is_drawing = plan.source == "drawing" and is_one_floor(plan)
    return Draft(data, findings, density or DENSITIES[plan.source], is_drawing, account_of(plan, data, crowds))


def _gravity(finding: Finding) -> int:
    """Rank a finding: 3 if people are missing, 2 or 1 if it may flatter the building in another way, or else 0."""
    if finding.kind is Kind.NO_WAY:
        return 3
    return 1 if isinstance(finding.problem, Guess) else 2 * isinstance(finding.problem, Doubt)


def _files_at(path: Path) -> list[File]:
    inside = sorted(own for own in path.iterdir() if own.suffix.lower() == ".geojson") if path.is_dir() else []
    paths = inside if "unit" in (own.stem.lower() for own in inside) else [path]
    return [(own.name, read_bytes(own)) for own in paths]


def _fitted_crowds(plan: BuildingPlan, density: float) -> list[Crowd]:
    reach = fit(plan)
    if not any(level.exits for level in plan.levels):
        guess_exit(plan)
        reach = fit(plan)
    if not any(area.area for area in reach.values()):
        raise ScenarioError("Nowhere in this plan is there room for a body and a way out. Check its unit.")
    if plan.source == "model":
        drop_unreached(plan, reach)
        reach = fit(plan)
    return room_crowds(plan, density, reach)


def _note_unjoined(plan: BuildingPlan) -> None:
    graph = nx.Graph([(stair.lower, stair.upper) for stair in plan.stairs])
    graph.add_edges_from((level, "out") for level in plan.levels if level.exits)
    joined = nx.node_connected_component(graph, "out") if "out" in graph else plan.levels
    if apart := [level.name for level in plan.levels if level not in joined]:
        note(
            f"no stair leads from {listed(apart)} to an exit. Add stairs in the file or the app, or take one floor "
            f"alone with --level: {listed([level.name for level in plan.levels])}."
        )


def _shut_openings(plan: BuildingPlan) -> list[Finding]:
    shut = {level.name: shapely.MultiLineString(level.shut) for level in plan.levels if level.shut}
    return [Finding(Kind.ASSUMED, "", SHUT, is_error=False, on_floors=shut)] if shut else []


def _duration(plan: BuildingPlan, crowds: Sequence[Crowd]) -> int:
    west, south, east, north = shapely.total_bounds([level.floor for level in plan.levels])
    seconds = 4 * (east - west + north - south)
    if plan.source != "drawing" or len(plan.levels) > 1:
        seconds += sum(crowd.people for crowd in crowds) / SLOWEST_FLOW + 30 * len(plan.levels)
    return max(600, 100 * math.ceil(seconds / 100))
