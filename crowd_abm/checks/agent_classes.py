"""Whether the crowds' classes can walk in one run."""

from collections.abc import Iterator, Mapping, Sequence

from agents.own_columns import declared_by
from agents.pedestrian import Pedestrian
from crowd_abm.document.tables import ScenarioTables
from crowd_abm.features.registry import FEATURES
from crowd_abm.findings import Finding, Kind
from crowd_abm.inputs.messages import unknown_name

TAKEN_NAMES = {
    *("model", "unique_id", "id", "delay", "due_time", "entry_time", "exit_time", "travel_time", "distance", "x", "y"),
    *("last_floor", "time", "remaining", "inside", "outside", "mean_speed", "evacuation_time", "waiting_for"),
    *("door", "line", "density", "stair", "level", "flow", "clear_time", "mean_density"),
    *("case", "seed", "status", "error", "design", "people", "mean_travel_time", "simulated_time", "person_seconds"),
    *("peak_density", "longest_jam", "waited_outside", "mean_wait", "mean_time_from_due"),
}
"""The columns of the table of people, of the series and of a sweep's runs that are no attribute of an agent."""


def check_own_classes(setup: ScenarioTables, own_classes: Mapping[str, type[Pedestrian]]) -> Iterator[Finding]:
    names = [crowd.name for crowd in setup.crowds]
    for name, agent_class in own_classes.items():
        if name not in names:
            yield unknown_name("agent_classes", "there is no crowd", name, names)
        if not (isinstance(agent_class, type) and issubclass(agent_class, Pedestrian)):
            problem = f"{name!r} needs a subclass of Pedestrian, not {agent_class!r}."
            yield Finding(Kind.INVALID, "agent_classes", problem)


def check_declared_names(setup: ScenarioTables, classes: Sequence[type[Pedestrian]]) -> Iterator[Finding]:
    """Refuse a user's column or chain whose name would hide one of the agent's attributes, or a column of results."""
    for agent_class in dict.fromkeys(classes):
        built_in = next(base for base in agent_class.__mro__ if base.__module__.startswith("agents."))
        names = {name: key for feature in FEATURES for name, key in feature.declared_names(setup).items()}
        for name, declared in declared_by(agent_class).items():
            label = f"{agent_class.__name__}.{name}"
            if declared.name != name:
                yield Finding(Kind.INVALID, label, "declare it in the body of its class, and under one name only.")
            else:
                names[name] = label
        for name, key in names.items():
            if hasattr(built_in, name) or name in TAKEN_NAMES or any(name in f.result_names for f in FEATURES):
                yield Finding(Kind.INVALID, key, f"{name!r} is one of our own attributes or results. Rename it.")


def check_spaces(
    setup: ScenarioTables, models: Sequence[str], classes: Sequence[type[Pedestrian]]
) -> Iterator[Finding]:
    """`models` and `classes` have an item for each crowd."""
    spaces = [agent_class.brain_class.space_class for agent_class in classes]
    for index, space in enumerate(spaces):
        if space is not spaces[0]:
            problem = (
                f"{models[index]!r} walks in {space.description}, but {models[0]!r} in {spaces[0].description}. "
                "Give all crowds models that share a kind of space."
            )
            yield Finding(Kind.INVALID, f"crowds.{index}.model", problem)
    yield from (finding for feature in FEATURES for finding in feature.check_spaces(setup, models, spaces))
    for index, crowd in enumerate(setup.crowds):
        walks = f"{models[index]!r} walks in {spaces[index].description}"
        for name in setup.profile_names(crowd) if not spaces[index].takes_sizes else ():
            if setup.profile(name).width:
                problem = f"{walks}, where {name!r} cannot have its `width`. Choose a continuous walking model."
                yield Finding(Kind.INVALID, f"crowds.{index}.{'profiles' if crowd.profiles else 'people'}", problem)
    if len(setup.floors) > 1 and not spaces[0].takes_floors:
        problem = (
            f"{models[0]!r} walks in {spaces[0].description}, which has one floor. Choose a continuous walking model."
        )
        yield Finding(Kind.INVALID, "floors", problem)
