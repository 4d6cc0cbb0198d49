"""Changes to a scenario's data from the editor and from uploads. Each returns new data."""

import copy
import itertools
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import shapely
from shapely import affinity

from crowd_abm.app.drawing import SHAPE_KEYS
from crowd_abm.scenario.messages import about, validated
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.shapes import read_shape
from crowd_abm.scenario.tables import FloorTable, RunTable
from crowd_abm.scenario.text import decode, parse_toml
from spaces.errors import ScenarioError
from spaces.floor import Floor
from spaces.geometry import parts

Data = dict[str, Any]
NEW_DENSITY = 1.0  # people/m2 in a newly drawn crowd


def with_loose_obstacles(data: Data) -> Data:
    """The same floor, with its holes turned into obstacles that can be picked up one by one."""
    floor = read_shape(data["floor"]["walkable"])[0]
    holes = Floor(floor).obstacles()
    if not holes or len(parts(floor, shapely.Polygon)) > 1:
        return data
    obstacles = [*map(_wkt, holes), *data["floor"].get("obstacles", [])]
    outline = shapely.Polygon(parts(floor, shapely.Polygon)[0].exterior)
    return data | {"floor": data["floor"] | {"walkable": _wkt(outline), "obstacles": obstacles}}


def add(data: Data, kind: str, start: list[float], end: list[float]) -> Data:
    data = copy.deepcopy(data)
    line = shapely.LineString([start, end])
    if not (line.length if kind == "exits" else line.envelope.area):
        raise ScenarioError("That shape has no size. Drag from one corner, or end, to the other.")
    if kind == "obstacles":
        _items(data, kind).append(_wkt(line.envelope))
    elif kind == "exits":
        _items(data, kind).append({"name": _new_name(data, kind, "exit"), "shape": _wkt(line)})
    else:
        room = (line.envelope & read_shape(data["floor"]["walkable"])[0]).area
        crowd = {"name": _new_name(data, "crowds", "crowd"), "count": max(1, round(NEW_DENSITY * room))}
        crowd |= {"area": _wkt(line.envelope), "speed": {"mean": 1.34, "sd": 0.26}}
        _items(data, "crowds").append(crowd | ({"direction": "east"} if data["floor"].get("periodic") else {}))
    return data


def move(data: Data, kind: str, index: int, by: list[float]) -> Data:
    data = copy.deepcopy(data)
    holder: Any
    holder, key = (_items(data, kind), index) if kind == "obstacles" else (data[kind][index], SHAPE_KEYS[kind])
    holder[key] = _wkt(affinity.translate(read_shape(holder[key])[0], *by))
    return data


def delete(data: Data, kind: str, index: int) -> Data:
    """Those who were bound for a deleted exit choose another."""
    data = copy.deepcopy(data)
    removed = _items(data, kind).pop(index)
    for crowd in data.get("crowds", []) if kind == "exits" else []:
        if crowd.get("exit") == removed["name"]:
            del crowd["exit"]
    return data


ACTIONS: dict[str, Callable[..., Data]] = {"add": add, "move": move, "delete": delete}


def uploaded(files: dict[str, bytes]) -> Data:
    """A scenario, or a bare plan. A path in a scenario can only name another of these files: no disk is read."""
    texts = {PurePath(name).name: decode(content, name) for name, content in files.items()}
    scenarios = [name for name in texts if name.lower().endswith(".toml")]
    if len(scenarios or texts) != 1:
        raise ScenarioError("Open one scenario (.toml) with the plans that it names, or one plan (.wkt).")
    (name,) = scenarios or texts
    with about(name):
        if scenarios:
            return Scenario.from_dict(
                {"name": PurePath(name).stem} | _inlined(parse_toml(texts[name]), texts)
            ).to_dict()
        floor = validated(FloorTable, {"walkable": texts[name].strip()}, key="floor")
        return {
            "name": PurePath(name).stem,
            "floor": floor.model_dump(),
            "run": RunTable.model_validate({}).model_dump(),
        }


def _inlined(value: Any, texts: dict[str, str], key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _inlined(item, texts, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_inlined(item, texts, key) for item in value]
    if key in ("walkable", "obstacles", "line", *SHAPE_KEYS.values()) and isinstance(value, str) and "(" not in value:
        if (name := re.split(r"[/\\]", value)[-1]) not in texts:
            raise ScenarioError(f"{key}: it names the file {name!r}. Select that file too when you open the scenario.")
        return texts[name].strip()
    return value


def _items(data: Data, kind: str) -> list:
    return (data["floor"] if kind == "obstacles" else data).setdefault(kind, [])


def _new_name(data: Data, kind: str, noun: str) -> str:
    taken = {table["name"] for table in data.get(kind, [])}
    return next(name for number in itertools.count(len(taken) + 1) if (name := f"{noun} {number}") not in taken)


def _wkt(shape: shapely.Geometry) -> str:
    return shapely.to_wkt(shape, rounding_precision=9)
