"""The walking models by the names that scenarios use."""

from agents.fuzzy.pedestrian import FuzzyPedestrian
from agents.pedestrian import Pedestrian

WALKING_MODELS: dict[str, type[Pedestrian]] = {
    "fuzzy": FuzzyPedestrian,
}


def register_model(name: str, agent_class: type[Pedestrian]) -> None:
    """Let scenarios in this process name a pedestrian class of your own as their `model`."""
    WALKING_MODELS[name] = agent_class
