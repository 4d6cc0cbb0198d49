"""Whether all that a scenario says about its floors can be followed. Nothing else can be checked until it can."""

from collections import Counter
from collections.abc import Iterator

from crowd_abm.document.storeys import floors_as_written, storey_names
from crowd_abm.document.tables import PLACED_KEYS, SPANNING_KEYS, ScenarioTables
from crowd_abm.features.registry import START_KEYS
from crowd_abm.findings import Finding, Kind
from crowd_abm.inputs.limits import MOST_FLIGHTS, MOST_FLOORS, MOST_STAIRS
from crowd_abm.inputs.messages import unknown_name


def check_floor_names(written: ScenarioTables) -> Iterator[Finding]:
    floors = floors_as_written(written)
    if (count := sum(floor.storeys or 1 for floor in floors)) > MOST_FLOORS:
        yield Finding(Kind.TOO_LARGE, "floors", f"with their repeats there are {count:,}; the limit is {MOST_FLOORS}.")
        return
    names = storey_names(written)
    yield from used_twice("floors", [f.name for f in floors] + [n for f in floors if f.storeys for n in names[f.name]])
    references = list(_references(written))
    yield from _listed_floors(written, names)
    for key, name in references:
        if name is None and count > 1:
            yield Finding(
                Kind.MISSING_KEY, key, f"there are several floors. Name one: {', '.join(f.name for f in floors)}."
            )
        elif name is not None and name not in names:
            yield unknown_name(key, "there is no floor", name, names)
        elif name is not None and key.endswith(".discharge") and names[name] != [name]:
            yield Finding(Kind.INVALID, key, f"{name!r} repeats. Name one of its storeys, such as {names[name][0]!r}.")
    if all(name is None or name in names for _, name in references):
        yield from _too_many_stairs(written, names)
    if written.periodic and count > 1:
        yield Finding(Kind.INVALID, "floors", "a periodic floor must be the only one. Leave `periodic` out.")


def used_twice(key: str, names: list[str]) -> Iterator[Finding]:
    for name in (name for name, count in Counter(names).items() if count > 1):
        yield Finding(Kind.INVALID, key, f"the name {name!r} is used more than once. Give each its own.")


def _references(written: ScenarioTables) -> Iterator[tuple[str, str | None]]:
    for key in PLACED_KEYS:
        for number, table in enumerate(getattr(written, key)):
            listed = getattr(table, "people", None)
            is_implied = key == "crowds" and any(getattr(table, own) for own in START_KEYS.values())
            if table.floor or not (is_implied or (listed and all(listed.floors))):
                yield f"{key}.{number}.floor", table.floor
    for index, stair in enumerate(written.stairs):
        yield from [(f"stairs.{index}.lower", stair.lower), (f"stairs.{index}.upper", stair.upper)]
    for key in SPANNING_KEYS:
        for index, table in enumerate(getattr(written, key)):
            yield from ((f"{key}.{index}.{own}", name) for own, name in table.floors_named())


def _listed_floors(written: ScenarioTables, names: dict[str, list[str]]) -> Iterator[Finding]:
    storeys = [name for name, own in names.items() if own == [name]]
    for index, crowd in enumerate(written.crowds):
        listed = list(filter(None, dict.fromkeys(crowd.people.floors))) if crowd.people else []
        for name in [name for name in listed if name not in storeys][:10]:
            yield unknown_name(f"crowds.{index}.people", "there is no single floor", name, storeys)
        if listed and crowd.floor in names and crowd.floor not in storeys:
            problem = f"{crowd.floor!r} repeats, but the list names people's floors itself. Leave this key out."
            yield Finding(Kind.INVALID, f"crowds.{index}.floor", problem)


def _too_many_stairs(written: ScenarioTables, names: dict[str, list[str]]) -> Iterator[Finding]:
    copies = [max(1, len({*names[stair.lower], *names[stair.upper]}) - 1) for stair in written.stairs]
    flights = sum(count * len(stair.flights) for count, stair in zip(copies, written.stairs, strict=True))
    for count, limit, what in [(sum(copies), MOST_STAIRS, "stairs"), (flights, MOST_FLIGHTS, "flights")]:
        if count > limit:
            yield Finding(
                Kind.TOO_LARGE, "stairs", f"with their repeats there are {count:,} {what}; the limit is {limit:,}."
            )
