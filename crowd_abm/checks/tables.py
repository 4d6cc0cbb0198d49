"""The checks that span a scenario's tables."""

from collections import Counter
from collections.abc import Iterator

from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.findings import Finding, Kind, findings_of
from crowd_abm.inputs.limits import MOST_PEOPLE, MOST_PLACES, MOST_VERTICES, WIDEST_FLOOR
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.schema.scenario import ScenarioTables, exit_choice_parameters, walking_parameters
from spaces.errors import ScenarioError


def check_tables(scenario: ScenarioTables) -> Iterator[Finding]:
    places = [table.name for tables in (scenario.exits, scenario.waypoints, scenario.gates) for table in tables]
    named = {
        "exits, waypoints and gates": places + [name for line in scenario.gates for name in line.gate_names],
        "doors": [door.name for door in scenario.doors],
        "crowds": [crowd.name for crowd in scenario.crowds],
        "measurements": [measurement.name for measurement in scenario.measurements],
    }
    for key, names in named.items():
        for name in (name for name, count in Counter(names).items() if count > 1):
            yield Finding(Kind.INVALID, key, f"the name {name!r} is used more than once. Give each its own.")
    if not 0 < (people := sum(crowd.count for crowd in scenario.crowds)) <= MOST_PEOPLE:
        yield Finding(
            Kind.INVALID, "crowds", f"the counts add up to {people:,}. A scenario needs 1 to {MOST_PEOPLE:,} people."
        )
    if (count := len(named["exits, waypoints and gates"])) > MOST_PLACES:
        yield Finding(
            Kind.TOO_LARGE,
            "exits",
            f"with waypoints and gates there are {count:,}; the limit is {MOST_PLACES:,}. Merge some.",
        )
    yield from _size_problems(scenario)
    yield from _destination_problems(scenario)
    yield from _model_problems(scenario)
    yield from _choice_problems(scenario)


def _size_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    floor = scenario.floor
    if (count := sum(shape.vertices for shape in (floor.walkable, *floor.obstacles))) > MOST_VERTICES:
        yield Finding(
            Kind.TOO_LARGE, "floor", f"it has {count:,} vertices; the limit is {MOST_VERTICES:,}. Simplify it."
        )
    west, south, east, north = floor.walkable.geometry.bounds
    if (side := max(east - west, north - south)) > WIDEST_FLOOR:
        yield Finding(
            Kind.TOO_LARGE,
            "floor.walkable",
            f"it is {side:,.0f} m across; the limit is {WIDEST_FLOOR:,}. Give it in metres.",
        )


def _destination_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    names = [exit_.name for exit_ in scenario.exits]
    if scenario.floor.periodic and names:
        yield Finding(
            Kind.INVALID, "exits", "nobody leaves a periodic floor. Remove the exits and give each crowd a `direction`."
        )
    if not scenario.floor.periodic and not names:
        yield Finding(Kind.INVALID, "exits", "there is none. Add an [[exits]] table with a `name` and a `shape`.")
    if scenario.floor.periodic and (scenario.gates or scenario.waypoints):
        yield Finding(
            Kind.INVALID, "floor.periodic", "a periodic floor can have neither gates nor waypoints. Remove them."
        )
    if scenario.floor.periodic and scenario.doors:
        yield Finding(Kind.INVALID, "floor.periodic", "a periodic floor can have no doors. Remove them.")
    stops = [table.name for tables in (scenario.waypoints, scenario.gates) for table in tables]
    for index, crowd in enumerate(scenario.crowds):
        for name in (name for name in crowd.via if name not in stops):
            yield unknown_name(f"crowds.{index}.via", "there is no waypoint or gate line", name, stops)
        if crowd.exit is not None and crowd.exit not in names:
            yield unknown_name(f"crowds.{index}.exit", "there is no exit", crowd.exit, names)
        for name in [name for name in crowd.listed_exits if name not in names][:10]:
            yield unknown_name(f"crowds.{index}.people", "there is no exit", name, names)
        if scenario.floor.periodic and not crowd.direction:
            yield Finding(Kind.INVALID, f"crowds.{index}.direction", 'on a periodic floor, set it to "east" or "west".')
        if crowd.direction and not scenario.floor.periodic:
            yield Finding(
                Kind.INVALID, f"crowds.{index}.direction", "this is for periodic floors. Name an `exit` instead."
            )


def _model_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    named = {"run.model": scenario.run.model} | {f"models.{model}": model for model in scenario.models}
    named |= {f"crowds.{index}.model": crowd.model for index, crowd in enumerate(scenario.crowds) if crowd.model}
    named |= {f"presets.{preset}.{model}": model for preset, tables in scenario.presets.items() for model in tables}
    for key, model in named.items():
        if model not in WALKING_MODELS:
            yield unknown_name(key, "there is no walking model", model, WALKING_MODELS)
    for model in sorted(set(map(scenario.model_of, scenario.crowds)) & set(WALKING_MODELS)):
        try:
            walking_parameters(scenario, model, WALKING_MODELS[model])
        except ScenarioError as error:
            yield from findings_of(error)


def _choice_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    named = {"run.exit_choice": scenario.run.exit_choice} | {f"choices.{rule}": rule for rule in scenario.choices}
    named |= {f"crowds.{n}.exit_choice": c.exit_choice for n, c in enumerate(scenario.crowds) if c.exit_choice}
    for key, rule in named.items():
        if rule not in EXIT_CHOICES:
            yield unknown_name(key, "there is no exit choice", rule, EXIT_CHOICES)
    for rule in sorted(set(scenario.choices) & set(EXIT_CHOICES)):
        try:
            exit_choice_parameters(scenario, rule)
        except ScenarioError as error:
            yield from findings_of(error)
