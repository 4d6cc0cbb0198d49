"""The walking models and exit choices, by the names that scenarios use."""

from typing import Any

from agents.choice.base import ExitChoice
from agents.choice.fuzzy import FuzzyExitChoice
from agents.choice.quickest import QuickestExit
from agents.pedestrian import Pedestrian
from agents.walking.cellular.pedestrian import CellularPedestrian
from agents.walking.fuzzy.pedestrian import FuzzyPedestrian
from agents.walking.markov.pedestrian import MarkovPedestrian
from agents.walking.social_force.pedestrian import SocialForcePedestrian

WALKING_MODELS: dict[str, type[Pedestrian]] = {
    "fuzzy": FuzzyPedestrian,
    "markov": MarkovPedestrian,
    "cellular": CellularPedestrian,
    "social-force": SocialForcePedestrian,
}

EXIT_CHOICES: dict[str, type[ExitChoice]] = {
    "nearest": ExitChoice,
    "quickest": QuickestExit,
    "fuzzy": FuzzyExitChoice,
}


def register_model(name: str, agent_class: type[Pedestrian]) -> None:
    """Let scenarios in this process name a pedestrian class of your own as their `model`."""
    WALKING_MODELS[name] = agent_class


def register_exit_choice(name: str, choice_class: type[ExitChoice]) -> None:
    """Let scenarios in this process name a class of your own as their `exit_choice`."""
    EXIT_CHOICES[name] = choice_class


def models_rule_bases() -> dict[str, bool]:
    """Name the fuzzy rule bases of all walking models and exit choices, each with whether its rules are summed."""
    owners: list[Any] = [*(model.brain_class for model in WALKING_MODELS.values()), *EXIT_CHOICES.values()]
    return {own.base: own.summed for owner in owners for own in owner.signatures.values()}
