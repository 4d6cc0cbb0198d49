"""An uploaded plan or model, read in the background while the user tries options and looks at the result."""

import glob
import logging
import threading
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import shapely

from crowd_abm.app import drawing
from crowd_abm.app.wording import in_app_words
from crowd_abm.importing.starter import Draft, check_density, draft
from crowd_abm.inputs.buildings.plan import BuildingPlan, Progress
from crowd_abm.inputs.buildings.reading import File, Reading, drawn_layers, read_building, unpack
from crowd_abm.inputs.notes import noting
from crowd_abm.inputs.plans.sketch import LAYER_NAMES, METRES_PER_UNIT, Layers
from spaces.errors import CrowdError

MOST_LAYERS = 300
_log = logging.getLogger(__name__)


@dataclass
class _Attempt:
    text: str = "starting"
    share: float = 0.0
    outcome: dict[str, Any] | None = None
    draft: Draft | None = None


class _SupersededError(Exception):
    """The user has changed an option, or closed the dialog."""


class Importer:
    def __init__(self, files: list[File]) -> None:
        self.name, self._files = PurePath(files[0][0]).stem, unpack(files)
        self._attempt: _Attempt | None = None
        self._turn = threading.Lock()
        self._read: tuple[Reading, BuildingPlan, list[str]] | None = None
        self._drawn: dict[str | None, list[dict[str, list[shapely.Geometry]]]] = {}

    @property
    def result(self) -> Draft | None:
        return self._attempt.draft if self._attempt else None

    def offer(self) -> dict[str, Any]:
        return {"files": [name for name, _ in self._files], "units": list(METRES_PER_UNIT), "roles": list(LAYER_NAMES)}

    def start(
        self,
        roles: dict[str, str] | None = None,
        unit: str | None = None,
        elevations: list[float] | None = None,
        furniture: bool = False,
        level: str | None = None,
        density: float | None = None,
    ) -> None:
        """Begin to import the files.

        `roles` has the role of every layer that has one; without it, the usual names count.
        """
        check_density(density)
        layers = (
            {role: [glob.escape(n) for n, own in roles.items() if own == role] for role in LAYER_NAMES}
            if roles is not None
            else {}
        )
        reading = Reading(layers, unit, elevations or (), furniture)
        self._attempt = attempt = _Attempt()
        threading.Thread(target=self._work, args=(attempt, reading, level, density), daemon=True).start()

    def poll(self) -> dict[str, Any]:
        attempt = self._attempt or _Attempt()
        return {"text": attempt.text, "share": attempt.share, "outcome": attempt.outcome}

    def stop(self) -> None:
        self._attempt = None

    def _work(self, attempt: _Attempt, reading: Reading, level: str | None, density: float | None) -> None:
        def progress(text: str, done: float, total: float) -> None:
            if attempt is not self._attempt:
                raise _SupersededError
            attempt.text, attempt.share = text, done / max(total, 1)

        outcome: dict[str, Any] = {"layers": [], "notes": [], "grave": [], "account": [], "floors": []}
        try:
            with self._turn:
                progress("opening the file", 0, 1)
                outcome["layers"] = self._layers(reading)
                plan, notes = self._plan(reading, progress)
                outcome |= {"floors": [own.name for own in plan.levels], "source": plan.source}
                progress("checking the ways out", 0, 1)
                made = draft(plan, notes, self.name, level, density, guess=False)
            outcome |= {"plan": drawing.plan(made.data, made.findings), "notes": list(map(in_app_words, made.notes))}
            outcome |= {"tally": made.tally, "account": made.account, "density": made.density}
            grave = [text for text in made.notes if text in made.lasting_notes or "implausible size" in text]
            outcome["grave"] = list(map(in_app_words, grave))
            attempt.draft = made
        except _SupersededError:
            return
        except CrowdError as error:
            outcome["problem"] = in_app_words(str(error))
        except Exception as error:  # the browser is waiting, and must not wait for ever
            _log.exception("crowd-abm could not import %s", self.name)
            outcome["problem"] = f"Something went wrong in crowd-abm: {error!r}."
        attempt.outcome = outcome

    def _plan(self, reading: Reading, progress: Progress) -> tuple[BuildingPlan, list[str]]:
        """Another density or floor needs no second reading."""
        if self._read is None or self._read[0] != reading:
            with noting() as notes:
                self._read = reading, read_building(self._files, reading, progress), notes
        return self._read[1:]

    def _layers(self, reading: Reading) -> list[dict[str, Any]]:
        """Describe each layer: its role, and its lines in each file."""
        if reading.unit not in self._drawn:
            self._drawn = {reading.unit: [drawn_layers(*file, reading.unit) for file in self._files]}
        drawn, layers = self._drawn[reading.unit], Layers(reading.layers)
        names = sorted({name for own in drawn for name in own}, key=lambda name: (not Layers({}).role_of(name), name))
        return [
            {
                "name": name,
                "role": layers.role_of(name),
                "lines": [drawing.outlines(shapely.GeometryCollection(own.get(name, []))) for own in drawn],
            }
            for name in names[:MOST_LAYERS]
        ]
