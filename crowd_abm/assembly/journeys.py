"""From the names in a scenario's crowds to journeys that can be made."""

from typing import cast

import numpy as np

from agents.choice.gates import TEMPERAMENTS
from agents.choice.routes import RouteChoice
from agents.journeys.conditions import Conditions
from agents.journeys.gate import Service
from agents.journeys.gate_line import GateLine
from agents.journeys.journeys import Itinerary, Journeys
from agents.journeys.stops import Stop
from agents.registry import EXIT_CHOICES
from crowd_abm.assembly.building import quickest_parameters
from crowd_abm.checks.journeys import check_legs
from crowd_abm.findings import refuse_errors
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import CrowdTable
from spaces.continuous.space import ContinuousSpace
from spaces.crowd.people import NO_TARGET
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.space import Space


def plan_journeys(setup: Scenario, space: Space, conditions: Conditions) -> Journeys:
    # A stream of its own, so that switching local choice off leaves arrivals and speeds as they were.
    rng = np.random.default_rng([space.seed, purpose("journeys")])
    delays = np.concatenate([c.delay.draw(c.count, rng) if c.delay else np.zeros(c.count) for c in setup.crowds])
    temperaments = np.concatenate([_temperaments(crowd, rng) for crowd in setup.crowds])
    lines = [
        GateLine(
            cast(ContinuousSpace, space),  # the checks have refused gates in any other space
            shape,
            Service(table.feed_time, table.clear_time, table.speed),
            table.choice if table.local_choice else None,
            temperaments,
            rng,
        )
        for table, shape in zip(setup.gates, space.gate_lines, strict=True)
    ]
    places: dict[str, Stop | GateLine] = {line.shape.name: line for line in lines}
    for table in setup.waypoints:
        departures = (table.departures.start, table.departures.every) if table.departures else None
        places[table.name] = Stop(space, table.name, table.wait, departures, rng)
    rules = dict.fromkeys(map(setup.exit_choice_of, setup.crowds))
    choices = {rule: EXIT_CHOICES[rule](setup.choice_parameters(rule), space) for rule in rules}
    itineraries = []
    for index, crowd in enumerate(setup.crowds):
        exit_ = space.target_of.get(crowd.exit or crowd.direction or "")
        via, access = [places[name] for name in crowd.via], setup.access_of(crowd)
        itineraries.append(Itinerary(via, exit_, choices[setup.exit_choice_of(crowd)], access))
        refuse_errors(check_legs(index, crowd, itineraries[-1], space))
    exits = np.concatenate(
        [_exits(crowd, itinerary, space) for crowd, itinerary in zip(setup.crowds, itineraries, strict=True)]
    )
    heeds_queues = np.array([setup.takes_quickest_routes(crowd) for crowd in setup.crowds])[space.people["crowd"]]
    route_choice = RouteChoice(
        quickest_parameters(setup), space, heeds_queues, delays, conditions.limits(), conditions.lifts
    )
    return Journeys(space, itineraries, lines, conditions.lifts, exits, delays, temperaments, route_choice)


def _exits(crowd: CrowdTable, itinerary: Itinerary, space: Space) -> Array:
    usual = NO_TARGET if itinerary.exit is None else itinerary.exit
    if crowd.people:
        return np.array([space.target_of.get(name, usual) for name in crowd.people.exits], np.int32)
    return np.full(crowd.count, usual, np.int32)


def _temperaments(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    weights = np.array([getattr(crowd.temperaments, name) for name in TEMPERAMENTS])
    return rng.choice(len(weights), crowd.count, p=weights / weights.sum()).astype(np.int8)
