"""Lines of gates as tasks: people choose a gate, queue for it and are served."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely

from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.gates.checks import check_building, check_floor, check_spaces
from crowd_abm.features.gates.choice import TEMPERAMENTS
from crowd_abm.features.gates.editing import draw, form, settings, welcome
from crowd_abm.features.gates.figures import PASSAGE_COLUMNS, PERIODS, line_summary, passage_table
from crowd_abm.features.gates.gate import Passage, Service
from crowd_abm.features.gates.gate_line import GateLine
from crowd_abm.features.gates.table import GateKeys, GateLineTable
from crowd_abm.features.kinds import Part, ResultTable, TableKind, Tool
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import CrowdTable
from spaces.building.gate_line import GateLineShape
from spaces.continuous.space import ContinuousSpace
from spaces.kernels.jit import Array

NAMES = np.array(list(TEMPERAMENTS), object)
MOST_CHARTED = 8  # gates


class Gates(Feature):
    name = "gates"
    kind = TableKind(
        "gates",
        "gates",
        GateLineTable,
        Tool("gates", "Gates", "line", "Drag across a passage, from wall to wall."),
        shapes=("line",),
        colour="#0550ae",
        is_task=True,
        form={"count": ("gates", ""), "width": ("width of each", "m"), "length": ("length", "m")},
    )
    crowd_keys = GateKeys
    model_attributes = ("gate_counts", "passages")
    result_tables = (ResultTable("passages", PASSAGE_COLUMNS, ("line", "gate", "temperament"), counted_in="gates"),)
    words = {
        "gate": ("People through {}", ""),
        "mean_deviation": ("Unevenness in the use of {}", "percentage points"),
        "mean_relative_error": ("Error against the counts at {}", ""),
        "t1": ("Walk to {}", "s"),
        "t2": ("Time at {}", "s"),
        "t3": ("Walk on from {}", "s"),
        "t": ("Whole way through {}", "s"),
        "gates.count": ("Number of gates", ""),
    }
    report_after = "crowding"
    check_floor = staticmethod(check_floor)
    check_spaces = staticmethod(check_spaces)
    check_building = staticmethod(check_building)
    draw = staticmethod(draw)
    welcome = staticmethod(welcome)
    form = staticmethod(form)
    settings = staticmethod(settings)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, self._tables = cast(ContinuousSpace, run.space), self.tables_in(run.setup)  # no other space has any
        crowds: list[Any] = run.setup.crowds
        self._shares = np.array([[getattr(crowd.temperaments, name) for name in NAMES] for crowd in crowds])
        temperaments = self._draw_temperaments(np.arange(space.columns.count), run.rng)
        self._temperaments = space.columns.declare(self, temperaments, self._draw_temperaments)
        self.log: list[Passage] = []
        self._behind: dict[int, Passage] = {}  # by row: the passage that ends at the next place
        self.lines: list[GateLine] = []
        for table, shape in zip(self._tables, space.gate_lines, strict=True):
            service = Service(table.feed_time, table.clear_time, table.speed)
            choice = table.choice_under(run.setup.run.preset) if table.local_choice else None
            self.lines.append(GateLine(space, shape, service, choice, self._temperaments, self.log, run.rng))
        self._gates = [gate for line in self.lines for gate in line.gates]
        run.journeys.tasks |= {line.name: line for line in self.lines}

    @property
    def gate_counts(self) -> dict[str, int]:
        """Count the people who have entered each gate."""
        return {gate.name: gate.count for gate in self._gates}

    def passages(self) -> pd.DataFrame:
        """Make a row for each time that someone has entered a gate."""
        return passage_table(self.log, NAMES[self._temperaments])

    def temperament_of(self, row: int) -> str:
        return NAMES[self._temperaments[row]]

    def scores(self, row: int) -> dict[str, float]:
        """Give the seconds that someone would expect each gate ahead to take."""
        now = self.space.step * self.space.time_step
        rated = (zip(line.shape.gate_names, line.times(row, now).tolist(), strict=False) for line in self.lines)
        return {name: time for pairs in rated for name, time in pairs}

    def serve(self, now: float, left: Array) -> Array:
        for row in left.tolist():
            self._end_passage(row, self.space.people["exit_time"][row])
        through = [passage for line in self.lines for passage in line.serve(now)]
        for passage in through:
            self._end_passage(passage.row, passage.entered)
            self._behind[passage.row] = passage
        if len(rows := np.array([passage.row for passage in through], np.int64)):
            self.space.ways.locate(rows)
        return rows

    def note_arrivals(self, rows: Array, now: float) -> None:
        for row in rows.tolist():
            self._end_passage(row, now)

    def direct(self, now: float) -> None:
        if len(choosers := np.concatenate([line.have_people_choose(now) for line in self.lines])):
            self.space.find_goals(choosers)
        for line in self.lines:
            line.line_up(now)

    def interrupt(self, rows: Array) -> None:
        for line in self.lines:
            line.dismiss(rows)

    def queues(self) -> Iterator[tuple[str, str, Array]]:
        return ((line.name, "gates", line.queueing) for line in self.lines)

    @property
    def is_on_a_clock(self) -> bool:
        return any(self.journeys.now < gate.free_at for gate in self._gates)

    @property
    def served(self) -> int:
        return sum(gate.count for gate in self._gates)

    @classmethod
    def spelt_out(cls, setup: CoreTables) -> list[Any]:
        return [line.model_copy(update={"choice": line.choice_under(setup.run.preset)}) for line in setup.gates]

    @classmethod
    def fixes_route(cls, setup: CoreTables, crowd: CrowdTable) -> bool:
        return any(line.name in crowd.via and not line.local_choice for line in setup.gates)

    @classmethod
    def place_names(cls, table: GateLineTable) -> list[str]:
        return table.gate_names

    @classmethod
    def barriers(cls, setup: CoreTables, floor: str | None = None) -> list[GateLineShape]:
        return [line.layout() for line in setup.gates if floor in (None, line.floor)]

    def series(self) -> dict[str, Callable[[], Any]]:
        return {f"gate:{gate.name}": partial(getattr, gate, "count") for gate in self._gates}

    def summary(self) -> dict[str, Any]:
        passages = self.passages() if self.is_in_use else None
        return {"gates": self.gate_counts, "gate_lines": {t.name: line_summary(t, passages) for t in self._tables}}

    def people_columns(self) -> dict[str, dict[str, Any]]:
        return {"delay": {"temperament": NAMES[self._temperaments]}}

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        keys = ("mean_deviation", "mean_relative_error", *PERIODS)
        by_line = {f"{key}:{name}": figures[key] for name, figures in summary["gate_lines"].items() for key in keys}
        return {f"gate:{name}": count for name, count in summary["gates"].items()} | by_line

    @classmethod
    def text_columns(cls, summary: Mapping[str, Any]) -> list[str]:
        return ["temperament"]

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for line in setup.gates:
            service = f"each serves one in {line.feed_time.average + line.clear_time:.2g} s"
            yield Part(line.name, f"{line.count} gates", line.floor, line.width, (service,))

    def for_inspector(self, row: int) -> dict[str, Any]:
        progress = next(filter(None, (line.progress_of(row) for line in self.lines)), None)
        return {"temperament": self.temperament_of(row), "gates": self.scores(row), "gate_choice": progress}

    def for_stage(self) -> dict[str, Any]:
        names = list(TEMPERAMENTS) if self.is_in_use else []
        return {
            "temperament": self._temperaments.astype(np.uint8),
            "names": {"temperament": names},
            "colourings": {"temperament": "temperament"},
        }

    def for_frame(self, rows: Array) -> dict[str, Any]:
        """Count by gate those of each temperament who have entered it."""
        use = {gate.name: [0] * len(NAMES) for gate in self._gates} if len(self._gates) <= MOST_CHARTED else {}
        for passage in self.log if use else ():
            if not math.isnan(passage.entered):
                use[passage.gate][self._temperaments[passage.row]] += 1
        return {"gate_use": use}

    @classmethod
    def outline(cls, table: GateLineTable) -> tuple[shapely.Geometry, dict[str, Any]]:
        line = table.layout()
        return line.cabinets, {"lanes": line.fronts(-line.length / 2).tolist()}

    def _draw_temperaments(self, rows: Array, rng: np.random.Generator) -> Array:
        """Draw for people who are listed crowd after crowd."""
        counts = np.bincount(self.space.people["crowd"][rows], minlength=len(self._shares))
        drawn = [
            rng.choice(len(own), count, p=own / own.sum()) for own, count in zip(self._shares, counts, strict=True)
        ]
        return np.concatenate(drawn).astype(np.int8)

    def _end_passage(self, row: int, time: float) -> None:
        if passage := self._behind.pop(row, None):
            passage.ended = time
