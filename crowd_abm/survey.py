"""The checks of a scenario's geometry, which every run starts with. None stops at its first problem."""

import math
import re
from collections.abc import Iterator

import numpy as np
import shapely

from crowd_abm.findings import Finding
from crowd_abm.inputs.notes import at, counted
from crowd_abm.inputs.people import read_people
from crowd_abm.inputs.wkt import read_shape
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.tables import CrowdTable
from spaces.ground import Ground
from spaces.jit import Array
from spaces.placement import Region

NEGLIGIBLE_AREA = 0.05  # m2; slivers in corners that are not worth a warning
SMALLEST_ROOM = 1.0  # m2 of standing room
DENSEST_CROWD = 7.0  # people/m2 that real queues reach
SHAPE_KEYS = {"exits": "shape", "waypoints": "shape", "measurements": "shape", "crowds": "area", "zones": "area"}


class Survey:
    """Besides the `findings`, it has where each crowd can start: an area, or a point for each person."""

    def __init__(self, setup: Scenario, ground: Ground) -> None:
        self._setup, self._ground = setup, ground
        self._body = f"a body {2 * ground.radius:.2f} m wide"
        self.areas: dict[int, shapely.Geometry] = {}
        self.points: dict[int, Array] = {}
        self.findings = [*map(Finding, setup.notes), *self._repairs(), *self._places(), *self._gaps()]
        for index, crowd in enumerate(setup.crowds):
            if crowd.count:
                self.findings += self._listed(index, crowd) if crowd.people else self._area(index, crowd)
        self.findings += self._shut_rooms()
        if any(finding.is_error for finding in self.findings):  # otherwise, placing people for real will tell
            self.findings += self._overfull()

    def _repairs(self) -> Iterator[Finding]:
        setup = self._setup
        drawings = {"floor.walkable": setup.floor.walkable}
        drawings |= {f"floor.obstacles.{index}": obstacle for index, obstacle in enumerate(setup.floor.obstacles)}
        for key, field in SHAPE_KEYS.items():
            drawings |= {f"{key}.{n}.{field}": getattr(table, field) for n, table in enumerate(getattr(setup, key))}
        for key, wkt in drawings.items():
            for fault in read_shape(wkt)[1] if wkt else ():
                place = re.search(r"\[(\S+) (\S+)\]", fault)  # as GEOS writes it
                shape = shapely.Point(float(place[1]), float(place[2])) if place else read_shape(wkt)[0].boundary
                yield Finding(f"{key}: repaired: {fault}.", shape)

    def _places(self) -> Iterator[Finding]:
        setup, floor = self._setup, self._ground.floor.area
        shapes = {table.name: table.shape for tables in (setup.exits, setup.waypoints) for table in tables}
        for name, fault in self._ground.faults.items():
            yield Finding(fault, read_shape(shapes[name])[0] if name in shapes else None, is_error=True)
        for key in ("zones", "measurements"):
            for index, table in enumerate(getattr(setup, key)):
                shape = read_shape(getattr(table, SHAPE_KEYS[key]))[0]
                if not ((shape & floor).area if shape.area else (shape & floor.buffer(1e-6)).length):
                    text = f"{key}.{index}.{SHAPE_KEYS[key]}: {table.name!r} is not on the floor. Move it there."
                    yield Finding(text, shape, is_error=True)

    def _gaps(self) -> Iterator[Finding]:
        if gaps := self._ground.narrow_gaps():
            widest = max(gaps, key=shapely.length)
            yield Finding(
                f"floor: {counted(len(gaps), 'gap')} too narrow for {self._body}, the widest {widest.length:.2f} m "
                f"at {at(*widest.centroid.coords[0])}. Nobody passes there.",
                shapely.MultiLineString(gaps),
            )

    def _area(self, index: int, crowd: CrowdTable) -> Iterator[Finding]:
        key, area, goal = f"crowds.{index}", read_shape(crowd.area or "")[0], _first_goal(crowd, crowd.exit)
        usable, cut_off = self._ground.standing_room(area, self._linked(crowd, crowd.exit))
        if usable.is_empty and cut_off.area:
            text = f"{key}.area: {self._body} has no way from the area of {crowd.name!r} to {goal}. {self._cure}"
            yield Finding(text, cut_off, is_error=True)
        elif usable.is_empty:
            text = f"{key}.area: {self._body} fits nowhere in the area of {crowd.name!r}. Draw it on the floor."
            yield Finding(text, area, is_error=True)
        else:
            self.areas[index] = usable
        if usable.area and cut_off.area > NEGLIGIBLE_AREA:
            yield Finding(
                f"{key}.area: nobody starts in {cut_off.area:.1f} m² of it, such as at {_somewhere_in(cut_off)}, "
                f"from where {self._body} has no way to {goal}.",
                cut_off,
            )
        if usable.area and not crowd.arrivals and crowd.count > 10 + DENSEST_CROWD * usable.area:
            density = crowd.count / (usable.buffer(self._ground.radius)).area
            if DENSEST_CROWD < density < 1 / (math.sqrt(12) * self._ground.radius**2):  # more do not fit at all
                yield Finding(f"{key}.count: {density:.1f} people/m² is denser than real crowds get.", usable)

    def _listed(self, index: int, crowd: CrowdTable) -> Iterator[Finding]:
        """Someone who is listed too close to a wall is moved clear of it."""
        people, ground = read_people(crowd.people or ""), self._ground
        points = people[["x", "y"]].to_numpy(copy=True)
        room = np.full(len(points), -1)
        for number, shape in enumerate(ground.rooms):
            room[shapely.contains_xy(shape, points)] = number
        off_floor = ~shapely.intersects_xy(ground.floor.area, points)
        cramped, floor = np.flatnonzero((room < 0) & ~off_floor), ground.floor.area.buffer(1e-6)
        if len(cramped) and len(ground.rooms):
            spots = shapely.points(points[cramped])
            nearest = shapely.STRtree(ground.rooms).nearest(spots)
            steps = shapely.shortest_line(spots, ground.rooms[nearest])
            clear = shapely.covers(floor, steps) & (shapely.length(steps) < 3 * ground.clearance)
            room[cramped[clear]] = nearest[clear]
            points[cramped[clear]] = shapely.get_coordinates(shapely.get_point(steps[clear], 1))
            yield from about_people(index, points, cramped[clear], "too near a wall", "They start just clear of it.")
        problems = {
            ("off the floor", "Check their coordinates and unit."): off_floor,
            (f"where {self._body} does not fit", "Move them."): (room < 0) & ~off_floor,
        }
        exits = people["exit"].astype(object).fillna(crowd.exit or "")
        for name in exits.unique():
            linked = np.append(self._linked(crowd, name or None), True)  # the last is for those in no room
            lost = (exits == name).to_numpy() & ~linked[room]
            problems[f"with no way to {_first_goal(crowd, name)}", self._cure] = lost
        for (what, cure), who in problems.items():
            yield from about_people(index, points, np.flatnonzero(who), what, cure, is_error=True)
        self.points[index] = points

    def _shut_rooms(self) -> Iterator[Finding]:
        """Rooms without any place to head for, unless they have been named for a crowd."""
        ground = self._ground
        named = [f.shape for f in self.findings if f.shape is not None and "no way" in f.text]
        backs = [bank.block.buffer(2 * ground.clearance) for bank in ground.banks]
        served = ground.rooms_of(place.name for place in ground.places) | ground.rooms_at(
            shapely.union_all(named + backs)
        )
        if not ground.faults and len(shut := ground.rooms[~served & (shapely.area(ground.rooms) > SMALLEST_ROOM)]):
            yield Finding(
                f"floor: {counted(len(shut), 'area')} with no way out for {self._body}, such as at "
                f"{_somewhere_in(shut[0])}. Nobody starts there.",
                shapely.MultiPolygon(list(shut)),
            )

    def _overfull(self) -> Iterator[Finding]:
        for index, area in self.areas.items():
            crowd, region = self._setup.crowds[index], Region(area, self._ground.radius)
            if not crowd.arrivals and crowd.count > area.area:
                fit = len(region.fill(crowd.count, np.empty((0, 3)), np.random.default_rng(0)))
                yield from [overfull(index, crowd, fit, area)] * (fit < crowd.count)

    def _linked(self, crowd: CrowdTable, exit_: str | None) -> Array:
        """The rooms from which people can reach the end of their first leg."""
        goal = crowd.via[0] if crowd.via else exit_ or crowd.direction
        gates = [name for line in self._setup.gates if line.name == goal for name in line.gate_names]
        return self._ground.rooms_of(gates or ([goal] if goal else self._ground.exit_names))

    @property
    def _cure(self) -> str:
        return "List every gate line on the way in `via`." if self._ground.banks else "Widen the gaps, or add an exit."


def overfull(index: int, crowd: CrowdTable, fit: int, area: shapely.Geometry) -> Finding:
    return Finding(
        f"crowds.{index}.count: {crowd.count} people do not fit in the area of {crowd.name!r}; {fit} do. "
        "Lower the count, enlarge the area, or let them in over time with `arrivals`.",
        area,
        is_error=True,
    )


def about_people(
    index: int, points: Array, who: Array, what: str, cure: str, is_error: bool = False
) -> Iterator[Finding]:
    """A finding about some of a crowd's listed people, if there are any."""
    if len(who):
        people = "1 person is" if len(who) == 1 else f"{len(who):,} people are"
        text = f"crowds.{index}.people: {people} {what}, such as number {who[0] + 1} at {at(*points[who[0]])}. {cure}"
        yield Finding(text, shapely.multipoints(points[who[:10_000]]), is_error)


def _first_goal(crowd: CrowdTable, exit_: str | None) -> str:
    return repr(crowd.via[0]) if crowd.via else f"the exit {exit_!r}" if exit_ else "any exit"


def _somewhere_in(area: shapely.Geometry) -> str:
    return at(*area.representative_point().coords[0])
