"""All of a run's measures, behind two calls a step."""

from collections.abc import Callable
from functools import partial
from typing import Any

from agents.journeys.journeys import Journeys
from crowd_abm.measures.bottlenecks import BottleneckUse
from crowd_abm.measures.probes import AreaProbe, LineProbe
from crowd_abm.measures.service import ServiceMap
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.geometry import areas_of
from spaces.space import Space


class Measures:
    def __init__(self, setup: Scenario, space: Space, journeys: Journeys) -> None:
        self._gates = [gate for line in journeys.lines for gate in line.gates]
        self._space, self.service = space, ServiceMap(space)
        self.bottlenecks = BottleneckUse(space)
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

    def reporters(self) -> dict[str, Callable[[Any], Any]]:
        series: list[tuple[str, object, str]] = [(f"gate:{gate.name}", gate, "count") for gate in self._gates]
        series += [(f"line:{name}", line, "count") for name, line in self.lines.items()]
        series += [(f"{what}:{name}", area, what) for name, area in self.areas.items() for what in ("density", "speed")]
        return {column: partial(_read, probe, attribute) for column, probe, attribute in series}

    def summary(self) -> dict[str, Any]:
        return {
            "bottlenecks": self.bottlenecks.summary(),
            "lines": {name: line.summary() for name, line in self.lines.items()},
            "areas": {name: area.summary() for name, area in self.areas.items()},
            "level_of_service": self.service.summary(),
        }


def _read(probe: object, attribute: str, _model: object) -> Any:
    return getattr(probe, attribute)
