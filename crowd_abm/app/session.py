"""One browser tab's work: its scenario, the history of its edits, and the runs in its panes."""

import tempfile
import tomllib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from agents.registry import WALKING_MODELS
from crowd_abm.app import archives, drawing, editing, uploads
from crowd_abm.app.controls import controls
from crowd_abm.app.sources import Live, Replay
from crowd_abm.app.viewer import Viewer
from crowd_abm.inputs.messages import about
from crowd_abm.model import CrowdModel
from crowd_abm.results.folder import Results
from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.scenario.scenario import Scenario, as_toml
from crowd_abm.scenario.settings import apply_settings, parse_setting
from crowd_abm.schema.storeys import Unfolded
from spaces.errors import CrowdError, ScenarioError

LESSONS = tomllib.loads((files("crowd_abm.app") / "lessons.toml").read_text(encoding="utf-8"))["lessons"]
MOST_PEOPLE = 100_000
MOST_UNDOS = 100
Settings = dict[str, Any]


class Session(Viewer):
    """The second pane, if any, runs the same scenario and seed with the `other` settings."""

    requests = (
        *Viewer.requests,
        "open",
        "lesson",
        "change",
        "compare",
        "reset",
        "edit",
        "undo",
        "upload",
        "accept_import",
        "download",
    )

    def __init__(self, start: str) -> None:
        super().__init__()
        self._start = start
        self.data: editing.Data = {}
        self.other: Settings | None = None
        self._problem: ScenarioError | None = None  # why the scenario, as drawn, cannot run
        self._history: list[tuple[editing.Data, Settings | None]] = []
        self._unpacked: tempfile.TemporaryDirectory | None = None
        self._inbox = uploads.Inbox()

    def handle(self, request: str, arguments: dict[str, Any], files: list[bytes]) -> dict[str, Any]:
        if request in self._inbox.requests:
            return getattr(self._inbox, request)(*files, **arguments)
        return super().handle(request, arguments, files)

    def open_first(self) -> None:
        if self._start not in BUILT_IN and Path(self._start).is_dir():
            self._replay(Results(self._start))
            return
        data = load_scenario(self._start).to_dict()
        with about(self._start):
            self._adopt(data, None)

    def hello(self) -> dict[str, Any]:
        if self.data:  # the widget is being shown again
            self.reset()
        else:
            self.open_first()
        scenarios = {name: (make.__doc__ or "").splitlines()[0] for name, make in BUILT_IN.items()}
        return self._state() | {
            "scenarios": scenarios,
            "lessons": LESSONS,
            "start": self._start in BUILT_IN and self._start,
        }

    def open(self, name: str) -> dict[str, Any]:
        return self._adopt(BUILT_IN[name]().to_dict(), None)

    def lesson(self, index: int) -> dict[str, Any]:
        lesson = LESSONS[index]
        setup = BUILT_IN[lesson["scenario"]](**lesson.get("arguments", {})).with_settings(lesson.get("settings", {}))
        return self._adopt(setup.to_dict(), lesson.get("other"))

    def change(self, pane: int, key: str, value: Any) -> dict[str, Any]:
        """A value that does not work is refused, and the run goes on as it was."""
        settings = dict([parse_setting(f"{key}={value}")]) if isinstance(value, str) else {key: value}
        if pane and self.other is not None and key != "run.seed":
            kept = {name: old for name, old in self.other.items() if not name.startswith(f"{key}.")}
            return self._adopt(self.data, kept | settings)
        data = Scenario.from_dict(self.data, settings=settings).to_dict()
        return self._adopt(data, self.other, unfinished=bool(self._problem))

    def compare(self, on: bool) -> dict[str, Any]:
        model = next(name for name in WALKING_MODELS if name != self.data["run"]["model"])
        return self._adopt(self.data, {"run.model": model} if on else None, unfinished=not on)

    def reset(self) -> dict[str, Any]:
        if self.panes and isinstance(self.panes[0], Replay):
            return self._replay(self.panes[0].results, remember=False)
        return self._adopt(self.data, self.other, remember=False, unfinished=True)

    def edit(self, action: str, **details: Any) -> dict[str, Any]:
        """An edit is kept even if the result cannot run yet."""
        if action == "begin":
            return self._adopt(editing.with_loose_obstacles(self.data), self.other, remember=False, unfinished=True)
        data = editing.ACTIONS[action](self.data, **details)
        other = self.other
        if other and action == "delete" and details["kind"] == "crowds":  # their numbers have shifted
            other = {key: value for key, value in other.items() if not key.startswith("crowds.")}
        return self._adopt(data, other, unfinished=True)

    def undo(self) -> dict[str, Any]:
        data, other = self._history.pop() if self._history else (self.data, self.other)
        return self._adopt(data, other, remember=False, unfinished=True)

    def accept_import(self) -> dict[str, Any]:
        return self._adopt(self._inbox.imported(), None, unfinished=True)

    def upload(self, *contents: bytes, names: Sequence[str] = ()) -> dict[str, Any]:
        """Files that are sent along, or else those that were received."""
        files = list(zip(names, contents, strict=True)) or self._inbox.take()
        if len(files) != 1 or not files[0][0].lower().endswith(".zip"):
            return self._adopt(uploads.uploaded(files), None, unfinished=True)
        (name, content), folder = files[0], tempfile.TemporaryDirectory(prefix="crowd-abm-")
        try:
            state = self._replay(archives.unzip(content, Path(folder.name)))
        except CrowdError as error:
            folder.cleanup()
            raise CrowdError(str(error).replace(folder.name, name)) from None
        self._discard_upload()
        self._unpacked = folder
        return state

    def download(self, what: str, pane: int) -> dict[str, Any]:
        data = apply_settings(self.data, self.other or {}) if pane else self.data
        if what == "scenario":
            return {"name": "scenario.toml", "content": as_toml(data).encode()}
        source = self.panes[0] if self.panes else None
        content = archives.zipped(source.results) if isinstance(source, Replay) else archives.zipped_run(_checked(data))
        return {"name": "results.zip", "content": content}

    def close(self) -> None:
        super().close()
        self._inbox.end_import()
        self._discard_upload()

    def _adopt(
        self, data: editing.Data, other: Settings | None, *, remember: bool = True, unfinished: bool = False
    ) -> dict[str, Any]:
        """Start again with this scenario. If it cannot run, nothing changes, unless it may be `unfinished`."""
        try:
            variants = [data] if other is None else [data, apply_settings(data, other)]
            panes, problem = [Live(CrowdModel(_checked(variant))) for variant in variants], None
        except ScenarioError as error:
            if not unfinished:
                raise
            panes, problem = [], error
        return self._show(panes, data, other, problem, remember)

    def _replay(self, results: Results, remember: bool = True) -> dict[str, Any]:
        _checked(results.scenario().to_dict())
        replay = Replay(results)
        return self._show([replay], replay.model.setup.to_dict(), None, None, remember)

    def _show(
        self,
        panes: list[Live],
        data: editing.Data,
        other: Settings | None,
        problem: ScenarioError | None,
        remember: bool,
    ) -> dict[str, Any]:
        if remember and self.data:
            self._history = [*self._history[1 - MOST_UNDOS :], (self.data, self.other)]
        super().close()
        self.panes, self.data, self.other, self._problem = panes, data, other, problem
        return self._state()

    def _state(self) -> dict[str, Any]:
        setups = [pane.model.setup for pane in self.panes]
        if not setups:
            try:  # a count that does not fit must stay within reach
                setups = [Scenario.from_dict(self.data)]
            except ScenarioError:
                setups = []
        findings = self.panes[0].model.findings if self.panes else getattr(self._problem, "findings", [])
        return {
            "name": self.data.get("name", ""),
            "plan": drawing.plan(self.data, findings),
            "panes": self._openings(),
            "controls": [controls(setup) for setup in setups],
            "other": self.other,
            "problem": str(self._problem or ""),
            "canUndo": bool(self._history),
        }

    def _discard_upload(self) -> None:
        if self._unpacked:
            self._unpacked.cleanup()
            self._unpacked = None


def _checked(data: editing.Data) -> Scenario:
    for key, tool in [("exits", "an exit"), ("crowds", "a crowd")]:
        if not data.get(key) and not (key == "exits" and editing.is_periodic(data)):
            raise ScenarioError(f"Draw {tool} with the editor, and the plan can run.")
    setup = Scenario.from_dict(data)
    if sum(crowd.count for crowd in Unfolded(setup).tables.crowds) > MOST_PEOPLE:
        raise ScenarioError(f"The browser shows up to {MOST_PEOPLE:,} people. Use `crowd-abm run` for more.")
    return setup
