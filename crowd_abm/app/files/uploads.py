"""Files from the browser. They come in pieces, since its socket takes no large message. No disk is read."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from crowd_abm.app.editing.draft import blank
from crowd_abm.app.files.importer import Importer
from crowd_abm.app.wording import in_app_words
from crowd_abm.importing.starter import draft
from crowd_abm.inputs.buildings.plan import no_progress
from crowd_abm.inputs.buildings.reading import File, Reading, read_building
from crowd_abm.inputs.compressed import members
from crowd_abm.inputs.limits import LARGEST_FILE
from crowd_abm.inputs.messages import about, validated
from crowd_abm.inputs.notes import noting
from crowd_abm.inputs.plans.reading import DRAWINGS, MODELS
from crowd_abm.results.folder import SUMMARY
from crowd_abm.scenario.loading import scenario_data
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.shapes import opener
from spaces.errors import ScenarioError


class Inbox:
    """Answers the requests by which files arrive, and by which a plan among them is tried out."""

    requests = ("receive", "survey", "try_import", "poll_import", "end_import")

    def __init__(self) -> None:
        self._files: dict[str, bytearray] = {}
        self._importer: Importer | None = None

    def receive(self, piece: bytes, name: str, first: bool) -> dict[str, Any]:
        if first:
            self._files = {}
        if sum(map(len, self._files.values())) + len(piece) > LARGEST_FILE:
            self._files = {}
            raise ScenarioError(f"An upload may have {LARGEST_FILE // 10**6} MB.")
        self._files.setdefault(PurePath(name).name, bytearray()).extend(piece)
        return {}

    def take(self) -> list[File]:
        files, self._files = self._files, {}
        return [(name, bytes(content)) for name, content in files.items()]

    def survey(self) -> dict[str, Any]:
        """Plans go to an importer, which offers its options. Anything else waits to be taken."""
        self.end_import()
        self._importer = Importer(self.take()) if _are_plans(self._files) else None
        return {"offer": self._importer and self._importer.offer()}

    def try_import(self, **options: Any) -> dict[str, Any]:
        try:
            self._current().start(**options)
        except ScenarioError as error:
            raise ScenarioError(in_app_words(str(error))) from None
        return {}

    def poll_import(self) -> dict[str, Any]:
        return self._current().poll()

    def end_import(self) -> dict[str, Any]:
        if self._importer:
            self._importer.stop()
        self._importer = None
        return {}

    def imported(self) -> Data:
        """Give the imported scenario.

        The user has seen the notes, so only the one about missing people stays a warning.
        """
        if not (made := self._current().result):
            raise ScenarioError("The plan has not been read yet.")
        self.end_import()
        seen = "\n".join(text for text in made.notes if text not in made.lasting_notes)
        return _complete(made.data | {"notes": made.lasting_notes, "description": seen})

    def _current(self) -> Importer:
        if self._importer is None:
            raise ScenarioError("No plan is being imported. Upload it again.")
        return self._importer


def _are_plans(files: Mapping[str, bytearray]) -> bool:
    """Tell whether files come with options to choose. An archive's index names its files in plain text."""
    if any(name.lower().endswith(".toml") for name in files) or not all(files.values()):
        return False
    return any(
        name.lower().endswith((*DRAWINGS, *MODELS))
        or (name.lower().endswith(".zip") and not any(own in content for own in (SUMMARY.encode(), b".toml")))
        for name, content in files.items()
    )


def are_results(files: list[File]) -> bool:
    return len(files) == 1 and files[0][0].lower().endswith(".zip") and SUMMARY.encode() in files[0][1]


def uploaded(files: list[File]) -> Data:
    """Read a scenario, or a bare plan. A path in a scenario can only name another of these files."""
    if len(files) == 1 and files[0][0].lower().endswith(".zip") and files[0][1]:
        with about(files[0][0]):
            files = [file for file in members(files[0][1], ("",)) if file[1] and not file[0].startswith(".")]
    named = {PurePath(name).name: content for name, content in files}
    scenarios = [name for name in named if name.lower().endswith(".toml")]
    if len(scenarios or named) != 1:
        raise ScenarioError("Open one scenario (.toml) with the files that it names, or one plan.")
    (name,) = scenarios or named
    if not named[name].strip():
        raise ScenarioError(f"{name} is empty.")
    if scenarios:
        with about(name):
            return checked_data(scenario_data(named[name], name), named)
    with noting() as notes:
        plan = read_building([(name, named[name])], Reading(), no_progress)
    made = draft(plan, notes, PurePath(name).stem, None, None, guess=False)
    return _complete(made.data | {"notes": made.notes})


def checked_data(data: Data, files: Mapping[str, bytes] | None = None) -> Data:
    """Check a scenario, and fill in its defaults. It may be unfinished, if the editor can show it."""
    try:
        return Scenario.from_dict(data, files=files).to_dict()
    except ScenarioError as error:
        if not data.get("floor") and not data.get("floors") and data.keys() <= blank().keys():
            return blank() | {key: data[key] for key in ("name",) if isinstance(data.get(key), str)}
        with suppress(ScenarioError):
            return validated(Scenario, {"crowds": []} | data, context={"open": opener(None, files)}).to_dict()
        raise error from None


def _complete(data: Data) -> Data:
    """Fill in a scenario's defaults, though it may lack exits or crowds as yet."""
    return validated(Scenario, data).to_dict()
