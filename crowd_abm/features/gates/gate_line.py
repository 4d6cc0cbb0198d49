"""A row of gates: who chooses which, and how they queue (sections 3.1 and 3.2)."""

from typing import Any

import numpy as np

from agents.journeys.parts import NOBODY
from agents.journeys.tasks import Task
from crowd_abm.features.gates.choice import GateChoiceParameters
from crowd_abm.features.gates.forecourt import GATE, ON_THE_WAY, Forecourt, choose, line_up, survey, times_for
from crowd_abm.features.gates.gate import Gate, Passage, Service
from spaces.building.building import Building
from spaces.building.gate_line import READER, GateLineShape
from spaces.building.walls import free_runs
from spaces.continuous.space import ContinuousSpace
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, STANDING
from spaces.crowd.rows import distinct
from spaces.kernels.jit import Array

LONGEST_QUEUE = 30.0  # m
MOVING_UP = Reason(Activity.QUEUEING, FREE, "gate", "Moves up to their place in the line for a gate.")
IN_LINE = Reason(Activity.QUEUEING, STANDING, "gate", "Stands at their place in the line for a gate.")


class GateLine(Task):
    """Has people choose a gate and line up for it. With `choice` None, they keep to the one on their shortest route.

    `temperaments` is a column, and `passages` the list to which it adds one for each person who sets out for it.
    """

    def __init__(
        self,
        space: ContinuousSpace,
        shape: GateLineShape,
        service: Service,
        choice: GateChoiceParameters | None,
        temperaments: Array,
        passages: list[Passage],
        rng: np.random.Generator,
    ) -> None:
        self.space, self.shape, self.service, self.choice = space, shape, service, choice
        self.name, self._passages, self._rng = shape.name, passages, rng
        self._table = table = np.zeros(len(shape.gate_names), GATE)
        self.gates = [Gate(space, shape, number, service, rng, table) for number in range(len(table))]
        self.targets = np.array([space.target_of[name] for name in shape.gate_names])
        self._view = choice or GateChoiceParameters()
        self._settings = self._view.as_record()
        table["x"], table["y"] = shape.fronts(READER).T
        table["forecourt"] = free_runs(
            space.walls, shape.fronts(space.clearance), -shape.direction, LONGEST_QUEUE, space.radius
        )
        self._near = self.queueing = NOBODY
        """The rows of those who have a place in line, behind someone else."""
        self._stage = space.columns.full(self, ON_THE_WAY, np.int8)
        layout = np.array(shape.line), shape.direction, space.radius, service.headway
        self._court = Forecourt(
            space.people, self._stage, temperaments, space.sizes, table, int(self.targets[0]), *layout
        )
        self._approaching: dict[int, Passage] = {}
        self._onward: dict[tuple[int, ...], Array] = {}

    @property
    def words(self) -> str:
        return f"pass the gates {self.name!r}"

    def far_side(self, building: Building) -> Array:
        """Give by gate the point at which a body has just come out of it."""
        return self.shape.backs(building.clearance + 0.02)

    def begin(self, rows: Array, next_targets: Array, now: float) -> None:
        """Send people to the gate on their shortest way: the global route."""
        accesses = self.space.people["access"][rows]
        for access in distinct(accesses):
            alike, onward = rows[accesses == access], self._walks_beyond(next_targets, access)
            totals = self.space.walking_distances(alike, self.targets) + onward
            self.space.send(alike, self.targets[totals.argmin(axis=1)])
            self._stage[alike] = ON_THE_WAY
            passages = [Passage(row, self.name, onward, now) for row in alike.tolist()]
            self._approaching.update((passage.row, passage) for passage in passages)
            self._passages += passages

    def dismiss(self, rows: Array) -> None:
        """Stop expecting these people."""
        for row in rows.tolist():
            self._approaching.pop(row, None)

    def serve(self, now: float) -> list[Passage]:
        """Let each gate serve, and return the passages of those who have come through."""
        return [passage for gate in self.gates if gate.called or gate.passing for passage in gate.serve(now)]

    def have_people_choose(self, now: float) -> Array:
        """Have those near the line choose, and return the rows of those who did. Needs everyone's goal to be known."""
        if not (self._approaching or len(self.queueing)):
            self._near = NOBODY
            return NOBODY
        self._near, distances, due = self._survey(now)
        return self._choose(self._near, distances, due, now) if self.choice and len(due) else NOBODY

    def line_up(self, now: float) -> None:
        """Call the head of each queue if its gate is free, and give the others who are near a place in line."""
        if not (len(self._near) or len(self.queueing)):
            return
        called, self.queueing, standing = line_up(self._court, self._near)
        for gate, row in zip(self.gates, called.tolist(), strict=True):
            if row >= 0:
                gate.call(self._approaching.pop(row), now)
        self.space.activities.begin(self.queueing, MOVING_UP)
        self.space.activities.begin(standing, IN_LINE)

    def times(self, row: int, now: float) -> Array:
        """Reckon eq. 2 for one person, without errors of estimation."""
        passage = self._approaching.get(row)
        if passage is None:
            return np.empty(0)
        lengths = self.space.walking_distances(np.array([row]), self.targets)[0]
        lengths += passage.onward if self._stage[row] == ON_THE_WAY else 0.0
        return times_for(self._court, row, lengths, *self._survey(now)[:2], self._settings, now)

    def progress_of(self, row: int) -> dict[str, Any] | None:
        """Say how far someone has got in choosing a gate, and by which values; None unless they are coming up."""
        if row not in self._approaching:
            return None
        stage = ("on_the_way", "drew", "reconsidered", "settled")[self._stage[row]] if self.choice else "no_choice"
        return {"stage": stage} | self._view.model_dump(include={"first_distance", "second_distance", "least_gain"})

    def _survey(self, now: float) -> tuple[Array, Array, Array]:
        return survey(self._court, np.fromiter(self._approaching, np.int64), self._settings, now)

    def _choose(self, rows: Array, distances: Array, due: Array, now: float) -> Array:
        space, choosers = self.space, rows[due]
        passages = [self._approaching[row] for row in choosers.tolist()]
        legs = space.walking_distances(choosers, self.targets), np.array([own.onward for own in passages])
        picked = choose(self._court, rows, distances, due, *legs, self._settings, now, self._rng)
        targets = self.targets[picked]
        for passage, gate, target in zip(passages, picked.tolist(), targets.tolist(), strict=True):
            if gate >= 0:
                passage.changes += bool(self._stage[passage.row] and target != space.people["target"][passage.row])
                self._stage[passage.row] += 1
        space.send(choosers[picked >= 0], targets[picked >= 0])
        return choosers[picked >= 0]

    def _walks_beyond(self, targets: Array, access: int) -> Array:
        """Measure by gate the walk from its far end to the nearest of some places."""
        if (key := (access, *targets.tolist())) not in self._onward:
            body = self.space.building.for_body(self.space.ways.accesses.kinds[access].needs.radius)
            distances = self.space.distances_from(self.far_side(body), targets, access).min(axis=1, initial=np.inf)
            # Someone who has no way out has no way on from any of them.
            self._onward[key] = distances if np.isfinite(distances).any() else np.zeros(len(distances))
        return self._onward[key]
