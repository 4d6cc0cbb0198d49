"""The papers' set-ups, as scenarios."""

from collections.abc import Callable, Sequence

import numpy as np
from shapely import LineString, box

from crowd_abm.inputs.messages import choices
from crowd_abm.scenario.buildings import metro, tower
from crowd_abm.scenario.emergencies import hotel, office_fire, ward
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.stations import gates_asymmetric, gates_symmetric, station
from crowd_abm.scenario.venues import interchange, theatre
from crowd_abm.schema.tables import MEAN_SPEED, SPEED_SD
from spaces.errors import ScenarioError

ENTRY_DEPTH = 1.5  # m at each end of a corridor in which people appear
OBSTACLE_DEPTH = 0.5  # m
START_REGIONS = {  # as shares of the room's side
    "all": (0, 0, 1, 1),
    "upper-left": (0, 0.5, 0.5, 1),
    "upper-right": (0.5, 0.5, 1, 1),
    "lower-left": (0, 0, 0.5, 0.5),
    "lower-right": (0.5, 0, 1, 0.5),
    "middle": (0.25, 0.25, 0.75, 0.75),
}


def room(
    people: int = 200,
    size: float = 15.0,
    door_width: float = 1.0,
    speed: float = MEAN_SPEED,
    speed_sd: float = SPEED_SD,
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
    people: int = 60, length: float = 15.0, width: float = 3.0, speed: float = MEAN_SPEED, speed_sd: float = SPEED_SD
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
            "measurements": [{"name": "middle", "shape": box(0.4 * length, 0, 0.6 * length, width)}],
            "run": {"duration": 90},
        }
    )


def counterflow(
    people: int = 240,
    rate: float = 2.0,
    length: float = 20.0,
    width: float = 8.0,
    speed: float = MEAN_SPEED,
    speed_sd: float = SPEED_SD,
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


def three_exits(
    people: int = 300,
    size: float = 50.0,
    exit_positions: Sequence[Sequence[float]] | None = None,
    exit_widths: Sequence[float] | float = (1.0, 1.5, 2.0),
    start: str = "all",
    obstacle_length: float = 0.0,
    obstacle_gap: float = 5.0,
    obstacle_offset: float = 0.0,
) -> Scenario:
    """A large room with exits of three widths, and fuzzy exit choice (Liu's Fig. 7)."""
    require_positive(size=size)
    positions = [(size / 2, 0), (size / 2, size), (size, size / 2)] if exit_positions is None else exit_positions
    widths = np.broadcast_to(exit_widths, len(positions)) if np.ndim(exit_widths) == 0 else np.asarray(exit_widths)
    if len(widths) != len(positions):
        raise ScenarioError(f"exit_widths: give one number, or one for each of the {len(positions)} exits.")
    if start not in START_REGIONS:
        raise ScenarioError(f"start: there is no region {start!r}. {choices(start, START_REGIONS)}")
    floor, exits = box(0, 0, size, size), []
    for position, width in zip(np.array(positions, dtype=float), widths, strict=True):
        require_positive(exit_widths=width)
        inward = np.isclose(position, 0) * 1.0 - np.isclose(position, size)
        if abs(inward).sum() != 1:
            raise ScenarioError(f"exit_positions: {position.tolist()} is not on one wall of the {size:g} m room.")
        along = abs(inward[::-1])
        exits.append({"shape": LineString([position - along * width / 2, position + along * width / 2])})
        if obstacle_length:
            require_positive(obstacle_length=obstacle_length, obstacle_gap=obstacle_gap)
            corner = position + inward * obstacle_gap + along * (obstacle_offset - obstacle_length / 2)
            floor -= LineString([corner, corner + along * obstacle_length + inward * OBSTACLE_DEPTH]).envelope
    return Scenario.from_dict(
        {
            "name": "Room with several exits",
            "floor": {"walkable": floor},
            "exits": exits,
            "crowds": [{"name": "occupants", "count": people, "area": box(*size * np.array(START_REGIONS[start]))}],
            "run": {"model": "cellular", "exit_choice": "fuzzy"},
        }
    )


def require_positive(**lengths: float) -> None:
    for name, length in lengths.items():
        if not length > 0:
            raise ScenarioError(f"{name}: must be more than 0 m, not {length!r}.")


BUILT_IN: dict[str, Callable[[], Scenario]] = {
    "room": room,
    "corridor": corridor,
    "counterflow": counterflow,
    "three-exits": three_exits,
    "gates-symmetric": gates_symmetric,
    "gates-asymmetric": gates_asymmetric,
    "station": station,
    "tower": tower,
    "metro": metro,
    "hotel": hotel,
    "ward": ward,
    "office-fire": office_fire,
    "theatre": theatre,
    "interchange": interchange,
}
