"""The exit with the shortest walk plus wait."""

from agents.choice.base import ExitChoice
from agents.choice.routes import QuickestParameters
from spaces.kernels.jit import Array


class QuickestExit(ExitChoice):
    """The exit with the shortest walk plus wait. People change only for a clear gain."""

    parameters_class = QuickestParameters
    unit = "s"
    by_route_choice = True

    def choose(self, rows: Array, step: int) -> None:
        """People start out for the nearest. From then on, the route choice weighs the ways to all exits."""
        targets = self.space.people["target"][rows]
        super().choose(rows[(targets < 0) | (targets >= len(self.space.exits))], step)
