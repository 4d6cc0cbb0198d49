"""All of a run's measures, behind two calls a step."""

from functools import partial
from typing import Any

import numpy as np

from agents.journeys.journeys import Journeys
from crowd_abm.measures.bottlenecks import BottleneckUse
from crowd_abm.measures.floors import FloorUse
from crowd_abm.measures.jams import Jams
from crowd_abm.measures.probes import AreaProbe, LineProbe
from crowd_abm.measures.service import ServiceMap
from crowd_abm.measures.stairs import StairUse
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.geometry import areas_of
from spaces.space import Space


class Measures:
    def __init__(self, setup: Scenario, space: Space, journeys: Journeys) -> None:
        self._space, self.service = space, ServiceMap(space)
        self.bottlenecks, self.stairs, self.jams = BottleneckUse(space), StairUse(space), Jams(space, journeys.parts)
        floors = [space.atlas.floor_numbers(crowd.floors_of_people) for crowd in setup.crowds]
        self.floors = FloorUse(space, np.concatenate(floors))
        self.lines: dict[str, LineProbe] = {}
        self.areas: dict[str, AreaProbe] = {}
        for table in setup.measurements:
            shape = table.shape.geometry
            on_floor = shape & space.floor.area.buffer(0 if shape.area else 1e-6)
            if shape.area:
                self.areas[table.name] = AreaProbe(space, areas_of(on_floor))
            else:
                self.lines[table.name] = LineProbe(space, on_floor)

    def before_move(self) -> None:
        if self.lines:
            self._rows, self._starts = self._space.present, self._space.positions(self._space.present)

    def after_step(self) -> None:
        step = self._space.step
        for line in self.lines.values() if step else ():
            line.observe(self._rows, self._starts, (step - 1) * self._space.time_step)
        for area in self.areas.values():
            area.observe()
        self.service.observe()
        self.bottlenecks.observe()
        self.jams.observe()
        self.stairs.observe()
        self.floors.observe()

    def reporters(self) -> dict[str, partial]:
        series: list[tuple[str, object, str]] = [(f"line:{name}", line, "count") for name, line in self.lines.items()]
        series += [(f"{what}:{name}", area, what) for name, area in self.areas.items() for what in ("density", "speed")]
        tallies = {"floor": self.floors.counts, "stair": self.stairs.counts} if self._space.atlas.has_floors else {}
        return {column: partial(_read, probe, attribute) for column, probe, attribute in series} | {
            f"{prefix}:{name}": partial(_look_up, counts, name) for prefix, counts in tallies.items() for name in counts
        }

    def summary(self) -> dict[str, Any]:
        return {
            "bottlenecks": self.bottlenecks.summary(),
            "jams": self.jams.summary(),
            "costliest_places": self.jams.costliest(),
            "peak_density": self.service.peak(),
            "lines": {name: line.summary() for name, line in self.lines.items()},
            "areas": {name: area.summary() for name, area in self.areas.items()},
            "level_of_service": self.service.summary(),
        }


def _read(probe: object, attribute: str, _model: object) -> Any:
    return getattr(probe, attribute)


def _look_up(counts: dict[str, int], name: str, _model: object) -> int:
    return counts[name]
