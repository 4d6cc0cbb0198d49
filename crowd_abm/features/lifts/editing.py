"""Drawing a lift, and its forms in the app."""

from collections.abc import Iterator

import numpy as np
import shapely

from crowd_abm.schema.drafting import Data, Drafting, Points, area_of, written
from crowd_abm.schema.forms import NONE, Control, choice, control
from crowd_abm.schema.scenario import CoreTables
from spaces.errors import ScenarioError

LIFT_DOOR, SMALLEST_CAR = 1.1, 1.0  # m
ROOM_IN_A_CAR = 0.3  # m2 a person


def draw(draft: Drafting, points: Points) -> None:
    """Add a lift that serves all floors. Its door is in the south or north side: the one on which the drag began."""
    car, floors = area_of(points[:2]), draft.storeys()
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


def welcome(draft: Drafting, kind: str, table: Data) -> None:
    """Let the lifts serve a new floor, and a new crowd take them."""
    for lift in draft.data.get("lifts", []):
        if kind == "floors":
            lift["floors"].append(table["name"])
        else:
            table["lifts"] = True


def form(data: Data, kind: str, table: Data) -> Iterator[Control]:
    if kind == "lifts":
        repeated = [floor["name"] for floor in data["floors"] if "storeys" in floor]
        floors = [name for name in table["floors"] if name not in repeated]
        yield choice("discharge", "takes people only to", table.get("discharge", NONE), [NONE, *floors])
    elif kind == "crowds" and data.get("lifts"):
        is_usual = not all(lift.get("discharge") for lift in data["lifts"])
        yield control("lifts", "take lifts when quicker", table.get("lifts", is_usual))


def settings(setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
    for index, crowd in enumerate(setup.crowds if setup.lifts else ()):
        takes_them = not all(lift.discharge for lift in setup.lifts) if crowd.lifts is None else crowd.lifts
        yield f"Crowd: {crowd.name}", [control(f"crowds.{index}.lifts", "take lifts when quicker", takes_them)]
    for index, lift in enumerate(setup.lifts):
        yield "Building", [control(f"lifts.{index}.capacity", f"people in {lift.name}", lift.capacity)]
