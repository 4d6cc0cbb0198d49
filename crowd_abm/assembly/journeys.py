"""From the names in a scenario to journeys that can be made, with all the features on the way."""

from typing import Any

import numpy as np

from agents.choice.base import ExitChoice
from agents.choice.routes import RouteChoice
from agents.journeys.conditions import Conditions
from agents.journeys.journeys import Journeys
from agents.journeys.tasks import Itinerary
from agents.registry import EXIT_CHOICES
from crowd_abm.assembly.building import conditions_of, quickest_parameters
from crowd_abm.assembly.crowd_agents import CrowdAgents
from crowd_abm.assembly.survey import Survey
from crowd_abm.checks.journeys import check_legs
from crowd_abm.checks.ways import check_ways
from crowd_abm.features.feature import Run
from crowd_abm.features.registry import FEATURES
from crowd_abm.findings import Finding, refuse_errors
from crowd_abm.schema.tables import CrowdTable
from spaces.crowd.people import NO_TARGET
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.space import Space


def plan_journeys(survey: Survey, space: Space, agents: CrowdAgents) -> tuple[Journeys, Conditions, dict[str, Any]]:
    """Build the journeys, what the building demands on them, and the features by name."""
    setup, occupants = survey.setup, survey.occupants
    # A stream of its own, so that switching local choice off leaves arrivals and speeds as they were.
    rng = np.random.default_rng([space.seed, purpose("journeys")])
    delays = np.concatenate([c.delay.draw(c.count, rng) if c.delay else np.zeros(c.count) for c in setup.crowds])
    journeys = Journeys(space, np.concatenate([_exits(c, space) for c in setup.crowds]), occupants.delays(delays))
    space.people["access"] = np.array(list(map(space.ways.access_for, occupants.needs)))[occupants.shared_needs]
    conditions = conditions_of(setup, space, agents.parameters, journeys.parts)
    rules = dict.fromkeys(map(setup.exit_choice_of, setup.crowds))
    choices = {rule: EXIT_CHOICES[rule](setup.choice_parameters(rule), space) for rule in rules}
    deciders: list[Any] = [*dict.fromkeys(agents.brains), *choices.values()]
    rulebooks = [own.rulebook for own in deciders if own.rulebook]
    run = Run(
        setup,
        space,
        journeys,
        conditions,
        occupants.needs,
        rng,
        agents.classes,
        agents.agents,
        rulebooks,
        occupants.names,
    )
    for feature in FEATURES:
        run.features[feature.name] = feature(run)
    journeys.parts += [feature for feature in run.features.values() if feature.is_in_use]
    heeds_queues, limits = np.array(list(map(setup.takes_quickest_routes, setup.crowds))), run.conditions.limits()
    route_choice = RouteChoice(quickest_parameters(setup), space, heeds_queues, journeys.waits, limits, run.timetabled)
    journeys.start(_itineraries(survey, journeys, choices), route_choice)
    return journeys, run.conditions, run.features


def check_journeys(survey: Survey, journeys: Journeys, features: dict[str, Any]) -> list[Finding]:
    """Make the checks that need the ways, and refuse a scenario that fails them. Return all warnings so far."""
    findings = [*survey.findings, *(finding for feature in features.values() for finding in feature.check_parts())]
    for index, (crowd, itinerary) in enumerate(zip(survey.setup.crowds, journeys.itineraries, strict=True)):
        refuse_errors(check_legs(index, crowd, itinerary, journeys.space, survey.starts))
        for needs in survey.starts.demands[index].drawn:
            findings += check_ways(index, crowd, itinerary, journeys.space, survey.starts, needs)
    refuse_errors(findings)
    return findings


def _itineraries(survey: Survey, journeys: Journeys, choices: dict[str, ExitChoice]) -> list[Itinerary]:
    setup, space = survey.setup, journeys.space
    return [
        Itinerary(
            [journeys.tasks[name] for name in crowd.via],
            space.target_of.get(crowd.exit or crowd.direction or ""),
            choices[setup.exit_choice_of(crowd)],
        )
        for crowd in setup.crowds
    ]


def _exits(crowd: CrowdTable, space: Space) -> Array:
    """Give each member's own exit. One that is listed for one member of a group is that of all."""
    usual = space.target_of.get(crowd.exit or crowd.direction or "", NO_TARGET)
    if crowd.people:
        listed = list(zip(crowd.people.exits, crowd.people.groups, strict=True))
        shared = {group: name for name, group in listed if name and group}
        return np.array([space.target_of.get(shared.get(group, name), usual) for name, group in listed], np.int32)
    return np.full(crowd.count, usual, np.int32)
