"""The part of a walking model that decides for all its members at once."""

from typing import Any, ClassVar

import numpy as np

from agents.fuzzy_logic.rulebook import Rulebook, Signatures
from agents.parameters import WalkingParameters
from spaces.continuous.space import ContinuousSpace
from spaces.kernels.jit import Array
from spaces.space import Space


class Brain:
    """Walks straight at the goal. Walking models override `decide` and `explain`."""

    space_class: ClassVar[type[Space]] = ContinuousSpace
    states: ClassVar[tuple[str, ...]] = ()
    """The names of the states that a member can be in, if the model has any."""

    signatures: ClassVar[Signatures] = {}
    """How its kernel calls its fuzzy rule bases, if it has any."""
    rulebook: Rulebook | None = None

    @classmethod
    def rulebook_of(cls, agent_class: Any, parameters: Any) -> Rulebook | None:
        """Give a class's fuzzy rule bases, if it has any. They are not compiled yet."""
        return None

    @classmethod
    def space_options(cls, parameters: Any) -> dict[str, Any]:
        """The keywords that `space_class` needs from the model's parameters."""
        return {}

    def __init__(self, agent_class: Any, parameters: WalkingParameters, space: Space) -> None:
        self.agent_class, self.parameters, self.space = agent_class, parameters, space

    def decide(self, rows: Array) -> None:
        """Set the heading and wish of each member."""
        head_for_goal(self.space, rows)

    def explain(self, row: int) -> dict[str, Any]:
        """What a member perceives and concludes in the present snapshot. Changes nothing."""
        return {}

    def legend(self) -> dict[str, Any]:
        """What a drawing of an explanation needs besides, and which never changes."""
        return {"states": self.states}

    def state_of(self, rows: Array) -> Array:
        """Indices into `states`."""
        raise NotImplementedError


def head_for_goal(space: Space, rows: Array) -> None:
    """Have people face their goals and wish to walk there at their desired speeds."""
    people, (dx, dy) = space.people, (space.goals(rows) - space.positions(rows)).T
    people["heading"][rows] = heading = np.arctan2(dy, dx)
    speed = people["desired_speed"][rows] * people["slowdown"][rows]
    people["wish_x"][rows], people["wish_y"][rows] = speed * np.cos(heading), speed * np.sin(heading)
