"""The project's errors, in the lowest layer so that every layer can raise them."""


class CrowdError(Exception):
    """Base of every error that the user can mend. The message names the cause and the cure."""


class ScenarioError(CrowdError):
    """A scenario, floor plan or parameter that cannot be simulated."""


class RuleError(CrowdError):
    """A fuzzy rule base that cannot be compiled."""


class ResultsError(CrowdError):
    """A results folder that cannot be written or read."""
