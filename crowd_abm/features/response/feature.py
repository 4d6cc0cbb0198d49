"""Take everyone from being unaware, through being alerted and preparing, to leaving."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely
from pydantic import Field

from agents.distributions import PUBLISHED_DELAYS, Distribution
from agents.fuzzy_logic.rulebook import Rulebook
from agents.journeys.journeys import DELAYED, NEVER
from agents.journeys.parts import NOBODY
from agents.own_columns import States
from crowd_abm.features.behaviours.feature import Behaviours
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Part, TableKind, Tool
from crowd_abm.features.response.alarms import AlarmTable, check_alarms, first_heard
from crowd_abm.features.response.urgency import SIGNATURES, URGENCY, VIEW, watch
from crowd_abm.findings import Finding, Kind, refuse_errors
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.forms import Control, choice, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import Number, StoreyTable, Table
from crowd_abm.schema.wording import people
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel

CHAIN = States("unaware", "alerted", "preparing", "leaving")
UNAWARE, ALERTED, PREPARING, LEAVING = range(4)
REASONS = {
    UNAWARE: DELAYED._replace(words="Has heard no alarm."),
    ALERTED: DELAYED._replace(words="Is alerted, and has yet to decide to go."),
    PREPARING: DELAYED._replace(words="Is getting ready to leave."),
}
LOOKS = 1.0  # s between them
NOTICING = 0.1  # 1/s for each unit of haste: the rate at which someone who hears no alarm is alerted. Our estimate
CLOCK = np.dtype([(name, "f8") for name in ("alerted", "gained", "share", "haste")])
"""When someone is alerted; the seconds of their delay that haste has saved; the share of it before they prepare."""


class ResponseKeys(Table):
    influence: Number | None = Field(default=None, ge=0, le=100)


class Response(Feature):
    """The jump to being alerted has a rate. The times of the other two are drawn so that they add up to the delay.

    So a delay keeps its stated distribution, which constant rates could not give. Haste makes its clock run faster.
    """

    name = "response"
    kind = TableKind(
        "alarms",
        "alarm",
        AlarmTable,
        Tool("alarm", "Alarm", "area", "Those in it hear it. Once there is an alarm, nobody else sets off."),
        shapes=("area",),
        colour="#cf222e",
        most=1000,
        version=3,
        is_mark=True,
        form={"time": ("sounds at", "s")},
    )
    crowd_keys = ResponseKeys
    rule_signatures = SIGNATURES
    result_names = ("start_time", "alert_time", "never_alerted")
    words = {
        "alarms.time": ("Time", "s"),
        "crowds.influence": ("Influence of others", ""),
        "never_alerted": ("People who were never alerted", ""),
    }

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, self._setup, self._groups = run.space, run.setup, run.features[Groups.name]
        self.is_kept = space.columns.full(self, False, bool)
        """By row: who cannot set off by themselves."""
        self.is_in_use = bool(self.chains(run.setup))
        if not self.is_in_use:
            return
        behaviours = run.features[Behaviours.name]
        if self.name in map(str.lower, behaviours.stores):
            problem = "with alarms or `influence`, 'response' names the built-in chain. Rename your own."
            refuse_errors([Finding(Kind.INVALID, "states", problem)])
        self._states, self.journeys.has_waits = behaviours.column(self.name, CHAIN), True
        self._influence = np.array([crowd.influence or 0.0 for crowd in _crowds(run.setup)])
        self._rng = np.random.default_rng([space.seed, purpose("response")])
        self._clocks = space.columns.full(self, np.array((np.nan, 0, 0, 0), CLOCK), CLOCK)
        self._views = space.columns.full(self, 0, VIEW)
        self._every = max(1, round(LOOKS / space.time_step))
        self._rulebook = self.rulebook_in(run.setup)
        if self._rulebook:
            self._rulebook.compile()
            run.rulebooks.append(self._rulebook)

    def keep(self, rows: Array) -> None:
        """Keep people from setting off, until they are let go."""
        self.is_kept[rows], self.journeys.waits[rows], self.journeys.has_waits = True, NEVER, True

    def let_go(self, rows: Array) -> None:
        """Have people set off now, whatever their delay."""
        now = self.journeys.now
        self.is_kept[rows], self.journeys.waits[rows] = False, now - self.space.people["entry_time"][rows]
        if self.is_in_use:
            self._clocks["alerted"][rows] = np.minimum(self._clocks["alerted"][rows], now)

    def note_collapse(self, row: int) -> None:
        self.is_kept[row] = True

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        self.orient(starting[np.isnan(self._clocks["alerted"][starting])])
        return NOBODY, NOBODY

    def orient(self, rows: Array) -> None:
        """Settle which alarm newcomers hear. Someone who comes in after it hears it at once."""
        if len(rows):
            space, clocks = self.space, self._clocks
            heard = first_heard(self._setup.alarms, space.atlas, space.floors_of(rows), space.plan_positions(rows))
            clocks["alerted"][rows] = np.maximum(heard, space.people["entry_time"][rows])
            clocks["share"][rows] = self._rng.random(len(rows))
            self._set_waits(self._pooled("alerted", rows, np.fmin))

    def direct(self, now: float) -> None:
        rows = self.space.present[self._states.values[self.space.present] != LEAVING]
        clocks = self._clocks[rows]
        is_ready = now - clocks["alerted"] + clocks["gained"] >= clocks["share"] * self.journeys.delays[rows]
        states = np.where(now + 1e-9 < clocks["alerted"], UNAWARE, ALERTED + is_ready)
        self._states.values[rows] = states = np.where(self.journeys.are_delayed(rows, now + 1e-9), states, LEAVING)
        for state, reason in REASONS.items():
            self.space.activities.begin(rows[states == state], reason)

    def observe(self) -> None:
        """Let those who still wait look around, and be hastened by what they see."""
        space, now, seconds = self.space, self.journeys.now, self._every * self.space.time_step
        if space.step % self._every or not self._rulebook:
            return
        has_set_off = self._states.values == LEAVING
        rows = space.present[~has_set_off[space.present] & (self._influence_on(space.present) > 0)]
        if not len(rows):
            return
        shared = (
            space.snapshot,
            space.smoke,
            has_set_off,
            self._rulebook.book,
            self._rulebook.readings(rows),
            self._views,
        )
        in_parallel(space.threads, watch, rows, *shared)
        clocks = self._clocks
        clocks["haste"][rows] = self._views["haste"][rows] * self._influence_on(rows)
        rows = self._pooled("haste", rows, np.maximum)
        haste, is_alerted = clocks["haste"][rows], clocks["alerted"][rows] <= now
        clocks["gained"][rows[is_alerted]] += haste[is_alerted] * seconds
        notices = self._rng.random(len(rows)) < -np.expm1(-NOTICING * haste * seconds)
        clocks["alerted"][rows[notices & ~is_alerted & (self._groups.leaders_of(rows) == rows)]] = now
        self._set_waits(self._pooled("alerted", rows, np.fmin))

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 3 if setup.alarms or any(crowd.influence is not None for crowd in _crowds(setup)) else 1

    @classmethod
    def chains(cls, setup: CoreTables) -> dict[str, States]:
        return {cls.name: CHAIN} if setup.alarms or any(crowd.influence for crowd in _crowds(setup)) else {}

    @classmethod
    def rulebook_in(cls, setup: CoreTables) -> Rulebook | None:
        is_used = any(crowd.influence for crowd in _crowds(setup))
        return Rulebook(SIGNATURES, {"urgency": URGENCY}, trusted=[URGENCY], lasting=[URGENCY]) if is_used else None

    def check_parts(self) -> Iterator[Finding]:
        return check_alarms(self._setup, self.space.atlas) if self._setup.alarms else iter(())

    def summary(self) -> dict[str, Any]:
        return {"never_alerted": self._count_unaware()} if self.is_in_use else {}

    def cautions(self) -> Iterator[str]:
        if self.is_in_use and (count := self._count_unaware()):
            yield f"{people(count)} had not been alerted when the run ended, and so never set off."

    def people_columns(self) -> dict[str, dict[str, Any]]:
        until = np.fmin(self.space.people["exit_time"], self.journeys.now) + 1e-9
        times = {"alert_time": self._clocks["alerted"]} if self.is_in_use else {}
        times["start_time"] = self.space.people["entry_time"] + self.journeys.waits
        return {"": {name: np.where(own <= until, own, np.nan) for name, own in times.items()}}

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {key: summary[key] for key in ("never_alerted",) if key in summary}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for alarm in setup.alarms:
            area = f"over {alarm.area.geometry.area:,.0f} m²" if alarm.area else None
            where = alarm.floor or ("every floor" if len(setup.floors) > 1 else None)
            yield Part(alarm.name, "alarm", where, None, (f"sounds at {alarm.time:g} s", area))

    @classmethod
    def traits(cls, crowd: Any) -> Iterator[str]:
        if crowd.influence:
            yield f"seeing others leave, or smoke, hastens them, with an influence of {crowd.influence:g}"

    def explain(self, row: int) -> dict[str, Any]:
        if not self.is_in_use or (state := self._states.values[row]) == LEAVING:
            return {}
        (alerted, gained, _, haste), delay = self._clocks[row].item(), float(self.journeys.delays[row])
        thought = {"state": CHAIN.states[state], "states": list(CHAIN.states), "delay": delay, "haste": haste}
        thought["alerted_at"] = alerted if alerted < NEVER else None
        thought["spent"] = 0.0 if state == UNAWARE else min(delay, self.journeys.now - alerted + gained)
        thought["rate_of_noticing"] = NOTICING * haste * (state == UNAWARE)
        if not (self._rulebook and self._influence_on(row)):
            return {"response": thought}
        inputs = {"urgency": {name: float(self._views[name][row]) for name in ("leaving", "smoke")}}
        return {"response": thought, "rules": self._rulebook.explain(inputs, row)}

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> shapely.Geometry | None:
        """Give only an outline, so that a click inside it picks what is there."""
        area = table.area.geometry if table.area else floor.walkable.geometry.envelope.buffer(0.3, join_style="mitre")
        return area.boundary if table.is_on(floor.name) else None

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        times = enumerate(setup.alarms)
        yield "Building", [control(f"alarms.{n}.time", f"{own.name} at", own.time, unit="s") for n, own in times]
        for index, crowd in enumerate(_crowds(setup)):
            if crowd.delay and (setup.alarms or crowd.influence is not None):
                yield f"Crowd: {crowd.name}", [_influence_control(f"crowds.{index}.influence", crowd.influence or 0.0)]

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "crowds":
            delay = Distribution.model_validate(table["delay"]) if "delay" in table else None
            named = next((name for name, own in PUBLISHED_DELAYS.items() if own == delay), None) if delay else "none"
            yield choice("delay", "delay as in", named, ["none", *PUBLISHED_DELAYS])
            yield _influence_control("influence", table.get("influence", ""))

    def _influence_on(self, rows: Array | int) -> Array:
        return self._influence[self.space.people["crowd"][rows]]

    def _pooled(self, field: str, rows: Array, combine: np.ufunc) -> Array:
        """Share a value within groups, whose members tell each other. Return those of them who have come in."""
        rows = self._groups.pool(self._clocks[field], rows, combine)
        is_outside = np.isnan(self.space.people["entry_time"][rows])
        self._clocks["alerted"][rows[is_outside]] = np.nan
        return rows[~is_outside]

    def _set_waits(self, rows: Array) -> None:
        rows = rows[~self.is_kept[rows] & (self._states.values[rows] != LEAVING)]
        clocks, entered = self._clocks[rows], self.space.people["entry_time"][rows]
        setting_off = np.maximum(clocks["alerted"] + self.journeys.delays[rows] - clocks["gained"], self.journeys.now)
        self.journeys.waits[rows] = np.where(clocks["alerted"] < NEVER, setting_off - entered, NEVER)

    def _count_unaware(self) -> int:
        return int((self._states.values[self.space.present] == UNAWARE).sum())


def _influence_control(key: str, value: float | str) -> Control:
    return control(key, "influence of others", value, help="How much seeing others leave, or smoke, hastens them.")


def _crowds(setup: CoreTables) -> list[Any]:
    """Give the crowds, which have the `ResponseKeys` too."""
    return setup.crowds
