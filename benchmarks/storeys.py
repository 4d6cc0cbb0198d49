"""Buildings with several floors: whether 300 random ones empty soundly, what stairs pass, and what a tower costs.

python benchmarks/storeys.py [random | flows | tower] [--model NAME] [--count N]
"""

import argparse
import itertools
import math
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely import LineString, affinity, box

from crowd_abm import CrowdModel, RoomModel, Scenario, TowerModel

Stair = dict[str, Any]
DEPTH = 30.0  # m
STEEPEST = 5.0  # on the inside of the tightest winding stair
PLAY = 2e-3  # m; walls between surfaces are a hairline thick


def _line(*ends: tuple[float, float]) -> LineString:
    return LineString(ends)


def straight(width: float, run: float) -> Stair:
    """Like the other shapes, it starts on the x axis and stays north of it."""
    return {"flights": [{"foot": _line((0, 0), (width, 0)), "head": _line((0, run), (width, run))}]}


def switchback(width: float, run: float, well: float = 0.2) -> Stair:
    going, east = run / 2, width + well
    back = {"foot": _line((east, going), (east + width, going)), "head": _line((east, 0), (east + width, 0))}
    return {
        "flights": [*straight(width, going)["flights"], back],
        "landings": [box(0, going, east + width, going + width)],
    }


def three_flights(width: float, run: float) -> Stair:
    going, east, north = run / 3, width + run / 3, width + run / 3
    across = {"foot": _line((width, going), (width, north)), "head": _line((east, going), (east, north))}
    back = {"foot": _line((east, going), (east + width, going)), "head": _line((east, 0), (east + width, 0))}
    landings = [box(0, going, width, north), box(east, going, east + width, north)]
    return {"flights": [*straight(width, going)["flights"], across, back], "landings": landings}


def winding(width: float, run: float, turn: float = 180.0, flights: int = 6) -> Stair:
    inner = max(0.15, run / math.radians(turn) - width / 2)
    spoke, centre = _line((0, 0), (width, 0)), (width + inner, 0)
    edges = [affinity.rotate(spoke, -angle, origin=centre) for angle in np.linspace(0, turn, flights + 1)]
    return {"flights": [{"foot": foot, "head": head} for foot, head in itertools.pairwise(edges)]}


def transformed(value: Any, change: Callable[[shapely.Geometry], shapely.Geometry]) -> Any:
    """The same data, with every shape in it changed."""
    if isinstance(value, dict):
        return {key: transformed(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [transformed(item, change) for item in value]
    return change(value) if isinstance(value, shapely.Geometry) else value


def outline(stair: Stair) -> shapely.Geometry:
    flights = [(flight["foot"] | flight["head"]).convex_hull for flight in stair["flights"]]
    return shapely.union_all([*flights, *stair.get("landings", [])])


def random_building(seed: int) -> Scenario:
    """Two to six floors with inner walls and columns, joined by one to three stairs of any shape, which are stacked
    or stand apart. Some have escalators or a lift. It is turned by any angle and, half the time, at a UTM offset."""
    rng = np.random.default_rng(seed)
    count, rise, bays = int(rng.integers(2, 7)), rng.uniform(2.8, 4.2), int(rng.integers(1, 4))
    names, stairs, plate = [f"level {n}" for n in range(count)], [], box(0, 0, 13 * bays + 6, DEPTH)
    kept_clear = [box(0, 8, 3, 13), box(13 * bays + 1, 0, 13 * bays + 6, 6)]
    for bay in range(bays):
        places = itertools.cycle(rng.permutation([5.5, 18.0]))
        for number, (lower, upper) in enumerate(itertools.pairwise(names)):
            if not number or rng.random() < 0.25:
                stair = _random_stair(rng, rise, 13 * bay + 3.5, next(places))
            kind = {}
            if bay and len(stair["flights"]) == 1 and rng.random() < 0.5:
                kind = {"kind": "escalator", "direction": str(rng.choice(["up", "down"])), "walkers": rng.random()}
            stairs.append({"name": f"{bay}-{number}", "lower": lower, "upper": upper} | stair | kind)
            kept_clear.append(outline(stair).envelope.buffer(1.6, join_style="mitre"))
    floors = [
        {"name": name, "elevation": rise * n, "walkable": _furnished(plate, shapely.union_all(kept_clear), rng)}
        for n, name in enumerate(names)
    ]
    ground, east = str(rng.choice(names[:2])), 13 * bays + 3
    exits = [{"name": "west", "floor": ground, "shape": _line((0, 10), (0, 10 + rng.uniform(0.9, 2)))}]
    lift = {"car": box(east, 0, east + 2, 2.2), "door": _line((east + 0.5, 2.2), (east + 1.5, 2.2)), "capacity": 8}
    lifts = [lift | {"floors": names, "discharge": ground, "speed": 1.6}] * int(rng.random() < 0.3)
    crowds = [
        {"floor": name, "count": int(rng.integers(3, 70)), "area": plate, "lifts": bool(lifts) or None}
        for name in names
    ]
    against = {"floor": ground, "count": 6, "area": plate, "via": ["top"], "arrivals": {"rate": 0.3}}
    data = {"floors": floors, "stairs": stairs, "lifts": lifts, "exits": exits, "crowds": [*crowds, against]}
    data["waypoints"] = [{"name": "top", "floor": names[-1], "shape": box(0.5, 9, 2.5, 12)}]
    angle, shift = rng.uniform(0, 360), rng.integers(2) * rng.uniform((2e5, 1e6), (8e5, 9e6))
    data = transformed(data, lambda shape: affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), *shift))
    return Scenario.from_dict(data | {"run": {"seed": seed, "duration": 3000, "fps": 100}})


def _random_stair(rng: np.random.Generator, rise: float, west: float, south: float) -> Stair:
    width, run = rng.uniform(0.85, 2.0), rise / rng.uniform(0.5, 0.75)
    shapes = [
        straight(width, run),
        switchback(width, run, well=rng.choice([0.0, 0.05, 0.2, 0.8])),
        three_flights(width, run),
        winding(width, run, turn=rng.choice([180, 270]), flights=int(rng.integers(4, 13))),
    ]
    stair = transformed(shapes[rng.integers(4)], partial(affinity.scale, xfact=rng.choice([-1, 1]), origin=(0, 0)))
    left, low, _, _ = outline(stair).bounds
    return transformed(stair, partial(affinity.translate, xoff=west - left, yoff=south - low))


def _furnished(floor: shapely.Geometry, kept_clear: shapely.Geometry, rng: np.random.Generator) -> shapely.Geometry:
    east = floor.bounds[2]
    for y in [y for y in (3.5, 15.5) if rng.random() < 0.6]:
        door = rng.uniform(1, east - 8)
        floor -= box(0, y - 0.15, east, y) - box(door, 0, door + rng.uniform(0.8, 1.8), DEPTH) - kept_clear
    for x, y in rng.uniform((0, 0), (east, DEPTH), (rng.integers(8), 2)):
        column = shapely.Point(x, y).buffer(rng.uniform(0.1, 0.6), quad_segs=int(rng.integers(1, 4)))
        if floor.contains(column.buffer(0.8)) and column.disjoint(kept_clear):
            floor -= column
    return floor


def tracks(model: CrowdModel) -> pd.DataFrame:
    """Give the trajectories person by person, with the columns of a building even if it has one floor."""
    rows, floor = model.trajectories(), model.setup.floors[0]
    if "height" not in rows:
        rows = rows.assign(height=floor.elevation, floor=floor.name, connector=None)
    return rows.sort_values(["id", "frame"], ignore_index=True)


def faults(model: CrowdModel) -> Iterator[str]:
    """What is wrong with a finished run that kept every step."""
    if model.remaining:
        yield f"{model.remaining} left behind: {model.summary()['stuck']}"
    yield from faults_of_bodies(model)


def faults_of_bodies(model: CrowdModel) -> Iterator[str]:
    """Say where bodies have been that they cannot. The scenario's own drawings judge, not the atlas."""
    setup, rows = model.setup, tracks(model)
    for block in setup.seating:  # there the ground rises, and people squeeze past each other
        is_in_it = shapely.contains_xy(block.outline.buffer(0.2), rows["x"], rows["y"]) & (rows["floor"] == block.floor)
        rows = rows[~is_in_it]
    points, heights, core = rows[["x", "y"]].to_numpy(), rows["height"].to_numpy(), model.space.people["core"].min()
    elevations = {floor.name: floor.elevation for floor in setup.floors}
    shapes = {lift.name: (lift.car.geometry, [*lift.floors, lift.discharge or lift.floors[0]]) for lift in setup.lifts}
    for stair in setup.stairs:
        flights = [{"foot": flight.foot.geometry, "head": flight.head.geometry} for flight in stair.flights]
        shape = outline({"flights": flights, "landings": [landing.geometry for landing in stair.landings]})
        shapes[stair.name] = shape, [stair.lower, stair.upper]
    for name, (shape, served) in shapes.items():
        own, levels = (rows["connector"] == name).to_numpy(), [elevations[floor] for floor in served]
        is_level = (min(levels) - PLAY <= heights[own]) & (heights[own] <= max(levels) + PLAY)
        if not (shapely.contains_xy(shape.buffer(PLAY), points[own]) & is_level).all():
            yield f"someone is off {name}"
    for floor in setup.floors:
        holes = shapely.union_all([shape for shape, served in shapes.values() if floor.name in served]).buffer(-PLAY)
        own = (rows["connector"].isna() & (rows["floor"] == floor.name)).to_numpy()
        on_it = shapely.contains_xy(floor.walkable.geometry.buffer(PLAY) - holes, points[own])
        if not (on_it & (abs(heights[own] - floor.elevation) < PLAY)).all():
            yield f"someone is off {floor.name}"
    walks = (np.diff(rows["id"]) == 0) & ~rows["connector"].isin([lift.name for lift in setup.lifts]).to_numpy()[1:]
    walks &= np.diff(rows["frame"]) <= 1
    strides, rises = np.linalg.norm(np.diff(points, axis=0), axis=1)[walks], abs(np.diff(heights))[walks]
    if (strides > 5 * model.time_step).any() or (rises > np.minimum(STEEPEST * strides + PLAY, 0.75)).any():
        yield "someone jumps"
    tree = KDTree(np.c_[points, rows["frame"] * 10.0])
    one, other = tree.query_pairs(2 * core - PLAY, output_type="ndarray").T
    if (abs(heights[one] - heights[other]) < 1.0).any():
        yield "two bodies merge"


def outcome(model_name: str, seed: int) -> list[str]:
    model = CrowdModel(random_building(seed), model=model_name, threads=1, keep_trajectories=True)
    model.run_model()
    return list(faults(model))


def flow(model_name: str, stair: Stair, upwards: bool, seed: int) -> float:
    """People a second, between 10% and 90% of 150 who wait before a stair that rises 3.5 m."""
    start, goal = ("lower", "upper") if upwards else ("upper", "lower")
    waiting = box(-6, -9, 8, -0.5) if upwards or len(stair["flights"]) > 1 else box(-6, 6.2, 8, 15)
    data = {
        "floors": [
            {"name": name, "elevation": z, "walkable": box(-8, -10, 14, 20)}
            for name, z in [("lower", 0), ("upper", 3.5)]
        ],
        "stairs": [{"lower": "lower", "upper": "upper"} | stair],
        "exits": [{"floor": goal, "shape": _line((-8, y), (14, y))} for y in (-10, 20)],
        "crowds": [{"floor": start, "count": 150, "area": waiting}],
    }
    model = CrowdModel(Scenario.from_dict(data), model=model_name, seed=seed, threads=1)
    model.run_model()
    times = np.sort(model.people()["exit_time"])
    return 120 / (times[135] - times[15])


def measure_flows(model_name: str) -> None:
    escalator = {"kind": "escalator", "direction": "up"}
    cases = {f"straight, {w} m, down": (straight(w, 5.7), False, 1 / (w - 0.3)) for w in (1.2, 2.0)}
    cases["straight, 1.6 m, up"] = straight(1.6, 5.7), True, 1 / 1.3
    cases |= {
        f"{shape.__name__}, {w} m, down": (shape(w, 5.7), False, 1 / (w - 0.3))
        for shape in (switchback, winding)
        for w in (1.2, 1.8)
    }
    cases |= {f"escalator at {v} m/s": (straight(1, 5.7) | escalator | {"speed": v}, True, 60) for v in (0.46, 0.61)}
    print("People a second for each metre of width less 0.3 m; on an escalator, a minute:")
    with ProcessPoolExecutor() as pool:
        for name, (stair, upwards, scale) in cases.items():
            flows = pool.map(partial(flow, model_name, stair, upwards), range(4))
            print(f"  {name}: {scale * statistics.mean(flows):.2f}")


def _cost(model: CrowdModel, steps: int = 10) -> float:
    """Seconds a person a step."""
    start, heads = time.perf_counter(), model.inside
    for _ in range(steps):
        model.step()
    return (time.perf_counter() - start) / steps / heads


def time_towers(model_name: str) -> None:
    TowerModel(storeys=2, model=model_name).run_model()  # compiles, if need be
    for storeys in (10, 20, 40):
        start = time.perf_counter()
        tower = TowerModel(storeys=storeys, people=250, stair_width=1.5, model=model_name, seed=1)
        tower.step()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{storeys} storeys, {tower.inside:,} people: ready in {time.perf_counter() - start:.1f} s; {peak:.2f} GB"
        )
    jam = RoomModel(people=10_000, size=50, door_width=4, model=model_name, seed=1)
    while tower.elapsed < 90:  # until the stairs are full
        tower.step()
    _cost(jam, 25)
    for threads in (1, 2):
        tower.space.threads = jam.space.threads = threads
        ratio = statistics.median(_cost(tower, 25) / _cost(jam, 25) for _ in range(7))
        print(f"A person's step, against the one-floor jam, on {threads} thread{'s' * (threads > 1)}: {ratio:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["random", "flows", "tower"])
    parser.add_argument("--model", default="fuzzy")
    parser.add_argument("--count", type=int, default=300)
    options = parser.parse_args()
    if options.part in (None, "tower"):
        time_towers(options.model)
    if options.part in (None, "flows"):
        measure_flows(options.model)
    if options.part in (None, "random"):
        with ProcessPoolExecutor() as pool:
            found = dict(enumerate(pool.map(partial(outcome, options.model), range(options.count))))
        print(f"Faults in {options.count} random buildings, by seed:", {n: f for n, f in found.items() if f} or "none")
