"""Each tab's seat: its turns at the processor, its share of the people, and its release when it is idle."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spaces.errors import CrowdError

MOST_TABS = 100
MOST_PEOPLE = 100_000  # which the tabs share
LEAST_SHARE = 2_000
IDLE = 600.0  # s without a request, after which a tab's models are given up until it asks again
MEMORY = 2.0  # s over which a tab's use of the processor is forgotten
LONGEST_WAIT = 0.2  # s for a turn. Whoever holds it longer is compiling, and must not stop the others


class Classroom:
    """Python runs one thread at a time, and hands over slowly. So tabs step in turn, the most modest first."""

    def __init__(self) -> None:
        self.seats: set[Seat] = set()
        self._waiting: set[Seat] = set()
        self._at_work: Seat | None = None
        self._change = threading.Condition()
        self._caretaker: threading.Thread | None = None

    def seat(self, on_idle: Callable[[], object]) -> "Seat":
        with self._change:
            self.seats.add(seat := Seat(self, on_idle))
            if self._caretaker is None:
                self._caretaker = threading.Thread(target=self._release_the_idle, daemon=True)
                self._caretaker.start()
        return seat

    @contextmanager
    def turn(self, seat: "Seat") -> Iterator[None]:
        with self._change:
            self._waiting.add(seat)
            self._change.wait_for(lambda: not self._at_work and min(self._waiting, key=Seat.use) is seat, LONGEST_WAIT)
            self._waiting.remove(seat)
            self._at_work = seat
        start = time.monotonic()
        try:
            yield
        finally:
            with self._change:
                seat.charge(time.monotonic() - start)
                self._at_work = None if self._at_work is seat else self._at_work
                self._change.notify_all()

    def release_those_idle_since(self, moment: float) -> None:
        for seat in list(self.seats):
            if seat.is_awake and seat.last_heard < moment:
                seat.is_awake = False
                seat.on_idle()

    def _release_the_idle(self) -> None:
        while True:
            time.sleep(IDLE / 20)
            self.release_those_idle_since(time.monotonic() - IDLE)


class Seat:
    def __init__(self, room: Classroom, on_idle: Callable[[], object]) -> None:
        self.room, self.on_idle = room, on_idle
        self.is_awake, self.last_heard = False, time.monotonic()
        self._used, self._used_at = 0.0, time.monotonic()

    def hear(self) -> None:
        if not self.is_awake and self._company() >= MOST_TABS:
            raise CrowdError(f"This server is full, with {MOST_TABS} tabs at work. Close one, and load the page again.")
        self.is_awake, self.last_heard = True, time.monotonic()

    def use(self) -> float:
        """Give the seconds that it has lately had the processor."""
        return self._used * math.exp((self._used_at - time.monotonic()) / MEMORY)

    def charge(self, seconds: float) -> None:
        self._used, self._used_at = self.use() + seconds, time.monotonic()

    def objection_to(self, people: int) -> str | None:
        tabs = 1 + self._company()
        if people <= (share := max(LEAST_SHARE, MOST_PEOPLE // tabs)):
            return None
        return (
            f"That is {people:,} people, but {tabs} tabs share this server, so each may have {share:,}. "
            "Take fewer, or download the scenario and run it on your own computer."
        )

    def leave(self) -> None:
        self.room.seats.discard(self)

    def _company(self) -> int:
        return sum(seat.is_awake for seat in list(self.room.seats) if seat is not self)


CLASSROOM = Classroom()
