"""Who comes by which train, and whether the trains can carry all who want them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from crowd_abm.features.trains.table import TrainTable
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.shapes import as_shape
from crowd_abm.schema.tables import CrowdTable, Periods
from crowd_abm.schema.wording import people
from spaces.kernels.jit import Array

THRESHOLD = 0.7  # m of platform onto which people step from a door


def alighting(setup: CoreTables) -> dict[int, dict[str, Any]]:
    """Give the crowds that come by train their area and their times. At each stop, all share the doors."""
    changes = {}
    for train in setup.trains:
        loads = _loads(setup, train)
        ends = (train.times + np.sum(list(loads.values()), axis=0) / train.flow).tolist()
        area = as_shape(train.doors.geometry.buffer(THRESHOLD, cap_style="flat"))
        for index, load in loads.items():
            periods = Periods(periods=list(zip(train.times, ends, load[: len(ends)].tolist(), strict=True)))
            changes[index] = {"floor": train.floor, "area": area, "arrivals": periods}
    return changes


def check_tables(setup: CoreTables) -> Iterator[Finding]:
    for index, train in enumerate(setup.trains):
        yield from _check_alighting(setup, f"trains.{index}", train)
        yield from _check_boarding(setup, f"trains.{index}", train)
    for index, crowd in enumerate(setup.crowds):
        if crowd.alights and crowd.alights == crowd.exit and not crowd.via:
            problem = f"they come by {crowd.exit!r}, so give them another."
            yield Finding(Kind.INVALID, f"crowds.{index}.exit", problem)
        chooses = not crowd.exit and not (crowd.people and all(crowd.people.exits))
        if chooses and 0 < len(setup.trains) == len(setup.exits):
            problem = "nobody takes a train by choice, and there is no other way out. Name the train here."
            yield Finding(Kind.MISSING_KEY, f"crowds.{index}.exit", problem)


def late_trains(setup: CoreTables) -> Iterator[Finding]:
    for index, train in enumerate(setup.trains):
        if train.times[-1] >= setup.run.duration:
            problem = f"the last comes at {train.times[-1]:g} s, after the run has ended. Raise `run.duration`."
            yield warning(Kind.ASSUMED, f"trains.{index}.times", problem)


def _loads(setup: CoreTables, train: TrainTable) -> dict[int, Array]:
    """Share out each crowd that comes by a train: over the stops in each of its periods, or else to the next."""
    loads = {}
    for index, crowd in ((n, own) for n, own in enumerate(setup.crowds) if own.alights == train.name):
        loads[index] = np.zeros(len(train.times), int)
        for start, end, count in _periods(crowd, (0.0, math.inf)):
            first, last = np.searchsorted(train.times, (start, end)).tolist()
            first = min(first, len(train.times) - 1)
            stops = max(1, last - first)
            # Each crowd gives its odd people to other trains, or the first would get those of all.
            loads[index][first : first + stops] += np.roll(np.diff(np.arange(stops + 1) * count // stops), index)
    return loads


def _periods(crowd: CrowdTable, otherwise: tuple[float, float]) -> list[tuple[float, float, int]]:
    return crowd.arrivals.periods if isinstance(crowd.arrivals, Periods) else [(*otherwise, crowd.count)]


def _check_alighting(setup: CoreTables, key: str, train: TrainTable) -> Iterator[Finding]:
    periods = [own for crowd in setup.crowds if crowd.alights == train.name for own in _periods(crowd, (0.0, 0.0))]
    for start, end in sorted({own[:2] for own in periods if own[1] - own[0] > train.dwell})[:1]:
        problem = (
            f"{people(round((end - start) * train.flow))} need {end - start:.0f} s to alight from the train at "
            f"{start:g} s, but its doors are open for {train.dwell:g} s. Lengthen `dwell`, or add doors or trains."
        )
        yield Finding(Kind.CROWDED, f"{key}.dwell", problem)


def _check_boarding(setup: CoreTables, key: str, train: TrainTable) -> Iterator[Finding]:
    """Those who are due after a train has left must fit into the later ones."""
    periods = [(0.0, 0.0, 0)]
    for crowd in setup.crowds:
        if crowd.people:
            is_bound = np.where(crowd.people.exits == "", crowd.exit or "", crowd.people.exits) == train.name
            periods += [(time, time, 1) for time in np.nan_to_num(crowd.people.times[is_bound]).tolist()]
        elif crowd.exit == train.name:
            periods += _periods(crowd, (0.0, 0.0))
    starts, ends, counts = np.transpose(periods)
    for gone, time in enumerate([-1.0, *np.add(train.times, train.dwell).tolist()]):
        later = round(counts @ ((ends - time) / np.maximum(ends - starts, 1e-9)).clip(0, 1))
        if later > (room := (len(train.times) - gone) * min(train.capacity, int(train.flow * train.dwell))):
            when = f" come after {time:g} s and" * bool(gone)
            problem = (
                f"{people(later)}{when} want {train.name!r}, whose {'later ' * bool(gone)}trains can take {room:,}. "
                "Add `times`, or raise `capacity` or `dwell`."
            )
            yield Finding(Kind.CROWDED, key, problem)
            return
