"""Whether a crowd can make its journey."""

from collections.abc import Iterator, Sequence

import shapely

from agents.journeys.journeys import Itinerary
from agents.journeys.lift import Lift
from crowd_abm.checks.wording import a_body, way_out
from crowd_abm.findings import Finding, Kind
from crowd_abm.schema.scenario import ScenarioTables
from crowd_abm.schema.tables import CrowdTable
from spaces.space import Space


def check_legs(index: int, crowd: CrowdTable, itinerary: Itinerary, space: Space) -> Iterator[Finding]:
    """From wherever a place can let people go, the next must be within reach."""
    for leg, place in enumerate(itinerary.via):
        rooms, last = space.building.rooms.at(shapely.multipoints(place.far_ends)), leg + 1 == len(itinerary.via)
        goals = {way_out(name): [name] for name in crowd.listed_exits} if last else {}
        names = [space.places[target].name for target in itinerary.targets(leg + 1, space)]
        goals[way_out(crowd.exit) if last else repr(crowd.via[leg + 1])] = names
        linked = {goal: space.building.rooms_of(names, crowd.lifts is not False) for goal, names in goals.items()}
        for following in (goal for goal in goals if not linked[goal][rooms].all()):
            problem = (
                f"there is no way from {crowd.via[leg]!r} to {following}. "
                "List every gate line on the way, in order, and check their directions."
            )
            yield Finding(Kind.NO_WAY, f"crowds.{index}.via", problem)


def check_lifts(setup: ScenarioTables, lifts: Sequence[Lift], space: Space) -> Iterator[Finding]:
    for index, (table, lift) in enumerate(zip(setup.lifts, lifts, strict=True)):
        if lift.capacity < table.capacity:
            problem = (
                f"the car of {table.name!r} has room for {lift.capacity} with {a_body(space.building)}, not "
                f"{table.capacity}. {'It takes no more.' if lift.capacity else 'Draw it larger.'}"
            )
            yield Finding(Kind.CROWDED, f"lifts.{index}.capacity", problem, is_error=not lift.capacity)
