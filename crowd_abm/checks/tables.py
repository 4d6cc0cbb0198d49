"""The checks that span a scenario's tables."""

from collections.abc import Iterator

from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.checks.floor_names import check_floor_names, used_twice
from crowd_abm.checks.occupants import check_occupants
from crowd_abm.document.storeys import Unfolded
from crowd_abm.document.tables import SPANNING_KEYS, ScenarioTables
from crowd_abm.features.registry import BY_KEY, FEATURES, KINDS, START_KEYS
from crowd_abm.findings import Finding, Kind, findings_of
from crowd_abm.inputs.limits import MOST_BUILDING_VERTICES, MOST_PEOPLE, MOST_PLACES, MOST_VERTICES, WIDEST_FLOOR
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.schema.scenario import exit_choice_parameters, walking_parameters
from spaces.errors import ScenarioError


def check_tables(written: ScenarioTables) -> list[Finding]:
    if findings := list(check_floor_names(written)):
        return findings
    unfolded = Unfolded(written)
    twins = used_twice("crowds", [crowd.name for crowd in written.crowds])
    return [*twins, *unfolded.as_written(_problems(unfolded.tables))]


def _problems(scenario: ScenarioTables) -> Iterator[Finding]:
    placed = [(BY_KEY[key], table) for key, kind in KINDS.items() if kind.is_placed for table in getattr(scenario, key)]
    places = [exit_.name for exit_ in scenario.exits]
    for feature, table in placed:
        is_among_the_exits = bool(feature.kind and feature.kind.is_exit)
        places += list(dict.fromkeys([table.name, *feature.place_names(table)]))[is_among_the_exits:]
    connectors = [key for key, kind in KINDS.items() if kind.is_connector]
    named = {
        "exits, waypoints and gates": places,
        "doors": [door.name for door in scenario.doors],
        "stairs and lifts": [table.name for key in ("stairs", *connectors) for table in getattr(scenario, key)],
        **{key: [table.name for table in getattr(scenario, key)] for key in SPANNING_KEYS if key not in connectors},
        "measurements": [measurement.name for measurement in scenario.measurements],
    }
    for key, names in named.items():
        yield from used_twice(key, names)
    of_features = [*_start_problems(scenario), *(own for feature in FEATURES for own in feature.check_tables(scenario))]
    people, is_explained = sum(crowd.count for crowd in scenario.crowds), any(own.is_error for own in of_features)
    if people > MOST_PEOPLE or not (people or is_explained):
        yield Finding(
            Kind.INVALID, "crowds", f"the counts add up to {people:,}. A scenario needs 1 to {MOST_PEOPLE:,} people."
        )
    if (count := len(places)) > MOST_PLACES:
        yield Finding(
            Kind.TOO_LARGE,
            "exits",
            f"with waypoints and gates there are {count:,}; the limit is {MOST_PLACES:,}. Merge some.",
        )
    yield from _size_problems(scenario)
    yield from _connector_problems(scenario)
    yield from _destination_problems(scenario)
    yield from check_occupants(scenario)
    yield from of_features
    yield from _model_problems(scenario)
    yield from _choice_problems(scenario)


def _size_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    counts = [sum(shape.vertices for shape in (floor.walkable, *floor.obstacles)) for floor in scenario.floors]
    for index, (floor, count) in enumerate(zip(scenario.floors, counts, strict=True)):
        if count > MOST_VERTICES:
            problem = f"it has {count:,} vertices; the limit is {MOST_VERTICES:,}. Simplify it."
            yield Finding(Kind.TOO_LARGE, f"floors.{index}", problem)
        west, south, east, north = floor.walkable.geometry.bounds
        if (side := max(east - west, north - south)) > WIDEST_FLOOR:
            problem = f"it is {side:,.0f} m across; the limit is {WIDEST_FLOOR:,}. Give it in metres."
            yield Finding(Kind.TOO_LARGE, f"floors.{index}.walkable", problem)
    if len(counts) > 1 and sum(counts) > MOST_BUILDING_VERTICES:
        problem = f"they have {sum(counts):,} vertices in all; the limit is {MOST_BUILDING_VERTICES:,}. Simplify them."
        yield Finding(Kind.TOO_LARGE, "floors", problem)


def _connector_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    elevations = {floor.name: floor.elevation for floor in scenario.floors}
    for index, stair in enumerate(scenario.stairs):
        low, high = elevations[stair.lower], elevations[stair.upper]
        if stair.lower == stair.upper or high < low or (high == low and stair.kind == "stair"):
            problem = (
                f"{stair.name!r} must lead up from `lower` to `upper`, but {stair.lower!r} is at {low:g} m and "
                f"{stair.upper!r} at {high:g} m. Swap them, or check the floors' `elevation`."
            )
            yield Finding(Kind.SLOPE, f"stairs.{index}", problem)


def _destination_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    names = [exit_.name for exit_ in scenario.exits]
    if scenario.periodic and names:
        yield Finding(
            Kind.INVALID, "exits", "nobody leaves a periodic floor. Remove the exits and give each crowd a `direction`."
        )
    if not scenario.periodic and not names:
        yield Finding(Kind.INVALID, "exits", "there is none. Add an [[exits]] table with a `name` and a `shape`.")
    for key in (key for key in ("doors", *KINDS) if scenario.periodic and getattr(scenario, key)):
        yield Finding(Kind.INVALID, "floors.0.periodic", f"a periodic floor can have no {key}. Remove them.")
    stops = [table.name for key, kind in KINDS.items() if kind.is_task for table in getattr(scenario, key)]
    for index, crowd in enumerate(scenario.crowds):
        for name in (name for name in crowd.via if name not in stops):
            yield unknown_name(f"crowds.{index}.via", "there is no waypoint or gate line", name, stops)
        if crowd.exit is not None and crowd.exit not in names:
            yield unknown_name(f"crowds.{index}.exit", "there is no exit", crowd.exit, names)
        for name in [name for name in crowd.listed_exits if name not in names][:10]:
            yield unknown_name(f"crowds.{index}.people", "there is no exit", name, names)
        if scenario.periodic and not crowd.direction:
            yield Finding(Kind.INVALID, f"crowds.{index}.direction", 'on a periodic floor, set it to "east" or "west".')
        if crowd.direction and not scenario.periodic:
            yield Finding(
                Kind.INVALID, f"crowds.{index}.direction", "this is for periodic floors. Name an `exit` instead."
            )


def _start_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    for key, start_key in START_KEYS.items():
        names = [table.name for table in getattr(scenario, key)]
        for index, crowd in enumerate(scenario.crowds):
            if (name := getattr(crowd, start_key)) and name not in names:
                yield unknown_name(f"crowds.{index}.{start_key}", f"there is no {KINDS[key].noun}", name, names)


def _model_problems(scenario: ScenarioTables) -> Iterator[Finding]:
    named = {"run.model": scenario.run.model} | {f"models.{model}": model for model in scenario.models}
    named |= {f"crowds.{index}.model": crowd.model for index, crowd in enumerate(scenario.crowds) if crowd.model}
    named |= {
        f"presets.{preset}.{model}": model
        for preset, tables in scenario.presets.items()
        for model in tables
        if model != "rules"
    }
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
