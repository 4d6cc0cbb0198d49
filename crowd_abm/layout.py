"""From a scenario's drawings to the ground that people walk on."""

import math
from collections.abc import Sequence

import shapely

from agents.conditions import Conditions, ExitControl, SlowZone
from agents.parameters import WalkingParameters
from crowd_abm.inputs.wkt import read_shape
from crowd_abm.scenario.schema import Scenario
from spaces.errors import ScenarioError
from spaces.floor import Floor
from spaces.ground import Ground
from spaces.space import Space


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


def ground_of(setup: Scenario, radius: float) -> Ground:
    floor = floor_of(setup)
    exits = floor.far_ends() if floor.periodic else {e.name: read_shape(e.shape)[0] for e in setup.exits}
    waypoints = {waypoint.name: read_shape(waypoint.shape)[0] for waypoint in setup.waypoints}
    banks = [line.bank() for line in setup.gates]
    return Ground(floor, exits, waypoints, banks, radius)


def conditions_of(setup: Scenario, space: Space, parameters: Sequence[WalkingParameters]) -> Conditions:
    """People vanish at an exit, so nobody beyond a doorway holds the next one back. A capacity does instead."""
    flow, controls = min((p.doorway_flow for p in parameters if p.doorway_flow), default=0.0), []
    for target, exit_ in enumerate(setup.exits):
        limits = exit_.model_dump(include={"opens", "closes", "capacity"}, exclude_none=True)
        if flow and (width := space.exits[target].doorway_width):
            limits.setdefault("capacity", flow * width)
        if limits:
            controls.append(ExitControl(target, **limits))
    zones = [SlowZone(read_shape(z.area)[0], z.factor or 1.0, z.speed or math.inf) for z in setup.zones]
    for zone in zones:
        shapely.prepare(zone.area)
    return Conditions(space, controls, zones)
