"""Put a recording's people where they were at some moments, and let a model go on from there."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from agents.brain import head_for_goal
from crowd_abm.experiments.replicas.replica import Replica, crowd_tables
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario
from spaces.crowd.given_spots import FARTHEST_SHIFT, clear_of_walls, nearest_free_spots
from spaces.grid.space import GridSpace
from spaces.kernels.jit import Array

NEVER = 1e7  # s
SHORTEST_STEP = 0.2  # s; over less, a velocity is mostly the tracker's noise
STANDING = 0.05  # m/s; whoever is slower faces their goal
SETTLING = 3.0  # s that people get to grow as keen as their place makes them, since no recording shows that


class Scene(NamedTuple):
    """Those on the stage: their rows in the model, and their numbers in the recording."""

    time: float
    rows: Array
    people: Array


class Stage:
    """A model with a row for each person in each moment, so that no scene inherits anything from the last."""

    def __init__(self, replica: Replica, setup: Scenario, times: Array) -> None:
        self.tracks = tracks = replica.tracks
        casts = [tracks.in_view(time) for time in times]
        self._people, self._times = np.concatenate(casts), np.repeat(times, list(map(len, casts)))
        listed = replica.people.iloc[self._people].assign(time=NEVER)
        self._rows = listed["direction"].to_numpy().argsort(kind="stable").argsort() if "direction" in listed else None
        settings = {"crowds": crowd_tables(listed), "measurements": [], "run.stuck_after": 0, "run.duration": NEVER}
        self.model = CrowdModel(setup, settings=settings, threads=1)
        self.space, self.time_step = self.model.space, self.model.time_step
        self.brain: Any = self.model.crowd_agents.brains[0]

    def scenes(self, settled: bool = True) -> Iterator[Scene]:
        """Set up each moment in turn, ready for the model's next step."""
        model, space, tracks = self.model, self.space, self.tracks
        for places in np.split(np.arange(len(self._times)), np.flatnonzero(np.diff(self._times)) + 1):
            self._clear()
            time, people = float(self._times[places[0]]), self._people[places]
            spots = self._spots(tracks.on_the_floor(tracks.positions(people, time)))
            if not (fit := ~np.isnan(spots[:, 0])).any():
                continue
            rows, people = (places if self._rows is None else self._rows[places])[fit], people[fit]
            space.enter(rows, spots[fit], model.elapsed)
            model.journeys.update(model.steps, rows, rows[:0], ways_changed=False)
            head_for_goal(space, rows)
            self._set_going(rows, tracks.velocities(people, time, max(self.time_step, SHORTEST_STEP)))
            space.freeze(model.steps)
            model.journeys.observe()
            model.crowd_agents.add_agents(rows)
            if settled and getattr(self.brain.parameters, "closing_up", False):
                self._settle(rows)
            yield Scene(time, rows, people)

    def displacements(self, rows: Array, since: Array) -> Array:
        """Measure how far people are from where they were, the short way round a periodic floor."""
        steps = self.space.positions(rows) - since
        if period := self.tracks.recording.period:
            steps[:, 0] -= period * np.round(steps[:, 0] / period)
        return steps

    def _clear(self) -> None:
        self.model.crowd_agents.remove_agents(self.space.present)
        for row in self.space.present.tolist():
            self.model.journeys.withdraw(row)
        self.space.outside = self.space.outside[:0]

    def _spots(self, points: Array) -> Array:
        """Leave people as close together as they were, but for on a grid. NaN is for someone who fits nowhere."""
        space = self.space
        for place in np.flatnonzero(~shapely.contains_xy(space.building.rooms.shapes[:, None], *points.T).any(axis=0)):
            clear = clear_of_walls(space.building, points[place])
            points[place] = np.nan if clear is None else clear
        if isinstance(space, GridSpace):
            fit = ~np.isnan(points[:, 0])
            arguments = space.building, space.taken(), space.snap, points[fit], space.radius, FARTHEST_SHIFT
            points[fit] = nearest_free_spots(*arguments)
        return points

    def _set_going(self, rows: Array, velocities: Array) -> None:
        people, (vx, vy) = self.space.people, velocities.T
        people["vx"][rows], people["vy"][rows], people["intended_speed"][rows] = vx, vy, np.hypot(vx, vy)
        walking = np.hypot(vx, vy) > STANDING
        people["heading"][rows[walking]] = np.arctan2(vy, vx)[walking]

    def _settle(self, rows: Array) -> None:
        people = self.space.people
        before = people[rows]
        for _ in range(round(SETTLING / self.time_step)):
            self.brain.decide(rows)
            for hidden in ("keenness", "swerve", "twist"):
                before[hidden] = people[hidden][rows]
            people[rows] = before
        self.space.freeze(self.model.steps)
