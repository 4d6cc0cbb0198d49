"""Whether anyone is still getting anywhere."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from agents.journeys.journeys import Journeys
from crowd_abm.scenario.scenario import Scenario
from spaces.crowd.people import NO_TARGET
from spaces.kernels.jit import Array
from spaces.space import Space

GAIN = 0.1  # m nearer to their target than ever before
LOOKS = 6  # within `run.stuck_after`
TOGETHER = 1.0  # m; the size of the squares whose people, where the squares touch, count as one group


class _Record:
    """The nearest that each person has been to their target, since the field `aim` last changed."""

    def __init__(self, space: Space, aim: str) -> None:
        self._people, self._aim = space.people, aim
        self._nearest = space.columns.full(self, np.inf, np.float32)
        self._aims = space.columns.declare(self, space.people[aim].copy(), NO_TARGET)

    def is_broken(self, rows: Array) -> bool:
        remaining, aims = self._people["remaining"][rows], self._people[self._aim][rows]
        gained, turned = remaining < self._nearest[rows] - GAIN, aims != self._aims[rows]
        self._nearest[rows[gained | turned]], self._aims[rows] = remaining[gained | turned], aims
        return bool((gained & ~turned).any())


class Progress:
    """Someone makes progress by entering, leaving, being served or getting nearer. Waiting on a clock counts too."""

    def __init__(self, setup: Scenario, space: Space, journeys: Journeys, due_times: Array) -> None:
        self._space, self._journeys = space, journeys
        controlled = [*setup.exits, *setup.doors]
        slowest = max([1 / exit_.capacity for exit_ in controlled if exit_.capacity], default=0.0)
        self._patience = setup.run.stuck_after + slowest if setup.run.stuck_after and setup.exits else np.inf
        self._every = max(1, round(setup.run.stuck_after / LOOKS / space.time_step))
        times = np.concatenate([due_times, [t for e in controlled for t in (e.opens, e.closes) if t is not None]])
        times = np.append(times, [stair.stops for stair in setup.stairs if stair.stops])
        self._last_event = times[times < setup.run.duration].max(initial=0.0)
        # A change of way can lengthen the walk to the target, and on a stair each stream lasts only a few seconds.
        self._records = [_Record(space, aim) for aim in ("stream", "target")]
        self._tally, self._since = (0, 0, 0), 0.0
        self.stuck = False

    def start_afresh(self, now: float) -> None:
        """Something has changed, which may free those who were stuck."""
        self._since, self.stuck = now, False

    def observe(self, now: float, remaining: int) -> None:
        if self._space.step % self._every == 0 and self._patience < np.inf:
            tally = remaining, len(self._space.present), sum(part.served for part in self._journeys.parts)
            gains = [record.is_broken(self._space.present) for record in self._records]
            if any(gains) or tally != self._tally or now < self._last_event or self._journeys.is_on_a_clock(now):
                self._tally, self._since = tally, now
            self.stuck = remaining > 0 and now - self._since >= self._patience - 1e-9

    def groups(self) -> list[dict[str, Any]]:
        """Where those who are stuck stand, the largest group first. Its place is that of its middlemost member."""
        rows = self._space.present
        rows = rows[~np.isin(rows, [*self._journeys.sheltering(), *self._journeys.incapacitated])]
        if not len(rows):
            return []
        points, atlas = self._space.positions(rows), self._space.atlas
        squares, square = np.unique(points // TOGETHER, axis=0, return_inverse=True)
        touching = KDTree(squares).sparse_distance_matrix(KDTree(squares), 1.5, output_type="coo_matrix")
        labels = sparse.csgraph.connected_components(touching, directed=False)[1][square.ravel()]
        groups = []
        for _, group in pd.DataFrame(points, columns=["x", "y"]).groupby(labels):
            middlemost = ((group - group.mean()) ** 2).sum(axis=1).idxmin()
            x, y = atlas.in_plan(points[middlemost]).round(2).tolist()
            floor = {"floor": atlas.floor_at(points[middlemost, 0])} if atlas.has_floors else {}
            groups.append({"x": x, "y": y, **floor, "people": len(group)})
        return sorted(groups, key=lambda group: -group["people"])
