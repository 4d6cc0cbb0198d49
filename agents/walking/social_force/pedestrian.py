"""The social force pedestrian, and the brain that integrates everyone's forces."""

import math
from typing import Any

import numpy as np

from agents.walking.manners.pedestrian import ManneredBrain, ManneredPedestrian
from agents.walking.social_force.forces import FORCE_NAMES, FORESIGHT, INTENTION, advance, intend
from agents.walking.social_force.parameters import PRESETS, SocialForceParameters
from agents.walking.social_force.stepping import make_wishes, start_from, top_speed, walk_on
from spaces.crowd.neighbours import APPEARANCE, BODY, with_blank_bodies
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.jit import Array
from spaces.kernels.memory import Memory
from spaces.kernels.threads import COPYING_SHARE, in_parallel
from spaces.space import Space


class SocialForceBrain(ManneredBrain):
    """Integrates all members together over a time step, and wishes for the displacement that results."""

    def __init__(self, agent_class: type, parameters: SocialForceParameters, space: Space) -> None:
        super().__init__(agent_class, parameters, space, FORESIGHT)
        self._memories = Memory(), Memory()  # a substep reads the bodies in one, and writes those in the other
        self._interval = round(parameters.time_step / space.time_step) * space.time_step
        self._substeps = math.ceil(self._interval / parameters.integration_step - 1e-9)
        # A person's velocity is the mean over the last step. At the step's end it was higher by this much.
        self._surplus = space.columns.full(self, 0.0, float, 2)

    def decide(self, rows: Array) -> None:
        space, members, duration = self.space, self.space.bodies_of(rows), self._interval / self._substeps
        snapshot, are_guided = self._starting_snapshot()
        self._surplus[snapshot.neighbours.bodies["row"][members[are_guided[members]]]] = 0.0
        members, everyone = members[~are_guided[members]], np.arange(len(are_guided))
        others = np.delete(everyone, members)  # other models' people, and those in gates
        intentions, drift = np.empty(len(everyone), INTENTION), 0.0
        in_parallel(space.threads, intend, members, snapshot, *self._givens(rows), intentions, True)
        for substep in range(self._substeps):
            following = with_blank_bodies(snapshot.neighbours, self._memories[substep % 2])
            if len(others):
                walk_on(others, snapshot.neighbours, duration, following)
            shared = snapshot, self.settings, intentions, substep, duration, drift, following
            in_parallel(space.threads, advance, members, *shared)
            snapshot, drift = snapshot._replace(neighbours=following), drift + duration * top_speed(following.bodies)
        ends = space.snapshot, snapshot.neighbours.bodies, self._interval, self._surplus
        in_parallel(space.threads, make_wishes, members, *ends, smallest_share=COPYING_SHARE)

    def explain(self, row: int) -> dict[str, Any]:
        (snapshot, _), duration = self._starting_snapshot(), self._interval / self._substeps
        members = self.space.bodies_of(np.array([row]))
        following = with_blank_bodies(snapshot.neighbours, self._memories[0])
        intentions = np.empty(len(following.bodies), INTENTION)
        (conduct,) = intend(members, snapshot, *self._givens(np.array([row])), intentions, False)
        (forces,) = advance(members, snapshot, self.settings, intentions, 0, duration, 0.0, following)
        return {
            "forces": {name: (float(forces[f"{name}_x"]), float(forces[f"{name}_y"])) for name in FORCE_NAMES},
            "intended_speed": float(forces["speed"]),
            **self._explained(row, conduct, {}),
        }

    def _starting_snapshot(self) -> tuple[Snapshot, Array]:
        """And by body, whether the person is guided."""
        snapshot, memory, count = self.space.snapshot, self._memories[1], len(self.space.snapshot.neighbours.bodies)
        bodies, appearances = memory.array("bodies", count, BODY), memory.array("appearances", count, APPEARANCE)
        start, are_guided = snapshot.neighbours._replace(bodies=bodies, appearances=appearances), np.empty(count, bool)
        shared = snapshot, self._surplus, start, are_guided
        in_parallel(self.space.threads, start_from, np.arange(count), *shared, smallest_share=COPYING_SHARE)
        return snapshot._replace(neighbours=start), are_guided


class SocialForcePedestrian(ManneredPedestrian):
    """Driven to the goal and pushed by others and by walls, with body force and friction (Helbing 2000)."""

    parameters_class = SocialForceParameters
    brain_class = SocialForceBrain
    presets = PRESETS
