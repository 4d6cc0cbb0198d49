"""The social force pedestrian, and the brain that integrates everyone's forces."""

import math
from typing import Any

import numpy as np

from agents.brain import Brain
from agents.pedestrian import Pedestrian
from agents.social_force.forces import FORCE_NAMES, INTENTION, advance, intend
from agents.social_force.parameters import PRESETS, SocialForceParameters
from spaces.jit import Array, in_parallel
from spaces.people import GUIDED
from spaces.scene import Scene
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

    def decide(self, rows: Array) -> None:
        members = self.space.bodies_of(rows)
        scene, duration, people = self._starting_scene(), self._interval / self._substeps, self.space.people
        start, drift = scene.crowd.bodies, 0.0
        guided = people["control"][start["row"][members]] == GUIDED
        self._surplus[start["row"][members[guided]]], members = 0.0, members[~guided]
        shared = self.settings, self._intentions(scene, members)
        for substep in range(self._substeps):
            following = scene.crowd.bodies.copy()
            if len(members) < len(following):  # other models' people, and those in gates, walk on as they were
                following["x"] += duration * following["vx"]
                following["y"] += duration * following["vy"]
            in_parallel(self.space.threads, advance, members, scene, *shared, substep, duration, drift, following)
            scene = scene._replace(crowd=scene.crowd._replace(bodies=following))
            drift += duration * math.sqrt((following["vx"] ** 2 + following["vy"] ** 2).max(initial=0))
        rows, end = start["row"][members], scene.crowd.bodies
        for column, axis in enumerate("xy"):
            wish = (end[axis][members] - start[axis][members]) / self._interval
            people[f"wish_{axis}"][rows], self._surplus[rows, column] = wish, end[f"v{axis}"][members] - wish
        towards = (people[f"goal_{axis}"][rows] - people[axis][rows] for axis in "yx")
        people["heading"][rows] = np.arctan2(*towards)

    def explain(self, row: int) -> dict[str, Any]:
        scene, duration = self._starting_scene(), self._interval / self._substeps
        members, following = self.space.bodies_of(np.array([row])), scene.crowd.bodies.copy()
        (forces,) = advance(
            members, scene, self.settings, self._intentions(scene, members), 0, duration, 0.0, following
        )
        return {
            "forces": {name: (float(forces[f"{name}_x"]), float(forces[f"{name}_y"])) for name in FORCE_NAMES},
            "intended_speed": float(forces["speed"]),
        }

    def _intentions(self, scene: Scene, members: Array) -> Array:
        intentions = np.empty(len(scene.crowd.bodies), INTENTION)
        in_parallel(self.space.threads, intend, members, scene, self.settings, intentions)
        return intentions

    def _starting_scene(self) -> Scene:
        scene = self.space.scene
        bodies = scene.crowd.bodies.copy()
        bodies["vx"] += self._surplus[bodies["row"], 0]
        bodies["vy"] += self._surplus[bodies["row"], 1]
        return scene._replace(crowd=scene.crowd._replace(bodies=bodies))


class SocialForcePedestrian(Pedestrian):
    """Driven to the goal and pushed by others and by walls, with body force and friction (Helbing 2000)."""

    parameters_class = SocialForceParameters
    brain_class = SocialForceBrain
    presets = PRESETS
