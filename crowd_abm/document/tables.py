"""All the tables of a scenario, the features' included, before they are checked against each other."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field, create_model, model_validator

from crowd_abm.features.registry import FEATURES, KINDS, SECTIONS
from crowd_abm.schema import tables
from crowd_abm.schema.scenario import BuildingTables, CoreTables

PLACED_KEYS = {
    "exits": "shape",
    "doors": "shape",
    **{key: kind.shapes[0] for key, kind in KINDS.items() if kind.is_placed},
    "measurements": "shape",
    "crowds": "area",
    "zones": "area",
}
"""The tables that are on a floor, and the key of their shape."""
SPANNING_KEYS = [key for key in KINDS if key not in PLACED_KEYS]
"""The features' tables that span several floors."""
NAMELESS = {"crowds": "crowd", "exits": "exit", "doors": "door", "zones": "zone", "measurements": "measurement"}
NAMELESS |= {"stairs": "stair"} | {key: kind.noun for key, kind in KINDS.items() if not (kind.is_task or kind.is_exit)}
"""The tables that need no name, and the noun by which they are then numbered."""

if TYPE_CHECKING:
    CrowdTable = tables.CrowdTable
    _FeatureTables = BuildingTables
else:
    _keys = [feature.crowd_keys for feature in FEATURES if feature.crowd_keys]
    CrowdTable = create_model("CrowdTable", __base__=(*_keys[::-1], tables.CrowdTable), __module__=__name__)
    _fields = {key: (list[kind.schema], Field([], max_length=kind.most)) for key, kind in KINDS.items()}
    _fields |= {key: (section.schema | None, None) for key, section in SECTIONS.items()}
    _FeatureTables = create_model("_FeatureTables", __base__=BuildingTables, __module__=__name__, **_fields)


class ScenarioTables(CoreTables, _FeatureTables):
    crowds: list[CrowdTable]

    @property
    def least_version(self) -> int:
        """Give the first format version that has all that this scenario uses."""

        def is_of_version_2(crowd: tables.CrowdTable) -> bool:
            keys = crowd.profiles, crowd.groups, crowd.delay and crowd.delay.p1
            return any(key is not None for key in keys) or bool(crowd.people and crowd.people.later_columns)

        own = 1 + (bool(self.floors or self.profiles) or any(map(is_of_version_2, self.crowds)))
        delays = [crowd.delay for crowd in self.crowds] + [profile.delay for profile in self.profiles.values()]
        losable: list[Any] = [*self.exits, *self.doors, *self.stairs]
        is_of_version_3 = self.lesson or any(delay and delay.shape == "weibull" for delay in delays)
        is_of_version_3 = is_of_version_3 or any(c.apart is not None or c.area_per_person for c in self.crowds)
        is_of_version_3 = is_of_version_3 or any(own.lost is not None for own in losable)
        return max(own, 3 if is_of_version_3 else 1, *(feature.least_version(self) for feature in FEATURES))

    def takes_quickest_routes(self, crowd: tables.CrowdTable) -> bool:
        return self.routes == "quickest" and not any(f.fixes_route(self, crowd) for f in FEATURES)

    @model_validator(mode="before")
    @classmethod
    def _name_the_nameless(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and any(own.has_people and key in data for key, own in SECTIONS.items()):
            data = {"crowds": [], **data}
        for key, noun in NAMELESS.items():
            if isinstance(data, Mapping) and isinstance(own := data.get(key), list):
                named = [{"name": f"{noun} {n}"} | t if isinstance(t, dict) else t for n, t in enumerate(own, 1)]
                data = {**data, key: named}
        return data
