"""Random buildings with all features together, and an audit of each run.

python benchmarks/audit.py [--model NAME] [--count N] [--first SEED]

Everyone must be accounted for, nobody may cross a wall or a shut door or overfill a lift, and nobody who has a way out
or a refuge may stay behind. Who has one is judged by the generator's own graph of rooms, and not by the routes.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from shapely import LineString, affinity, box

import storeys
from crowd_abm import CrowdModel, Scenario

OUT = "out"
RISE = 3.2  # m
LAST_EVENT = 40.0  # s; no door opens or shuts later
WHEELCHAIR_PLACES = 4
IN_A_DOORWAY = 0.45  # m from a room, someone may count as in it
PROFILES = {"adult": 12, "child": 2, "elderly": 2}
Node = tuple[str, str]  # a floor, and a room on it


class RandomBuilding:
    """Rooms along a corridor, which has a hall at its east end and a stair at its west end, on one to three floors.

    In `ways`, each edge has `wheels` if a wheelchair can take it and `lift` if it is one. Those that shut are left out.
    """

    def __init__(self, seed: int) -> None:
        self.seed, self._rng = seed, np.random.default_rng(seed)
        rng = self._rng
        self._length, self._width = rng.uniform(12, 18), rng.uniform(1.5, 2.8)
        self._wall = float(rng.choice([0.01, 0.1, 0.25]))
        self._names = [f"level {number}" for number in range(rng.choice([1, 2, 2, 3]))]
        self.ways, self.areas, self.shelters = nx.DiGraph(), dict[Node, shapely.Geometry](), list[Node]()
        keys = "floors", "stairs", "lifts", "exits", "doors", "refuges", "waypoints", "gates", "zones", "crowds"
        self._data: dict[str, list[dict[str, Any]]] = {key: [] for key in keys}
        self._at_the_start = nx.DiGraph()
        has_gates = rng.random() < 0.25
        for number, floor in enumerate(self._names):
            self._add_floor(floor, number * RISE, has_gates and not number)
        self._add_exits(has_gates)
        self._add_stairs()
        self._add_lifts()
        self._add_refuges()
        for floor in self._names:
            self._add_crowd(floor)
        self._add_visitors(has_gates)
        self.removals = np.sort(rng.uniform(1, 30, rng.choice([0, 0, 1, 4]))).tolist()
        self._angle, self._shift = rng.uniform(0, 360), rng.integers(2) * rng.uniform((2e5, 1e6), (8e5, 9e6))

    def scenario(self) -> Scenario:
        run = {"seed": self.seed, "duration": 1500, "fps": 100, "stuck_after": 30}
        run |= {"preset": "design"} if self.seed % 5 == 0 else {}
        data = storeys.transformed(self._data, self.placed)
        for line in data["gates"]:
            line["direction"] = self._angle
        return Scenario.from_dict(data | {"run": run})

    def placed(self, shape: shapely.Geometry) -> shapely.Geometry:
        return affinity.translate(affinity.rotate(shape, self._angle, origin=(0, 0)), *self._shift)

    def _join(self, one: Node, other: Any, both_ways: bool = True, is_shut: bool = False, **kind: bool) -> None:
        """Add a way. Two rooms may have several, so each has a node of its own."""
        for graph in [self._at_the_start, *[self.ways] * (not is_shut)]:
            for start, end in [(one, other), *[(other, one)] * both_ways]:
                graph.add_edge(start, middle := object(), **{"wheels": True} | kind)
                graph.add_edge(middle, end, wheels=True)

    def _hours(self, chance: float) -> dict[str, float]:
        early, late = np.sort(self._rng.uniform(1, LAST_EVENT, 2)).tolist()
        kinds = [{"closes": early}, {"closes": early}, {"opens": late}, {"closes": early, "opens": late}]
        kinds.append({"capacity": self._rng.uniform(0.3, 1.0)})
        return kinds[self._rng.integers(len(kinds))] if self._rng.random() < chance else {}

    def _add_door(self, one: Node, other: Node, line: LineString, chance: float) -> shapely.Geometry:
        hours = self._hours(chance)
        self._data["doors"].append({"floor": one[0], "shape": line} | hours)
        self._join(one, other, is_shut=_ends_shut(hours))
        return line.buffer(self._wall / 2 + 0.005, cap_style="flat")

    def _add_floor(self, floor: str, elevation: float, has_gates: bool) -> None:
        rng, length, width, wall, half = self._rng, self._length, self._width, self._wall, self._length / 2
        depth = width + wall + rng.uniform(3.5, 5)
        areas = {
            "west": box(0, 0, half - wall / 2, width),
            "east": box(half + wall / 2, 0, length, width) | box(length, -3, length + 6, width + 3),
            "west room": box(0, width + wall, half - wall / 2, depth),
            "east room": box(half + wall / 2, width + wall, length - 0.5, depth),
        }
        self.areas |= {(floor, name): area for name, area in areas.items()}
        gap = rng.uniform(0.95, min(1.8, width - 0.3))
        fire_door = LineString([(half, (width - gap) / 2), (half, (width + gap) / 2)])
        pieces = [*areas.values(), self._add_door((floor, "west"), (floor, "east"), fire_door, 0.4)]
        for side, west in (("west", 0.0), ("east", half)):
            x, y = west + rng.uniform(1.8, half - 2.2), width + wall / 2
            line = LineString([(x, y), (x + rng.uniform(0.9, 1.3), y)])
            pieces.append(self._add_door((floor, side), (floor, f"{side} room"), line, 0.2))
        if has_gates:
            self.areas[floor, "beyond the gates"] = box(length + 7.4, -3, length + 11, 0)
            pieces.append(box(length + 6, -3, length + 11, -0.6))
        self._data["floors"].append({"name": floor, "elevation": elevation, "walkable": shapely.union_all(pieces)})
        if rng.random() < 0.15:
            self._data["zones"].append({"floor": floor, "area": box(half + 1, 0, half + 4, width), "factor": 0.5})

    def _add_exits(self, has_gates: bool) -> None:
        rng, ground, east = self._rng, self._names[0], self._length + 6
        lines = {"east": LineString([(east, 1), (east, 1 + rng.uniform(0.95, 2))])}
        if rng.random() < 0.6:
            lines["west"] = LineString([(1, 0), (1 + rng.uniform(0.95, 1.4), 0)])
        for room, line in lines.items():
            hours = self._hours(0.3)
            self._data["exits"].append({"name": room, "floor": ground, "shape": line} | hours)
            self._join((ground, room), OUT, both_ways=False, is_shut=_ends_shut(hours))
        if has_gates:
            shape = LineString([(east + 5, -2.6), (east + 5, -1.0)])
            self._data["exits"].append({"name": "gated", "floor": ground, "shape": shape})
            self._join((ground, "beyond the gates"), OUT, both_ways=False)
            line = LineString([(east, -3), (east, -0.6)])
            feeding = {"feed_time": rng.choice([1.0, 3.0, 35.0], p=[0.6, 0.35, 0.05])}
            self._data["gates"].append({"name": "gates", "floor": ground, "line": line, "count": 2} | feeding)

    def _add_stairs(self) -> None:
        rng, x = self._rng, self._length + 0.5
        width = min(1.2, (self._width - 0.1) / 2) if self._width > 1.9 else 0.0
        for lower, upper in itertools.pairwise(self._names):
            if width:  # it turns back beyond the corridor's end
                stair = storeys.switchback(width, 5.0, well=0.1)
                stair = storeys.transformed(stair, partial(affinity.rotate, angle=90, origin=(0, 0)))
                self._data["stairs"].append({"lower": lower, "upper": upper} | stair)
                self._join((lower, "west"), (upper, "west"), wheels=False)
            kind = rng.choice(["stair", "ramp", "escalator", ""]) if width else rng.choice(["stair", "stair", "ramp"])
            if kind and (kind != "escalator" or lower == self._names[0]):
                self._add_way_off_the_hall(lower, upper, str(kind), x)

    def _add_way_off_the_hall(self, lower: str, upper: str, kind: str, x: float) -> None:
        run = {"stair": 5.0, "ramp": 20.0, "escalator": 11.0}[kind]
        stair = storeys.transformed(
            storeys.switchback(1.4, run), partial(affinity.translate, xoff=x, yoff=self._width + 3)
        )
        direction = str(self._rng.choice(["up", "down"]))
        table = {"lower": lower, "upper": upper, "kind": kind} | stair
        self._data["stairs"].append(table | ({"direction": direction} if kind == "escalator" else {}))
        ends = [(lower, "east"), (upper, "east")][:: 1 if direction == "up" else -1]
        self._join(*ends, both_ways=kind != "escalator", wheels=kind == "ramp")

    def _add_lifts(self) -> None:
        places = {"west": (3.0, 0.0), "east": (self._length + 2, -3.0)}
        for room, (x, y) in places.items() if len(self._names) > 1 else ():
            if self._rng.random() < 0.35:
                lift = {"car": box(x, y - 2.1, x + 1.6, y), "door": LineString([(x + 0.3, y), (x + 1.3, y)])}
                lift |= {"floors": self._names, "discharge": self._names[0], "speed": 1.6, "door_time": 2.0}
                self._data["lifts"].append(lift | {"capacity": int(self._rng.choice([4, 6, 8]))})
                for floor in self._names[1:]:
                    self._join((floor, room), (self._names[0], room), both_ways=False)

    def _add_refuges(self) -> None:
        north, east, size = self._width + self._wall, self._length + 6, self._rng.uniform(1.2, 2.4)
        corners = {"west room": (0.0, north + 1), "east": (east - size, self._width + 3 - size)}
        for floor, (room, (x, y)) in itertools.product(self._names, corners.items()):
            if self._rng.random() < 0.45:
                self._data["refuges"].append({"floor": floor, "shape": box(x, y, x + size, y + size)})
                self.shelters.append((floor, room))

    def _add_crowd(self, floor: str) -> None:
        rng, start = self._rng, (floor, "east room")
        area = shapely.union_all(
            [area for (on, room), area in self.areas.items() if on == floor and "gates" not in room]
        )
        crowd = {"floor": floor, "count": int(rng.integers(5, 24)), "area": area, "profiles": dict(PROFILES)}
        if rng.random() < 0.7 and reachable(self._at_the_start, start, True) & {OUT, *self.shelters}:
            crowd["profiles"]["wheelchair"] = 2
        options = {
            "groups": {"1": 1, "2": 2, "3": 2, "5": 1},
            "delay": {"min": 0, "max": 15},
            "knows": ["east"],
            "follows": 0.5,
            "lifts": True,
            "arrivals": {"rate": 0.8},
            "exit": "east",
        }
        chances = {
            "groups": 0.7,
            "delay": 0.4,
            "knows": 0.3,
            "follows": 0.2,
            "lifts": 0.4,
            "arrivals": 0.15,
            "exit": 0.2,
        }
        self._data["crowds"].append(crowd | {key: options[key] for key in options if rng.random() < chances[key]})

    def _add_visitors(self, has_gates: bool) -> None:
        """Add people who call at a waypoint, on any floor, and then perhaps leave through the gates."""
        rng, ground, via = self._rng, self._names[0], []
        if rng.random() < 0.6:
            x, y, size = self._length / 2 + 1, self._width + self._wall + 1.2, rng.uniform(0.8, 2.2)
            waiting = [{}, {"wait": {"min": 2, "max": 12}}, {"departures": {"every": 35, "start": 10}}][rng.integers(3)]
            shape, floor = box(x, y, x + size, y + size), str(rng.choice(self._names))
            self._data["waypoints"].append({"name": "desk", "floor": floor, "shape": shape} | waiting)
            via.append("desk")
        if via := via + ["gates"] * has_gates:
            crowd = {"floor": ground, "count": int(rng.integers(3, 12)), "area": self.areas[ground, "east"], "via": via}
            if via == ["desk"] and floor == ground:
                crowd["profiles"] = PROFILES | {"wheelchair": 3}
            self._data["crowds"].append(crowd | ({"groups": {"1": 1, "3": 2}} if rng.random() < 0.5 else {}))


def _ends_shut(hours: dict[str, float]) -> bool:
    return "closes" in hours and "opens" not in hours


def reachable(ways: nx.DiGraph, start: Node, has_wheels: bool) -> set[Any]:
    usable = nx.subgraph_view(ways, filter_edge=lambda *edge: ways.edges[edge]["wheels"] or not has_wheels)
    return {start} | (nx.descendants(usable, start) if start in usable else set())


def run(building: RandomBuilding, model_name: str) -> tuple[CrowdModel, list[int]]:
    """Run a building, and take some people out of it on the way. Returns the model, and their ids."""
    model = CrowdModel(building.scenario(), model=model_name, threads=1, keep_trajectories=True)
    rng, due, removed = np.random.default_rng(building.seed), list(building.removals), []
    while model.running:
        model.step()
        if due and model.elapsed >= due[0] and model.remaining > 1 and len(model.agents):
            due.pop(0)
            agents = sorted(model.agents, key=lambda agent: (agent.profile != "wheelchair", rng.random()))
            removed.append(agents[0].unique_id)
            agents[0].remove()
    return model, removed


def audit(
    building: RandomBuilding, model: CrowdModel, removed: list[int], excused: Sequence[int] = ()
) -> Iterator[str]:
    """Those who are `excused` may stay behind."""
    people, rows, summary = model.people().set_index("id"), storeys.tracks(model), model.summary()
    left, sheltered = people["exit"].notna(), people["refuge"].notna() & people["exit_time"].isna()
    inside = people["exit_time"].isna() & ~sheltered
    fates = sum(summary["exits"].values()), summary["at_refuges"], model.remaining, len(removed)
    if fates != (left.sum(), sheltered.sum(), inside.sum(), len(removed)) or sum(fates) != len(people):
        yield f"{len(people)} people, but {fates} left, sheltered, remained and were removed"
    if summary["status"] == "time_limit":
        yield "it ran out of time"
    yield from storeys.faults_of_bodies(model)
    yield from _crossings(model, rows)
    wheels = (people["profile"] == "wheelchair")[rows["id"]].to_numpy()
    is_carried = people.get("fetch_time", people["delay"] * np.nan).notna() | people.index.isin(excused)
    if (
        wheels
        & ~is_carried[rows["id"]].to_numpy()
        & rows["connector"].isin([s.name for s in model.setup.stairs if s.kind != "ramp"])
    ).any():
        yield "a wheelchair is on steps"
    for lift in model.setup.lifts:
        riding = (rows["connector"] == lift.name).to_numpy()
        places = np.bincount(rows["frame"][riding], np.where(wheels[riding], WHEELCHAIR_PLACES, 1))
        if places.max(initial=0) > lift.capacity:
            yield f"{places.max():g} places ride {lift.name}, which has {lift.capacity}"
    for number, person in people[(inside | sheltered) & ~people.index.isin(excused)].iterrows():
        yield from (f"{number} {fault}" for fault in _left_behind(building, model, person))


def _crossings(model: CrowdModel, rows: pd.DataFrame) -> Iterator[str]:
    """Find steps on a floor that go through a wall, or through a door while it is shut."""
    points, is_on_a_floor = rows[["x", "y"]].to_numpy(), rows["connector"].isna().to_numpy()
    is_step = (np.diff(rows["id"]) == 0) & is_on_a_floor[1:] & is_on_a_floor[:-1] & np.diff(points, axis=0).any(axis=1)
    steps = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[is_step])
    floors, times = rows["floor"].to_numpy()[1:][is_step], rows["frame"].to_numpy()[1:][is_step] * model.time_step
    connectors = [lift.car.geometry for lift in model.setup.lifts]
    connectors += [flight.layout().outline for stair in model.setup.stairs for flight in stair.flights]
    for floor in model.setup.floors:
        shapely.prepare(ground := shapely.union_all([floor.walkable.geometry, *connectors]).buffer(storeys.PLAY))
        if not shapely.covers(ground, steps[floors == floor.name]).all():
            yield f"someone crosses a wall on {floor.name}"
    for door in model.setup.doors:
        opens = door.opens if door.opens is not None else np.inf if door.closes is not None else 0.0
        is_shut = (times > (door.closes or 0.0) + model.time_step) & (times < opens)
        own, line = steps[is_shut & (floors == door.floor)], door.shape.geometry
        if (shapely.crosses(line, own) & ~shapely.dwithin(line, shapely.boundary(own), storeys.PLAY)).any():
            yield f"someone passes {door.name} while it is shut"


def _left_behind(building: RandomBuilding, model: CrowdModel, person: pd.Series) -> Iterator[str]:
    """Judge someone who is still inside. In a doorway, they are right if they are so for one of its two rooms."""
    if pd.isna(person["entry_time"]):
        yield "never came in"
        return
    point, floor = shapely.Point(person["x"], person["y"]), person["last_floor"]
    gaps = {node: building.placed(area).distance(point) for node, area in building.areas.items() if node[0] == floor}
    rooms = [node for node, gap in gaps.items() if gap <= min(gaps.values()) + IN_A_DOORWAY * (min(gaps.values()) > 0)]
    options = [reachable(building.ways, room, person["profile"] == "wheelchair") for room in rooms]
    if all(OUT in own for own in options):
        yield f"has a way out of {rooms[0]}, and is {person['activity']}"
    elif pd.isna(person["refuge"]) and all(own & {OUT, *building.shelters} for own in options):
        yield f"has a refuge from {rooms[0]}, and is {person['activity']}"
    elif pd.notna(person["refuge"]):
        refuge = {table.name: table for table in model.setup.refuges}[person["refuge"]]
        is_full = any(f"came to {refuge.name!r} than" in text for text in model.summary()["warnings"])
        if not is_full and refuge.shape.geometry.distance(point) > IN_A_DOORWAY:
            yield f"is {refuge.shape.geometry.distance(point):.1f} m out of {refuge.name}"


def outcome(model_name: str, seed: int) -> list[str]:
    building = RandomBuilding(seed)
    try:
        return list(audit(building, *run(building, model_name)))
    except Exception as error:  # one fault among the others
        return [f"{type(error).__name__}: {error}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="fuzzy")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    options, failures = parser.parse_args(), 0
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(partial(outcome, options.model), seeds, chunksize=5), strict=True):
            if found:
                failures += 1
                print(f"seed {seed}: {'; '.join(found)[:300]}", flush=True)
    print(f"{options.count - failures:,} of {options.count:,} buildings pass with {options.model}.")
    sys.exit(failures > 0)
