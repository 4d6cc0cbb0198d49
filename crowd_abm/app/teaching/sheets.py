"""The files that a class passes round: a teacher's lesson, and the page that a student hands in."""

import base64
import json
import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from crowd_abm.app.files.work import Work, settings_between
from crowd_abm.app.teaching.facts import facts_of
from crowd_abm.inputs.messages import validated
from crowd_abm.report.templates import page_text
from crowd_abm.scenario.scenario import Scenario, as_toml
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.tables import Name, Table, Whole
from spaces.errors import ScenarioError

SHEET_FORMAT = 1
_SHEET = re.compile(r'<script type="application/json" id="hand-in">(.*?)</script>', re.DOTALL)
Text = Annotated[str, Field(max_length=20_000)]


class _Run(Table):
    work: str
    lines: list[Text]


class Sheet(Table):
    """What is handed in. `work` is the student's last state, and each run has its own."""

    format: Whole = Field(SHEET_FORMAT, ge=1, le=SHEET_FORMAT)
    student: Name
    remarks: Text = ""
    prediction: Text = ""
    changes: list[Text]
    runs: list[_Run] = Field(max_length=1000)
    work: str


def lesson_file(work: Work, lesson: dict[str, Any]) -> str:
    """Write the work as a scenario whose lesson opens it as it is now. It keeps the steps of the lesson that it was."""
    first, *others = (Scenario.from_dict(data).to_dict() for data in work.variants)
    kept = {key: own for key, own in first.get("lesson", {}).items() if key in ("notice", "steps")}
    table = kept | {key: own for key, own in lesson.items() if own}
    table |= {"compare": settings_between(first | {"version": 3}, others[0] | {"version": 3})} if others else {}
    return as_toml(Scenario.from_dict(first | {"lesson": table}).to_dict())


def hand_in_page(work: Work, given: dict[str, Any], charts: Sequence[tuple[str, bytes]]) -> str:
    """Write a page that can be read as it is, and uploaded to be replayed. The charts are PNG files with titles."""
    if not str(given.get("student", "")).strip():
        raise ScenarioError("Give your name, so that your teacher knows whose work this is.")
    own = {"prediction": work.prediction, "changes": changes_in(work), "work": work.as_text()}
    lesson = work.data.get("lesson", {})
    return page_text(
        "hand_in",
        title=lesson.get("title", work.data["name"]),
        question=lesson.get("question"),
        sheet=validated(Sheet, given | own),
        charts=[(title, f"data:image/png;base64,{base64.b64encode(png).decode()}") for title, png in charts],
    )


def read_sheet(text: str) -> Sheet:
    try:
        return validated(Sheet, json.loads(_SHEET.findall(text)[0]))
    except (IndexError, ValueError, RecursionError):
        raise ScenarioError("This web page is no work that was handed in, or it is damaged.") from None


def changes_in(work: Work) -> list[str]:
    """Tell how the panes differ from what was opened."""
    changes = []
    for pane, data in enumerate(work.variants):
        before, now = (work.first_facts or [[]])[-1 if pane else 0], all_facts(data)
        start = f"{'AB'[pane]}: " * (work.other is not None)
        if new := [fact for fact in now if fact not in before]:
            changes.append(f"{start}now {'; '.join(new)}")
        if old := [fact for fact in before if fact not in now]:
            changes.append(f"{start}before {'; '.join(old)}")
    return [change[:20_000] for change in changes]


def all_facts(data: Data) -> list[str]:
    run = data.get("run", {})
    return [*(f"{key} {run.get(key)}" for key in ("model", "preset", "seed")), *facts_of(data)]
