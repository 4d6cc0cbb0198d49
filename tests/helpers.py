"""Scenario builders and checks that tests share."""

import base64
import os
import re
import time

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import LineString, affinity, box
from typer.testing import CliRunner

from crowd_abm import CrowdModel, Scenario
from crowd_abm.cli import app

HARD_BODIES = {"models.fuzzy.compression": 0}


def cli(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def spot(x, y):
    """An area so small that whoever starts in it starts at (x, y)."""
    return box(x - 1e-5, y - 1e-5, x + 1e-5, y + 1e-5)


def walker(x, y, **keys):
    return {"count": 1, "area": spot(x, y), "speed": 1.34} | keys


def scenario(floor, exits, crowds, **tables):
    exits = [{"name": n, "shape": LineString(s) if isinstance(s, list) else s} for n, s in exits.items()]
    return Scenario.from_dict({"floor": {"walkable": floor}, "exits": exits, "crowds": crowds} | tables)


def finished(setup, **options):
    model = CrowdModel(setup, keep_trajectories=True, **options)
    model.run_model()
    return model


def foyer(doors, people):
    """A hall, and a lobby behind a wall at x = 12 with a gap for each (low, high). The crowd and exit are low down."""
    floor = shapely.union_all(
        [box(0, 0, 12, 13), box(12.2, 0, 22, 13), *(box(12, low, 12.2, high) for low, high in doors)]
    )
    return scenario(floor, {"out": [(22, 0), (22, 5)]}, [{"count": people, "area": box(0, 0, 10, 5)}], run={"fps": 100})


def share_through(model, x, low, high):
    """Of all people, by their trajectories: those who cross the upright line at x between two heights."""
    tracks = [LineString(t[["x", "y"]]) for _, t in model.trajectories().groupby("id") if len(t) > 1]
    return shapely.intersects(tracks, LineString([(x, low), (x, high)])).sum() / len(model.people())


def random_scenario(seed, people=40):
    """Rooms with thin walls, doors and columns, turned by any angle and, half the time, at a UTM offset."""
    rng = np.random.default_rng(seed)
    width, height = rng.uniform(12, 24), rng.uniform(7, 14)
    floor = box(0, 0, width, height)
    walls = np.linspace(0, width, rng.integers(3, 5))[1:-1]
    for x in walls:
        door = rng.uniform(0.7, 1.8)
        y = rng.uniform(0, height - door)
        floor -= box(x, -1, x + rng.choice([0.01, 0.1, 0.4]), height + 1) - box(0, y, width, y + door)
    for _ in range(rng.integers(0, 10)):
        x, y = rng.uniform(0, width), rng.uniform(0, height)
        column = shapely.Point(x, y).buffer(rng.uniform(0.1, 0.7), quad_segs=int(rng.integers(1, 5)))
        column = affinity.rotate(column, rng.uniform(0, 90))
        if column.distance(floor.boundary) > 0.65 and floor.contains(column):
            floor -= column
    y = rng.uniform(0, height - 1.2)
    exits = {"door": LineString([(width, y), (width, y + 1.2)]), "mat": box(0, 1, 0.6, 2.5)}
    angle, shift = rng.uniform(0, 360), rng.integers(2) * np.array([395_000, 5_268_000])

    def placed(shape):
        return affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), *shift)

    crowds = [{"count": people - 4, "area": placed(floor)}]
    crowds += [{"count": 4, "area": placed(floor), "exit": "door", "arrivals": {"rate": 1, "process": "poisson"}}]
    exits = {name: placed(shape) for name, shape in exits.items()}
    return scenario(placed(floor), exits, crowds, run={"seed": seed, "fps": 100})


def assert_sound(model):
    """Nobody is lost, crosses a wall or merges with another. Shapely and SciPy judge, not our own geometry."""
    rows, people, floor = model.trajectories(), model.people().set_index("id"), model.space.floor.area
    assert set(rows["id"]) == set(people.dropna(subset="entry_time").index)
    assert sum(model.exit_counts.values()) + model.remaining == len(people)
    assert len(model.agents) == model.inside

    rows = rows.sort_values(["id", "frame"])
    points, same = rows[["x", "y"]].to_numpy(), np.diff(rows["id"]) == 0
    assert (np.diff(rows["frame"])[same] == 1).all()
    steps = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[same])
    shapely.prepare(floor)
    assert shapely.covers(floor, steps).all()

    radius = model.space.people["core"][rows["id"] - 1]
    solid = floor.boundary - shapely.union_all([exit_.shape for exit_ in model.space.exits]).buffer(0.3)
    assert (shapely.distance(solid, shapely.points(points)) > radius - 1e-5).all()
    pairs = KDTree(np.c_[points, rows["frame"] * 10.0]).query_pairs(2 * radius.max(), output_type="ndarray")
    gaps = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T) - radius[pairs].sum(axis=1)
    assert (gaps > -1e-5).all()


def die_on_seed_2(model):
    """A sweep's measure. It is here because worker processes must be able to import it."""
    if model.setup.run.seed == 2:
        os._exit(9)
    return {"threads": model.space.threads, "blas": int(os.environ["OPENBLAS_NUM_THREADS"])}


def line(*ends):
    return LineString(ends)


def two_floors(stairs, crowds, *, floor=None, rise=3.0, **tables):
    """Two floors that are drawn whole, with a wide exit at the south end of the lower one."""
    floor = floor or box(-6, -8, 12, 14)
    data = {
        "floors": [{"name": "lower", "walkable": floor}, {"name": "upper", "elevation": rise, "walkable": floor}],
        "stairs": [{"lower": "lower", "upper": "upper"} | stair for stair in stairs],
        "exits": [{"name": "out", "floor": "lower", "shape": line((-6, -8), (12, -8))}],
        "crowds": [{"floor": "upper"} | crowd for crowd in crowds],
        "run": {"fps": 100},
    }
    return Scenario.from_dict(data | tables)


def everything(count=37):
    """Two floors with groups, wheelchairs, a refuge, strangers, a door that opens late, slow ground and a line."""
    stair = {"flights": [{"foot": line((0, 0), (1.4, 0)), "head": line((0, 5), (1.4, 5))}]}
    floor = box(-6, -8, 12, 14) - (box(-6, -4.2, 12, -4) - box(-3, -5, -1.5, 0) - box(6, -5, 7.5, 0))
    crowds = [
        {"name": "visitors", "count": count - 2, "area": box(3, 0, 12, 14), "groups": {"1": 1, "2": 1}}
        | {"knows": ["out"], "follows": 0.5, "profiles": {"adult": 1, "child": 1}},
        {"name": "wheeled", "count": 2, "area": box(3, 8, 12, 14), "profiles": "wheelchair"},
    ]
    exits = {"out": line((-6, -8), (12, -8)), "side": line((12, 10), (12, 12))}
    return two_floors(
        [stair],
        crowds,
        floor=floor,
        exits=[{"name": name, "floor": "lower", "shape": shape} for name, shape in exits.items()],
        doors=[{"name": "west", "floor": "lower", "shape": line((-3, -4.1), (-1.5, -4.1)), "opens": 12}],
        refuges=[{"name": "refuge", "floor": "upper", "shape": box(-6, 10, -2, 14)}],
        zones=[{"floor": "lower", "area": box(-6, -7, 12, -6), "factor": 0.5}],
        measurements=[{"floor": "lower", "shape": line((-6, -5), (12, -5))}],
    )


def arrays_in(thing, path="model", found=None, seen=None):
    """All that can be reached from an object, each by the first path to it."""
    found, seen = ({}, set()) if found is None else (found, seen)
    if id(thing) not in seen and not isinstance(thing, type):
        seen.add(id(thing))
        if isinstance(thing, np.ndarray):
            found[path] = thing
        elif isinstance(thing, list | tuple | dict):
            names = thing if isinstance(thing, dict) else getattr(thing, "_fields", range(len(thing)))
            for name, item in zip(names, thing.values() if isinstance(thing, dict) else thing, strict=True):
                arrays_in(item, f"{path}.{name}", found, seen)
        elif type(thing).__module__.startswith(("agents", "spaces", "crowd_abm")):
            members = getattr(thing, "__dict__", {})  # the columns' holders are found by paths that name them
            for name in (name for name in members if name != "_holders"):
                arrays_in(members[name], f"{path}.{name}", found, seen)
    return found


def journal(folder):
    path = folder / "journal.jsonl"
    return path.read_text().splitlines() if path.exists() else []


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def pictures_in(page):
    """The text of all the SVG pictures in a page."""
    found = re.findall(r"data:image/svg\+xml;base64,([\w+/=]+)", page.read_text(encoding="utf-8"))
    return "".join(base64.b64decode(own).decode() for own in found)
