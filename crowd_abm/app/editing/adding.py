"""What each drawing tool adds. Two points are a line or a rectangle, and more are a polygon."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.linalg import norm

from crowd_abm.app.editing import walls
from crowd_abm.app.editing.draft import Data, Draft, geometry, is_blank, is_periodic, written
from crowd_abm.schema.places import COMPASS
from crowd_abm.schema.scenario import PLACED_KEYS
from crowd_abm.schema.storeys import ONLY_FLOOR
from crowd_abm.schema.tables import MEAN_SPEED, SPEED_SD
from spaces.building.connectors import leftwards
from spaces.errors import ScenarioError

Points = list[list[float]]
NEW_DENSITY = 1.0  # people/m2 in a newly drawn crowd
SMALLEST_STAIR = 0.5  # m, across a flight and along it
WELL = 0.1  # m between two flights
STOREY_HEIGHT = 3.0  # m
GATE_PITCH = 0.8  # m
LIFT_DOOR, SMALLEST_CAR = 1.1, 1.0  # m
ROOM_IN_A_CAR = 0.3  # m2 a person


def add(draft: Draft, tool: str, points: Points) -> None:
    if is_blank(draft.data) and tool != "room":
        raise ScenarioError("Draw a room first. Everything else goes on its floor.")
    TOOLS[tool](draft, points)


def add_floor(draft: Draft) -> None:
    """On top, with the outline and walls of this one."""
    if is_blank(draft.data):
        raise ScenarioError("Draw a room first. A new floor begins as a copy of this one.")
    top, data = max(storey.elevation for storey in draft.storeys()), draft.data
    if not data.get("floors"):
        data["floors"] = [data.pop("floor") | {"name": ONLY_FLOOR}]
        for table in (table for kind in PLACED_KEYS for table in data.get(kind, [])):
            table["floor"] = ONLY_FLOOR
    taken = {storey.name for storey in draft.storeys()} | {table["name"] for table in data["floors"]}
    name = next(name for number in range(len(data["floors"]), 10**6) if (name := f"level {number}") not in taken)
    shapes = {"walkable": draft.floor["walkable"], "obstacles": list(draft.floor.get("obstacles", []))}
    data["floors"].append(shapes | {"name": name, "elevation": top + STOREY_HEIGHT})
    for lift in data.get("lifts", []):
        lift["floors"].append(name)


def _line(points: Points) -> shapely.LineString:
    if not (line := shapely.LineString(points[:2])).length:
        raise ScenarioError("That line has no length. Drag from one end to the other.")
    return line


def _area(points: Points) -> shapely.Geometry:
    shape = shapely.Polygon(points) if len(points) > 2 else shapely.multipoints(points).envelope
    if not shape.area or not shape.is_valid:
        raise ScenarioError("That shape has no size, or crosses itself. Drag from one corner to the opposite one.")
    return shape


def _door(draft: Draft, points: Points) -> None:
    if walls.is_outer_wall(draft, line := _line(points)):
        return _exit(draft, points)
    walls.cut(draft, line)
    draft.place("doors", "door", shape=written(line))


def _exit(draft: Draft, points: Points) -> None:
    if walls.is_outer_wall(draft, line := _line(points)):
        walls.cut(draft, line)
    draft.place("exits", "exit", shape=written(line))


def _crowd(draft: Draft, points: Points) -> None:
    area = _area(points)
    count = max(1, round(NEW_DENSITY * (area & draft.walkable).area))
    crowd = draft.place("crowds", "crowd", count=count, area=written(area), speed={"mean": MEAN_SPEED, "sd": SPEED_SD})
    if is_periodic(draft.data):
        crowd["direction"] = "east"
    if draft.data.get("lifts"):
        crowd["lifts"] = True
    for line in filter(draft.is_here, draft.data.get("gates", [])):
        _lead_through(draft, crowd, line)


def _gates(draft: Draft, points: Points) -> None:
    """They lead away from the first crowd, and all crowds before them go through them."""
    line, crowds = _line(points), [c for c in draft.data.get("crowds", []) if draft.is_here(c) and "area" in c]
    (x, y), count = leftwards(np.array(points[:2])), max(1, int(line.length / GATE_PITCH + 1e-9))
    table = draft.place("gates", "gates", line=written(line), count=count, direction=_degrees(x, y))
    if crowds and not _is_before(crowds[0], table):
        table["direction"] = _degrees(-x, -y)
    for crowd in crowds:
        _lead_through(draft, crowd, table)


def _lead_through(draft: Draft, crowd: Data, line: Data) -> None:
    """If the crowd is before these gates, it passes them; and sooner than any on this floor that are farther off."""
    if _is_before(crowd, line):
        via, gates = crowd.setdefault("via", []), filter(draft.is_here, draft.data["gates"])
        farther = {other["name"] for other in gates if norm(_way(crowd, other)) > norm(_way(crowd, line))}
        via.insert(next((place for place, name in enumerate(via) if name in farther), len(via)), line["name"])


def _degrees(x: float, y: float) -> float:
    return round(float(np.degrees(np.arctan2(y, x))) % 360, 6)


def _is_before(crowd: Data, line: Data) -> bool:
    angle = np.radians(COMPASS[line["direction"]] if line["direction"] in COMPASS else line["direction"])
    return bool(_way(crowd, line) @ (np.cos(angle), np.sin(angle)) > 0)


def _way(crowd: Data, line: Data) -> np.ndarray:
    return np.subtract(geometry(line["line"]).centroid.coords[0], geometry(crowd["area"]).centroid.coords[0])


def _stair(draft: Draft, points: Points, turns: bool) -> None:
    """Up to the next floor. It fills a rectangle along its longer side, and its foot is at the first corner."""
    floors = draft.storeys()
    above = [own for own in floors if own.elevation > floors[draft.number].elevation]
    if not above:
        raise ScenarioError("There is no floor above this one. Add a floor, and draw the stair on the one below it.")
    corner, sides = np.array(points[0]), np.diag(np.subtract(points[1], points[0]))
    along, across = sorted(sides, key=lambda side: -abs(side).sum())
    length, breadth = abs(along).sum(), abs(across).sum()
    width = (breadth - WELL) / 2 if turns else breadth
    if min(width, length - width * turns) < SMALLEST_STAIR:
        raise ScenarioError("That is too small for a stair. Drag out the whole of it, from a corner of its foot.")

    def edge(at: float, first: float, last: float) -> shapely.LineString:
        return shapely.LineString(corner + along * at / length + np.outer([first, last], across / breadth))

    run, back = length - width * turns, (breadth - width, breadth)
    flights = [(edge(0, 0, width), edge(run, 0, width)), (edge(run, *back), edge(0, *back))][: 1 + turns]
    landing = shapely.MultiLineString([edge(run, 0, breadth), edge(length, 0, breadth)]).envelope
    stair = {
        "name": draft.new_name("stairs", "stair"),
        "lower": floors[draft.number].name,
        "upper": min(above, key=lambda own: own.elevation).name,
        "flights": [{"foot": written(foot), "head": written(head)} for foot, head in flights],
        "landings": [written(landing)] * turns,
    }
    draft.items("stairs").append(stair)


def _lift(draft: Draft, points: Points) -> None:
    """It serves all floors, and its door is in the south or north side: the one on which the drag began."""
    car, floors = _area(points[:2]), draft.storeys()
    (x, y), (width, depth) = points[0], np.subtract(points[1], points[0])
    if len(floors) < 2:
        raise ScenarioError("A lift needs two floors. Add a floor first.")
    if min(abs(width), abs(depth)) < SMALLEST_CAR:
        raise ScenarioError(f"That is too small for a lift. Its car needs {SMALLEST_CAR:g} m each way.")
    half, names = min(LIFT_DOOR, 0.8 * abs(width)) / 2, [floor.name for floor in floors]
    with_exits = (table["floor"] for table in draft.data.get("exits", []) if table["floor"] in names)
    lift = {
        "name": draft.new_name("lifts", "lift"),
        "car": written(car),
        "door": written(shapely.LineString([(x + width / 2 - half, y), (x + width / 2 + half, y)])),
        "floors": [table["name"] for table in draft.items("floors")],
        "discharge": next(with_exits, min(floors, key=lambda floor: abs(floor.elevation)).name),
        "capacity": min(200, int(car.area / ROOM_IN_A_CAR)),
    }
    draft.items("lifts").append(lift)
    for crowd in draft.data.get("crowds", []):
        crowd.setdefault("lifts", True)


TOOLS: dict[str, Callable[[Draft, Points], object]] = {
    "room": lambda draft, points: walls.add_room(draft, _area(points)),
    "wall": lambda draft, points: draft.items("obstacles").append(written(walls.wall(_line(points)))),
    "obstacle": lambda draft, points: draft.items("obstacles").append(written(_area(points))),
    "door": _door,
    "exit": _exit,
    "crowd": _crowd,
    "stair": lambda draft, points: _stair(draft, points, turns=False),
    "switchback": lambda draft, points: _stair(draft, points, turns=True),
    "lift": _lift,
    "gates": _gates,
    "zone": lambda draft, points: draft.place("zones", "zone", area=written(_area(points)), factor=0.5),
    "refuge": lambda draft, points: draft.place("refuges", "refuge", shape=written(_area(points))),
    "waypoint": lambda draft, points: draft.place("waypoints", "waypoint", shape=written(_area(points))),
    "measurement": lambda draft, points: draft.place("measurements", "line", shape=written(_line(points))),
}
