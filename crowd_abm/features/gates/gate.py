"""One gate: it calls the head of its queue, takes their card, and guides them through its lane."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from agents.distributions import Distribution, Speed
from spaces.building.gate_line import READER, GateLineShape
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import GUIDED
from spaces.kernels.jit import Array
from spaces.space import Space

NEAR = 0.5  # m from the gate: position 2 of Fig. 11
AT_THE_READER = 0.05  # m
BEING_SERVED = Reason(
    Activity.QUEUEING, GUIDED, "gate", "Has been called by a gate, which takes their card and leads them through."
)


@dataclass(frozen=True)
class Service:
    """How a line's gates treat people."""

    feed_time: Distribution
    clear_time: float  # from the end of one feeding until the next can begin
    speed: Speed

    @property
    def headway(self) -> float:
        """Give the mean time from one person to the next, the paper's t0."""
        return self.feed_time.average + self.clear_time


@dataclass(slots=True)
class Passage:
    """One person's way through one line. The times are those at the four positions of the paper's Fig. 11."""

    row: int
    line: str
    onward: Array  # by gate: the walk from its far end to the next place
    began: float
    near: float = math.nan
    entered: float = math.nan
    ended: float = math.nan
    gate: str = ""
    feed_began: float = math.nan
    feed_ended: float = math.nan
    speed: float = math.nan
    changes: int = 0  # of gate, after the first choice


@dataclass
class Gate:
    """Serves one `called` person at a time. Its mouth opens only once they have fed their card."""

    space: Space
    shape: GateLineShape
    number: int
    service: Service
    rng: np.random.Generator
    table: Array  # the line's gates, as the kernels see them
    called: Passage | None = None
    passing: list[Passage] = field(default_factory=list)
    free_at: float = 0.0
    count: int = 0

    @property
    def name(self) -> str:
        return self.shape.gate_names[self.number]

    def call(self, passage: Passage, now: float) -> None:
        self.called, passage.gate = passage, self.name
        self._receive(passage, now)
        self._show()

    def serve(self, now: float) -> list[Passage]:
        """Guide everyone at or in the gate for the next step, and return those who are through."""
        left = self.space.people["exit_time"]  # only code can remove someone from here
        through: list[Passage] = []
        if self.called:
            if math.isnan(left[self.called.row]):
                self._receive(self.called, now)
            else:
                self.called = None
            self._show()
        passing, self.passing = self.passing, []
        for passage in passing:
            if math.isnan(left[passage.row]):
                (through if self._convey(passage, now) else self.passing).append(passage)
        return through

    @cached_property
    def _frame(self) -> list[float]:
        """Give its mouth and the direction of its lane as plain numbers, which Python handles far more quickly."""
        return [*self.shape.mouths[self.number].tolist(), *self.shape.direction.tolist()]

    def _show(self) -> None:
        own = self.table[self.number]
        own["has_called"], own["free_at"] = self.called is not None, self.free_at
        own["feed_began"] = self.called.feed_began if self.called else math.nan

    def _read(self, passage: Passage, column: str) -> float:
        """Read a person's value by its column, which is several times quicker than by their row."""
        return self.space.people[column].item(passage.row)

    def _receive(self, passage: Passage, now: float) -> None:
        people, time_step, (mouth_x, mouth_y, ux, uy) = self.space.people, self.space.time_step, self._frame
        x, y = self._read(passage, "x") - mouth_x, self._read(passage, "y") - mouth_y
        if math.isnan(passage.near) and (within := NEAR - math.hypot(x, y)) >= -1e-6:
            speed = max(0.01, math.hypot(self._read(passage, "vx"), self._read(passage, "vy")))
            passage.near = max(passage.began, now - min(time_step, within / speed))
        reader = max(READER, self._read(passage, "core"))
        way_x, way_y = -x - reader * ux, -y - reader * uy
        distance = math.hypot(way_x, way_y)
        if math.isnan(passage.feed_began) and distance <= AT_THE_READER:
            # They came at some moment of the last step.
            passage.feed_began = max(self.free_at, now - time_step / 2)
            passage.feed_ended = passage.feed_began + self.service.feed_time.draw(1, self.rng).item()
            self.free_at = passage.feed_ended + self.service.clear_time
        if passage.feed_ended < now + time_step:
            passage.speed = self.service.speed.draw(1, self.rng).item()
            people["door"][passage.row], self.called = people["target"][passage.row], None
            self.passing.append(passage)
            self._convey(passage, now)
            return
        share = min(1 / time_step, self._read(passage, "desired_speed") / max(distance, 1e-9))
        self._guide(passage, way_x * share, way_y * share, distance if math.isnan(passage.feed_began) else 0.0)

    def _convey(self, passage: Passage, now: float) -> bool:
        """Walk someone along the lane's middle, and tell whether they are clear of its end."""
        time_step, (mouth_x, mouth_y, ux, uy) = self.space.time_step, self._frame
        x, y = self._read(passage, "x") - mouth_x, self._read(passage, "y") - mouth_y
        along, back = x * ux + y * uy, (y * ux - x * uy) / time_step
        if along >= 0 and math.isnan(passage.entered):
            passage.entered = max(now - time_step, now - along / passage.speed)
            self.count += 1
        # The first step is shorter by the time still spent feeding.
        speed = passage.speed * min(1.0, (now + time_step - passage.feed_ended) / time_step)
        self._guide(passage, speed * ux + back * uy, speed * uy - back * ux, -1.0 - along)
        return along >= self.shape.length + self._read(passage, "radius")

    def _guide(self, passage: Passage, vx: float, vy: float, remaining: float) -> None:
        """Set someone's next step. By `remaining`, whoever is farther into the gate moves first."""
        self.space.activities.guide(passage.row, BEING_SERVED, vx, vy)
        self.space.people["remaining"][passage.row] = remaining
