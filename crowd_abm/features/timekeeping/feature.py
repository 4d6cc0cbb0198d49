"""Split each person's time into responding, searching, queueing and walking."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.fire.feature import Fire
from crowd_abm.features.gathering.feature import Gathering
from crowd_abm.features.response.feature import Response
from crowd_abm.features.searching.feature import Searching
from crowd_abm.features.signs.feature import Signs
from crowd_abm.features.teams.feature import Teams
from spaces.crowd.activities import Activity
from spaces.crowd.people import FREE
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, lean_kernel

USES = ("responding", "waiting", "searching", "helping", "queueing", "walking")
RESPONDING, WAITING, SEARCHING, HELPING, QUEUEING, WALKING = range(len(USES))
BY_ACTIVITY = {
    Activity.WAITING: WAITING,
    Activity.SHELTERING: WAITING,
    Activity.INCAPACITATED: WAITING,
    Activity.SEARCHING: SEARCHING,
    Activity.HELPING: HELPING,
    Activity.QUEUEING: QUEUEING,
}
HELD_UP = 0.4  # of the speed that someone could walk at, below which they count as queueing
GETTING_GOING = 1.5  # s after standing, in which nobody does
MOST_SHOWN = 40  # people in the report


class Timekeeping(Feature):
    """It is kept only in an emergency, so that other runs pay nothing for it."""

    name = "timekeeping"
    result_names = (*(f"{use}_time" for use in USES), "time_split")
    words = {f"mean_{use}_time": (f"Mean time spent {use}", "s") for use in USES}
    report_after = "times"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.is_in_use = any(
            run.features[own.name].is_in_use for own in (Response, Signs, Searching, Teams, Gathering, Fire)
        )
        if self.is_in_use:
            self._response, self._crowds = run.features[Response.name], [crowd.name for crowd in run.setup.crowds]
            self._seconds = run.space.columns.full(self, 0.0, float, len(USES))
            self._free_for = run.space.columns.full(self, 0.0, float)
            self._uses = run.space.columns.full(self, WALKING, np.int8)
            self._by_activity = np.array([BY_ACTIVITY.get(activity, WALKING) for activity in Activity])

    def observe(self) -> None:
        space, rows = self.space, self.space.present
        are_responding = self.journeys.are_delayed(rows, self.journeys.now - 1e-6) & ~self._response.is_kept[rows]
        shared = self._by_activity, space.time_step, self._free_for, self._uses, self._seconds
        _count(rows, space.people, are_responding, *shared)

    def summary(self) -> dict[str, Any]:
        """Give the means by crowd, and the times of some people from the first to leave to the last."""
        if not self.is_in_use:
            return {}
        table = pd.DataFrame(self._split(), columns=USES).assign(
            crowd=np.take(self._crowds, self.space.people["crowd"])
        )
        table = table.dropna().set_index("crowd", append=True).round(2)
        order = table.sum(axis=1).argsort(kind="stable").to_numpy()
        shown = table.iloc[
            order[np.unique(np.linspace(0, len(order) - 1, min(MOST_SHOWN, len(order))).round().astype(int))]
        ]
        return {
            "time_split": {
                "everyone": table.mean().round(2).fillna(0.0).to_dict(),
                "crowds": table.groupby("crowd", sort=False).mean().round(2).to_dict("index"),
                "people": {str(row + 1): own for (row, _), own in shown.to_dict("index").items()},
            }
        }

    def people_columns(self) -> dict[str, dict[str, Any]]:
        return (
            {"": {f"{use}_time": own for use, own in zip(USES, self._split().T, strict=True)}} if self.is_in_use else {}
        )

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {f"mean_{use}_time": own for use, own in summary.get("time_split", {}).get("everyone", {}).items()}

    @classmethod
    def verdict(cls, summary: Mapping[str, Any]) -> str:
        means = summary.get("time_split", {}).get("everyone", {})
        spent = [f"{own:.0f} s {use}" for use, own in sorted(means.items(), key=lambda own: -own[1]) if own >= 0.5]
        return f"On average, a person spent {', '.join(spent)}." if spent else ""

    def _split(self) -> Array:
        """A step is counted before it is made. So take off the part of someone's last one that is not spent inside."""
        people, seconds = self.space.people, self._seconds.copy()
        inside = np.fmin(people["exit_time"], self.journeys.now) - people["entry_time"]
        seconds[np.arange(len(seconds)), self._uses] += inside - seconds.sum(axis=1)
        return np.where(np.isnan(inside)[:, None], np.nan, seconds.clip(min=0).round(6))


@lean_kernel
def _count(
    rows: Array,
    people: Array,
    are_responding: Array,
    by_activity: Array,
    time_step: float,
    free_for: Array,
    uses: Array,
    seconds: Array,
) -> None:
    for slot, row in enumerate(rows):
        person, use = people[row], by_activity[people[row].activity]
        is_slow = norm(person.vx, person.vy) < HELD_UP * person.desired_speed * person.slowdown
        if are_responding[slot] and use == WAITING:
            use = RESPONDING
        elif use in (WALKING, SEARCHING) and person.hold == FREE and is_slow and free_for[row] > GETTING_GOING:
            use = QUEUEING
        free_for[row], uses[row] = (free_for[row] + time_step) * (person.hold == FREE), use
        seconds[row, use] += time_step
