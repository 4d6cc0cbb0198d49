"""From a scenario's drawings to the building that people walk in, and what it demands of them."""

import math
from collections.abc import Sequence

import shapely

from agents.choice.routes import QuickestParameters
from agents.journeys.conditions import Conditions, SlowZone
from agents.journeys.parts import JourneyPart
from agents.journeys.restrictions import DoorRestriction, ExitRestriction, Restriction
from agents.parameters import WalkingParameters
from agents.registry import EXIT_CHOICES
from crowd_abm.assembly.reuse import reused
from crowd_abm.features.registry import FEATURES, KINDS
from crowd_abm.inputs.messages import validated
from crowd_abm.scenario.scenario import Scenario
from spaces.building.building import Building
from spaces.building.slow_ground import SlowGround
from spaces.kernels.jit import Array
from spaces.space import Space
from spaces.surfaces.atlas import Atlas

WIDEST_BOTTLENECK = 10.0  # m
NOTHING_TO_WEIGH = 5.0  # s; a gap that would pass everyone in the scenario so soon is no bottleneck


def building_of(
    setup: Scenario, atlas: Atlas, people: Array, radius: float, parameters: Sequence[WalkingParameters]
) -> Building:
    by_time = any(map(setup.takes_quickest_routes, setup.crowds)) and not atlas.floor.periodic
    pace = float(people["desired_speed"].mean())
    slow_ground = [(zone.area, min(zone.factor, zone.speed / pace)) for zone in _zones(setup) if by_time]
    widest = _widest_bottleneck(setup, len(people)) if by_time or _weighs_exits(setup) else 0.0
    drawn = radius, slow_ground, widest, max(p.walk_on for p in parameters)
    return reused("building", lambda: _fitted(setup, atlas, *drawn), drawn)


def _fitted(
    setup: Scenario,
    atlas: Atlas,
    radius: float,
    slow_ground: list[tuple[shapely.Geometry, float]],
    widest_bottleneck: float,
    walk_on: float,
) -> Building:
    return Building(
        atlas,
        atlas.floor.far_ends() if atlas.floor.periodic else {e.name: e.shape.geometry for e in setup.exits},
        {
            table.name: table.shape.geometry
            for key, kind in KINDS.items()
            if kind.is_place
            for table in getattr(setup, key)
        }
        | {name: shape for feature in FEATURES for name, shape in feature.landmarks(setup, atlas, radius).items()},
        [line for feature in FEATURES for line in feature.barriers(setup)],
        radius,
        doors={door.name: door.layout() for door in setup.doors},
        slow_ground=SlowGround(slow_ground),
        widest_bottleneck=widest_bottleneck,
        walk_on=walk_on,
        # A leaf with hours or a capacity of its own has a post beside it.
        apart={e.name for e in setup.exits if e.opens or e.closes is not None or e.capacity is not None},
    )


def _weighs_exits(setup: Scenario) -> bool:
    """Whether anyone chooses among exits by the queues on the way."""
    choosing = [crowd for crowd in setup.crowds if not crowd.exit]
    return len(setup.exits) > 1 and any(EXIT_CHOICES[setup.exit_choice_of(c)].by_route_choice for c in choosing)


def _widest_bottleneck(setup: Scenario, people: int) -> float:
    return min(WIDEST_BOTTLENECK, people / (quickest_parameters(setup).specific_flow * NOTHING_TO_WEIGH))


def quickest_parameters(setup: Scenario) -> QuickestParameters:
    """Route choice shares them with the `quickest` exit choice."""
    return validated(QuickestParameters, setup.choices.get("quickest", {}), key="choices.quickest")


def _zones(setup: Scenario) -> list[SlowZone]:
    zones = [SlowZone(zone.area.geometry, zone.factor or 1.0, zone.speed or math.inf) for zone in setup.zones]
    shapely.prepare([zone.area for zone in zones])
    return zones


def conditions_of(
    setup: Scenario, space: Space, parameters: Sequence[WalkingParameters], parts: list[JourneyPart]
) -> Conditions:
    flow, restrictions = min((p.doorway_flow for p in parameters if p.doorway_flow), default=0.0), list[Restriction]()
    for queue, table in enumerate([*setup.exits, *setup.doors]):
        limits = table.model_dump(include={"opens", "closes", "capacity"}, exclude_none=True)
        is_exit = queue < len(setup.exits)
        if is_exit and flow and (width := space.exits[queue].doorway_width):
            limits.setdefault("capacity", flow * width)
        if limits:
            restrictions.append((ExitRestriction if is_exit else DoorRestriction)(queue, **limits))
    lost, floors = {stair.name for stair in setup.stairs if stair.lost}, len(space.atlas.floor_names)
    for queue, gap in enumerate(space.building.bottlenecks, len(space.exits)):
        if gap.joint and gap.connector in lost and min(gap.joint.surfaces) < floors:
            restrictions = [*(own for own in restrictions if own.queue != queue), DoorRestriction(queue, closes=0.0)]
    return Conditions(space, restrictions, _zones(setup), parts)
