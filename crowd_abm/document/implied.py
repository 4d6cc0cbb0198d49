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
    shut = {"opens": None, "closes": 0.0}
    openings = {k: [t.model_copy(update=shut) if t.lost else t for t in getattr(setup, k)] for k in ("exits", "doors")}
    return setup.model_copy(update=openings), origins


def _occupant_load(setup: ScenarioTables, crowd: Any) -> int:
    """Count only the floor in a crowd's area, and round up as building codes do."""
    area = (crowd.area.geometry & setup.storey(crowd.floor).ground).area
    return math.ceil(area / crowd.area_per_person - 1e-6)
