"""Turn each origin and destination in a table of trips into a crowd."""

import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from crowd_abm.features.demand.table import DemandTable
from crowd_abm.features.demand.ways import GatedBuilding
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.kinds import Implied, Part, Section
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.inputs.tables.clock import as_clock
from crowd_abm.inputs.tables.trips import as_trips, read_trips
from crowd_abm.inputs.text import name_in_any_case
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import Periods
from spaces.building.building import Building
from spaces.building.places import SNAP
from spaces.errors import ScenarioError
from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array

ENTRANCE = 1.0  # m inside an exit, within which people come in
MOST_PAIRS = 2000
MOST_EDITED = 20_000  # characters of a table that the app shows
Place = tuple[str, shapely.Geometry]


def demand_of(setup: CoreTables) -> DemandTable | None:
    return dict(setup)["demand"]


class Demand(Feature):
    name = "demand"
    section = Section("demand", DemandTable, version=3, has_people=True)
    words = {"demand.scale": ("Trips, as a multiple of the table's", "")}
    report_after = "times"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._demand = demand_of(run.setup)
        journeys = _journeys(run.setup)
        self._crowds = dict(enumerate(journeys, len(run.setup.crowds) - len(journeys)))

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 3 if demand_of(setup) else 1

    @classmethod
    def implied(cls, setup: CoreTables) -> Iterator[Implied]:
        if not (demand := demand_of(setup)):
            return
        places, gated, trains = _places(setup), GatedBuilding(setup), {train.name for train in setup.trains}
        stops = {table.name: (table.floor, table.shape.geometry) for table in setup.waypoints}
        stops |= {table.name: (table.floor, table.line.geometry) for table in setup.counters}
        shared = demand.model_dump(include={"speed", "profiles", "lifts"}, exclude_none=True)
        for (origin, goal, *via), periods in _journeys(setup).items():
            name, way = f"{origin} to {goal}"[:150] + f" by {', '.join(via)}"[:50] * bool(via), via
            if set(via) <= set(stops):  # whoever names gates names them all
                legs = itertools.pairwise([places[origin], *map(stops.__getitem__, via), places[goal]])
                way = [
                    own
                    for leg, stop in zip(legs, [*via, goal], strict=True)
                    for own in (*gated.gates_between(*leg), stop)
                ][:-1]
            start = {"alights": origin} if origin in trains else {"area": _entrance(setup, *places[origin])}
            crowd = {"name": name, "floor": places[origin][0], "exit": goal, "via": way, **start, **shared}
            crowd |= {"count": sum(own[2] for own in periods), "arrivals": Periods(periods=periods)}
            yield Implied("crowds", crowd, "demand.trips")

    @classmethod
    def check_tables(cls, setup: CoreTables) -> Iterator[Finding]:
        if not (demand := demand_of(setup)):
            return
        places, table = _places(setup), demand.trips.table
        for name in [own for own in dict.fromkeys([*table["from"], *table["to"]]) if _meant(own, places) not in places][
            :10
        ]:
            yield unknown_name("demand.trips", "there is no exit or train", name, places)
        journeys, last_trains = _journeys(setup), {train.name: train.times[-1] for train in setup.trains}
        if len(journeys) > MOST_PAIRS:
            yield Finding(
                Kind.TOO_LARGE, "demand.trips", f"it has {len(journeys):,} ways; the limit is {MOST_PAIRS:,}."
            )
        for (origin, goal, *via), periods in journeys.items():
            if origin == goal and not via:
                problem = f"people go from {origin!r} to the same place. Set that count to 0, or name a way in `via`."
                yield Finding(Kind.INVALID, "demand.trips", problem)
            if (start := max(periods)[0]) > last_trains.get(origin, np.inf):
                problem = f"people come by {origin!r} from {start:g} s on, after its last train. Add to its `times`."
                yield Finding(Kind.CROWDED, "demand.trips", problem)

    @classmethod
    def check_building(cls, setup: CoreTables, building: Building, people: Array) -> Iterator[Finding]:
        if (demand := demand_of(setup)) and (end := demand.in_the_run()["end"].max()) >= setup.run.duration:
            problem = f"the trips go on until {end:g} s, but the run ends at {setup.run.duration:g} s. Raise it."
            yield warning(Kind.ASSUMED, "run.duration", problem)

    def summary(self) -> dict[str, Any]:
        """Time the journeys from when people were due. While any is unfinished, those of the others would flatter."""
        if not self._demand:
            return {}
        people, trips = self.space.people, []
        for crowd, (origin, goal, *via) in self._crowds.items():
            times = (people["exit_time"] - self.space.columns["due_time"])[people["crowd"] == crowd]
            values = zip(("mean", "p95", "longest"), (times.mean(), np.percentile(times, 95), times.max()), strict=True)
            trip = {
                "from": origin,
                "to": goal,
                "via": via,
                "people": len(times),
                "arrived": int(np.isfinite(times).sum()),
            }
            trips.append(trip | {f"{key}_time": None if np.isnan(own) else float(own) for key, own in values})
        clock = self._demand.clock_at_start
        return {"demand": {"begins": None if clock is None else as_clock(clock), "trips": trips}}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        if demand := demand_of(setup):
            scale = f"{demand.scale:g} times its counts" if demand.scale != 1 else None
            yield Part("trips", "table", None, None, ("people come at random times within each period", scale))

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        if demand := demand_of(setup):
            yield "Trips", [control("demand.scale", "times the table's counts", demand.scale)]
        if len(places := list(_places(setup))) > 1 and len(text := demand.trips if demand else "") < MOST_EDITED:
            advice = f"Paste the columns from, to, start, end and count, such as {places[0]},{places[1]},0,60,20."
            yield "Trips", [control("demand.trips", "table", str(text), lines=8, help=advice)]

    @classmethod
    def note_renaming(cls, data: Data, kind: str, names: Mapping[str, str]) -> None:
        if kind in ("exits", "trains") and "\n" in data.get("demand", {}).get("trips", ""):
            trips = read_trips(data["demand"]["trips"])
            table = trips.table.copy()
            for column in ("from", "to"):
                table[column] = [names.get(_meant(name, names), name) for name in table[column]]
            data["demand"]["trips"] = str(as_trips(table, trips.is_by_the_clock))


def _places(setup: CoreTables) -> dict[str, Place]:
    places = {table.name: (table.floor or "", table.shape.geometry) for table in setup.exits}
    return places | {table.name: (table.floor, table.doors.geometry) for table in setup.trains}


def _meant(name: str, known: Mapping[str, Any]) -> str:
    with suppress(ScenarioError):
        return name if name in known else name_in_any_case(name, known)
    return name


def _journeys(setup: CoreTables) -> dict[tuple[str, ...], list[tuple[float, float, int]]]:
    """Collect the periods by origin, destination and the places between. Unknown names are for the checks."""
    journeys: dict[tuple[str, ...], list[tuple[float, float, int]]] = {}
    if demand := demand_of(setup):
        places = _places(setup)
        for origin, goal, start, end, count, via in demand.in_the_run().itertuples(index=False):
            if (ends := (_meant(origin, places), _meant(goal, places)))[0] in places and ends[1] in places:
                stops = filter(None, re.split(r"\s*[,;>]\s*", via))
                journeys.setdefault((*ends, *stops), []).append((start, end, count))
    return journeys


def _entrance(setup: CoreTables, floor: str, exit_: shapely.Geometry) -> shapely.Geometry:
    """Give the floor just inside an exit, but none that lies beyond a wall."""
    around = exit_.buffer(ENTRANCE, cap_style="flat", quad_segs=2)
    pieces = [own for own in parts(around & setup.storey(floor).ground, shapely.Polygon) if own.dwithin(exit_, SNAP)]
    return shapely.MultiPolygon(pieces) if pieces else around
