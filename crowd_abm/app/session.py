"""One browser tab's work: its scenario, the history of its edits, and the runs in its panes."""

import hashlib
import json
import re
import tempfile
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

from crowd_abm.app.controls import Control, typed_value
from crowd_abm.app.editing import properties
from crowd_abm.app.editing.actions import edited, pictures_after
from crowd_abm.app.editing.draft import Draft, blank, with_loose_obstacles
from crowd_abm.app.files import archives, uploads
from crowd_abm.app.files.work import Settings, Work, new_id, with_settings
from crowd_abm.app.panes import Outcome, described, runnable
from crowd_abm.app.sharing.background import Background
from crowd_abm.app.sharing.classroom import Seat
from crowd_abm.app.sources import Live, Replay
from crowd_abm.app.teaching import links, rules, sheets
from crowd_abm.app.teaching.catalogue import Catalogue, lesson_problems
from crowd_abm.app.viewer import Viewer
from crowd_abm.app.warm_up import WarmUp
from crowd_abm.app.wording import readable
from crowd_abm.inputs.messages import about
from crowd_abm.inputs.text import decode
from crowd_abm.model import CrowdModel
from crowd_abm.results.folder import FILES, Results
from crowd_abm.scenario.scenario import Scenario, as_toml
from crowd_abm.schema.drafting import Data
from spaces.errors import CrowdError, ScenarioError

MOST_UNDOS = 100
State = dict[str, Any]


class Session(Viewer):
    """Both panes, if there are two, run on the same seed."""

    requests = (
        *Viewer.requests,
        *("open", "lesson", "new", "restore", "follow", "upload", "accept_import"),
        *("change", "compare", "reset", "edit", "describe", "trace", "undo", "redo"),
        *("take_step", "predict", "rule_bases", "edit_rules", "compare_with_original"),
        *("download", "save_lesson", "hand_in", "run_seeds", "start_download", "start_assessment"),
    )

    def __init__(self, start: str, warm_up: WarmUp | None = None) -> None:
        super().__init__()
        self._start, self.catalogue = start, Catalogue(start)
        self.work = Work()
        self.seat: Seat | None = None
        self._earlier: list[Work] = []
        self._undone: list[Work] = []
        self._unpacked: tempfile.TemporaryDirectory | None = None
        self._replayed: Path | None = None
        self._inbox, self._background = uploads.Inbox(), Background(warm_up)

    def handle(self, request: str, arguments: dict[str, Any], files: list[bytes]) -> dict[str, Any]:
        if self.seat:
            self.seat.hear()
        for helper in (helper for helper in (self._inbox, self._background) if request in helper.requests):
            return getattr(helper, request)(*files, **arguments)
        try:
            return super().handle(request, arguments, files)
        except CrowdError as error:
            raise CrowdError(readable(str(error), self.work.of(arguments.get("pane", 0)))) from None

    def turn(self) -> AbstractContextManager:
        return self.seat.room.turn(self.seat) if self.seat else super().turn()

    def open_first(self, unfinished: bool = False) -> State:
        if self.catalogue.is_a_result:
            return self._replay(Results(self._start))
        work = self.catalogue.work(self.catalogue.first)
        with about(self._start):
            return self._begin(work, unfinished)

    def hello(self) -> State:
        """`origin` tells the browser whether the work that it has kept began from the same scenario."""
        state = self.reset() if self.work.data else self.open_first(unfinished=True)  # it may be shown again
        first = self.work if self.catalogue.is_a_result else self.catalogue.work(self.catalogue.first)
        origin = hashlib.sha256(json.dumps([self._start, first.data]).encode()).hexdigest()
        return state | self.catalogue.listing() | {"origin": origin}

    def open(self, name: str) -> State:
        """Take a built-in scenario by its name, or anything in the catalogue by its key."""
        return self._begin(self.catalogue.work(name if "=" in name else f"scenario={name}"))

    def lesson(self, index: int) -> State:
        return self.open(self.catalogue.lessons[index])

    def new(self) -> State:
        return self._begin(replace(Work.opening(blank()), is_edited=False), unfinished=True)

    def restore(self, work: str, undoable: bool = True, as_copy: bool = False) -> State:
        """A copy has an identity of its own, so that nothing done to it can overwrite the work that it came from."""
        kept = Work.from_text(work)
        kept = replace(kept, id=new_id(), is_edited=False) if as_copy else kept
        return self._adopt(kept, remember=undoable, unfinished=True)

    def follow(self, link: str, undoable: bool = True) -> State:
        with about("This link cannot be opened"):
            work = links.work_of(link, self.catalogue)
            start = self.catalogue.work(work.source) if work.source else work
            work = replace(work, is_edited=False, first_facts=list(map(sheets.all_facts, start.variants)))
            return self._adopt(work, remember=undoable, unfinished=not work.source)

    def change(self, pane: int, key: str, value: Any) -> State:
        """A value that does not work is refused, and the run goes on as it was."""
        if width := re.fullmatch(r"(exits|doors)\.(\d+)\.width", key):
            return self.edit("set", pane, kind=width[1], index=int(width[2]), key="breadth", value=value)
        return self._adopt(self._changed(pane, {key: typed_value(value)}), unfinished=not self.panes)

    def compare(self, on: bool) -> State:
        return self._adopt(self.work.edited(other={} if on else None), unfinished=True)

    def reset(self) -> State:
        if self.panes and isinstance(self.panes[0], Replay):
            return self._replay(self.panes[0].results, remember=False)
        return self._adopt(self.work, remember=False, unfinished=True)

    def edit(self, action: str, pane: int = 0, floor: int = 0, **details: Any) -> State:
        """An edit is kept even if the result cannot run yet."""
        if action == "begin":
            loosened = replace(self.work, data=with_loose_obstacles(self.work.data))
            return self._adopt(loosened, remember=False, unfinished=True)
        before = self.work.of(pane)
        after = edited(before, action, floor, **details)
        pictures = self.work.pictures if pane else pictures_after(self.work.pictures, before, after)
        return self._adopt(replace(self.work.with_plan(pane, after), pictures=pictures), unfinished=True)

    def describe(self, pane: int, floor: int, kind: str, index: int) -> dict[str, list[Control]]:
        return {"controls": properties.describe(Draft(self.work.of(pane), floor), kind, index)}

    def trace(self, floor: str, picture: Data | None) -> State:
        """Note which picture lies under a floor, and where."""
        pictures = {name: own for name, own in (self.work.pictures | {floor: picture}).items() if own}
        return self._adopt(self.work.edited(pictures=pictures), unfinished=True)

    def undo(self) -> State:
        return self._go_back(self._earlier, self._undone)

    def redo(self) -> State:
        return self._go_back(self._undone, self._earlier)

    def take_step(self, index: int) -> State:
        step = self.work.data["lesson"]["steps"][index]
        data = Scenario.from_dict(with_settings(self.work.data, step.get("set", {}))).to_dict()
        return self._adopt(self.work.edited(data=data, other=step.get("compare", self.work.other)))

    def predict(self, text: str, is_late: bool) -> State:
        """Keep a prediction, which undo cannot take back. The runs go on."""
        prediction = self.work.prediction or f"{text[:2000]}{' (made after playing)' * is_late}"
        for history in (self._earlier, self._undone):
            history[:] = [own.edited(prediction=prediction) if own.id == self.work.id else own for own in history]
        self.work = self.work.edited(prediction=prediction)
        return self._identity()

    def rule_bases(self, pane: int) -> dict[str, Any]:
        return rules.offered(self.work.of(pane), self.work.original)

    def edit_rules(self, pane: int, base: str, texts: list[str] | None = None, term: Data | None = None) -> State:
        """Without rules or a term, the base is as it was opened. What is wrong comes back as `faults`, by rule."""
        table = rules.changed_table(self.work.of(pane), base, texts, term)
        table = table if texts is not None or term else self.work.original.get("rules", {}).get(base, {})
        try:
            return self._adopt(self._changed(pane, {f"rules.{base}": table}))
        except CrowdError as error:
            return {"faults": rules.faults_in(error)}

    def compare_with_original(self) -> State:
        original: Data = {"rules": {}, "states": {}, "models": {}} | self.work.original
        return self._adopt(self.work.edited(other=original))

    def accept_import(self) -> State:
        return self._begin(Work.opening(self._inbox.imported()), unfinished=True)

    def upload(self, *contents: bytes, names: Sequence[str] = ()) -> State:
        """Files that are sent along, or else those that were received."""
        files = list(zip(names, contents, strict=True)) or self._inbox.take()
        if len(files) == 1 and files[0][0].lower().endswith((".html", ".htm")):
            sheet = sheets.read_sheet(decode(files[0][1], files[0][0]))
            return self.restore(sheet.work, as_copy=True) | {"sheet": sheet.model_dump()}
        if not uploads.are_results(files):
            state = self._begin(Work.opening(uploads.uploaded(files)), unfinished=True)
            problems = [] if state["problem"] else list(lesson_problems(self.work.data))
            return state | {"warnings": "\n".join(filter(None, [*problems, state["warnings"]]))}
        (name, content), folder = files[0], tempfile.TemporaryDirectory(prefix="crowd-abm-")
        try:
            state = self._replay(archives.unzip(content, Path(folder.name)))
        except CrowdError as error:
            folder.cleanup()
            raise CrowdError(str(error).replace(folder.name, name)) from None
        self._discard_upload()
        self._unpacked = folder
        return state

    def download(self, pane: int) -> dict[str, Any]:
        return {"name": "scenario.toml", "content": as_toml(self.work.of(pane)).encode()}

    def save_lesson(self, lesson: Data) -> dict[str, Any]:
        return {"name": "lesson.toml", "content": sheets.lesson_file(self.work, lesson).encode()}

    def hand_in(self, *pictures: bytes, titles: list[str], **given: Any) -> dict[str, Any]:
        page = sheets.hand_in_page(self.work, given, list(zip(titles, pictures, strict=True)))
        return {
            "name": f"{re.sub(r'[^0-9A-Za-zÀ-ž]+', '-', given['student'])[:40].strip('-') or 'work'}.html",
            "content": page.encode(),
        }

    def run_seeds(self) -> dict[str, Any]:
        return self._background.run_seeds([self._runnable(data) for data in self.work.variants])

    def start_download(self, pane: int) -> dict[str, Any]:
        replay = self.panes[0] if self.panes else None
        source = replay.results if isinstance(replay, Replay) else self._runnable(self.work.of(pane))
        return self._background.start_download(source)

    def start_assessment(self, pane: int, limit: Any, travel: Any, seeds: Any) -> dict[str, Any]:
        """The limits are as they were typed, and an empty one is none."""
        typed: list[Any] = [typed_value(own) if own else None for own in (limit, travel, seeds)]
        return self._background.start_assessment(self._runnable(self.work.of(pane)), *typed)

    def rest(self) -> None:
        """Free the memory of an idle tab. It loses nothing."""
        for pane in self.panes:
            pane.release()

    def close(self) -> None:
        super().close()
        self._background.close()
        self._inbox.end_import()
        self._discard_upload()
        if self.seat:
            self.seat.leave()

    def _runnable(self, data: Data) -> Scenario:
        def is_served(path: Path) -> bool:
            return (path.parent == self._replayed and path.name in FILES) or path in self.catalogue.files()

        return runnable(data, self.seat, is_served)

    def _changed(self, pane: int, settings: Settings) -> Work:
        work = self.work
        if not pane or work.other is None or "run.seed" in settings:
            return work.edited(data=Scenario.from_dict(with_settings(work.data, settings)).to_dict())
        inner = tuple(f"{key}." for key in settings)
        others = {key: own for key, own in work.other.items() if key not in settings and not key.startswith(inner)}
        pinned, following = work.edited(other=others | settings), work.edited(other=others)
        Scenario.from_dict(pinned.of(pane))
        # What is set back to A's value follows A again.
        return following if sheets.all_facts(pinned.of(pane)) == sheets.all_facts(following.of(pane)) else pinned

    def _go_back(self, source: list[Work], other: list[Work]) -> State:
        if source:
            other.append(self.work)
        return self._adopt(source.pop() if source else self.work, remember=False, unfinished=True)

    def _begin(self, work: Work, unfinished: bool = False) -> State:
        return self._adopt(replace(work, first_facts=list(map(sheets.all_facts, work.variants))), unfinished=unfinished)

    def _adopt(self, work: Work, *, remember: bool = True, unfinished: bool = False) -> State:
        """Start again with this work. If it cannot run, nothing changes, unless it may be `unfinished`."""
        outcomes: list[Outcome] = []
        for data in work.variants:
            try:
                outcomes.append(Live(CrowdModel(self._runnable(data))))
            except ScenarioError as error:
                if not unfinished:
                    raise
                outcomes.append(error)
        return self._show(work, outcomes, remember)

    def _replay(self, results: Results, remember: bool = True) -> State:
        self._replayed = results.folder.resolve()
        self._runnable(results.scenario().to_dict())
        replay = Replay(results)
        work = replace(Work.opening(replay.model.setup.to_dict()), other=None, is_edited=False)
        return self._show(work, [replay], remember) | {"link": ""}

    def _show(self, work: Work, outcomes: Sequence[Outcome], remember: bool) -> State:
        """Each pane has its run, or the reason why it has none."""
        state, panes = described(work, outcomes), [own for own in outcomes if isinstance(own, Live)]
        if remember and self.work.data:
            self._earlier, self._undone = [*self._earlier[1 - MOST_UNDOS :], self.work], []
        super().close()
        self.work, self.panes = work, panes if len(panes) == len(outcomes) else []
        return state | self._identity() | {"panes": self._openings()}

    def _identity(self) -> State:
        work = self.work
        return {
            **{key: work.data.get(key) for key in ("name", "description", "lesson")},
            **{key: getattr(work, key) for key in ("id", "source", "pictures", "prediction")},
            "work": work.as_text(),
            "isEdited": work.is_edited,
            "link": links.link_of(work, self.catalogue),
            "isCompared": work.other is not None,
            "hasTwoPlans": work.has_two_plans,
            "canUndo": bool(self._earlier),
            "canRedo": bool(self._undone),
        }

    def _discard_upload(self) -> None:
        if self._unpacked:
            self._unpacked.cleanup()
            self._unpacked = None
