"""From the names in a scenario's crowds to journeys that can be made."""

from typing import cast

import numpy as np
import shapely

from agents.gates.choice import TEMPERAMENTS
from agents.gates.gate import Service
from agents.gates.line import GateLine
from agents.journeys import Journeys, Plan
from agents.registry import EXIT_CHOICES
from agents.stops import Stop
from crowd_abm.inputs.people import read_people
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.tables import CrowdTable
from spaces.continuous import ContinuousSpace
from spaces.draws import purpose
from spaces.errors import ScenarioError
from spaces.jit import Array
from spaces.people import NO_TARGET
from spaces.space import Space


def plan_journeys(setup: Scenario, space: Space) -> Journeys:
    # A stream of its own, so that switching local choice off leaves arrivals and speeds as they were.
    rng = np.random.default_rng([space.seed, purpose("journeys")])
    delays = np.concatenate([c.delay.draw(c.count, rng) if c.delay else np.zeros(c.count) for c in setup.crowds])
    temperaments = np.concatenate([_temperaments(crowd, rng) for crowd in setup.crowds])
    lines = [
        GateLine(
            cast(ContinuousSpace, space),  # any other space has refused the gates
            bank,
            Service(table.feed_time, table.clear_time, table.speed),
            table.choice if table.local_choice else None,
            temperaments,
            rng,
        )
        for table, bank in zip(setup.gates, space.banks, strict=True)
    ]
    places: dict[str, Stop | GateLine] = {line.bank.name: line for line in lines}
    for table in setup.waypoints:
        departures = (table.departures.start, table.departures.every) if table.departures else None
        places[table.name] = Stop(space, table.name, table.wait, departures, rng)
    rules = dict.fromkeys(map(setup.exit_choice_of, setup.crowds))
    choices = {rule: EXIT_CHOICES[rule](setup.choice_parameters(rule), space) for rule in rules}
    plans = []
    for index, crowd in enumerate(setup.crowds):
        exit_ = space.target_of.get(crowd.exit or crowd.direction or "")
        plans.append(Plan([places[name] for name in crowd.via], exit_, choices[setup.exit_choice_of(crowd)]))
        _check_legs(f"crowds.{index}", crowd, plans[-1], space)
    exits = np.concatenate([_exits(crowd, plan, space) for crowd, plan in zip(setup.crowds, plans, strict=True)])
    return Journeys(space, plans, lines, exits, delays, temperaments)


def _exits(crowd: CrowdTable, plan: Plan, space: Space) -> Array:
    usual = NO_TARGET if plan.exit is None else plan.exit
    if crowd.people:
        return read_people(crowd.people)["exit"].map(space.target_of).fillna(usual).to_numpy(np.int32)
    return np.full(crowd.count, usual, np.int32)


def _temperaments(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    weights = np.array([getattr(crowd.temperaments, name) for name in TEMPERAMENTS])
    return rng.choice(len(weights), crowd.count, p=weights / weights.sum()).astype(np.int8)


def _check_legs(key: str, crowd: CrowdTable, plan: Plan, space: Space) -> None:
    """From wherever a place can let people go, the next must be within reach."""
    for leg, place in enumerate(plan.via):
        rooms, last = space.ground.rooms_at(shapely.multipoints(place.far_ends)), leg + 1 == len(plan.via)
        goals = {f"the exit {name!r}": [name] for name in crowd.listed_exits} if last else {}
        names = [space.places[target].name for target in plan.targets(leg + 1, space)]
        goals[crowd.way_out if last else repr(crowd.via[leg + 1])] = names
        for following in (goal for goal, names in goals.items() if not space.ground.rooms_of(names)[rooms].all()):
            raise ScenarioError(
                f"{key}.via: there is no way from {crowd.via[leg]!r} to {following}. "
                "List every gate line on the way, in order, and check their directions."
            )
