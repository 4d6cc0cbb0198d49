"""From the names in a scenario's crowds to journeys that can be made."""

from typing import cast

import numpy as np

from agents.choice.gates import TEMPERAMENTS
from agents.choice.routes import RouteChoice
from agents.journeys.conditions import Conditions
from agents.journeys.gate import Service
from agents.journeys.gate_line import GateLine
from agents.journeys.groups import Groups
from agents.journeys.journeys import Itinerary, Journeys
from agents.journeys.knowledge import Knowledge
from agents.journeys.refuges import Refuges
from agents.journeys.stops import Stop
from agents.registry import EXIT_CHOICES
from crowd_abm.assembly.building import quickest_parameters
from crowd_abm.assembly.occupants import Occupants
from crowd_abm.checks.journeys import check_legs
from crowd_abm.checks.starts import Starts
from crowd_abm.findings import refuse_errors
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.scenario import gate_choice_parameters
from crowd_abm.schema.tables import CrowdTable
from spaces.continuous.space import ContinuousSpace
from spaces.crowd.people import NO_TARGET
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.space import Space


def plan_journeys(
    setup: Scenario, space: Space, conditions: Conditions, occupants: Occupants, starts: Starts
) -> Journeys:
    # A stream of its own, so that switching local choice off leaves arrivals and speeds as they were.
    rng = np.random.default_rng([space.seed, purpose("journeys")])
    delays = np.concatenate([c.delay.draw(c.count, rng) if c.delay else np.zeros(c.count) for c in setup.crowds])
    delays = occupants.delays(delays)
    temperaments = np.concatenate([draw_temperaments(crowd, rng) for crowd in setup.crowds])
    lines = [
        GateLine(
            cast(ContinuousSpace, space),  # the checks have refused gates in any other space
            shape,
            Service(table.feed_time, table.clear_time, table.speed),
            gate_choice_parameters(setup, table) if table.local_choice else None,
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
        itineraries.append(Itinerary([places[name] for name in crowd.via], exit_, choices[setup.exit_choice_of(crowd)]))
        refuse_errors(check_legs(index, crowd, itineraries[-1], space, starts))
    exits = np.concatenate(
        [_exits(crowd, itinerary, space) for crowd, itinerary in zip(setup.crowds, itineraries, strict=True)]
    )
    space.people["access"] = np.array([space.ways.access_for(needs) for needs in occupants.needs])[
        occupants.shared_needs
    ]
    groups = _groups(space, occupants)
    knowledge = _knowledge(setup, space, exits, conditions, groups)
    refuges = Refuges(space, starts.refuges, groups, conditions.last_opening, rng) if setup.refuges else None
    heeds_queues = np.array([setup.takes_quickest_routes(crowd) for crowd in setup.crowds])[space.people["crowd"]]
    route_choice = RouteChoice(
        quickest_parameters(setup), space, heeds_queues, delays, conditions.limits(), conditions.lifts
    )
    persons = exits, delays, temperaments
    return Journeys(space, itineraries, lines, conditions.lifts, *persons, route_choice, groups, knowledge, refuges)


def _groups(space: Space, occupants: Occupants) -> Groups | None:
    if not len(occupants.in_order):
        return None
    own_needs = [occupants.needs[number] for number in occupants.own_needs.tolist()]
    return Groups(space, occupants.groups, occupants.in_order, own_needs)


def _knowledge(
    setup: Scenario, space: Space, exits: Array, conditions: Conditions, groups: Groups | None
) -> Knowledge | None:
    if not any(crowd.knows is not None or crowd.follows for crowd in setup.crowds):
        return None
    crowds = space.people["crowd"]
    familiar = np.array([familiar_exits(crowd, space) for crowd in setup.crowds])[crowds]
    familiar |= exits[:, None] == np.arange(len(space.exits))
    learns = np.array([crowd.knows is not None for crowd in setup.crowds])[crowds]
    draws = np.random.default_rng([space.seed, purpose("followers")]).random(len(crowds))
    follows = draws < np.array([crowd.follows or 0.0 for crowd in setup.crowds])[crowds]
    return Knowledge(space, familiar, learns, follows, conditions.shuttable, groups)


def familiar_exits(crowd: CrowdTable, space: Space) -> Array:
    return np.array([crowd.knows is None or exit_.name in crowd.knows for exit_ in space.exits])


def _exits(crowd: CrowdTable, itinerary: Itinerary, space: Space) -> Array:
    """An exit that is listed for one member of a group is that of all."""
    usual = NO_TARGET if itinerary.exit is None else itinerary.exit
    if crowd.people:
        listed = list(zip(crowd.people.exits, crowd.people.groups, strict=True))
        shared = {group: name for name, group in listed if name and group}
        return np.array([space.target_of.get(shared.get(group, name), usual) for name, group in listed], np.int32)
    return np.full(crowd.count, usual, np.int32)


def draw_temperaments(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    weights = np.array([getattr(crowd.temperaments, name) for name in TEMPERAMENTS])
    return rng.choice(len(weights), crowd.count, p=weights / weights.sum()).astype(np.int8)
