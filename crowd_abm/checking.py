"""All that is wrong with a scenario, at once."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crowd_abm.findings import Finding, Refusal
from crowd_abm.inputs.messages import about
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.loading import read_source
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.settings import apply_settings, holder_of
from spaces.errors import ScenarioError

MENDING_ROUNDS = 4


@dataclass(frozen=True)
class Check:
    """The `scenario` is as far as it could be read, and the `model` is there if it can run."""

    findings: list[Finding]
    scenario: Scenario | None
    model: CrowdModel | None

    @property
    def errors(self) -> list[str]:
        return [finding.text for finding in self.findings if finding.is_error]

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings if not finding.is_error]


def check(
    scenario: Scenario | str | Path, settings: Mapping[str, Any] | None = None, *, threads: int | None = None
) -> Check:
    """Build the model as a run would, and list the problems. Only a file that cannot be read raises an error."""
    findings: list[Finding] = []
    if isinstance(scenario, Scenario):
        data, folder = scenario.to_dict(), None
    else:
        with about(scenario):
            data, folder = read_source(scenario)
    setup, model = _read_leniently(data, folder, settings or {}, findings), None
    try:
        if setup:
            model = CrowdModel(setup, threads=threads)
            findings += model.findings
    except ScenarioError as error:
        findings += error.findings if isinstance(error, Refusal) else _as_findings(error)
    findings.sort(key=lambda finding: not finding.is_error)
    return Check(findings, setup, None if findings and findings[0].is_error else model)


def _read_leniently(
    data: dict[str, Any], folder: Path | None, settings: Mapping[str, Any], findings: list[Finding]
) -> Scenario | None:
    """After a mistake, go on with the suggested spelling or without the key, to reach the mistakes behind it."""
    mended: set[str] = set()
    for _ in range(MENDING_ROUNDS):
        try:
            return Scenario.from_dict(data, folder=folder, settings=settings)
        except ScenarioError as error:
            found = [f for f in _as_findings(error) if f not in findings and f.text.partition(": ")[0] not in mended]
        findings += found
        if not found or any(finding.text.startswith("version:") for finding in found):
            break
        with suppress(ScenarioError):
            data, settings = apply_settings(data, settings), {}
        for key, _, text in (finding.text.partition(": ") for finding in found):
            with suppress(ScenarioError, LookupError, AttributeError):
                _mend(data, key, text)
                mended.add(key)
    return None


def _mend(data: dict[str, Any], key: str, problem: str) -> None:
    holder, slot = holder_of(data, key)
    guess = re.search(r"Did you mean '(.*)'\?$", problem)
    if not isinstance(holder, dict) or "is missing" in problem:
        return
    value = holder.pop(slot)
    if guess and problem.startswith("there is no such key"):
        holder.setdefault(guess[1], value)
    elif guess and isinstance(value, str) and slot != "people":
        holder[slot] = guess[1]


def _as_findings(error: ScenarioError) -> list[Finding]:
    return [Finding(line, is_error=True) for line in str(error).splitlines()]
