"""What each drawing tool adds. Two points are a line or a rectangle, and more are a polygon."""

from collections.abc import Callable

import numpy as np
import shapely

from crowd_abm.app.editing import names, walls
from crowd_abm.app.editing.draft import Draft, is_blank, is_periodic
from crowd_abm.document.storeys import ONLY_FLOOR
from crowd_abm.document.tables import PLACED_KEYS
from crowd_abm.features.registry import BY_KEY, FEATURES, KINDS
from crowd_abm.schema.drafting import Data, Points, area_of, geometry, line_of, written
from crowd_abm.schema.tables import MEAN_SPEED, SPEED_SD
from spaces.errors import ScenarioError

NEW_DENSITY = 1.0  # people/m2 in a newly drawn crowd
SMALLEST_STAIR = 0.5  # m, across a flight and along it
WELL = 0.1  # m between two flights
STOREY_HEIGHT = 3.0  # m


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
    _welcome(draft, "floors", data["floors"][-1])


def _door(draft: Draft, points: Points) -> None:
    if walls.is_outer_wall(draft, line := line_of(points)):
        return _exit(draft, points)
    walls.bridge(draft, line)
    walls.cut(draft, line)
    draft.place("doors", "door", shape=written(line))


def _room(draft: Draft, points: Points) -> None:
    """An exit that now leads into the new room becomes a door."""
    exits = [(table, geometry(table["shape"])) for table in filter(draft.is_here, draft.data.get("exits", []))]
    outer = [(table, line) for table, line in exits if not line.area and walls.is_outer_wall(draft, line)]
    walls.add_room(draft, area_of(points))
    for table, line in (pair for pair in outer if not walls.is_outer_wall(draft, pair[1])):
        names.delete(draft, "exits", draft.data["exits"].index(table))
        _door(draft, shapely.get_coordinates(line)[[0, -1]].tolist())
        draft.data["doors"][-1] |= {key: table[key] for key in ("capacity", "opens", "closes") if key in table}


def _exit(draft: Draft, points: Points) -> None:
    if walls.is_outer_wall(draft, line := line_of(points)):
        walls.cut(draft, line)
    draft.place("exits", "exit", shape=written(line))


def _crowd(draft: Draft, points: Points) -> None:
    area = area_of(points)
    count = max(1, round(NEW_DENSITY * (area & draft.walkable).area))
    crowd = draft.place("crowds", "crowd", count=count, area=written(area), speed={"mean": MEAN_SPEED, "sd": SPEED_SD})
    if is_periodic(draft.data):
        crowd["direction"] = "east"
    _welcome(draft, "crowds", crowd)


def _welcome(draft: Draft, kind: str, table: Data) -> None:
    for feature in FEATURES:
        feature.welcome(draft, kind, table)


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


TOOLS: dict[str, Callable[[Draft, Points], object]] = {
    "room": _room,
    "wall": lambda draft, points: draft.items("obstacles").append(written(walls.wall(line_of(points)))),
    "obstacle": lambda draft, points: draft.items("obstacles").append(written(area_of(points))),
    "door": _door,
    "exit": _exit,
    "crowd": _crowd,
    "stair": lambda draft, points: _stair(draft, points, turns=False),
    "switchback": lambda draft, points: _stair(draft, points, turns=True),
    "zone": lambda draft, points: draft.place("zones", "zone", area=written(area_of(points)), factor=0.5),
    "measurement": lambda draft, points: draft.place("measurements", "line", shape=written(line_of(points))),
    **{KINDS[key].tool.name: feature.draw for key, feature in BY_KEY.items()},
}
