"""A whole scenario."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, model_validator

from agents.parameters import Parameters, WalkingParameters
from agents.pedestrian import Pedestrian
from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.inputs.messages import choices, validated
from crowd_abm.inputs.notes import noting
from crowd_abm.scenario.checks import problems
from crowd_abm.scenario.places import ExitTable, GateLineTable, MeasurementTable, WaypointTable, ZoneTable
from crowd_abm.scenario.settings import apply_settings
from crowd_abm.scenario.shapes import opener
from crowd_abm.scenario.tables import CrowdTable, FloorTable, RunTable, Table, Whole
from spaces.errors import ScenarioError

FORMAT_VERSION = 1
ParameterTables = dict[str, dict[str, Any]]  # by walking model or choice rule


class Scenario(Table):
    """A floor, its exits, the crowds on it and how to run them. Frozen, and complete in itself."""

    version: Whole = Field(FORMAT_VERSION, ge=1)
    name: str = "Scenario"
    description: str = ""
    notes: list[str] = Field([])
    floor: FloorTable
    exits: list[ExitTable] = Field([])
    waypoints: list[WaypointTable] = Field([])
    gates: list[GateLineTable] = Field([])
    zones: list[ZoneTable] = Field([])
    measurements: list[MeasurementTable] = Field([])
    crowds: list[CrowdTable]
    run: RunTable = RunTable.model_validate({})
    models: ParameterTables = Field({})
    choices: ParameterTables = Field({})
    presets: dict[str, ParameterTables] = Field({})

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        *,
        folder: str | Path | None = None,
        files: Mapping[str, bytes] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> Self:
        """Check data laid out like a scenario file. Geometry may also be Shapely objects.

        A path in it is relative to `folder`, or names one of the `files`. With neither, no file is read.
        """
        _refuse_newer({**data, **(settings or {})}.get("version"))
        context = {"open": opener(folder, files)}
        with noting() as notes:
            if settings:
                # Defaults are filled in first where possible, so that setting a mean speed keeps the default spread.
                with suppress(ScenarioError):
                    data = validated(cls, data, context=context).to_dict()
                data = apply_settings(data, settings)
            scenario = validated(cls, data, context=context)
        scenario = scenario.model_copy(update={"notes": list(dict.fromkeys(scenario.notes + notes))})
        if found := list(problems(scenario)):
            raise ScenarioError("\n".join(found))
        return scenario

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def to_toml(self) -> str:
        return as_toml(self.to_dict())

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A copy with other values at dotted keys, such as {"crowds.0.count": 50}."""
        return self.from_dict(self.to_dict(), settings=settings) if settings else self

    def model_of(self, crowd: CrowdTable) -> str:
        return crowd.model or self.run.model

    def parameters(self, model: str, agent_class: type[Pedestrian] | None = None) -> WalkingParameters:
        """A walking model's values: the built-in preset, then the scenario's `presets`, then its `models`."""
        agent_class, preset = agent_class or WALKING_MODELS[model], self.run.preset
        own = self.presets.get(preset, {}).get(model)
        if own is None and preset not in agent_class.presets:
            known = [*agent_class.presets, *(name for name, tables in self.presets.items() if model in tables)]
            raise ScenarioError(f"run.preset: {model!r} has no preset {preset!r}. {choices(preset, known)}")
        values = {**agent_class.presets.get(preset, {}), **(own or {})}
        validated(agent_class.parameters_class, values, key=f"presets.{preset}.{model}")
        return validated(agent_class.parameters_class, values | self.models.get(model, {}), key=f"models.{model}")

    def exit_choice_of(self, crowd: CrowdTable) -> str:
        return crowd.exit_choice or self.run.exit_choice

    def choice_parameters(self, rule: str) -> Parameters:
        return validated(EXIT_CHOICES[rule].parameters_class, self.choices.get(rule, {}), key=f"choices.{rule}")

    def resolved(self) -> Self:
        """A copy that spells out the preset in use, so that a later change to the preset cannot alter it."""
        plain = self.model_copy(update={"models": {}})
        used = {model: plain.parameters(model).model_dump(mode="json") for model in map(self.model_of, self.crowds)}
        preset = self.presets.get(self.run.preset, {}) | used
        rules = map(self.exit_choice_of, self.crowds)
        pinned = self.choices | {rule: self.choice_parameters(rule).model_dump() for rule in rules}
        return self.model_copy(update={"presets": self.presets | {self.run.preset: preset}, "choices": pinned})

    @model_validator(mode="before")
    @classmethod
    def _name_the_nameless(cls, data: Any) -> Any:
        for key, noun in [("crowds", "crowd"), ("exits", "exit"), ("zones", "zone"), ("measurements", "measurement")]:
            if isinstance(data, Mapping) and isinstance(tables := data.get(key), list):
                named = [{"name": f"{noun} {n}"} | t if isinstance(t, dict) else t for n, t in enumerate(tables, 1)]
                data = {**data, key: named}
        return data


def as_toml(data: Mapping[str, Any]) -> str:
    return tomli_w.dumps(
        {key: value for key, value in data.items() if value not in ({}, [], "")}, multiline_strings=True
    )


def _refuse_newer(version: object) -> None:
    """Checked first, because a newer file's other errors would only mislead."""
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise ScenarioError(
            f"version: this crowd-abm reads scenarios up to version {FORMAT_VERSION}, not {version}. Upgrade it."
        )
