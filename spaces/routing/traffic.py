"""What happens at each exit and bottleneck: how many pass, and how many queue."""

from collections import deque

import numpy as np

from spaces.crowd.columns import Columns
from spaces.crowd.people import FREE
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, kernel
from spaces.routing.network import NONE, Network

INTERVAL = 1.0  # s between looks
QUEUEING = 0.5  # of the distance that someone would have walked freely since the last look
WATCHED = 20.0  # s over which a real flow is judged
JAM = 10  # people; with such a queue all that time, or with any if nobody gets through, no more can pass


class Traffic:
    """Arrays are by queue. Those in a queue are making for its exit or bottleneck, and held below half their speed."""

    def __init__(self, network: Network, columns: Columns, shifts: Array, time_step: float) -> None:
        self._shifts = shifts
        self._network, self._people = network, columns["person"]
        self._exits = len(network.shut) - len(network.sides) // 2
        self._every = max(1, round(INTERVAL / time_step))
        self._seconds = self._every * time_step
        self._seen_at = columns.full(self, np.nan, float, 2)
        self._passed, self.longest_queues = np.zeros((2, len(network.shut)), np.int64)
        self.queueing = np.empty((0, 2), np.int64)
        """A row and a queue for each person who was in one at the last look."""
        self._looks: deque[tuple[Array, Array]] = deque(maxlen=round(WATCHED / self._seconds) + 1)

    def observe(self, step: int, present: Array, left: Array, passings: Array) -> None:
        if len(left):
            self._passed += np.bincount(self._people["target"][left], minlength=len(self._passed))
        if len(passings):
            self._passed += np.bincount(self._exits + passings[:, 1] // 2, minlength=len(self._passed))
        if step % self._every == 0:
            shared = self._shifts, self._network.stretches, self._seen_at, self._seconds
            self.queueing = _find_queueing(present, self._people, *shared)
            queues = np.bincount(self.queueing[:, 1], minlength=len(self._passed))
            self.longest_queues = np.maximum(self.longest_queues, queues)
            self._looks.append((self._passed.copy(), queues * ~self._network.shut))

    def jammed_flows(self) -> Array:
        """People a second of late, where a queue has stood ever since some got through; elsewhere infinity."""
        if len(self._looks) != self._looks.maxlen:
            return np.full(len(self._passed), np.inf)
        (before, _), (now, _) = self._looks[0], self._looks[-1]
        shortest = np.array([queues for _, queues in self._looks]).min(axis=0)
        jammed = (shortest >= np.where(now > before, JAM, 1)) & (before > 0)
        return np.where(jammed, np.maximum(now - before, 1) / (self._seconds * (len(self._looks) - 1)), np.inf)


@kernel
def _find_queueing(
    rows: Array, people: Array, shifts: Array, stretches: Array, seen_at: Array, seconds: float
) -> Array:
    found, count = np.empty((len(rows), 2), np.int64), 0
    for row in rows:
        person = people[row]
        x = person.x - shifts[person.surface]
        moved = norm(x - seen_at[row, 0], person.y - seen_at[row, 1])
        if person.hold == FREE and person.stretch >= 0 and stretches[person.stretch].queue != NONE:
            found[count, 0], found[count, 1] = row, stretches[person.stretch].queue
            count += moved < QUEUEING * person.desired_speed * person.slowdown * seconds
        seen_at[row, 0], seen_at[row, 1] = x if person.hold == FREE else np.nan, person.y
    return found[:count]
