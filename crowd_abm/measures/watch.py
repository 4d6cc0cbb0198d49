"""All of a run's measures, behind two calls a step."""

from collections.abc import Callable
from functools import partial
from typing import Any

from crowd_abm.inputs.wkt import read_shape
from crowd_abm.measures.probes import AreaProbe, LineProbe
from crowd_abm.measures.service import ServiceMap
from crowd_abm.scenario.schema import Scenario
from spaces.space import Space


class Watch:
    def __init__(self, setup: Scenario, space: Space) -> None:
        self._space, self.service = space, ServiceMap(space)
        self.lines: dict[str, LineProbe] = {}
        self.areas: dict[str, AreaProbe] = {}
        for table in setup.measurements:
            shape = read_shape(table.shape)[0]
            on_floor = shape & space.floor.area.buffer(0 if shape.area else 1e-6)
            if shape.area:
                self.areas[table.name] = AreaProbe(space, on_floor)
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

    def reporters(self) -> dict[str, Callable[[Any], Any]]:
        series: list[tuple[str, object, str]] = [(f"line:{name}", line, "count") for name, line in self.lines.items()]
        series += [(f"{what}:{name}", area, what) for name, area in self.areas.items() for what in ("density", "speed")]
        return {column: partial(_read, probe, attribute) for column, probe, attribute in series}

    def figures(self) -> dict[str, Any]:
        return {
            "lines": {name: line.figures() for name, line in self.lines.items()},
            "areas": {name: area.figures() for name, area in self.areas.items()},
            "level_of_service": self.service.figures(),
        }


def _read(probe: object, attribute: str, _model: object) -> Any:
    return getattr(probe, attribute)
