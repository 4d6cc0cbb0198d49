"""An imported scenario as a file to edit, with its large shapes in files beside it."""

import re
import textwrap
from pathlib import Path

import tomli_w

from crowd_abm.importing.starter import Draft
from crowd_abm.importing.tables import Data
from crowd_abm.saving import save_text
from crowd_abm.schema.tables import RunTable
from spaces.errors import ResultsError

LONGEST_SHAPE = 1000  # characters that stay in a building's scenario
SHAPES = ("walkable", "area", "shape")


def save_draft(draft: Draft, path: Path) -> None:
    """The scenario is written last, so that it is never there without its shapes."""
    folder = f"{path.stem}-shapes"
    text, files = _text_and_files(draft, folder)
    for taken in (path.parent / name for name in files if (path.parent / name).exists()):
        raise ResultsError(f"{taken} exists already. Give the scenario another name, or remove {folder}.")
    for name, content in files.items():
        save_text(path.parent / name, f"{content}\n")
    save_text(path, text)


def _text_and_files(draft: Draft, folder: str) -> tuple[str, dict[str, str]]:
    """What was assumed becomes comments."""
    data, files = draft.data, dict[str, str]()

    def tables(key: str) -> list[str]:
        return [
            f"[[{key}]]\n{_keys(table if draft.is_drawing else _set_aside(table, folder, files))}"
            for table in data.get(key, [])
        ]

    missing = draft.lasting_notes
    remarks = ["A crowd-abm scenario, in metres and seconds. `crowd-abm check` draws it."]
    remarks += [text for text in draft.notes if text not in missing]
    run = RunTable.model_validate(data["run"]).model_dump(include={"model", "duration", "seed"})
    head = {"version": data["version"], "name": data["name"]} | ({"notes": missing} if missing else {})
    blocks = ["".join(map(_comment, remarks)), tomli_w.dumps(head), tomli_w.dumps({"run": run})]
    blocks += [*tables("floors"), *tables("stairs"), *tables("exits")]
    blocks += [_comment(f"The counts are guesses, from {draft.density:g} people/m2. Set your own."), *tables("crowds")]
    blocks += tables("doors")
    if floor := data.get("floor"):
        blocks.append(f"[floor]\n{_keys(floor if draft.is_drawing else _set_aside(floor, folder, files))}")
    return "\n".join(blocks), files


def _comment(text: str) -> str:
    printable = "".join(filter(str.isprintable, text))
    lines = (
        [printable]
        if '"LINESTRING' in text
        else textwrap.wrap(printable, 118, subsequent_indent="  ", break_on_hyphens=False)
    )
    return "".join(f"# {line}\n" for line in lines)


def _keys(table: Data) -> str:
    """With one flight on each line."""
    lines = []
    for key, value in table.items():
        if key == "flights":
            rows = "".join(f'    {{ foot = "{own["foot"]}", head = "{own["head"]}" }},\n' for own in value)
            lines.append(f"flights = [\n{rows}]\n")
        elif value != []:
            lines.append(tomli_w.dumps({key: value}))
    return "".join(lines)


def _set_aside(table: Data, folder: str, files: dict[str, str]) -> Data:
    """With each large shape moved into `files`, under a name that any file system takes."""
    table = dict(table)
    for key in (key for key in SHAPES if len(table.get(key, "")) > LONGEST_SHAPE):
        words = re.sub(r"[\W_]+", "-", table.get("name", "floor").lower()).strip("-")[:40]
        name = f"{folder}/{len(files) + 1}-{words or 'shape'}.wkt"
        files[name], table[key] = table[key], name
    return table
