"""The papers' set-ups, as scenarios."""

from collections.abc import Callable

from shapely import LineString, box

from crowd_abm.scenario.schema import Scenario
from spaces.errors import ScenarioError

ENTRY_DEPTH = 1.5  # m at each end of a corridor in which people appear


def room(
    people: int = 200, size: float = 15.0, door_width: float = 1.0, speed: float = 1.34, speed_sd: float = 0.26
) -> Scenario:
    """A square room empties through one door (Zhou's Fig. 8)."""
    require_positive(size=size, door_width=door_width)
    if door_width > size:
        raise ScenarioError(f"door_width: {door_width} m is more than the room's size, {size} m.")
    floor = box(0, 0, size, size)
    door = LineString([(size, (size - door_width) / 2), (size, (size + door_width) / 2)])
    return Scenario.from_dict(
        {
            "name": "Room with one door",
            "floor": {"walkable": floor},
            "exits": [{"name": "east", "shape": door}],
            "crowds": [{"name": "occupants", "count": people, "area": floor, "speed": {"mean": speed, "sd": speed_sd}}],
        }
    )


def corridor(
    people: int = 60, length: float = 15.0, width: float = 3.0, speed: float = 1.34, speed_sd: float = 0.26
) -> Scenario:
    """One-way flow at a fixed density in an endless corridor (Zhou's Fig. 11)."""
    require_positive(length=length, width=width)
    floor = box(0, 0, length, width)
    crowd = {"name": "walkers", "count": people, "area": floor, "speed": {"mean": speed, "sd": speed_sd}}
    return Scenario.from_dict(
        {
            "name": "Endless corridor",
            "floor": {"walkable": floor, "periodic": True},
            "crowds": [crowd | {"direction": "east"}],
            "run": {"duration": 90},
        }
    )


def counterflow(
    people: int = 240,
    rate: float = 2.0,
    length: float = 20.0,
    width: float = 8.0,
    speed: float = 1.34,
    speed_sd: float = 0.26,
) -> Scenario:
    """Two streams meet head-on in a hallway (Zhou's Fig. 13)."""
    require_positive(length=length, width=width)
    stream = {"speed": {"mean": speed, "sd": speed_sd}, "arrivals": {"rate": rate}}
    west, east = box(0, 0, ENTRY_DEPTH, width), box(length - ENTRY_DEPTH, 0, length, width)
    return Scenario.from_dict(
        {
            "name": "Counterflow",
            "floor": {"walkable": box(0, 0, length, width)},
            "exits": [
                {"name": "east", "shape": LineString([(length, 0), (length, width)])},
                {"name": "west", "shape": LineString([(0, 0), (0, width)])},
            ],
            "crowds": [
                {"name": "eastbound", "count": people - people // 2, "area": west, "exit": "east"} | stream,
                {"name": "westbound", "count": people // 2, "area": east, "exit": "west"} | stream,
            ],
        }
    )


def require_positive(**lengths: float) -> None:
    for name, length in lengths.items():
        if not length > 0:
            raise ScenarioError(f"{name}: must be more than 0 m, not {length!r}.")


BUILT_IN: dict[str, Callable[[], Scenario]] = {"room": room, "corridor": corridor, "counterflow": counterflow}
