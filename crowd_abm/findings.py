"""What the readers and the checks find. Code goes by a finding's kind and key; its words are for people."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

import shapely

from spaces.errors import ScenarioError


class Kind(StrEnum):
    INVALID = auto()  # a value that cannot be used
    MISSING_KEY = auto()
    UNKNOWN_KEY = auto()
    UNKNOWN_NAME = auto()  # a value that names something which is not there
    TOO_LARGE = auto()
    ASSUMED = auto()  # when a file was read
    REPAIRED = auto()
    MISPLACED = auto()  # off the floor, or where no body fits
    NARROW_GAP = auto()
    NO_WAY = auto()
    STRANDED = auto()  # with no way out, but one to a shelter
    OUT_OF_SIGHT = auto()  # of any sign and exit
    CROWDED = auto()
    HEADROOM = auto()
    SLOPE = auto()


@dataclass(frozen=True)
class Finding:
    """The `problem` at a dotted `key`, with its cure. The `shape`, if any, is where on the plan it is."""

    kind: Kind
    key: str
    problem: str
    shape: shapely.Geometry | None = None
    is_error: bool = True
    suggestion: str | None = None
    """The key or name that was probably meant."""
    on_floors: Mapping[str, shapely.Geometry] | None = None
    """In a building of several floors: the part of the shape that is on each."""

    @property
    def text(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem

    def shape_on(self, floor: str) -> shapely.Geometry | None:
        return self.shape if self.on_floors is None else self.on_floors.get(floor)


def warning(kind: Kind, key: str, problem: str, shape: shapely.Geometry | None = None) -> Finding:
    return Finding(kind, key, problem, shape, is_error=False)


class Refusal(ScenarioError):
    """A scenario that cannot run. The message has all its errors, and `findings` its warnings too."""

    findings: Sequence[Finding] = ()


def refusal(findings: Iterable[Finding], kind: type[Refusal] = Refusal) -> Refusal:
    findings = list(findings)
    error = kind("\n".join(finding.text for finding in findings if finding.is_error))
    error.findings = findings
    return error


def refuse_errors(findings: Iterable[Finding]) -> None:
    findings = list(findings)
    if any(finding.is_error for finding in findings):
        raise refusal(findings)


def findings_of(error: ScenarioError) -> list[Finding]:
    if isinstance(error, Refusal):
        return list(error.findings)
    return [Finding(Kind.INVALID, "", line) for line in str(error).splitlines()]
