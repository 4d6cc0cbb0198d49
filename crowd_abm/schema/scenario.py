"""The tables of a scenario that belong to no feature, before they are checked against each other."""

from typing import TYPE_CHECKING, Any

from pydantic import Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from agents.parameters import Parameters, WalkingParameters
from agents.pedestrian import Pedestrian
from agents.registry import EXIT_CHOICES
from crowd_abm.findings import refusal
from crowd_abm.inputs.limits import MOST_FLOORS, MOST_STAIRS
from crowd_abm.inputs.messages import unknown_name, validated
from crowd_abm.schema.connectors import StairTable
from crowd_abm.schema.lesson import LessonTable
from crowd_abm.schema.places import DoorTable, ExitTable, MeasurementTable, ZoneTable
from crowd_abm.schema.profiles import PROFILES, ProfileTable, unmixed
from crowd_abm.schema.rules import PresetRules, RuleTable, RuleTables
from crowd_abm.schema.states import ChainTables
from crowd_abm.schema.tables import CrowdTable, FloorTable, Name, RunTable, StoreyTable, Table, Whole

ParameterTables = dict[str, dict[str, Any]]  # by walking model or choice rule


class BuildingTables(Table):
    """The head of a file. The features' tables follow these."""

    version: Whole = Field(1, ge=1)
    name: str = "Scenario"
    description: str = ""
    notes: list[str] = Field([])
    floors: list[StoreyTable] = Field([], max_length=MOST_FLOORS)
    floor: FloorTable | None = Field(None, validate_default=True)
    stairs: list[StairTable] = Field([], max_length=MOST_STAIRS)
    exits: list[ExitTable] = Field([])
    doors: list[DoorTable] = Field([])

    @field_validator("floor")
    @classmethod
    def _or_floors(cls, floor: FloorTable | None, info: ValidationInfo) -> FloorTable | None:
        if floor is None and info.data.get("floors") == []:
            raise PydanticKnownError("missing")
        if floor and info.data.get("floors"):
            raise ValueError("[floor] is the short form for one floor. Make it one of the [[floors]], with a `name`")
        return floor


class CoreTables(BuildingTables):
    """A whole scenario is one of these, with the features' tables added."""

    zones: list[ZoneTable] = Field([])
    measurements: list[MeasurementTable] = Field([])
    crowds: list[CrowdTable]
    profiles: dict[Name, ProfileTable] = Field({})
    run: RunTable = RunTable.model_validate({})
    models: ParameterTables = Field({})
    choices: ParameterTables = Field({})
    presets: dict[str, ParameterTables] = Field({})  # beside the models, each may have "rules"
    rules: RuleTables = Field({})
    states: ChainTables = Field({})
    lesson: LessonTable | None = None

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> list[Any]:
            """Give a feature's tables."""

    @property
    def periodic(self) -> bool:
        return any(floor.periodic for floor in ([self.floor] if self.floor else self.floors))

    def storey(self, name: str | None) -> StoreyTable:
        """Look up a floor of a scenario that has been written out."""
        return next(floor for floor in self.floors if floor.name == name)

    def profile(self, name: str) -> ProfileTable:
        """A table of the scenario changes the built-in profile of its name."""
        return PROFILES.get(name, ProfileTable()).changed_by(self.profiles.get(name, ProfileTable()))

    def profile_names(self, crowd: CrowdTable) -> list[str]:
        """Those that its people may have."""
        listed = [name for name in dict.fromkeys(crowd.people.profiles) if name] if crowd.people else []
        return list(unmixed(crowd.profiles or {}) | unmixed(dict.fromkeys(listed, 1.0)))

    def profiles_replace(self, crowd: CrowdTable, key: str) -> bool:
        """Whether everyone in a crowd has their `speed`, or their `delay`, from a profile."""
        return bool(crowd.profiles) and all(getattr(self.profile(name), key) for name in self.profile_names(crowd))

    def model_of(self, crowd: CrowdTable) -> str:
        return crowd.model or self.run.model

    @property
    def routes(self) -> str:
        return self.run.routes or ("shortest" if self.run.preset == "paper" else "quickest")


# What was stored before these existed keeps its meaning: a user's own preset of such a name owes nothing to the
# built-in one, and in a preset that is spelled out in full, the later parameters stay switched off.
LATER_PRESETS = {"design"}
LATER_PARAMETERS = {
    *("closing_up", "wariness", "wall_gap", "overtaking", "bear_right"),
    *("caution", "passer_ease", "slow_pace", "anticipation", "any_angle", "corner_berth"),
    *("solid_bodies", "walls_thin_the_crowd", "whole_sectors", "reckoned_speed", "moore_distance", "takes_likeliest"),
    *("sees_whole_queue", "shoulder_width", "comfort_distance", "squeezing", "stair_distance", "stair_time_gap"),
    *("escalator_time_gap", "edging_speed", "look_ahead", "detour", "reaction_time", "stride_time"),
}


def walking_parameters(tables: CoreTables, model: str, agent_class: type[Pedestrian]) -> WalkingParameters:
    preset = tables.run.preset
    own = tables.presets.get(preset, {}).get(model)
    if preset not in agent_class.presets and list(tables.presets.get(preset, {})) == ["rules"]:
        preset = RunTable.model_validate({}).preset  # rules alone change the default
    if own is None and preset not in agent_class.presets:
        known = [*agent_class.presets, *(name for name, models in tables.presets.items() if model in models)]
        raise refusal([unknown_name("run.preset", f"{model!r} has no preset", preset, known)])
    schema = agent_class.parameters_class
    stands_alone = own is not None and (
        preset in LATER_PRESETS or own.keys() >= schema.current_fields().keys() - LATER_PARAMETERS
    )
    values = {**({} if stands_alone else agent_class.presets.get(preset, {})), **schema.carried_over(own or {})}
    validated(schema, values, key=f"presets.{preset}.{model}")
    return validated(schema, values | schema.carried_over(tables.models.get(model, {})), key=f"models.{model}")


def exit_choice_parameters(tables: CoreTables, rule: str) -> Parameters:
    values = {**EXIT_CHOICES[rule].presets.get(tables.run.preset, {}), **tables.choices.get(rule, {})}
    return validated(EXIT_CHOICES[rule].parameters_class, values, key=f"choices.{rule}")


def rule_edits(tables: CoreTables) -> dict[str, list[tuple[str, RuleTable]]]:
    """Collect by rule base the tables that change it, each with its key: the preset's, and then the scenario's."""
    preset, edits = f"presets.{tables.run.preset}", dict[str, list[tuple[str, RuleTable]]]()
    own = validated(PresetRules, {"rules": tables.presets.get(tables.run.preset, {}).get("rules", {})}, key=preset)
    for start, layer in [(f"{preset}.rules", own.rules), ("rules", tables.rules)]:
        for name, table in layer.items():
            edits.setdefault(name, []).append((f"{start}.{name}", table))
    return edits
