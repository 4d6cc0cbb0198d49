"""The social force pedestrian, and the brain that integrates everyone's forces."""

import math
from typing import Any

import numpy as np

from agents.brain import Brain
from agents.pedestrian import Pedestrian
from agents.walking.manners.conduct import explained
from agents.walking.social_force.forces import FORCE_NAMES, INTENTION, advance, intend
from agents.walking.social_force.parameters import PRESETS, SocialForceParameters
from spaces.crowd.people import GUIDED
from spaces.crowd.rows import with_row
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel
from spaces.space import Space


class SocialForceBrain(Brain):
    """Integrates all members together over a time step, and wishes for the displacement that results."""

    def __init__(self, agent_class: type, parameters: SocialForceParameters, space: Space) -> None:
        super().__init__(agent_class, parameters, space)
        self.settings = parameters.as_record()
        self._interval = round(parameters.time_step / space.time_step) * space.time_step
        self._substeps = math.ceil(self._interval / parameters.integration_step - 1e-9)
        # A person's velocity is the mean over the last step. At the step's end it was higher by this much.
        self._surplus = np.zeros((len(space.people), 2))

    def add_row(self) -> None:
        self._surplus = with_row(self._surplus)

    def decide(self, rows: Array) -> None:
        members = self.space.bodies_of(rows)
        snapshot, duration, people = self._starting_snapshot(), self._interval / self._substeps, self.space.people
        start, drift = snapshot.neighbours.bodies, 0.0
        guided = people["control"][start["row"][members]] == GUIDED
        self._surplus[start["row"][members[guided]]], members = 0.0, members[~guided]
        intentions = np.empty(len(start), INTENTION)
        in_parallel(self.space.threads, intend, members, snapshot, self.settings, intentions, True)
        shared = self.settings, intentions
        for substep in range(self._substeps):
            following = snapshot.neighbours.bodies.copy()
            if len(members) < len(following):  # other models' people, and those in gates, walk on as they were
                following["x"] += duration * following["vx"]
                following["y"] += duration * following["vy"]
            in_parallel(self.space.threads, advance, members, snapshot, *shared, substep, duration, drift, following)
            snapshot = snapshot._replace(neighbours=snapshot.neighbours._replace(bodies=following))
            drift += duration * math.sqrt((following["vx"] ** 2 + following["vy"] ** 2).max(initial=0))
        rows, end = start["row"][members], snapshot.neighbours.bodies
        for column, axis in enumerate("xy"):
            wish = (end[axis][members] - start[axis][members]) / self._interval
            people[f"wish_{axis}"][rows], self._surplus[rows, column] = wish, end[f"v{axis}"][members] - wish
        towards = (people[f"goal_{axis}"][rows] - people[axis][rows] for axis in "yx")
        people["heading"][rows] = np.arctan2(*towards)

    def explain(self, row: int) -> dict[str, Any]:
        snapshot, duration = self._starting_snapshot(), self._interval / self._substeps
        members, following = self.space.bodies_of(np.array([row])), snapshot.neighbours.bodies.copy()
        intentions = np.empty(len(following), INTENTION)
        (conduct,) = intend(members, snapshot, self.settings, intentions, False)
        (forces,) = advance(members, snapshot, self.settings, intentions, 0, duration, 0.0, following)
        return {
            "forces": {name: (float(forces[f"{name}_x"]), float(forces[f"{name}_y"])) for name in FORCE_NAMES},
            "intended_speed": float(forces["speed"]),
            **explained(conduct),
        }

    def _starting_snapshot(self) -> Snapshot:
        snapshot = self.space.snapshot
        bodies = snapshot.neighbours.bodies.copy()
        bodies["vx"] += self._surplus[bodies["row"], 0]
        bodies["vy"] += self._surplus[bodies["row"], 1]
        return snapshot._replace(neighbours=snapshot.neighbours._replace(bodies=bodies))


class SocialForcePedestrian(Pedestrian):
    """Driven to the goal and pushed by others and by walls, with body force and friction (Helbing 2000)."""

    parameters_class = SocialForceParameters
    brain_class = SocialForceBrain
    presets = PRESETS
