"""The built-in scenarios in which people respond to an alarm, search, are fetched, or meet smoke."""

import itertools
from typing import Any

import shapely
from shapely import LineString, box

from crowd_abm.scenario.buildings import GOING, STOREY_HEIGHT, WALL, switchback
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError

STAIR = 1.2  # m wide
STAIRWELL, LANDING = 2.6, 1.8  # m wide, and deep
SIGNS = ("static", "flashing", "none")


def hotel(storeys: int = 3, guests: int = 30, signs: str = "static") -> Scenario:
    """Hotel guests respond to an alarm, and look for the stairs by what they see."""
    if signs not in SIGNS:
        raise ScenarioError(f"signs: choose from {', '.join(SIGNS)}, not {signs!r}.")
    hall, length, wells = 1.8, 40.6, {"west": 0.0, "middle": 19.6}
    north = [_room(x, hall + WALL, 4.0, 5.0) for x in (2.8, 7.0, 11.2, 15.4, 23.8, 28.0, 32.2, 36.4)]
    south = [_room(4.2 * n + 2.8, -WALL, 4.0, -5.0) for n in range(9)]
    landings = [_room(x, hall + WALL, STAIRWELL, LANDING, door=1.0) for x in wells.values()]
    rooms = shapely.union_all([room["area"] for room in (*north, *south)])
    upstairs = shapely.union_all([box(0, 0, length, hall), *(_whole(own) for own in (*north, *south, *landings))])
    lobby = shapely.union_all([box(0, -5, length, hall), *map(_whole, landings)])
    arrows = [LineString([(x + STAIRWELL / 2, 0.9), (x + STAIRWELL / 2, 1.7)]) for x in wells.values()]
    arrows += [LineString([(x, 0.9), (x - 1, 0.9)]) for x in (7.5, 28.5, 36.5)]
    guest = {"name": "guests", "floor": "floor", "count": guests, "area": rooms, "delay": "hotel awake"}
    return Scenario.from_dict(
        {
            "name": "Hotel",
            "floors": [
                {"name": "ground", "walkable": lobby},
                {"name": "floor", "walkable": upstairs, "elevation": STOREY_HEIGHT}
                | {"storeys": storeys, "storey_height": STOREY_HEIGHT},
            ],
            "stairs": [
                {"name": name, "lower": "ground", "upper": "floor"} | switchback(x, hall + WALL + LANDING, STAIR, GOING)
                for name, x in wells.items()
            ],
            "exits": [
                {"name": "main", "floor": "ground", "shape": LineString([(27, -5), (29, -5)])},
                {"name": "side", "floor": "ground", "shape": LineString([(0, 2.3), (0, 3.4)])},
            ],
            "alarms": [{"name": "alarm", "time": 0}],
            "signs": [{"floor": "floor", "shape": arrow, "kind": signs} for arrow in arrows if signs != "none"],
            "crowds": [guest | {"influence": 1.0, "searches": True}],
            "run": {"duration": 1800},
        }
    )


def ward(patients: int = 12, staff: int = 4, to_the_refuge: bool = False) -> Scenario:
    """Nurses fetch a ward's patients one by one, down the stair or to a refuge behind a fire door."""
    hall, length = 2.4, 28.0
    bays = [_room(x, hall + WALL, 8.2, 6.0, door=1.4) for x in (2.8, 11.2, 19.6)]
    landing, office = _room(0, hall + WALL, STAIRWELL, LANDING, door=1.2), _room(12, -WALL, 5.0, -3.5, door=1.2)
    fire_door, beyond = LineString([(length + WALL / 2, 0.4), (length + WALL / 2, 2.0)]), box(length + WALL, -3, 38, 6)
    pieces = [box(0, 0, length, hall), fire_door.buffer(WALL, cap_style="flat"), beyond]
    beds = shapely.union_all([bay["area"].buffer(-0.6) for bay in bays])
    team = {"name": "team", "crowd": "nurses", "helps": "patients", "size": 2, "waits": True}
    return Scenario.from_dict(
        {
            "name": "Hospital ward",
            "floors": [
                {"name": "ground", "walkable": box(0, -3, 8, hall) | _whole(landing)},
                {
                    "name": "ward",
                    "elevation": STOREY_HEIGHT,
                    "walkable": shapely.union_all([*pieces, *map(_whole, (*bays, landing, office))]),
                },
            ],
            "stairs": [
                {"name": "stair", "lower": "ground", "upper": "ward"}
                | switchback(0, hall + WALL + LANDING, STAIR, GOING)
            ],
            "exits": [{"name": "out", "floor": "ground", "shape": LineString([(3, -3), (5, -3)])}],
            "doors": [{"name": "fire door", "floor": "ward", "shape": fire_door}],
            "refuges": [{"name": "next compartment", "floor": "ward", "shape": box(32, -2.5, 37.5, 5.5)}],
            "alarms": [{"name": "alarm", "time": 0}],
            "teams": [team | ({"to": "next compartment"} if to_the_refuge else {})],
            "profiles": {"on a chair": {"width": 0.55, "stairs": False}},
            "crowds": [
                {"name": "nurses", "floor": "ward", "count": staff, "area": office["area"]}
                | {"delay": {"min": 10, "max": 30}},
                {"name": "patients", "floor": "ward", "count": patients, "area": beds, "profiles": "on a chair"},
                {"name": "visitors", "floor": "ward", "count": 8, "area": beds, "influence": 1.0}
                | {"delay": {"p1": 15, "p99": 180}},
            ],
            "run": {"duration": 3600},
        }
    )


def office_fire(workers: int = 80, alarm: float = 15.0) -> Scenario:
    """Smoke from a store fills an office's corridor from the west, while people respond to the alarm."""
    hall, length = 2.0, 41.8
    store, *north = (_room(x, hall + WALL, 8.2, 6.0) for x in (0.0, 8.4, 16.8, 25.2, 33.6))
    south = [_room(x, -WALL, 8.2, -6.0) for x in (0.0, 8.4, 16.8, 25.2, 33.6)]
    offices = shapely.union_all([room["area"] for room in (*north, *south)])
    # The values are made up, to look like a fire of a sofa's size with its door open.
    burning = {"times": [0, 60, 180, 300], "extinction": [0, 2, 12, 20], "temperature": [20, 60, 250, 400]}
    hazards = [{"name": "store", "area": _whole(store), **burning, "co": [0, 300, 3000, 6000]}]
    for number, (west, east) in enumerate(itertools.pairwise([0.0, 12.6, 21.0, 29.4, length])):
        filling = {"extinction": [0, 2.5, 6], "temperature": [20, 50, 130 - 15 * number], "co": [0, 400, 2500]}
        times = [90 + 35 * number + later for later in (0, 60, 240)]
        hazards.append({"name": f"corridor {number + 1}", "area": box(west, 0, east, hall), "times": times} | filling)
    seeping = {"times": [200, 500], "extinction": [0, 3], "co": [0, 1200], "temperature": [20, 50]}
    doorways = shapely.union_all([room["doorway"] for room in (*north, *south)])
    hazards.append({"name": "offices", "area": shapely.set_precision(offices | doorways, 1e-6)} | seeping)
    crowd = {"name": "workers", "count": workers, "area": offices, "delay": {"p1": 8, "p99": 40}, "influence": 0.0}
    return Scenario.from_dict(
        {
            "name": "Fire in an office",
            "floor": {"walkable": shapely.union_all([box(0, 0, length, hall), *map(_whole, (store, *north, *south))])},
            "exits": [
                {"name": name, "shape": LineString([(x, 0.4), (x, 1.6)])} for name, x in (("west", 0), ("east", length))
            ],
            "alarms": [{"name": "alarm", "time": alarm}],
            "hazards": hazards,
            "crowds": [crowd],
            "run": {"duration": 900},
        }
    )


def _room(x: float, y: float, width: float, depth: float, door: float = 0.9) -> dict[str, Any]:
    """Draw a room whose side along y has a doorway in its middle. With a negative `depth` it lies south of that."""
    middle = x + width / 2
    return {
        "area": box(x, y, x + width, y + depth).normalize(),
        "doorway": box(middle - door / 2, y - 1.5 * WALL, middle + door / 2, y + 1.5 * WALL),
    }


def _whole(room: dict[str, Any]) -> shapely.Geometry:
    return shapely.set_precision(room["area"] | room["doorway"], 1e-6)
