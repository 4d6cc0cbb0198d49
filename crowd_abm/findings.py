"""What the checks before a run find."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from spaces.errors import ScenarioError


@dataclass(frozen=True)
class Finding:
    """The `text` names the key, the problem and the cure. The `shape`, if any, is where on the plan it is."""

    text: str
    shape: shapely.Geometry | None = None
    is_error: bool = False


class Refusal(ScenarioError):
    """A scenario that cannot run. The message has all its errors, and `findings` its warnings too."""

    findings: Sequence[Finding] = ()


def refuse_errors(findings: Sequence[Finding]) -> None:
    if errors := [finding.text for finding in findings if finding.is_error]:
        refusal = Refusal("\n".join(errors))
        refusal.findings = list(findings)
        raise refusal
