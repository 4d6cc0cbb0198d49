"""Where and when many people were held up."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.journeys.parts import JourneyPart
from spaces.kernels.jit import Array
from spaces.routing.traffic import INTERVAL, JAM
from spaces.space import Space

SHORTEST = 3.0  # s in all; a crowd that sets off is slow for a moment too
RECORD = np.dtype([(name, "f8") for name in ("start", "end", "looks", "people", "x", "y", "floor", "heads")])
MOST_COSTLY = 20  # places in the summary


class Jams:
    """A jam is a queue of JAM people or more: for an exit, a door, a gap or a feature, or for and on a stair."""

    def __init__(self, space: Space, parts: Sequence[JourneyPart]) -> None:
        self._space, self._parts, self._every = space, parts, max(1, round(INTERVAL / space.time_step))
        connectors = space.atlas.structure.connectors
        places = [(exit_.name, "exit") for exit_ in space.exits]
        for number, gap in enumerate(space.building.bottlenecks):
            if gap.joint and not gap.door:
                places.append((connectors[gap.joint.connector].name, connectors[gap.joint.connector].kind))
            else:
                places.append((gap.label(number), "door" if gap.door else "gap"))
        numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
        self._place_of_queue = np.array([numbers[place] for place in places], np.int64)
        self._first_of_features = len(numbers)
        self._places = [*numbers, *((name, kind) for part in parts for name, kind, _ in part.queues())]
        self._records = np.zeros(len(self._places), RECORD)

    def observe(self) -> None:
        space, records = self._space, self._records
        if not space.step or space.step % self._every:
            return
        rows, places = self._queueing()
        heads = np.bincount(places, minlength=len(records))
        records["heads"] += heads
        if len(jammed := (heads >= JAM).nonzero()[0]):
            records["start"][jammed[records["looks"][jammed] == 0]] = (space.step - self._every) * space.time_step
            records["end"][jammed] = space.step * space.time_step
            records["looks"][jammed] += 1
        if len(worse := (heads > records["people"]).nonzero()[0]):
            records["people"][worse] = heads[worse]
            for field, values in zip(
                ("x", "y", "floor"), (*space.plan_positions(rows).T, space.floors_of(rows)), strict=True
            ):
                records[field][worse] = np.bincount(places, values)[worse] / heads[worse]

    def summary(self) -> list[dict[str, Any]]:
        """The longest first. Each is placed at the middle of its people, when they were most."""
        jams = [
            self._place(number)
            | {"start": round(float(record["start"]), 9), "end": round(float(record["end"]), 9)}
            | {"duration": self._seconds(record["looks"]), "people": int(record["people"])}
            for number, record in enumerate(self._records)
            if self._seconds(record["looks"]) >= SHORTEST
        ]
        return sorted(jams, key=lambda jam: -jam["duration"])

    def costliest(self) -> list[dict[str, Any]]:
        """List the places for which people queued longest in all, whether or not they made a jam."""
        heads = self._records["heads"]
        return [
            self._place(n) | {"person_seconds": self._seconds(heads[n]), "people": int(self._records["people"][n])}
            for n in np.argsort(-heads, kind="stable")[:MOST_COSTLY].tolist()
            if heads[n]
        ]

    def _place(self, number: int) -> dict[str, Any]:
        (name, kind), (x, y, floor) = self._places[number], self._records[["x", "y", "floor"]][number].tolist()
        floor = self._space.atlas.floor_names[round(floor)]
        return {"name": name, "kind": kind, "floor": floor, "x": round(x, 2), "y": round(y, 2)}

    def _seconds(self, looks: float) -> float:
        return round(float(looks) * self._every * self._space.time_step, 9)

    def _queueing(self) -> tuple[Array, Array]:
        """The rows of those in a queue, and its place."""
        rows, queues = self._space.traffic.queueing.T
        places = self._place_of_queue[queues]
        if lines := [line for part in self._parts for _, _, line in part.queues()]:
            own = np.arange(self._first_of_features, len(self._places)).repeat(list(map(len, lines)))
            rows, places = np.concatenate([rows, *lines]), np.concatenate([places, own])
        return rows, places
