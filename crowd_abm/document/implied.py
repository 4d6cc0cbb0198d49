"""Add to a scenario what follows from its tables: a train's exit, the crowds of trips, counts, and what is shut."""

import math
from typing import Any, TypeVar

from crowd_abm.document.tables import CrowdTable, ScenarioTables
from crowd_abm.features.registry import FEATURES
from crowd_abm.schema.places import ExitTable

S = TypeVar("S", bound=ScenarioTables)
SCHEMAS: dict[str, Any] = {"exits": ExitTable, "crowds": CrowdTable}


def with_implied(setup: S) -> tuple[S, dict[str, str]]:
    """Complete a scenario whose floors are written out. Also give, by the key of each new table, that of its origin."""
    lists, origins = {key: list(getattr(setup, key)) for key in SCHEMAS}, {}
    for key, values, origin in (own for feature in FEATURES for own in feature.implied(setup)):
        origins[f"{key}.{len(lists[key])}"] = origin
        lists[key].append(SCHEMAS[key].model_validate(values))
    setup, crowds = setup.model_copy(update=lists), lists["crowds"]
    changes = [own for feature in FEATURES for own in feature.completed(setup).items()]
    changes += [(n, {"count": _occupant_load(setup, own)}) for n, own in enumerate(crowds) if own.area_per_person]
    for index, values in changes:
        crowds[index] = crowds[index].model_copy(update=values)
    return _without_the_lost(setup), origins


def _without_the_lost(setup: S) -> S:
    """Shut the exits and doors that are `lost`, and let those who were bound for such an exit choose another."""
    if not any(table.lost for table in (*setup.exits, *setup.doors)):
        return setup
    shut, lost = {"opens": None, "closes": 0.0}, {exit_.name for exit_ in setup.exits if exit_.lost}
    lists: dict[str, list[Any]] = {
        key: [table.model_copy(update=shut) if table.lost else table for table in getattr(setup, key)]
        for key in ("exits", "doors")
    }
    lists["crowds"] = []
    for crowd in setup.crowds:
        freed: dict[str, Any] = {"exit": None} if crowd.exit in lost else {}
        if crowd.people and lost.intersection(crowd.listed_exits):
            freed["people"] = crowd.people.not_bound_for(lost)
        lists["crowds"].append(crowd.model_copy(update=freed))
    return setup.model_copy(update=lists)


def _occupant_load(setup: ScenarioTables, crowd: Any) -> int:
    """Count only the floor in a crowd's area, and round up as building codes do."""
    area = (crowd.area.geometry & setup.storey(crowd.floor).ground).area
    return math.ceil(area / crowd.area_per_person - 1e-6)
