"""From a piece of work to what the browser shows of it: its runs, or why it has none, and its plans and controls."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import shapely

from crowd_abm.app import drawing
from crowd_abm.app.controls import controls
from crowd_abm.app.editing.draft import floor_tables, is_blank, is_periodic
from crowd_abm.app.files.work import Work
from crowd_abm.app.sharing.classroom import MOST_PEOPLE, Seat
from crowd_abm.app.sources import Live
from crowd_abm.app.teaching.facts import facts_of
from crowd_abm.app.wording import readable
from crowd_abm.document.storeys import Unfolded
from crowd_abm.features.registry import EXIT_KINDS, SECTIONS, files_read
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.drafting import Data, geometry
from spaces.errors import ScenarioError

Outcome = Live | ScenarioError
OVERHANG = 1.0  # m of an exit that may lie off the floor without a word


class NotYetError(ScenarioError):
    """Nothing is wrong with a plan, but something has yet to be drawn."""


def runnable(data: Data, seat: Seat | None, is_served: Callable[[Path], bool]) -> Scenario:
    """Check a scenario from a browser. It may read no file of the server but those that are served."""
    if is_blank(data):
        raise NotYetError("Draw a room to begin with, or trace a picture.")
    with_people = ["crowds", *(key for key, section in SECTIONS.items() if section.has_people)]
    for keys, tool in [(EXIT_KINDS, "an exit"), (with_people, "a crowd")]:
        if not any(map(data.get, keys)) and not (keys is EXIT_KINDS and is_periodic(data)):
            raise NotYetError(f"Draw {tool} with the editor, and the plan can run.")
    setup = Scenario.from_dict(data)
    for path in itertools.filterfalse(is_served, files_read(setup)):
        raise ScenarioError(
            f"This scenario reads {path.name[:100]!r}, which is not served. Start the app with `crowd-abm serve` and "
            "the scenario's file, or upload the results of a run."
        )
    if (people := sum(crowd.count for crowd in Unfolded(setup).tables.crowds)) > MOST_PEOPLE:
        raise ScenarioError(f"The browser shows up to {MOST_PEOPLE:,} people. Use `crowd-abm run` for more.")
    if objection := seat and seat.objection_to(people):
        raise ScenarioError(objection)
    return setup


def described(work: Work, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Describe the panes, or refuse what cannot even be drawn."""
    pairs = list(zip(work.variants, outcomes, strict=True))
    findings = [getattr(own.model if isinstance(own, Live) else own, "findings", []) for own in outcomes]
    errors = [own for own in outcomes if isinstance(own, ScenarioError)]
    return {
        "plans": list(map(drawing.plan, work.variants, findings)),
        "controls": [_controls(data, own) for data, own in pairs],
        "facts": list(map(facts_of, work.variants)),
        "problem": _by_pane([readable(str(own), data) if own in errors else "" for data, own in pairs]),
        "isUnfinished": bool(errors) and all(isinstance(error, NotYetError) for error in errors),
        "warnings": _by_pane([_warnings(data, own) if isinstance(own, Live) else "" for data, own in pairs]),
    }


def _controls(data: Data, outcome: Outcome) -> list[dict[str, Any]]:
    try:  # a count that does not fit must stay within reach
        return controls(outcome.model.setup if isinstance(outcome, Live) else Scenario.from_dict(data))
    except ScenarioError:
        return []


def _warnings(data: Data, pane: Live) -> str:
    lines = list(pane.model.warnings)
    floors = {table.get("name"): table["walkable"] for table in floor_tables(data)}
    for number, table in enumerate(data.get("exits", [])):
        if not (shape := geometry(table["shape"])).area and shape.length > OVERHANG and table.get("floor") in floors:
            near = shapely.clip_by_rect(geometry(floors[table.get("floor")]), *shape.buffer(1).bounds)
            if (used := (shape & near.buffer(0.3, join_style="mitre")).length) < shape.length - OVERHANG:
                lines.append(f"exits.{number}: only about {used:.0f} m of its {shape.length:.0f} m lie on the floor.")
    return readable("\n".join(lines), data)


def _by_pane(texts: list[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    return "\n".join(f"{label}: {line}" for label, text in zip("AB", texts, strict=True) for line in text.splitlines())
