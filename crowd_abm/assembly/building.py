"""From a scenario's drawings to the building that people walk in, and what it demands of them."""

import math
from collections.abc import Sequence

import shapely

from agents.journeys.conditions import Conditions, ExitControl, SlowZone
from agents.parameters import WalkingParameters
from crowd_abm.checks.geometry import check_floor
from crowd_abm.findings import refuse_errors
from crowd_abm.scenario.scenario import Scenario
from spaces.building.building import Building
from spaces.building.floor import Floor
from spaces.space import Space


def floor_of(setup: Scenario) -> Floor:
    """The floor as drawn, with the gates' cabinets standing on it."""
    area, gate_lines = setup.floor.walkable.geometry, [line.layout() for line in setup.gates]
    if setup.floor.obstacles:
        area -= shapely.union_all([obstacle.geometry for obstacle in setup.floor.obstacles])
    refuse_errors(check_floor(area, gate_lines))
    for line in gate_lines:
        area -= line.cabinets
    return Floor(area, setup.floor.periodic, tuple(line.block for line in gate_lines))


def building_of(setup: Scenario, radius: float) -> Building:
    floor = floor_of(setup)
    exits = floor.far_ends() if floor.periodic else {e.name: e.shape.geometry for e in setup.exits}
    waypoints = {waypoint.name: waypoint.shape.geometry for waypoint in setup.waypoints}
    gate_lines = [line.layout() for line in setup.gates]
    return Building(floor, exits, waypoints, gate_lines, radius)


def conditions_of(setup: Scenario, space: Space, parameters: Sequence[WalkingParameters]) -> Conditions:
    """People vanish at an exit, so nobody beyond a doorway holds the next one back. A capacity does instead."""
    flow, controls = min((p.doorway_flow for p in parameters if p.doorway_flow), default=0.0), []
    for target, exit_ in enumerate(setup.exits):
        limits = exit_.model_dump(include={"opens", "closes", "capacity"}, exclude_none=True)
        if flow and (width := space.exits[target].doorway_width):
            limits.setdefault("capacity", flow * width)
        if limits:
            controls.append(ExitControl(target, **limits))
    zones = [SlowZone(z.area.geometry, z.factor or 1.0, z.speed or math.inf) for z in setup.zones]
    for zone in zones:
        shapely.prepare(zone.area)
    return Conditions(space, controls, zones)
