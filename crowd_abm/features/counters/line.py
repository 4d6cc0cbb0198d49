"""An orderly queue."""

import math

import numpy as np

from crowd_abm.features.stops.leading import lead
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import GUIDED, STANDING
from spaces.kernels.jit import Array
from spaces.space import Space

JOINING = 1.0  # m from the end of a queue
IN_PLACE = 0.2  # m
MOVING_UP_SPEED = 0.8  # m/s
LETTING_BY = 2.0  # s
IN_LINE = Reason(Activity.QUEUEING, STANDING, "counter", "Stands in the queue for a counter.")
MOVING_UP = Reason(Activity.QUEUEING, GUIDED, "counter", "Moves up in the queue for a counter.")
MEMBER = np.dtype([("row", "i8"), ("place", "i8"), ("size", "i8"), ("stands_until", "f8")])


class Line:
    """Its `places` begin at its head. A wide body takes two, and whoever finds none waits around the last."""

    def __init__(self, space: Space, places: Array, front: Array) -> None:
        self._space, self.places, self._ahead = space, places, np.concatenate([[front], places[:-1]])
        self.members = np.empty(0, MEMBER)
        self.most_without_a_place = 0

    def __len__(self) -> int:
        return len(self.members)

    def welcome(self, rows: Array) -> Array:
        """Lead people to its end, or along it to there. Return those who join it now."""
        end, space = self._end, self._space
        choices, metres = lead(space, rows, self.places[None, min(end, len(self.places) - 1) :: -1])
        reach = JOINING + 0.4 * math.sqrt(max(0, end - len(self.places)))
        joining = rows[np.argsort(metres, kind="stable")]
        joining = joining[np.isin(joining, rows[(choices == 0) & (metres <= reach)])][:2]
        for row in joining.tolist():
            size = 1 + (space.people["radius"][row] > space.radius)
            self.members = np.append(self.members, np.array([(row, self._end, size, 0.0)], MEMBER))
        self.most_without_a_place = max(self.most_without_a_place, (self.members["place"] >= len(self.places)).sum())
        return joining

    def remove(self, rows: Array | int) -> None:
        self.members = self.members[~np.isin(self.members["row"], rows)]

    def move_up(self, now: float) -> None:
        """Have each take the next place once it is free. Whoever has made way for someone lets them by first."""
        if not len(members := self.members):
            return
        space, rows, last = self._space, members["row"], len(self.places) - 1
        least = np.append(0, (members["place"] + members["size"])[:-1])
        here = space.positions(rows)
        is_there = np.linalg.norm(self.places[members["place"].clip(max=last)] - here, axis=1) < 2 * IN_PLACE
        members["place"] -= (members["place"] > least) & (is_there | (members["place"] > last))
        was_pushed = space.activities.have_stood(rows) & (space.people["vx"][rows] != 0)
        members["stands_until"][was_pushed] = now + LETTING_BY
        way = self.places[members["place"].clip(max=last)] - here
        metres = np.linalg.norm(way, axis=1)
        walks = (metres > IN_PLACE) & (members["place"] <= last) & (now >= members["stands_until"])
        speeds = np.minimum(
            space.people["desired_speed"][rows[walks]].clip(max=MOVING_UP_SPEED) / metres[walks], 1 / space.time_step
        )
        space.activities.begin(rows[~walks], IN_LINE)
        space.activities.begin(rows[walks], MOVING_UP, way[walks] * speeds[:, None])
        space.people["remaining"][rows] = 0.01 * members["place"]

    def face_forward(self) -> None:
        places = self.members["place"].clip(max=len(self.places) - 1)
        self._space.people["heading"][self.members["row"]] = np.arctan2(*(self._ahead - self.places)[places].T[::-1])

    @property
    def _end(self) -> int:
        return int(self.members["place"][-1] + self.members["size"][-1]) if len(self.members) else 0
