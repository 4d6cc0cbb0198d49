"""Run a scenario's lifts."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.kinds import Part, ResultTable, TableKind, Tool
from crowd_abm.features.lifts.bank import Bank, banks_among
from crowd_abm.features.lifts.car import Car
from crowd_abm.features.lifts.collective import CollectiveLift
from crowd_abm.features.lifts.editing import draw, form, settings, welcome
from crowd_abm.features.lifts.lift import Lift
from crowd_abm.features.lifts.table import LiftTable
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import CrowdTable
from crowd_abm.schema.wording import a_body
from spaces.building.building import Building
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import Shaft

MOST_LIFTS = 50
RIDE_COLUMNS = ["id", "lift", "from", "to", "came", "boarded", "alighted"]
OVERLAP = 0.01  # m2 that two cars may share in a loose drawing


class Lifts(Feature):
    name = "lifts"
    kind = TableKind(
        "lifts",
        "lift",
        LiftTable,
        Tool("lift", "Lift", "box", "Drag out its car. The door is in the side, south or north, on which you begin."),
        shapes=("car", "door"),
        most=MOST_LIFTS,
        floor_keys=("floors", "order", "discharge"),
        form={"capacity": ("people", ""), "speed": ("speed", "m/s"), "door_time": ("its doors take", "s")},
    )
    model_attributes = ("lift_counts", "rides")
    result_tables = (ResultTable("rides", RIDE_COLUMNS, ("lift", "from", "to"), counted_in="lift_banks"),)
    report_after = "times"
    words = {
        "lift": ("People who took {}", ""),
        "lift_wait": ("Mean wait for {}", "s"),
        "crowds.lifts": ("Use of lifts", ""),
        "lifts.capacity": ("Capacity", "people"),
    }
    draw = staticmethod(draw)
    welcome = staticmethod(welcome)
    form = staticmethod(form)
    settings = staticmethod(settings)

    def __init__(self, run: Run) -> None:
        """Build the lifts. The floors that an `order` leaves out come after the others, from the top down."""
        super().__init__(run)
        self._tables, self.lifts = self.tables_in(run.setup), list[Car]()
        rng, numbers = np.random.default_rng([run.space.seed, purpose("lifts")]), run.space.atlas.floor_names.index
        from_the_top = [floor.name for floor in sorted(run.setup.floors, key=lambda floor: -floor.elevation)]
        for connector, table in enumerate(self._tables, len(run.setup.stairs)):
            served = (name for name in dict.fromkeys(table.order + from_the_top) if name in table.floors)
            order = [numbers(name) for name in served if name != table.discharge]
            shared = run.space, connector, table.capacity
            self.lifts.append(Lift(*shared, order, rng) if table.discharge else CollectiveLift(*shared, rng))
        self._evacuating = [lift for lift in self.lifts if isinstance(lift, Lift)]
        ordinary = [lift for lift in self.lifts if isinstance(lift, CollectiveLift)]
        self.banks = [Bank(own, run.journeys) for own in banks_among(ordinary, run.space)]
        for bank in self.banks:
            costs = np.zeros(len(run.space.ways.network.shut))
            costs[bank.queues] = bank.usual_wait * run.space.people["desired_speed"].mean()
            run.space.ways.set_costs(f"the wait for {bank.name}", costs)
        self.results_version = 3 if ordinary else 1
        run.timetabled.extend([*self._evacuating, *self.banks])

    @property
    def lift_counts(self) -> dict[str, int]:
        """Count the people whom each lift has brought to their floor."""
        return {lift.shaft.name: lift.count for lift in self.lifts}

    def rides(self) -> pd.DataFrame:
        """Make a row for each ride in a lift that is in ordinary service."""
        floors = [*self.space.atlas.floor_names, None]
        rides = (ride for bank in self.banks for ride in bank.rides)
        rows = [(r.row + 1, r.lift, floors[r.origin], floors[r.goal], r.came, r.boarded, r.alighted) for r in rides]
        return pd.DataFrame(rows, columns=RIDE_COLUMNS)

    def serve(self, now: float, left: Array) -> Array:
        for lift in self._evacuating:
            lift.serve(now)
        for bank in self.banks:
            bank.serve(now)
        return NOBODY

    def direct(self, now: float) -> None:
        for bank in self.banks:
            bank.direct(now)

    def let_through(self, now: float) -> None:
        for lift in self._evacuating:
            lift.let_through()
        for bank in self.banks:
            bank.let_through(now)

    def queues(self) -> Iterator[tuple[str, str, Array]]:
        return ((bank.name, "lifts", bank.waiting) for bank in self.banks)

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 1 if all(lift.discharge for lift in setup.lifts) else 3

    @property
    def is_on_a_clock(self) -> bool:
        return any(lift.is_under_way for lift in self.lifts)

    @classmethod
    def shafts(cls, setup: CoreTables) -> list[Shaft]:
        return [table.layout(setup.floors) for table in cls.tables_in(setup)]

    @classmethod
    def check_tables(cls, setup: CoreTables) -> Iterator[Finding]:
        elevations = {floor.name: floor.elevation for floor in setup.floors}
        for index, lift in enumerate(cls.tables_in(setup)):
            if len({elevations[name] for name in lift.floors}) < max(2, len(lift.floors)):
                problem = f"{lift.name!r} needs two or more floors, each at another `elevation`."
                yield Finding(Kind.INVALID, f"lifts.{index}.floors", problem)
            for name in (name for name in lift.order if name not in lift.floors):
                yield unknown_name(f"lifts.{index}.order", f"{lift.name!r} does not serve", name, lift.floors)
        yield from _shared_shafts(cls.tables_in(setup), elevations)

    @classmethod
    def check_building(cls, setup: CoreTables, building: Building, people: Array) -> Iterator[Finding]:
        is_an_emergency = setup.alarms or setup.hazards or setup.fire
        if is_an_emergency and cls.least_version(setup) > 1 and any(crowd.lifts is None for crowd in setup.crowds):
            problem = (
                "those in ordinary service run on in this emergency. To keep a crowd out, give it `lifts = false`."
            )
            yield warning(Kind.ASSUMED, "lifts", problem)

    def check_parts(self) -> Iterator[Finding]:
        for index, (table, lift) in enumerate(zip(self._tables, self.lifts, strict=True)):
            if lift.capacity < table.capacity:
                problem = (
                    f"the car of {table.name!r} has room for {lift.capacity} with {a_body(self.space.building)}, not "
                    f"{table.capacity}. {'It takes no more.' if lift.capacity else 'Draw it larger.'}"
                )
                yield Finding(Kind.CROWDED, f"lifts.{index}.capacity", problem, is_error=not lift.capacity)

    def series(self) -> dict[str, Callable[[], Any]]:
        queues = {f"lift_queue:{bank.name}": partial(getattr, bank.record, "length") for bank in self.banks}
        return {**{f"lift:{lift.shaft.name}": partial(getattr, lift, "count") for lift in self.lifts}, **queues}

    def summary(self) -> dict[str, Any]:
        banks = {bank.name: bank.summary(self.journeys.now) for bank in self.banks}
        return {"lifts": self.lift_counts} | ({"lift_banks": banks} if banks else {})

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        waits = {f"lift_wait:{name}": own["mean_wait"] for name, own in summary.get("lift_banks", {}).items()}
        return {f"lift:{name}": count for name, count in summary["lifts"].items()} | waits

    @classmethod
    def charts(cls, summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
        return {"lift:": ("Use of each lift", "people who have ridden"), "lift_queue:": ("Waiting for lifts", "people")}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for lift in cls.tables_in(setup):
            ride = f"{lift.capacity} people at {lift.speed:g} m/s; its doors take {lift.door_time:g} s"
            yield Part(
                lift.name,
                "lift",
                f"to {lift.discharge}" if lift.discharge else ", ".join(lift.floors),
                lift.door.geometry.length,
                (ride,),
            )

    @classmethod
    def doubts(cls, setup: CoreTables) -> Iterator[str]:
        if setup.lifts:
            yield "The lifts keep working throughout, and people are willing to wait for them."

    @classmethod
    def traits(cls, crowd: CrowdTable) -> Iterator[str]:
        if crowd.lifts:
            yield "they may take lifts"


def _shared_shafts(lifts: list[LiftTable], elevations: Mapping[str, float]) -> Iterator[Finding]:
    """Find lifts whose cars would run into each other. One may run above another."""
    heights = [[elevations[name] for name in lift.floors] for lift in lifts]
    for one, other in itertools.combinations(range(len(lifts)), 2):
        shared = lifts[one].car.geometry & lifts[other].car.geometry
        pass_each_other = min(heights[one]) <= max(heights[other]) and min(heights[other]) <= max(heights[one])
        if shared.area > OVERLAP and pass_each_other:
            problem = f"{lifts[other].name!r} runs in the shaft of {lifts[one].name!r}. Draw their cars side by side."
            yield Finding(Kind.MISPLACED, f"lifts.{other}.car", problem, shared)
