"""A whole scenario, checked."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import tomli_w

from agents.parameters import Parameters, WalkingParameters
from agents.pedestrian import Pedestrian
from agents.registry import WALKING_MODELS
from crowd_abm.checks.tables import check_tables
from crowd_abm.document.storeys import in_full, storey_names
from crowd_abm.document.tables import ScenarioTables
from crowd_abm.features.registry import BY_KEY, EXIT_KINDS
from crowd_abm.findings import Finding, Kind, refusal, refuse_errors
from crowd_abm.inputs.messages import validated
from crowd_abm.inputs.notes import noting
from crowd_abm.scenario.earlier import note_retired_parameters, without_foreign_columns
from crowd_abm.scenario.settings import apply_settings
from crowd_abm.schema.profiles import MIXES, PROFILES
from crowd_abm.schema.scenario import exit_choice_parameters, walking_parameters
from crowd_abm.schema.shapes import opener
from crowd_abm.schema.tables import CrowdTable
from crowd_abm.versions import SCENARIO_FORMAT
from spaces.errors import ScenarioError

WITHOUT_DEFAULTS = ("run", "models", "choices", "presets", "rules")  # a setting in these needs no other key filled in


class Scenario(ScenarioTables):
    """A building, its exits, the crowds in it and how to run them. Frozen, and complete in itself."""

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
        context = {"open": opener(folder, files), "folder": None if files is not None else folder}
        with noting() as notes:
            if any(key.partition(".")[0] not in WITHOUT_DEFAULTS for key in settings or ()):
                # Defaults are filled in first where possible, so that setting a mean speed keeps the default spread.
                with suppress(ScenarioError):
                    data = validated(cls, data, context=context).to_dict()
            data = apply_settings(data, settings) if settings else data
            scenario = without_foreign_columns(validated(cls, data, context=context))._with_lists_spelt_alike()
            note_retired_parameters(scenario)
        version = max(scenario.version, scenario.least_version)  # so that an older release says why it refuses
        scenario = scenario.model_copy(
            update={"notes": list(dict.fromkeys(scenario.notes + notes)), "version": version}
        )
        refuse_errors(check_tables(scenario))
        return scenario

    def _with_lists_spelt_alike(self) -> Self:
        """Let lists of people name exits, floors and profiles in any letter case."""
        if not any(crowd.people for crowd in self.crowds):
            return self
        known = {
            "exit": {table.name for key in EXIT_KINDS for table in getattr(self, key)},
            "floor": set(storey_names(self)),
        }
        known["profile"] = {*PROFILES, *MIXES, *self.profiles}
        crowds = [c.model_copy(update={"people": c.people.spelt_as(known)}) if c.people else c for c in self.crowds]
        return self.model_copy(update={"crowds": crowds})

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def to_toml(self) -> str:
        return as_toml(self.to_dict())

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A copy with other values at dotted keys, such as {"crowds.0.count": 50}."""
        return self.from_dict(apply_settings(self.to_dict(), settings)) if settings else self

    def parameters(self, model: str, agent_class: type[Pedestrian] | None = None) -> WalkingParameters:
        """A walking model's values: the built-in preset, then the scenario's `presets`, then its `models`."""
        return walking_parameters(self, model, agent_class or WALKING_MODELS[model])

    def exit_choice_of(self, crowd: CrowdTable) -> str:
        return crowd.exit_choice or self.run.exit_choice

    def choice_parameters(self, rule: str) -> Parameters:
        return exit_choice_parameters(self, rule)

    def resolved(self) -> Self:
        """A copy that spells out the preset and profiles in use, so that a later change to them cannot alter it."""
        plain = self.model_copy(update={"models": {}})
        crowds = in_full(self).crowds
        used = {model: plain.parameters(model).model_dump(mode="json") for model in map(self.model_of, crowds)}
        preset = self.presets.get(self.run.preset, {}) | used
        rules = map(self.exit_choice_of, crowds)
        pinned = self.choices | {rule: self.choice_parameters(rule).model_dump() for rule in rules}
        profiles = {name: self.profile(name) for crowd in crowds for name in self.profile_names(crowd)}
        presets = self.presets | {self.run.preset: preset}
        features = {key: feature.spelt_out(self) for key, feature in BY_KEY.items()}
        return self.model_copy(
            update={"presets": presets, "choices": pinned, "profiles": self.profiles | profiles, **features}
        )


def as_toml(data: Mapping[str, Any]) -> str:
    return tomli_w.dumps(
        {key: value for key, value in data.items() if value not in ({}, [], "")}, multiline_strings=True
    )


def _refuse_newer(version: object) -> None:
    """Checked first, because a newer file's other errors would only mislead."""
    if isinstance(version, int | float) and version > SCENARIO_FORMAT:
        problem = f"this crowd-abm reads scenarios up to version {SCENARIO_FORMAT}, not {version}. Upgrade it."
        raise refusal([Finding(Kind.INVALID, "version", problem)])
