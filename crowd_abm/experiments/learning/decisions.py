"""How well fuzzy rules foretell the next step of recorded people."""

from collections.abc import Mapping

import numpy as np

from agents.fuzzy_logic.bases import RuleBase
from crowd_abm.experiments.learning.errors import Example
from crowd_abm.experiments.replicas.stage import Stage
from crowd_abm.scenario.scenario import Scenario
from spaces.continuous.movement import move_everyone
from spaces.continuous.space import ContinuousSpace
from spaces.kernels.jit import Array

DECISIONS, MOST_SCENES = 8000, 300  # which the recordings share
TREMOR = 0.03  # m/s; a smaller miss hardly counts
SPELL = 5.0  # s; one person's misses within such a time count as one piece of evidence


class Decisions:
    """Scenes from a recording, which are frozen so that many rules can be tried on them."""

    def __init__(self, example: Example, setup: Scenario, recordings: int) -> None:
        tracks, step = example.tracks, setup.parameters(setup.run.model).time_step
        times = tracks.moments(step, DECISIONS // recordings, MOST_SCENES // recordings + 1)
        self._stage = stage = Stage(example.replica, setup, times)
        self.rulebook, self._scenes, steps, spells = stage.brain.rulebook, [], [], []
        for time, rows, people in stage.scenes():
            self._scenes.append((rows, stage.space.people[rows]))
            steps.append(tracks.positions(people, time + step) - tracks.positions(people, time))
            steps[-1][example.is_held_out[people]] = np.nan
            spells.append(people + len(tracks.ids) * int(time / SPELL))
        self._rows = np.concatenate([rows for rows, _ in self._scenes])
        self._starts = np.concatenate([np.c_[own["x"], own["y"]] for _, own in self._scenes])
        self._steps = np.concatenate(steps)
        self._counts = ~np.isnan(self._steps[:, 0])
        self._spells = np.unique(np.concatenate(spells)[self._counts], return_inverse=True)[1]

    def misses(self, bases: Mapping[str, RuleBase]) -> Array:
        """Add up by spell how many m/s the steps are wrong. No recording shows a habit, so both are tried."""
        self.rulebook.try_out(bases)
        wrong = np.fmin(*(np.linalg.norm(self._steps_with(habit) - self._steps, axis=1) for habit in (0.0, 1.0)))
        return np.bincount(self._spells, np.hypot(wrong[self._counts] / self._stage.time_step, TREMOR))

    def _steps_with(self, left_probability: float) -> Array:
        space, brain = self._stage.space, self._stage.brain
        assert isinstance(space, ContinuousSpace)
        brain.settings["left_probability"] = left_probability
        for rows, people in self._scenes:
            space.people[rows], space.present = people, rows
            space.freeze(0)
            brain.decide(rows)
            move_everyone(space.snapshot, space.barriers(), 1)
        return self._stage.displacements(self._rows, self._starts)
