"""What happens at each exit and bottleneck: how many pass, and how many queue."""

from collections import deque

import numpy as np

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

    def __init__(self, network: Network, people: Array, shifts: Array, time_step: float) -> None:
        self._shifts = shifts
        self._network, self._people, self._exits = network, people, len(network.shut) - len(network.sides) // 2
        self._every = max(1, round(INTERVAL / time_step))
        self._seconds = self._every * time_step
        self._seen_at = np.full((len(people), 2), np.nan)
        self._passed, self.longest_queues = np.zeros((2, len(network.shut)), np.int64)
        self._looks: deque[tuple[Array, Array]] = deque(maxlen=round(WATCHED / self._seconds) + 1)

    def observe(self, step: int, present: Array, left: Array, passings: Array) -> None:
        if len(left) or len(passings):
            np.add.at(
                self._passed, np.concatenate([self._people["target"][left], self._exits + passings[:, 1] // 2]), 1
            )
        if step % self._every == 0:
            shared = self._shifts, self._network.stretches, self._seen_at, self._seconds, len(self._passed)
            queues = _count_queues(present, self._people, *shared)
            self.longest_queues = np.maximum(self.longest_queues, queues)
            self._looks.append((self._passed.copy(), queues * ~self._network.shut))

    def jammed_flows(self) -> Array:
        """People a second of late, where a queue has stood ever since some got through; elsewhere infinity."""
        if len(self._looks) != self._looks.maxlen:
            return np.full(len(self._passed), np.inf)
        (before, _), (now, _) = self._looks[0], self._looks[-1]
        shortest = np.min([queues for _, queues in self._looks], axis=0)
        jammed = (shortest >= np.where(now > before, JAM, 1)) & (before > 0)
        return np.where(jammed, np.maximum(now - before, 1) / (self._seconds * (len(self._looks) - 1)), np.inf)


@kernel
def _count_queues(
    rows: Array, people: Array, shifts: Array, stretches: Array, seen_at: Array, seconds: float, count: int
) -> Array:
    queues = np.zeros(count, np.int64)
    for row in rows:
        person = people[row]
        x = person.x - shifts[person.surface]
        moved = norm(x - seen_at[row, 0], person.y - seen_at[row, 1])
        if person.control == FREE and person.stretch >= 0 and stretches[person.stretch].queue != NONE:
            queues[stretches[person.stretch].queue] += (
                moved < QUEUEING * person.desired_speed * person.slowdown * seconds
            )
        seen_at[row, 0], seen_at[row, 1] = x if person.control == FREE else np.nan, person.y
    return queues
