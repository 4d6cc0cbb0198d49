"""The table [[alarms]], who hears which, and what can be wrong with them."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from agents.journeys.journeys import NEVER
from crowd_abm.features.kinds import OnAnyFloors
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.shapes import Area
from crowd_abm.schema.tables import CrowdTable, Seconds
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas

SLIVER = 0.5  # m2 of a crowd's area that is not worth a finding


class AlarmTable(OnAnyFloors):
    """Without an `area` it covers the whole floor."""

    time: Seconds = 0.0
    area: Area | None = None


def first_heard(alarms: Sequence[AlarmTable], atlas: Atlas, floors: Array, points: Array) -> Array:
    """Give the time of the first alarm that covers each of some points of the plan, or NEVER."""
    times = np.full(len(points), NEVER if alarms else 0.0)
    for alarm in alarms:
        is_covered = np.array(list(map(alarm.is_on, atlas.floor_names)))[floors]
        if alarm.area:
            is_covered &= shapely.intersects_xy(alarm.area.geometry, points)
        times[is_covered] = np.minimum(times[is_covered], alarm.time)
    return times


def check_alarms(setup: CoreTables, atlas: Atlas) -> Iterator[Finding]:
    """Name the alarms that nobody hears first, and the crowds that some hear none."""
    alarms: list[AlarmTable] = setup.alarms
    covers, is_heard = [_cover(alarm, atlas) for alarm in alarms], np.zeros(len(alarms), bool)
    for index, crowd in enumerate(setup.crowds):
        left = _ground_of(crowd, atlas)
        for number in sorted(range(len(alarms)), key=lambda number: alarms[number].time):
            is_heard[number] |= _holds_anyone(left & covers[number], crowd)
            left -= covers[number]
        if _holds_anyone(left, crowd):
            fate = "They stay until they see others leave." if dict(crowd)["influence"] else "They never set off."
            problem = f"no alarm covers some of {crowd.name!r}. {fate} Add an alarm, or widen one."
            yield warning(Kind.MISPLACED, f"crowds.{index}.{'people' if crowd.people else 'area'}", problem, left)
    for number, alarm in enumerate(alarms):
        if not is_heard[number]:
            problem = f"nobody hears {alarm.name!r}: nobody starts where it sounds, or they hear another first."
            yield warning(Kind.MISPLACED, f"alarms.{number}", problem, covers[number] & atlas.floor.own)
        elif alarm.time >= setup.run.duration:
            problem = f"{alarm.name!r} sounds after the run's time limit of {setup.run.duration:g} s. Raise that."
            yield warning(Kind.INVALID, f"alarms.{number}.time", problem)


def _cover(alarm: AlarmTable, atlas: Atlas) -> shapely.Geometry:
    area = alarm.area.geometry if alarm.area else shapely.box(*atlas.bounds).buffer(1)
    floors = [number for number, name in enumerate(atlas.floor_names) if alarm.is_on(name)]
    return shapely.union_all([atlas.within_its_place(area, number) for number in floors])


def _ground_of(crowd: CrowdTable, atlas: Atlas) -> shapely.Geometry:
    if crowd.people:
        return shapely.multipoints(crowd.people.points)
    return crowd.area.geometry & atlas.floor.own if crowd.area and crowd.count else shapely.Polygon()


def _holds_anyone(ground: shapely.Geometry, crowd: CrowdTable) -> bool:
    return ground.area > min(SLIVER, crowd.area.geometry.area / 2) if crowd.area else not ground.is_empty
