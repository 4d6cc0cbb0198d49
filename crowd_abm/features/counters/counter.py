"""A row of desks, as a task: people join a queue, are called to a desk, and are served."""

import math
from dataclasses import dataclass

import numpy as np

from agents.journeys.journeys import Journeys
from agents.journeys.tasks import Task
from crowd_abm.features.counters.line import Line
from crowd_abm.features.counters.table import CounterTable
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.stops.leading import are_held_up, lead
from crowd_abm.features.stops.waits import QueueRecord
from spaces.building.building import Building
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, GUIDED
from spaces.kernels.jit import Array

FROM_THE_DESK = 0.15  # m between it and a body
AT_THE_DESK = 0.3  # m from that spot; or twice as far for someone who can get no nearer
CALLED = Reason(Activity.QUEUEING, FREE, "counter", "Steps up to a desk that has come free.")
BEING_SERVED = Reason(Activity.QUEUEING, GUIDED, "counter", "Is being served at a desk.")


@dataclass
class Visit:
    """The times at which someone joined a queue, was called, got to the desk, and was done there."""

    row: int
    joined: float
    desk: int | None = None
    called: float = math.nan
    began: float = math.nan
    ended: float = math.nan
    place: int = 0  # in the queue, when they were called


class Counter(Task):
    """With a queue for each desk, people make for the shortest, and the last in line may change to a shorter one."""

    def __init__(
        self,
        table: CounterTable,
        journeys: Journeys,
        groups: Groups,
        side: Array,
        queues: list[Array],
        rng: np.random.Generator,
    ) -> None:
        self.name, self.table, self._journeys, self._groups, self._rng = table.name, table, journeys, groups, rng
        self._space, self._side, self._desks = journeys.space, side, table.desks
        self.targets = np.array([self._space.target_of[table.name]])
        fronts = self._desks if table.queue == "each" else [self._desks.mean(axis=0)]
        self.lines = [Line(self._space, places, front) for places, front in zip(queues, fronts, strict=True)]
        self.visits, self.record = list[Visit](), QueueRecord()
        self._bound, self._queueing, self.at_desks = np.empty(0, np.int64), dict[int, Visit](), dict[int, Visit]()

    @property
    def words(self) -> str:
        return f"queue at {self.name!r}"

    @property
    def queueing(self) -> Array:
        return np.fromiter(self._queueing, np.int64)

    def begin(self, rows: Array, next_targets: Array, now: float) -> None:
        self._space.send(rows, self.targets[0])
        self._bound = np.concatenate(
            [self._bound, rows[~np.isin(rows, [*self._bound, *self._queueing, *self._served])]]
        )

    def dismiss(self, rows: Array) -> None:
        self._bound, gone = self._bound[~np.isin(self._bound, rows)], set(rows.tolist())
        for line in self.lines:
            line.remove(rows)
        for visit in [*self._queueing.values(), *self.at_desks.values()]:
            if visit.row in gone and visit.desk is None:
                self.visits.remove(self._queueing.pop(visit.row))
            elif visit.row in gone and visit.desk is not None:
                self.at_desks.pop(visit.desk).ended = self._journeys.now

    def far_side(self, building: Building) -> Array:
        return self._desks + (building.radius + FROM_THE_DESK) * self._side

    def serve(self, now: float) -> Array:
        """Return the rows of those who are done."""
        done = [desk for desk, visit in self.at_desks.items() if visit.ended <= now + self._space.time_step / 2]
        for desk in done:
            self.at_desks[desk].ended = now
        rows = np.array([self.at_desks.pop(desk).row for desk in done], np.int64)
        self._groups.reunite(rows)
        return rows

    def direct(self, now: float) -> None:
        self._change_queues()
        if len(self._bound):
            self._welcome(self._bound[~self._journeys.are_delayed(self._bound, now + 1e-9)], now)
        self._call(now)
        for line in self.lines:
            line.move_up(now)
        for desk, visit in self.at_desks.items():
            self._attend(desk, visit, now)
        self.record.note(len(self._queueing))

    def face_forward(self) -> None:
        for line in filter(len, self.lines):
            line.face_forward()
        served = [visit.row for visit in self.at_desks.values() if not math.isnan(visit.began)]
        self._space.people["heading"][served] = math.atan2(-self._side[1], -self._side[0])

    @property
    def _served(self) -> list[int]:
        return [visit.row for visit in self.at_desks.values()]

    def _lengths(self) -> Array:
        return np.array([len(line) + (desk in self.at_desks) for desk, line in enumerate(self.lines)])

    def _change_queues(self) -> None:
        if (
            len(self.lines) > 1
            and np.ptp(lengths := self._lengths()) > 1
            and not np.isin(self._bound, self.queueing).any()
        ):
            line = self.lines[lengths.argmax()]
            self._bound = np.append(self._bound, row := line.members["row"][-1])
            line.remove(row)

    def _welcome(self, rows: Array, now: float) -> None:
        heads = np.array([line.places[0] for line in self.lines])
        metres = np.linalg.norm(self._space.positions(rows)[:, None] - heads, axis=2)
        choices = np.where(self._lengths() == self._lengths().min(), metres, np.inf).argmin(axis=1)
        for number in np.unique(choices).tolist():
            joining = self.lines[number].welcome(rows[choices == number])
            self._bound = self._bound[~np.isin(self._bound, joining)]
            self._journeys.note_arrivals(joining, now)
            self._groups.suspend(joining)
            for row in (row for row in joining.tolist() if row not in self._queueing):
                self._queueing[row] = Visit(row, now)
                self.visits.append(self._queueing[row])

    def _call(self, now: float) -> None:
        """Give each free desk the first of its queue, the desks nearest to its head first."""
        for desk in np.linalg.norm(self._desks - self.lines[0].places[0], axis=1).argsort(kind="stable").tolist():
            if desk not in self.at_desks and len(line := self.lines[desk % len(self.lines)]):
                visit = self.at_desks[desk] = self._queueing.pop(int(line.members["row"][0]))
                visit.desk, visit.called, visit.place = desk, now, int(line.members["place"][0])
                line.remove(visit.row)

    def _attend(self, desk: int, visit: Visit, now: float) -> None:
        space, rows = self._space, np.array([visit.row])
        if math.isnan(visit.began):
            spot = self._desks[desk] + (space.people["radius"][visit.row] + FROM_THE_DESK) * self._side
            way = np.concatenate([[spot], self.lines[desk % len(self.lines)].places[: visit.place + 1]])
            (choice,), (metres,) = lead(space, rows, way[None])
            if choice == 0 and metres < AT_THE_DESK * (1 + are_held_up(space, rows)[0]):
                visit.began, visit.ended = now, now + float(self.table.service.draw(1, self._rng)[0])
        space.activities.begin(rows, CALLED if math.isnan(visit.began) else BEING_SERVED)
