"""From a scenario's drawings to the ground that people walk on."""

import math

import shapely

from agents.conditions import Conditions, ExitControl, SlowZone
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.shapes import read_shape
from spaces.errors import ScenarioError
from spaces.floor import Floor
from spaces.jit import Array
from spaces.space import Setting, Space


def floor_of(setup: Scenario) -> Floor:
    """The floor as drawn, with the gates' cabinets standing on it."""
    area, banks = read_shape(setup.floor.walkable)[0], [line.bank() for line in setup.gates]
    if setup.floor.obstacles:
        area -= shapely.union_all([read_shape(obstacle)[0] for obstacle in setup.floor.obstacles])
    if area.is_empty:
        raise ScenarioError("floor.obstacles: they cover the whole floor. Remove one.")
    for index, bank in enumerate(banks):
        lanes = bank.block - bank.cabinets.buffer(1e-3)
        if (lanes - area).area > 1e-3:
            raise ScenarioError(
                f"gates.{index}: a wall is in the lanes of {bank.name!r}, which run {bank.length:g} m from the line. "
                "Leave a gap in the wall for the line, or check its `direction` and `length`."
            )
        area -= bank.cabinets
    return Floor(area, setup.floor.periodic, tuple(bank.block for bank in banks))


def lay_out(setup: Scenario, people: Array, time_step: float, threads: int) -> Setting:
    floor = floor_of(setup)
    exits = floor.far_ends() if floor.periodic else {e.name: read_shape(e.shape)[0] for e in setup.exits}
    waypoints = {waypoint.name: read_shape(waypoint.shape)[0] for waypoint in setup.waypoints}
    banks = [line.bank() for line in setup.gates]
    return Setting(floor, exits, waypoints, banks, people, time_step, setup.run.seed, threads)


def conditions_of(setup: Scenario, space: Space) -> Conditions:
    controls = [
        ExitControl(target, **limits)
        for target, exit_ in enumerate(setup.exits)
        if (limits := exit_.model_dump(include={"opens", "closes", "capacity"}, exclude_none=True))
    ]
    zones = [SlowZone(read_shape(z.area)[0], z.factor or 1.0, z.speed or math.inf) for z in setup.zones]
    for index, zone in enumerate(zones):
        if not (zone.area & space.floor.area).area:
            raise ScenarioError(f"zones.{index}.area: {setup.zones[index].name!r} is not on the floor. Move it there.")
        shapely.prepare(zone.area)
    return Conditions(space, controls, zones)


def repairs(setup: Scenario) -> list[str]:
    """A warning for each fault in the drawings that was mended."""
    drawings = {"floor.walkable": setup.floor.walkable}
    drawings |= {f"floor.obstacles.{index}": obstacle for index, obstacle in enumerate(setup.floor.obstacles)}
    shapes = {"exits": "shape", "waypoints": "shape", "measurements": "shape", "crowds": "area", "zones": "area"}
    for key, field in shapes.items():
        drawings |= {f"{key}.{index}.{field}": getattr(table, field) for index, table in enumerate(getattr(setup, key))}
    return [f"{key}: repaired: {fault}." for key, wkt in drawings.items() for fault in read_shape(wkt)[1]]
