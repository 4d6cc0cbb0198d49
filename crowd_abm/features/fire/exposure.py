"""What each person breathes and sees, and when each square was last in use."""

import math
from typing import Any

import numpy as np

from crowd_abm.features.fire.field import HazardField
from crowd_abm.features.fire.laws import EXTINCTION, gas_dose_rate, heat_dose_rate, share_of_speed, visibility_in
from spaces.building.smoke import NO_SQUARE, Smoke, square_at
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.kernels.threads import in_parallel
from spaces.space import Space

RENEWAL = 1.0  # s, at the most, for which the air is taken as constant
MOST_NOTES, MOST_NOTED = 200, 5_000_000  # of the doses' course: times, and times multiplied by people
EXPOSURE = np.dtype(
    [(name, "f8") for name in ("dose", "heat_dose", "least_visibility", "incapacitated_time", "visibility")]
    + [(name, "f8") for name in ("unknown_time", "speed_share", "gas_rate", "heat_rate", "until")]
    + [("square", "i8")]
)
"""The first five are NaN until the air is known. Someone's doses are counted `until` a time."""
UNEXPOSED = np.array((*[np.nan] * 5, 0.0, 1.0, np.nan, np.nan, np.nan, NO_SQUARE), EXPOSURE)
COURSE = ("dose", "heat_dose", "visibility")


class Exposure:
    """Keeps the space's smoke up to date. Each step is counted when it is over, by the air where it began."""

    def __init__(self, space: Space, field: HazardField) -> None:
        self._space, self._field, self._by_fridolf = space, field, field.fire.speed_law == "fridolf"
        space.smoke = field.squares.clear_air()
        self.of = space.columns.full(self, UNEXPOSED, EXPOSURE)
        """By row."""
        self.last_used = np.full(len(field.squares), np.nan)
        """By square."""
        self.every = max(1, int(RENEWAL / space.time_step + 1e-9))
        self._air = np.empty(0)
        self._notes: list[tuple[float, Array]] = []
        self._note_every = self.every

    def count_step(self, step: int, left: Array) -> None:
        """Count the last step for all who made it, and renew the air if that is due."""
        space, now = self._space, step * self._space.time_step
        for rows in (space.present, left):
            _breathe(rows, space.people, space.smoke, self._field.known_until, now, self.of, self.last_used)
        if step % self.every == 0:
            self._air = self._field.at(now)
            np.fmax(self._air[EXTINCTION], 0.0, out=space.smoke.extinction[:-1])
        in_parallel(
            space.threads, _meet, space.present, space.people, space.smoke, self._air, self._by_fridolf, self.of
        )
        if step % self._note_every == 0:
            self._note(now)

    def course_of(self, row: int, now: float) -> dict[str, list[Any]]:
        """Give someone's doses and visibility over time. None stands for what is not known."""
        own, (entered, left) = self.of[row], self._space.people[["entry_time", "exit_time"]][row].item()
        end = float(np.fmin.reduce([now, left, own["incapacitated_time"]]))
        noted = [
            [time, *values[:, row]] for time, values in self._notes if entered <= time < end and row < values.shape[1]
        ]
        table = np.array([*noted, [end, *(own[name] for name in COURSE)]], float).round(4).T.tolist()
        return {
            name: [None if math.isnan(v) else v for v in values]
            for name, values in zip(("time", *COURSE), table, strict=True)
        }

    def _note(self, now: float) -> None:
        self._notes.append((now, np.array([self.of[name] for name in COURSE], np.float16)))
        if len(self._notes) > max(8, min(MOST_NOTES, MOST_NOTED // len(self.of))):
            self._notes, self._note_every = self._notes[::2], 2 * self._note_every


@lean_kernel
def _breathe(
    rows: Array, people: Array, smoke: Smoke, known_until: Array, now: float, exposures: Array, last_used: Array
) -> None:
    for row in rows:
        person, own = people[row], exposures[row]
        has_left = not math.isnan(person.exit_time)
        end = person.exit_time if has_left else now
        seconds, own.until = 0.0 if math.isnan(own.until) else end - own.until, end
        x, y = (person.exit_x, person.exit_y) if has_left else (person.x, person.y)
        halfway = square_at(smoke, x - person.vx * seconds / 2, y - person.vy * seconds / 2)
        for square in (own.square, np.int64(halfway), np.int64(square_at(smoke, x, y))):
            if square != NO_SQUARE and not last_used[square] > end:
                last_used[square] = end
        if seconds and math.isnan(own.incapacitated_time):
            own.unknown_time += seconds * (own.square == NO_SQUARE or end > known_until[own.square])
            _add_doses(own, end, seconds, has_left)


@inline
def _add_doses(own: Record, end: float, seconds: float, has_left: bool) -> None:
    """Whoever reaches a dose of 1 in the step in which they leave is out."""
    if not math.isnan(own.gas_rate):
        own.dose = _known(own.dose) + own.gas_rate * seconds
    if not math.isnan(own.heat_rate):
        own.heat_dose = _known(own.heat_dose) + own.heat_rate * seconds
    if (own.dose >= 1.0 or own.heat_dose >= 1.0) and not has_left:
        since = max(_seconds_over(own.dose, own.gas_rate), _seconds_over(own.heat_dose, own.heat_rate))
        own.incapacitated_time = end - since
        own.dose, own.heat_dose = own.dose - _known(own.gas_rate) * since, own.heat_dose - _known(own.heat_rate) * since


@inline
def _known(value: float) -> float:
    return 0.0 if math.isnan(value) else value


@inline
def _seconds_over(dose: float, rate: float) -> float:
    return (dose - 1.0) / rate if dose >= 1.0 else 0.0


@lean_kernel
def _meet(rows: Array, people: Array, smoke: Smoke, air: Array, by_fridolf: bool, exposures: Array) -> None:
    """Note what the air where people stand does to them in the next step."""
    for row in rows:
        person, own = people[row], exposures[row]
        own.square = square_at(smoke, person.x, person.y)
        if own.square == NO_SQUARE or not math.isnan(own.incapacitated_time):
            continue
        extinction = np.float64(air[EXTINCTION, own.square])
        own.gas_rate, own.heat_rate = gas_dose_rate(air, own.square), heat_dose_rate(air, own.square)
        own.speed_share = share_of_speed(extinction, person.desired_speed, by_fridolf)
        own.visibility = math.nan if math.isnan(extinction) else visibility_in(extinction)
        if math.isnan(own.least_visibility) or own.visibility < own.least_visibility:
            own.least_visibility = own.visibility
