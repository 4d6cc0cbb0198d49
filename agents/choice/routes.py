"""Route choice: the way with the least walk plus wait."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from agents.choice.queues import Forecast, empty_forecast, renew
from agents.choice.weighing import CHOOSER, STAIRWELL, Outlook, free_to_change, list_options, think, want_better
from agents.parameters import Parameters, parameter
from spaces.crowd.people import GUIDED, NO_TARGET
from spaces.crowd.rows import in_order
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel
from spaces.routing.network import NONE, Network, link_ends
from spaces.routing.stretches import THROUGH
from spaces.space import Space

ROUND = 1.0  # s between renewals of the forecast; each time, some of the people think again
SETTLING = 3  # times that those who are there at the start think again before they set off
GROUPS = 8  # in which they take turns to do so
NOTICED = 0.25  # s by which a queue's mean wait must change before ways are searched again


class QuickestParameters(Parameters):
    specific_flow: float = parameter(1.8, 0.1, 5.0, "1/(m s)", "The flow that people expect of a metre of door.")
    stair_flow: float = parameter(1.0, 0.1, 5.0, "1/(m s)", "The same for a metre of stair or escalator.")
    interval: float = parameter(5.0, 0.5, 120.0, "s", "Time after which a person thinks again.")
    least_gain: float = parameter(2.0, 0.0, 120.0, "s", "A change of way or exit must save this much time.")
    least_gain_share: float = parameter(0.15, 0.0, 1.0, "", "On the way, it must also save this share of the time.")
    stair_reluctance: float = parameter(
        2.5, 0.0, 30.0, "s/m", "The mean time that people give for each metre of height, to ride an escalator."
    )


@dataclass(frozen=True)
class Option:
    """A way that someone weighs, in seconds."""

    target: int
    bottlenecks: list[int]
    walk: float
    wait: float
    aversion: float  # to its exit and its stairs, with the route costs
    is_last_resort: bool  # it has more slits or shut doors than another


class Timetabled(Protocol):
    """Something that serves several queues in turn: a lift."""

    queues: Array

    def expected(self, heads: Array, now: float) -> tuple[Array, Array]:
        """For so many people in each of its queues: the seconds until it first serves each, and those a person."""


class RouteChoice:
    """`heeds_queues` is by crowd, `delays` a column, and `limits` are people a second, by queue."""

    def __init__(
        self,
        parameters: QuickestParameters,
        space: Space,
        heeds_queues: Array,
        delays: Array,
        limits: Array,
        timetabled: Sequence[Timetabled] = (),
    ) -> None:
        self.parameters, self.space, self._delays, ways = parameters, space, delays, space.ways
        self._heeds_queues, self._rng = heeds_queues, np.random.default_rng([space.seed, purpose("stair reluctance")])
        choosers = self._new_choosers(heeds_queues[space.people["crowd"]])
        self.choosers = space.columns.declare(self, choosers, self._newcomer)
        self.is_led = space.columns.full(self, False, bool)
        """By row: whether a feature picks someone's way, piece by piece."""
        widths = [exit_.width for exit_ in space.exits] + [gap.width for gap in space.building.bottlenecks]
        stepped = {c.name for c in space.atlas.structure.stairs if c.kind != "ramp"}
        on_steps = [False] * len(space.exits) + [gap.connector in stepped for gap in space.building.bottlenecks]
        specific_flows = np.where(on_steps, parameters.stair_flow, parameters.specific_flow)
        self._flows, self._timetabled = np.minimum(specific_flows * np.maximum(widths, 0.1), limits), timetabled
        self._feeds_a_stair = _feeds_a_stair(space.ways.network)
        headway = 1 / self._flows
        forecast = empty_forecast(float(space.people["desired_speed"].mean()), headway, ways.of)
        space.columns.declare(self, forecast.bookings, NONE)
        tables, persons = (ways.shortest, ways.blank_tables()), (space.people, ways.of, self.choosers)
        self._outlook = Outlook(
            ways.network,
            *tables,
            forecast,
            *persons,
            len(space.exits),
            ways.walk_on,
            space.aversions,
            space.targets.doors,
        )
        self._settings, self._waits = parameters.as_record(), np.zeros(len(headway))
        self._planned = np.zeros(ways.planner.destinations, bool)
        self._renewed = -1  # the step of the last renewal

    @property
    def outlook(self) -> Outlook:
        """With tables for any new kind of access."""
        ways = self.space.ways
        if self._outlook.shortest is not ways.shortest:
            self._outlook = self._outlook._replace(shortest=ways.shortest, quickest=ways.blank_tables())
            self._planned[:] = False
        return self._outlook

    def _new_choosers(self, heeds_queues: Array) -> Array:
        choosers = np.zeros(len(heeds_queues), CHOOSER)
        choosers["heeds_queues"], choosers["party"] = heeds_queues, 1
        choosers["stair_reluctance"] = self._draw_reluctance(heeds_queues)
        return choosers

    def _newcomer(self, rows: Array, _rng: np.random.Generator) -> Array:
        return self._new_choosers(self._heeds_queues[self.space.people["crowd"][rows]])

    def _draw_reluctance(self, heeds_queues: Array) -> Array:
        """It is spread evenly from nothing to twice the mean. Those who take the shortest way have none."""
        return self._rng.uniform(0.0, 2 * self.parameters.stair_reluctance, len(heeds_queues)) * heeds_queues

    def set_off(self, rows: Array, step: int) -> Array:
        """As `update`, for people who start between two steps."""
        if not self._has_choices():
            return rows[:0]
        return self._think(rows, step, renewing=self._renewed < 0, setting_off=True)

    def update(self, step: int, newcomers: Array, rerouted: Array, alarmed: Array, doors_changed: bool) -> Array:
        """Have those think whose turn it is, and who have just passed a bottleneck. Returns who has changed their way.

        `newcomers` are starting a leg of their journey, the `rerouted` have just been given the shortest way or
        learnt of an exit, and the `alarmed` have just learnt that something has opened or shut.
        """
        space, people = self.space, self.space.people
        if not self._has_choices():
            return newcomers[:0]
        newcomers = self._free_to_think(newcomers)
        if step == 0:
            groups = [newcomers[turn % GROUPS :: GROUPS] for turn in range(SETTLING * GROUPS)]
            return np.concatenate([self._think(rows, step, renewing=True, setting_off=True) for rows in groups])
        steps_a_round = max(1, round(ROUND / space.time_step))
        rounds, between = divmod(step, steps_a_round)
        due = np.concatenate([space.ways.passings[:, 0], rerouted])
        if not between:
            turns = max(1, round(self.parameters.interval / (space.time_step * steps_a_round)))
            due = np.concatenate([due, space.present[(space.present + rounds) % turns == 0]])
        if doors_changed:
            self._planned[:] = False
        # For anyone else, an exit's doorway is wall. Whoever changed their mind in one would stand in that wall.
        due = self._free_to_think(due[~(people["remaining"][due] - people["beyond"][due] < space.clearance)])
        due = in_order(np.concatenate([due, alarmed]), newcomers) if len(due) or len(alarmed) else due
        changed = self._think(due, step, renewing=doors_changed or not between, setting_off=False)
        return np.concatenate([changed, self._think(newcomers, step, renewing=False, setting_off=True)])

    def options(self, row: int) -> list[Option]:
        """The ways that a person weighs now, their present one first."""
        space, rows, network = self.space, np.array([row]), self.space.ways.network
        if space.people["stretch"][row] < 0 or space.people["hold"][row] == GUIDED:
            return []
        outlook = self.outlook if self._renewed >= 0 else self._outlook_of_the_moment()
        exits = np.arange(len(space.exits)) if self.choosers["picks_exit"][row] else space.people["destination"][rows]
        if not self._planned[exits].all():  # planning must not change what others will go by
            outlook = outlook._replace(quickest=outlook.shortest)
        reach = space.ways.reach(space.people, rows, exits[None], rough=False)[0]
        weighed, ways = list_options(row, outlook, self._lags(rows, space.step)[0], reach)
        options: dict[tuple[int, ...], Option] = {}
        for (destination, stretch, walk, wait, toll, aversion), way in zip(
            weighed.tolist(), ways.tolist(), strict=True
        ):
            if stretch != NONE:
                approaches = network.stretches["approach"][way[: way.index(NONE)]]
                target = destination if destination < len(space.places) else int(space.people["target"][row])
                bottlenecks = (approaches[approaches != NONE] // 2).tolist()
                option = Option(target, bottlenecks, walk, wait, aversion, toll > weighed["toll"].min())
                options.setdefault((target, *option.bottlenecks), option)
        return list(options.values())

    def exit_scores(self, row: int) -> list[float]:
        """Minus the seconds to each exit by its best way. The present exit's are less what a change must save."""
        seconds, settings = np.full(len(self.space.exits), np.inf), self.parameters
        for place, option in enumerate(self.options(row)):
            time = option.walk + option.wait
            time -= max(settings.least_gain, settings.least_gain_share * time) * (place == 0)
            time += option.aversion
            if not option.is_last_resort:
                seconds[option.target] = min(seconds[option.target], time)
        return (-seconds).tolist()

    def ways_of(self, row: int) -> list[dict[str, Any]]:
        """`options` for `explain()`: the present way, then the others from the quickest on."""
        gaps, options = self.space.building.bottlenecks, self.options(row)
        others = sorted((o for o in options[1:] if not o.is_last_resort), key=lambda o: o.walk + o.wait + o.aversion)
        return [
            {
                "to": self.space.places[option.target].name if option.target != NO_TARGET else "their errand",
                "through": list(dict.fromkeys(gaps[number].label(number) for number in option.bottlenecks)),
                "points": self._points_on(option),
                "walk": option.walk,
                "wait": option.wait,
                "aversion": option.aversion,
                "taken": option is options[0],
            }
            for option in options[:1] + others
        ]

    def _points_on(self, option: Option) -> list[tuple[float, ...]]:
        points = [self.space.building.bottlenecks[number].middle for number in option.bottlenecks]
        if option.target != NO_TARGET:
            points.append(self.space.places[option.target].shape.centroid.coords[0])
        return list(map(tuple, self.space.atlas.in_plan(np.array(points)).tolist()))

    def _has_choices(self) -> bool:
        if len(self.space.building.bottlenecks):
            return True
        return len(self.space.exits) > 1 and bool(self.choosers["picks_exit"].any())

    def _outlook_of_the_moment(self) -> Outlook:
        """Where nobody has a choice, no forecast is kept."""
        space, kept = self.space, self._outlook.forecast
        forecast = empty_forecast(kept.pace, kept.headway, space.ways.of)
        self._book_everyone(forecast, space.step)
        return self.outlook._replace(forecast=forecast)

    def _book_everyone(self, forecast: Forecast, step: int) -> Array:
        """Returns the mean wait at each queue."""
        space, rows = self.space, self.space.present
        lags, parties = self._lags(rows, step), self.choosers["party"][rows]
        return renew(forecast, space.ways.network, rows, space.people, space.ways.of, lags, parties)

    def _free_to_think(self, rows: Array) -> Array:
        rows = rows[~self.is_led[rows]]
        return rows[~self.choosers["keeps_way"][rows]] if len(self.space.company) else rows

    def _think(self, rows: Array, step: int, renewing: bool, setting_off: bool) -> Array:
        space, people, outlook = self.space, self.space.people, self.outlook
        if renewing:
            self._renew(step)
        if not len(rows):
            return rows
        able = np.isnan(people["exit_time"][rows]) & (people["hold"][rows] != GUIDED)
        rows = rows[able & (people["stretch"][rows] != THROUGH)]
        if space.atlas.has_floors:
            rows = rows[np.concatenate(in_parallel(space.threads, free_to_change, rows, outlook))]
        self._plan(np.concatenate([people["destination"][rows], np.arange(len(space.exits))]))
        if not len(rows):
            return rows
        lags = self._lags(rows, step)
        reach = want_better(rows, outlook, lags, self._settings, space.ways.slots)
        space.measure_reach(people, rows, reach, rough=True)
        return rows[think(rows, outlook, lags, self._settings, reach, setting_off)]

    def _renew(self, step: int) -> None:
        space, forecast = self.space, self._outlook.forecast
        forecast.headway[:] = 1 / np.minimum(
            self._flows, np.where(self._feeds_a_stair, np.inf, space.traffic.jammed_flows())
        )
        for service in self._timetabled:
            heads, now = forecast.heads[service.queues].sum(axis=1), step * space.time_step
            forecast.served[service.queues, 0], forecast.headway[service.queues] = service.expected(heads, now)
        waits = self._book_everyone(forecast, step)
        self._renewed = step
        if abs(waits - self._waits).max() > NOTICED and len(space.building.bottlenecks):
            self._waits, self._planned[:] = waits, False

    def _plan(self, destinations: Array) -> None:
        if len(stale := in_order(destinations[~self._planned[destinations]])):
            self.space.ways.plan(self._outlook.quickest, stale, self._waits * self._outlook.forecast.pace)
            self._planned[stale] = True

    def _lags(self, rows: Array, step: int) -> Array:
        """The seconds until these people set off."""
        return np.maximum(0.0, self.space.people["entry_time"][rows] + self._delays[rows] - step * self.space.time_step)


def _feeds_a_stair(network: Network) -> Array:
    """By queue: joints, and the doors just before them. Their flows say little: the floors further on set them."""
    queues, (before, after) = network.stretches["queue"], link_ends(network)
    is_joint = np.append(network.leaps["surface"] != NONE, False)[network.stretches["approach"]]
    feeds = np.zeros(len(network.shut), bool)
    feeds[queues[is_joint]] = feeds[queues[before[is_joint[after] & (network.links["metres"] < STAIRWELL)]]] = True
    return feeds
