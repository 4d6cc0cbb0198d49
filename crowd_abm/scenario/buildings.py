"""The built-in scenarios that have several floors."""

from typing import Any

import shapely
from shapely import LineString, affinity, box

from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.stations import TRAIN_INTERVAL
from spaces.errors import ScenarioError

STOREY_HEIGHT, GOING = 3.5, 2.86  # m; two flights of ten steps, each 175 by 286 mm
PLATE = (32.0, 20.0)  # m
WALL, WELL, DOOR = 0.2, 0.2, 1.0  # m
STAIR_NAMES = ("north-west", "south-east", "north-east", "south-west")
MOST_LIFTS, WIDEST_STAIR = 6, 3.0


def switchback(x: float, y: float, width: float, going: float) -> dict[str, Any]:
    """The flights and landing of a stair that leads north from (x, y), and comes back beside itself to the east."""
    east = x + width + WELL
    return {
        "flights": [
            {"foot": _across(x, y, width), "head": _across(x, y + going, width)},
            {"foot": _across(east, y + going, width), "head": _across(east, y, width)},
        ],
        "landings": [box(x, y + going, east + width, y + going + width)],
    }


def tower(storeys: int = 8, people: int = 60, stairs: int = 2, stair_width: float = 1.2, lifts: int = 0) -> Scenario:
    """An office tower empties by its enclosed stairs, and by lifts if it has any."""
    for name, value, low, high in [
        ("stairs", stairs, 0 if lifts else 1, len(STAIR_NAMES)),
        ("lifts", lifts, 0, MOST_LIFTS),
        ("stair_width", stair_width, 0.7, WIDEST_STAIR),
    ]:
        if not low <= value <= high:
            raise ScenarioError(f"{name}: must be from {low:g} to {high:g}, not {value!r}.")
    wells = {name: _stairwell(name, stair_width) for name in STAIR_NAMES[:stairs]}
    plate, middle = box(0, 0, *PLATE), PLATE[0] / 2
    floor = {"walkable": plate - shapely.union_all([shapely.Polygon(), *(well["walls"] for well in wells.values())])}
    offices = plate - shapely.union_all([shapely.Polygon(), *(well["walls"].convex_hull for well in wells.values())])
    cars = [box(x, 9, x + 2, 11) for x in (middle + 2.0 * (n - lifts / 2) for n in range(lifts))]
    lift = {"floors": ["floor"], "discharge": "ground", "capacity": 13, "speed": 2.5}
    upstairs = {"name": "floor", "elevation": STOREY_HEIGHT, "storeys": storeys, "storey_height": STOREY_HEIGHT}
    return Scenario.from_dict(
        {
            "name": "Office tower",
            "floors": [
                floor | {"name": "ground"},
                floor | upstairs,
            ],
            "stairs": [
                {"name": name, "lower": "ground", "upper": "floor"} | well["stair"] for name, well in wells.items()
            ],
            "lifts": [lift | {"car": car, "door": _across(car.bounds[0] + 0.45, 9, 1.1)} for car in cars],
            "exits": [{"name": name, "floor": "ground", "shape": well["exit"]} for name, well in wells.items()]
            + [{"name": "main", "floor": "ground", "shape": _across(middle - 1, 0, 2)}] * bool(lifts),
            "crowds": [
                {"name": "occupants", "floor": "floor", "count": people, "area": offices, "lifts": bool(lifts) or None}
            ],
            "run": {"duration": 7200},
        }
    )


def _stairwell(corner: str, width: float) -> dict[str, Any]:
    """Drawn in the north-west corner, and mirrored into its own. On the ground floor it has a door to the street."""

    def mirrored(shape: shapely.Geometry) -> shapely.Geometry:
        x, y = -1 if "east" in corner else 1, -1 if "south" in corner else 1
        return shapely.set_precision(affinity.scale(shape, x, y, origin=(PLATE[0] / 2, PLATE[1] / 2)), 1e-6)

    east, foot, north = 2 * width + WELL, PLATE[1] - width - GOING, PLATE[1]
    south = foot - max(1.5, width + 0.3)
    walls = box(0, south - WALL, east + WALL, north) - box(0, south, east, north) - box(0.2, 0, 0.2 + DOOR, foot)
    stair = switchback(0, foot, width, GOING)
    return {
        "walls": mirrored(walls),
        "exit": mirrored(LineString([(0, south + 0.15), (0, south + 0.15 + width)])),
        "stair": {
            "flights": [{end: mirrored(line) for end, line in flight.items()} for flight in stair["flights"]],
            "landings": list(map(mirrored, stair["landings"])),
        },
    }


def metro(minutes: float = 6.0, entering: float = 40.0, alighting: int = 150, escalators_run: bool = True) -> Scenario:
    """A station with its platform 6 m below the concourse: two escalators, a stair, and ticket gates."""
    if not (minutes > 0 and entering > 0):
        raise ScenarioError(f"minutes and entering must be more than 0, not {minutes!r} and {entering!r}.")

    def flight(foot: float, head: float, y: float, width: float) -> dict[str, LineString]:
        return {end: LineString([(x, y), (x, y + width)]) for end, x in [("foot", foot), ("head", head)]}

    def gates(name: str, x: float, y: float, direction: str) -> dict[str, Any]:
        return {
            "name": name,
            "floor": "concourse",
            "line": LineString([(x, y + 4.8), (x, y)]),
            "direction": direction,
            "count": 6,
        }

    floors, trains = {"lower": "platform", "upper": "concourse"}, max(1, int(minutes * 60 / TRAIN_INTERVAL))
    escalator = floors | {"kind": "escalator", "speed": 0.65 if escalators_run else 0.0, "walkers": 0.25}
    stair = {
        "flights": [flight(19.1, 24, 4.8, 2.4), flight(25.5, 30.4, 4.8, 2.4)],
        "landings": [box(24, 4.8, 25.5, 7.2)],
    }
    barriers = shapely.union_all([box(42, low, 43.4, high) for low, high in [(-3, 0.2), (5, 7), (11.8, 15)]])
    leaving = {"name": "alighting", "floor": "platform", "count": trains * alighting, "area": box(0, 0, 16, 1.5)}
    leaving |= {"arrivals": {"every": TRAIN_INTERVAL, "size": max(1, alighting), "spread": 20, "start": 5}}
    boarding = {
        "name": "boarding",
        "floor": "concourse",
        "count": round(entering * minutes),
        "area": box(54.5, 8, 56, 13),
    }
    boarding |= {"arrivals": {"rate": entering / 60, "process": "poisson"}}
    return Scenario.from_dict(
        {
            "name": "Metro station",
            "floors": [
                {"name": "concourse", "walkable": box(22, -3, 56, 15) - barriers},
                {"name": "platform", "elevation": -6.0, "walkable": box(0, 0, 48, 12)},
            ],
            "stairs": [
                escalator | {"name": "up escalator", "direction": "up", "flights": [flight(20, 30.4, 3.3, 1)]},
                floors | {"name": "stair"} | stair,
                escalator | {"name": "down escalator", "direction": "down", "flights": [flight(20, 30.4, 7.7, 1)]},
            ],
            "gates": [gates("out", 42, 0.2, "east"), gates("in", 43.4, 7, "west")],
            "exits": [
                {"name": "street", "floor": "concourse", "shape": LineString([(56, -1), (56, 4)])},
                {"name": "train", "floor": "platform", "shape": _across(2, 12, 14)},
            ],
            "crowds": [leaving | {"via": ["out"], "exit": "street"}, boarding | {"via": ["in"], "exit": "train"}],
            "run": {"duration": 600 + 120 * minutes},
        }
    )


def _across(x: float, y: float, width: float) -> LineString:
    return LineString([(x, y), (x + width, y)])
