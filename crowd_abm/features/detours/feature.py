"""Let people give up a task, or an exit of their own, that a shut door has cut them off from."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.schema.wording import people
from spaces.crowd.people import NO_TARGET
from spaces.kernels.jit import Array
from spaces.routing.network import SHUT

LOOKS = 2.0  # s between them


class Detours(Feature):
    """Nobody gives up while something is due to open, or while code holds a door shut that it may open again."""

    name = "detours"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._conditions, self._given_up = run.conditions, Counter[str]()
        self.is_in_use = len(run.conditions.shuttable) > 0
        self._every = max(1, round(LOOKS / run.space.time_step))

    def serve(self, now: float, left: Array) -> Array:
        """Return those who give up their present task."""
        space = self.space
        if space.step % self._every or self._may_open(now):
            return NOBODY
        rows = space.present[~self.journeys.are_on_their_last_leg(space.present)]
        rows = rows[~self.journeys.is_away[rows]]
        if not (len(rows) and space.ways.network.shut.any()):
            return NOBODY
        tasks, done = np.array([self.journeys.task_of(row) for row in rows.tolist()]), [NOBODY]
        for task in dict.fromkeys(tasks):
            own = rows[tasks == task]
            own = own[space.ways.lengths(space.people, own, task.targets, rough=True).min(axis=1) >= SHUT]
            own = own[[self.journeys.can_turn(row) for row in own.tolist()]] if len(own) else own
            task.dismiss(own)
            self._given_up[task.name] += len(own)
            done.append(own)
        return np.concatenate(done)

    def divert(self, rows: Array, now: float) -> Array:
        """Give the choice of an exit to those who are cut off from their own, and have a way to another."""
        exits = self.journeys.exits
        if not self._may_open(now) and len(bound := rows[exits[rows] != NO_TARGET]):
            metres = self.space.lengths_to_exits(bound)
            bound = bound[(metres[np.arange(len(bound)), exits[bound]] >= SHUT) & (metres.min(axis=1) < SHUT)]
            # Whoever takes their exit to be shut chooses anyway, for as long as it is.
            bound = bound[~self.space.ways.accesses.taken_as_shut()[self.space.people["access"][bound], exits[bound]]]
            self._given_up.update(self.space.exits[exit_].name for exit_ in exits[bound].tolist())
            exits[bound] = NO_TARGET
        return rows

    def cautions(self) -> Iterator[str]:
        for name, count in self._given_up.items():
            if count:
                yield f"{people(count)} gave up going to {name!r}, since the way there had shut."

    def _may_open(self, now: float) -> bool:
        return now < self._conditions.last_opening or bool(self._conditions.shut_by_code)
