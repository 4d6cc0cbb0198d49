"""The use of each exit, door and narrow place: who passed it and when, and the queue before it."""

from typing import Any

import numpy as np

from crowd_abm.measures.probes import steady_flow
from spaces.space import Space

BUSY = 5  # people in the longest queue


class BottleneckUse:
    """Each person counts once at each."""

    def __init__(self, space: Space) -> None:
        self._space, self._gaps = space, space.building.bottlenecks
        self._passed = space.columns.full(self, 0, np.uint8, (len(self._gaps) + 7) // 8)  # a bit for each
        self._times: list[list[float]] = [[] for _ in self._gaps]
        self.door_counts = {gap.door: 0 for gap in self._gaps if gap.door}

    def observe(self) -> None:
        space = self._space
        for row, approach in space.ways.passings.tolist():
            byte, bit = divmod(approach // 2, 8)
            if not self._passed[row, byte] >> bit & 1:
                self._passed[row, byte] |= 1 << bit
                self._times[approach // 2].append((space.step - 0.5) * space.time_step)
                if door := self._gaps[approach // 2].door:
                    self.door_counts[door] += 1

    def times(self, queue: int) -> list[float]:
        """List in order when people passed an exit or bottleneck."""
        people, exits = self._space.people, len(self._space.exits)
        if queue >= exits:
            return self._times[queue - exits]
        return np.sort(people["exit_time"][(people["target"] == queue) & ~np.isnan(people["exit_time"])]).tolist()

    def summary(self) -> list[dict[str, Any]]:
        """The named doors, and all else that had a queue, from the longest queue on."""
        space, rows = self._space, []
        for target, exit_ in enumerate(space.exits):
            if space.traffic.longest_queues[target] >= BUSY:
                rows.append(self._row(exit_.name, "exit", exit_.shape.centroid.coords[0], exit_.width, target))
        for number, gap in enumerate(self._gaps):
            kind, place = "gap", gap.middle
            if gap.joint:  # a stair is listed where it meets a floor
                if (floor := min(gap.joint.surfaces)) >= len(space.atlas.floor_names):
                    continue
                kind = space.atlas.structure.connectors[gap.joint.connector].kind
                place = gap.middle + gap.on_side(gap.joint.surfaces.index(floor))
            if space.traffic.longest_queues[queue := len(space.exits) + number] >= BUSY or gap.door:
                kind = "door" if gap.door else kind
                rows.append(self._row(gap.label(number), kind, place, gap.width, queue))
        return sorted(rows, key=lambda row: -row["longest_queue"])

    def _row(self, name: str, kind: str, place: Any, width: float, queue: int) -> dict[str, Any]:
        atlas, times = self._space.atlas, self.times(queue)
        x, y, width = (round(float(value), 2) for value in (*atlas.in_plan(place), width))
        use = {
            "count": len(times),
            "flow": steady_flow(times),
            "longest_queue": int(self._space.traffic.longest_queues[queue]),
        }
        return {"name": name, "kind": kind, "floor": atlas.floor_at(place[0]), "x": x, "y": y, "width": width} | use
