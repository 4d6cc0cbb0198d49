"""The exit with the shortest walk plus wait."""

import numpy as np

from agents.choice.base import ExitChoice
from agents.parameters import Parameters, parameter
from spaces.kernels.jit import Array

ROUND = 0.5  # s; a few people think again at a time, so that a queue does not move over as one
GROUPS = 20  # that take turns to do so at the start
WATCHED = 10.0  # s over which an exit's real flow is judged
JAM = 10  # people at under a third of their speed show that the way to an exit is full


class QuickestParameters(Parameters):
    specific_flow: float = parameter(1.8, 0.1, 5.0, "1/(m s)", "The flow that people expect of a metre of exit.")
    interval: float = parameter(5.0, ROUND, 120.0, "s", "Time after which a person thinks again.")
    least_gain: float = parameter(2.0, 0.0, 120.0, "s", "A change of exit must save this much time.")
    least_gain_share: float = parameter(0.15, 0.0, 1.0, "", "It must also save this share of the expected time.")


class QuickestExit(ExitChoice):
    """The exit with the shortest walk plus wait. People change only for a clear gain."""

    parameters_class = QuickestParameters
    unit = "s"

    def choose(self, rows: Array, step: int) -> None:
        super().choose(rows, step)
        if step == 0 and len(self.space.exits) > 1:
            self._settle(rows)

    def _settle(self, rows: Array) -> None:
        """Those there at the start see each other's choices and think again before they set off."""
        people, distances = self.space.people, self.distances(rows)
        self.space.find_goals(rows)
        for turn in range(3 * GROUPS):
            group, walks = rows[turn % GROUPS :: GROUPS], distances[turn % GROUPS :: GROUPS]
            best = self.scores(group, walks).argmax(axis=1)
            self.space.send(group, best)
            people["remaining"][group] = walks[np.arange(len(group)), best]

    def due(self, step: int) -> Array:
        rounds, between = divmod(step, max(1, round(ROUND / self.space.time_step)))
        if between or not step:
            return super().due(step)
        present = self.space.present
        return present[(present + rounds) % round(self.parameters.interval / ROUND) == 0]

    def scores(self, rows: Array, distances: Array) -> Array:
        """Minus the expected seconds: the walk, or the time that those ahead need if that is longer."""
        people, settings = self.space.people, self.parameters
        times = distances / np.maximum(people["desired_speed"][rows, None], 0.01)
        current = people["target"][rows]
        present = self.space.present
        for target in range(distances.shape[1]):
            bound = present[people["target"][present] == target]
            ahead = np.sort(people["remaining"][bound]).searchsorted(distances[:, target])
            times[:, target] = np.maximum(times[:, target], ahead / self._flow(target, bound))
        decided = np.flatnonzero((current >= 0) & (current < distances.shape[1]))
        held = times[decided, current[decided]]
        times[decided, current[decided]] = np.minimum(
            held - settings.least_gain, held * (1 - settings.least_gain_share)
        )
        return -times

    def _flow(self, target: int, bound: Array) -> float:
        """People a second. With a jam on the way, a narrower door may be setting the pace, so count instead."""
        people, now = self.space.people, self.space.step * self.space.time_step
        expected = self.space.exits[target].width * self.parameters.specific_flow
        slow = np.hypot(people["vx"][bound], people["vy"][bound]) < people["desired_speed"][bound] / 3
        if slow.sum() < JAM:
            return expected
        exit_times = people["exit_time"][people["target"] == target]
        if not (exit_times < now - WATCHED).any():
            return expected
        return min(expected, max(1, int((exit_times >= now - WATCHED).sum())) / WATCHED)
