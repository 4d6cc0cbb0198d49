"""Let a fire slow people, turn them back and overcome them, and set the time that it leaves against theirs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from agents.fuzzy_logic.rulebook import Rulebook
from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.fire import editing
from crowd_abm.features.fire.checks import check_fire, extent_of
from crowd_abm.features.fire.exposure import COURSE, Exposure
from crowd_abm.features.fire.field import BOX_READERS, HazardField, files_of
from crowd_abm.features.fire.film import Film
from crowd_abm.features.fire.laws import FARTHEST, SPEED_LAWS
from crowd_abm.features.fire.sources.stored import FILE, store
from crowd_abm.features.fire.table import FireTable, HazardTable, fire_of, has_a_fire
from crowd_abm.features.fire.tenability import NOT_REACHED, TABLE, UNKNOWN, tenability, worst_place
from crowd_abm.features.fire.turning import SIGNATURES, TURNING_BACK, Turning
from crowd_abm.features.kinds import Section, SmokeFilm, TableKind, Tool
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.notes import at
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import StoreyTable
from crowd_abm.schema.wording import people
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import STANDING
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas

OVERCOME = Reason(Activity.INCAPACITATED, STANDING, "fire", "Has been overcome by gases or heat, and cannot move.")
COLUMNS = ("dose", "heat_dose", "least_visibility", "incapacitated_time", "unknown_time")


class Fire(Feature):
    """People know only the smoke of the moment, and only what they see of it."""

    name = "fire"
    kind = TableKind(
        "hazards",
        "hazard",
        HazardTable,
        Tool("hazard", "Smoke", "area", "It fills with smoke in a minute, until you change its values."),
        shapes=("area",),
        colour="#8a6d5a",
        most=1000,
        version=3,
        is_mark=True,
    )
    section = Section("fire", FireTable, version=3)
    rule_signatures = SIGNATURES
    model_attributes = ("tenability",)
    result_names = (*COLUMNS, "turns_from_smoke", "fire", "incapacitated", "highest_dose", "margin")
    headline_figures = ("margin", "incapacitated")
    result_tables = (TABLE,)
    result_files = (FILE,)
    words = {
        "fire.speed_law": ("Law of speed in smoke", ""),
        "fire.limits.visibility": ("Limit of visibility", "m"),
        "fire.limits.dose": ("Limit of the dose", ""),
        "fire.limits.temperature": ("Limit of temperature", "°C"),
        "hazards.times": ("Times", "s"),
        "hazards.extinction": ("Smoke", "1/m"),
        "margin": ("Least margin of time", "s"),
        "incapacitated": ("People who were incapacitated", ""),
        "highest_dose": ("Highest dose", ""),
    }
    report_after = "times"
    draw = staticmethod(editing.draw)
    form = staticmethod(editing.form)
    settings = staticmethod(editing.settings)
    parts = staticmethod(editing.parts)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._setup, rulebook = run.setup, self.rulebook_in(run.setup)
        self.is_in_use = has_a_fire(run.setup)
        if rulebook:
            rulebook.compile()
            run.rulebooks.append(rulebook)
            self._field = HazardField(run.setup, run.space.atlas)
            self._exposure, self._turning = Exposure(run.space, self._field), Turning(run, rulebook)
            self._film, self._shown = Film(self._field), dict[str, Any]()

    def tenability(self) -> pd.DataFrame:
        """For each square: when the fire passes a limit, when the last person was there, and the margin."""
        if not self.is_in_use:
            return pd.DataFrame(columns=TABLE.columns)
        return tenability(self._field, self._exposure.last_used, self._exposure.of["square"][self.space.present])

    def serve(self, now: float, left: Array) -> Array:
        self._exposure.count_step(round(now / self.space.time_step), left)
        fallen = np.flatnonzero(~np.isnan(self._exposure.of["incapacitated_time"]))
        if len(fallen) > len(self.journeys.incapacitated):
            self.journeys.incapacitate(np.setdiff1d(fallen, self.journeys.incapacitated))
        return NOBODY

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        return NOBODY, self._turning.turn()

    def speed_factors(self, rows: Array) -> dict[str, Array]:
        return {"smoke": self._exposure.of["speed_share"][rows]}

    def direct(self, now: float) -> None:
        self.space.activities.begin(self.journeys.incapacitated, OVERCOME)

    def observe(self) -> None:
        if self.space.step % self._exposure.every == 0:
            self._turning.look()

    def let_through(self, now: float) -> None:
        self.direct(now)  # later features may have had their say since

    @property
    def is_on_a_clock(self) -> bool:
        """Go on while anyone's dose grows, or those who are stuck in smoke would seem to come through."""
        own = self._exposure.of[self.space.present]
        return bool(((np.fmax(own["gas_rate"], own["heat_rate"]) > 0) & np.isnan(own["incapacitated_time"])).any())

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 3 if setup.hazards or setup.fire else 1

    @classmethod
    def files_read(cls, setup: CoreTables) -> list[Path]:
        return files_of(fire_of(setup))

    @classmethod
    def stored_in(cls, data: Data, folder: Path) -> Data:
        if isinstance(fire := data.get("fire"), dict) and fire.keys() & {"fds", "cfast", "stored"}:
            return data | {"fire": fire | {"stored": str(folder / FILE)}}
        return data

    @classmethod
    def rulebook_in(cls, setup: CoreTables) -> Rulebook | None:
        if not has_a_fire(setup):
            return None
        return Rulebook(SIGNATURES, {"turning_back": TURNING_BACK}, trusted=[TURNING_BACK], lasting=[TURNING_BACK])

    def check_parts(self) -> Iterator[Finding]:
        if self.is_in_use:
            yield from check_fire(self._setup, self._field)
        elif self._setup.fire:
            yield warning(Kind.ASSUMED, "fire", "it has no effect without `fds`, `cfast` or [[hazards]].")

    @classmethod
    def drawn_by_check(cls, setup: CoreTables, floor: StoreyTable) -> dict[str, shapely.Geometry]:
        if source := (fire := fire_of(setup)).source:
            with suppress(ScenarioError):  # that is among the findings
                boxes, head = BOX_READERS[source[0]](source[1], fire), floor.elevation + fire.height
                is_level = (boxes[:, 0, 2] <= head) & (head <= boxes[:, 1, 2])
                return {"the fire's extent": extent_of(boxes[is_level]).boundary} if is_level.any() else {}
        return {}

    def series(self) -> dict[str, Callable[[], Any]]:
        return {name: partial(getattr, self, name) for name in ("incapacitated", "highest_dose") if self.is_in_use}

    @property
    def incapacitated(self) -> int:
        return len(self.journeys.incapacitated)

    @property
    def highest_dose(self) -> float:
        """Of gases or of heat. NaN if neither is known."""
        return float(np.fmax.reduce(self._doses()))

    def summary(self) -> dict[str, Any]:
        if not self.is_in_use:
            return {}
        table, field, exposures = self.tenability(), self._field, self._exposure.of
        in_use, square = table["rset"].notna(), field.squares.size**2
        figures = {
            "incapacitated": self.incapacitated,
            "highest_dose": _known(self.highest_dose),
            "least_visibility": _known(np.fmin.reduce(exposures["least_visibility"])),
            "turned_back": int((self._turning.views["turns"] > 0).sum()),
            "late_area": float((table["margin"] <= 0).sum() * square),
            "unknown_area": float((in_use & (table["limit"] == UNKNOWN)).sum() * square),
            "in_unknown_air": int((exposures["unknown_time"] > 0).sum()),
            "missing": field.missing,
            "square_size": field.squares.size,
            **field.fire.model_dump(include={"speed_law", "limits", "height"}),
            "worst_off": self._worst_off(),
        }
        return {"fire": worst_place(table) | figures}

    def cautions(self) -> Iterator[str]:
        if not self.is_in_use:
            return
        if count := int((self._exposure.of["unknown_time"] > 0).sum()):
            yield (
                f"The air round {people(count)} was unknown for a time: outside the fire's files, or after their end. "
                "They walked as in clear air, or in the last that was known, so their doses and times may be too low."
            )
        if len(sheltering := self.journeys.sheltering()):
            yield f"The run ended with {people(len(sheltering))} still sheltering. Their later doses are unknown."
        if self._turning.has_run_out:
            yield "People met smoke at so many doors that not all of it could be remembered, and fewer turned back."

    def people_columns(self) -> dict[str, dict[str, Any]]:
        if not self.is_in_use:
            return {}
        columns = {name: self._exposure.of[name].copy() for name in COLUMNS}
        return {"": columns | {"turns_from_smoke": self._turning.views["turns"].copy()}}

    def write_files(self, folder: Path) -> None:
        if self._field.files:
            store(self._field.files, self._field.squares, self.journeys.now, folder / FILE)

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {key: summary["fire"][key] for key in ("margin", "incapacitated", "highest_dose") if "fire" in summary}

    @classmethod
    def charts(cls, summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
        fire = summary.get("fire", {})
        charts = {"highest_dose": ("The highest dose", "dose"), "incapacitated": ("People incapacitated", "people")}
        return {key: chart for key, chart in charts.items() if fire.get(key)}

    @classmethod
    def verdict(cls, summary: Mapping[str, Any]) -> str:
        if not (fire := summary.get("fire")):
            return ""
        law = f"Speeds in smoke are by {SPEED_LAWS[fire['speed_law']]}."
        known = " where the air is known" * bool(fire["unknown_area"])
        if fire["margin"] is None:
            return f"{'The margin is unknown' if known else 'The fire passes no limit where people go'}. {law}"
        place = at(fire["x"], fire["y"]) + f" on {fire['connector'] or fire['floor']!r}" * (len(summary["floors"]) > 1)
        if fire["limit"] == NOT_REACHED:
            cause = f"the fire's files end that long after the last person was at {place}"
            return f"The margin is at least {fire['margin']:.0f} s{known}: {cause}. {law}"
        return f"The least margin{known} is {fire['margin']:z.0f} s, at {place}, by the limit of {fire['limit']}. {law}"

    @classmethod
    def pictures(cls, results: Any, plans: Sequence[Any]) -> Iterable[tuple[str, Any]]:
        if "fire" not in results.summary():
            return ()
        from crowd_abm.features.fire.pictures import draw  # slow to import

        return draw(results, plans)

    @classmethod
    def smoke_in(cls, setup: CoreTables, atlas: Callable[[], Atlas]) -> SmokeFilm | None:
        return Film(HazardField(setup, atlas())) if has_a_fire(setup) else None

    def explain(self, row: int) -> dict[str, Any]:
        if not self.is_in_use:
            return {}
        thought, rules = self._turning.explain(row)
        return {"fire": {name: _known(self._exposure.of[name][row]) for name in COURSE} | thought, "rules": rules}

    def for_moment(self, time: float) -> dict[str, Any]:
        if not self.is_in_use:
            return {}
        if self._shown.get("time") != (second := int(time)):
            _, rows, columns = (cells := self._film.at(second)).shape
            self._shown = {"time": second, "extent": self._film.extent, "rows": rows, "columns": columns}
            self._shown |= {"cells": cells, "mayBeUnknown": bool(self._field.files)}
        return {"smoke": self._shown}

    @classmethod
    def doubts(cls, setup: CoreTables) -> Iterator[str]:
        if setup.hazards or setup.fire:
            yield "The fire is taken as given, and the doses leave out radiant heat and irritant gases."
        elif not setup.periodic:
            yield "There is no fire or smoke, which would slow people and bar ways."

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> shapely.Geometry | None:
        """Give only an outline, so that a click inside it picks what is there."""
        return table.area.geometry.boundary if table.is_on(floor.name) else None

    def _doses(self) -> Array:
        return np.fmax(self._exposure.of["dose"], self._exposure.of["heat_dose"])

    def _worst_off(self) -> dict[str, Any] | None:
        """Pick the first to be incapacitated, or else who has the highest dose, or else who saw least."""
        own = self._exposure.of
        doses, sight = np.nan_to_num(self._doses()), np.nan_to_num(own["least_visibility"], nan=FARTHEST)
        row = int(np.lexsort([-np.nan_to_num(own["until"]), sight, -doses, own["incapacitated_time"]])[0])
        if not doses[row] and sight[row] >= FARTHEST - 1e-6:
            return None
        figures = {name: _known(own[name][row]) for name in COLUMNS}
        return {"id": row + 1, **figures, "course": self._exposure.course_of(row, self.journeys.now)}


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
