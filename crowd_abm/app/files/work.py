"""What a user has made: a scenario, what sets a second pane apart from it, and all else that undo takes back."""

import copy
import json
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from crowd_abm.app.editing.draft import PLAN_TABLES
from crowd_abm.importing.crowds import notes_that_hold
from crowd_abm.scenario.settings import apply_settings
from crowd_abm.schema.drafting import Data
from spaces.errors import ScenarioError

Settings = dict[str, Any]
WORK_FORMAT = 2
BEHAVIOUR = ("rules", "states", "models")


def new_id() -> str:
    return uuid.uuid4().hex


@dataclass(frozen=True)
class Work:
    """B is A with the `other` settings. Once something is drawn in B, those hold all the tables of its plan."""

    data: Data = field(default_factory=dict)
    other: Settings | None = None
    id: str = field(default_factory=new_id)
    """It stays the same through all edits. The browser keeps one record for each."""
    source: str = ""
    """Its key in the catalogue, if it began there."""
    is_edited: bool = False
    original: Data = field(default_factory=dict)
    """The tables of BEHAVIOUR as they were when it was opened."""
    first_facts: list[list[str]] = field(default_factory=list)
    """By pane, what could be said of it then."""
    pictures: dict[str, Data] = field(default_factory=dict)
    """By floor: which of the browser's pictures is traced, and where it lies."""
    prediction: str = ""

    @classmethod
    def opening(cls, data: Data, source: str = "") -> Self:
        """Begin with a scenario, and with a second pane if its lesson has one."""
        original = {table: data.get(table, {}) for table in BEHAVIOUR}
        return cls(data, data.get("lesson", {}).get("compare"), source=source, is_edited=not source, original=original)

    @cached_property
    def variants(self) -> list[Data]:
        both = [self.data] if self.other is None else [self.data, with_settings(self.data, self.other)]
        return [data | {"notes": notes_that_hold(data)} if data.get("notes") else data for data in both]

    def of(self, pane: int) -> Data:
        return self.variants[-1 if pane else 0]

    @property
    def has_two_plans(self) -> bool:
        return "floors" in (self.other or {})

    def edited(self, **changes: Any) -> Self:
        return replace(self, is_edited=True, **changes)

    def with_plan(self, pane: int, data: Data) -> Self:
        if self.other is None:
            return self.edited(data=data)
        if pane:
            rest = {key: value for key, value in self.other.items() if key.partition(".")[0] not in PLAN_TABLES}
            return self.edited(
                other={kind: data.get(kind, {} if kind == "floor" else []) for kind in PLAN_TABLES} | rest
            )
        # B's settings go by the numbers of the tables, which have shifted if one has gone.
        shrunk = [kind for kind in PLAN_TABLES if len(data.get(kind) or ()) < len(self.data.get(kind) or ())]
        stale = () if self.has_two_plans else tuple(f"{kind}." for kind in shrunk)
        return self.edited(data=data, other={key: own for key, own in self.other.items() if not key.startswith(stale)})

    def as_text(self) -> str:
        """Write the work as text, for the browser to keep. JavaScript's own numbers could not hold every seed."""
        return json.dumps({"format": WORK_FORMAT, **asdict(self)})

    @classmethod
    def from_text(cls, text: str) -> "Work":
        try:
            kept = json.loads(text)
            if kept["format"] > WORK_FORMAT:
                raise ScenarioError("This work was kept by a later crowd-abm. Upgrade it.")
            return TypeAdapter(Work).validate_python({"data": kept["data"], "is_edited": True} | kept)
        except (ValueError, LookupError, TypeError, RecursionError, ValidationError):
            raise ScenarioError("The work that was kept is damaged, and cannot be opened.") from None


def with_settings(data: Data, settings: Mapping[str, Any]) -> Data:
    """Apply settings. An empty table stands for none where one cannot be empty, as TOML has no other word for it."""
    changed = apply_settings(data, copy.deepcopy(dict(settings)))
    for kind in ("rules", "states"):
        if isinstance(tables := changed.get(kind), dict):
            changed[kind] = {name: table for name, table in tables.items() if table != {}}
    gone = {"lesson"} if changed.get("lesson") == {} else set()
    gone |= {"floor"} if changed.get("floors") and not changed.get("floor") else set()
    return {key: value for key, value in changed.items() if key not in gone and value is not None}


def settings_between(old: Any, new: Any, key: str = "") -> Settings:
    """Find the few dotted settings that make one scenario's data into another's."""
    if old == new:
        return {}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and isinstance(new[0], dict):
        old, new = ({str(number): table for number, table in enumerate(tables)} for tables in (old, new))
    elif not (isinstance(old, dict) and isinstance(new, dict)) or any("." in name for name in new):
        return {key: new}
    lost = {name: type(own)() for name, own in old.items() if name not in new}
    if lost and key not in ("", "rules", "states", "models", "choices", "presets"):
        return {key: new}
    pairs = (settings_between(old.get(name), own, f"{key}.{name}".lstrip(".")) for name, own in (new | lost).items())
    return {inner: value for settings in pairs for inner, value in settings.items()}
