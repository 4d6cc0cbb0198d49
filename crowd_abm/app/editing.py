"""Changes to a scenario's data from the editor. Each returns new data."""

import copy
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from crowd_abm.inputs.messages import validated
from crowd_abm.inputs.wkt import parse_wkt, read_shape, to_wkt
from crowd_abm.schema.scenario import SHAPE_KEYS, ScenarioTables
from crowd_abm.schema.storeys import Unfolded
from crowd_abm.schema.tables import MEAN_SPEED, SPEED_SD
from spaces.building.floor import Floor
from spaces.errors import ScenarioError
from spaces.kernels.geometry import parts

Data = dict[str, Any]
NEW_DENSITY = 1.0  # people/m2 in a newly drawn crowd
DIGITS = 9
SMALLEST_STAIR = 0.5  # m, across a flight and along it
WELL = 0.1  # m between two flights


def with_loose_obstacles(data: Data) -> Data:
    """The same floors, with their holes turned into obstacles that can be picked up one by one."""
    data = copy.deepcopy(data)
    for table in _floor_tables(data):
        floor = read_shape(table["walkable"]).geometry
        if (holes := Floor(floor).obstacles()) and len(parts(floor, shapely.Polygon)) == 1:
            table["obstacles"] = [*(to_wkt(hole, DIGITS) for hole in holes), *table.get("obstacles", [])]
            table["walkable"] = to_wkt(shapely.Polygon(parts(floor, shapely.Polygon)[0].exterior), DIGITS)
    return data


def is_periodic(data: Data) -> bool:
    return any(table.get("periodic") for table in _floor_tables(data))


def add(data: Data, kind: str, start: list[float], end: list[float], floor: int = 0) -> Data:
    data = copy.deepcopy(data)
    table = _floor_table(data, floor)
    on_it = {"floor": table["name"]} if "name" in table else {}
    line = shapely.LineString([start, end])
    if not (line.length if kind == "exits" else line.envelope.area):
        raise ScenarioError("That shape has no size. Drag from one corner, or end, to the other.")
    if kind == "obstacles":
        _items(data, kind, floor).append(to_wkt(line.envelope, DIGITS))
    elif kind == "exits":
        _items(data, kind, floor).append({"name": _new_name(data, kind, "exit"), "shape": to_wkt(line, DIGITS)} | on_it)
    else:
        room = (line.envelope & read_shape(table["walkable"]).geometry).area
        crowd = {"name": _new_name(data, "crowds", "crowd"), "count": max(1, round(NEW_DENSITY * room))}
        crowd |= {"area": to_wkt(line.envelope, DIGITS), "speed": {"mean": MEAN_SPEED, "sd": SPEED_SD}} | on_it
        _items(data, "crowds", floor).append(crowd | ({"direction": "east"} if is_periodic(data) else {}))
    return data


def add_stair(data: Data, start: list[float], end: list[float], turns: bool, floor: int = 0) -> Data:
    """Up to the next floor. It fills a rectangle along its longer side, and its foot is at the `start` corner."""
    floors = Unfolded(validated(ScenarioTables, {"crowds": []} | data)).tables.floors
    above = [own for own in floors if own.elevation > floors[floor].elevation]
    if not above:
        raise ScenarioError("There is no floor above this one. Draw a stair on the floor that it leads up from.")
    corner, sides = np.array(start), np.diag(np.subtract(end, start))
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
        "name": _new_name(data, "stairs", "stair"),
        "lower": floors[floor].name,
        "upper": min(above, key=lambda own: own.elevation).name,
        "flights": [{"foot": to_wkt(foot, DIGITS), "head": to_wkt(head, DIGITS)} for foot, head in flights],
        "landings": [to_wkt(landing, DIGITS)] * turns,
    }
    return data | {"stairs": [*data.get("stairs", []), stair]}


def move(data: Data, kind: str, index: int, by: list[float], floor: int = 0) -> Data:
    data = copy.deepcopy(data)

    def moved(wkt: str) -> str:
        return to_wkt(affinity.translate(parse_wkt(wkt)[0], *by), DIGITS)

    if kind == "stairs":
        stair = data[kind][index]
        stair["flights"] = [{end: moved(wkt) for end, wkt in flight.items()} for flight in stair["flights"]]
        stair["landings"] = list(map(moved, stair.get("landings", [])))
        return data
    holder: Any
    holder, key = (_items(data, kind, floor), index) if kind == "obstacles" else (data[kind][index], SHAPE_KEYS[kind])
    if kind == "crowds" and "people" in holder:
        raise ScenarioError("These people are listed one by one. Change their file to move them.")
    holder[key] = moved(holder[key])
    return data


def delete(data: Data, kind: str, index: int, floor: int = 0) -> Data:
    """Those who were bound for a deleted exit choose another."""
    data = copy.deepcopy(data)
    removed = _items(data, kind, floor).pop(index)
    for crowd in data.get("crowds", []) if kind == "exits" else []:
        if crowd.get("exit") == removed["name"]:
            del crowd["exit"]
        if "knows" in crowd:
            crowd["knows"] = [name for name in crowd["knows"] if name != removed["name"]]
    return data


ACTIONS: dict[str, Callable[..., Data]] = {"add": add, "stair": add_stair, "move": move, "delete": delete}


def _floor_tables(data: Data) -> list[Data]:
    return data.get("floors") or [data["floor"]]


def _floor_table(data: Data, floor: int) -> Data:
    """The table that a floor was written as. Whatever is drawn on one storey of a repeated floor is on all."""
    return [table for table in _floor_tables(data) for _ in range(table.get("storeys", 1))][floor]


def _items(data: Data, kind: str, floor: int) -> list:
    return (_floor_table(data, floor) if kind == "obstacles" else data).setdefault(kind, [])


def _new_name(data: Data, kind: str, noun: str) -> str:
    taken = {table["name"] for table in data.get(kind, [])}
    return next(name for number in itertools.count(len(taken) + 1) if (name := f"{noun} {number}") not in taken)
