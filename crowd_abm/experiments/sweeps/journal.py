"""A sweep's folder: which sweep it is, and the runs that have ended."""

import hashlib
import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

import filelock

from crowd_abm.experiments.sweeps.cases import Case, Row
from crowd_abm.experiments.sweeps.own_code import OwnCode
from crowd_abm.features.registry import files_read
from crowd_abm.inputs.text import parse_toml
from crowd_abm.results.folder import FILES
from crowd_abm.saving import save_text
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.versions import SWEEP_FORMAT
from spaces.errors import ResultsError, ScenarioError

MANIFEST, JOURNAL, RUNS, MEANS = "sweep.json", "journal.jsonl", "runs.csv", "means.csv"
DIFFERENCES = "differences.csv"


class Journal:
    """Rows by case and seed. Each is on the disk before the next is taken."""

    def __init__(self, file: TextIO, rows: list[Row], other_version: str | None) -> None:
        self._file = file
        self.other_version = other_version
        """The version of crowd-abm that made the rows, unless it is this one. No run may be added to them."""
        # A failure is tried again on resuming, since its cause may have passed.
        self.rows = {(row["case"], row["seed"]): row for row in rows if row["status"] != "failed"}

    def add(self, row: Row) -> None:
        line = json.dumps(row, default=plain)
        self._file.write(line + "\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.rows[row["case"], row["seed"]] = json.loads(line)  # as a resumed sweep would read it


def plain(value: Any) -> Any:
    """For `json`: NumPy's values as Python's, and shapes as WKT."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def save_figures(path: Path, figures: dict[str, Any]) -> dict[str, Any]:
    """Write a study's findings as JSON, and give them as they would be read. What is unknown or endless is null."""
    as_read = json.loads(json.dumps(figures, default=plain), parse_constant=lambda _: None)
    save_text(path, json.dumps(as_read, indent=2) + "\n")
    return as_read


@contextmanager
def open_journal(folder: Path, cases: Sequence[Case], code: OwnCode, seeds: int) -> Iterator[Journal]:
    scenarios = [case.scenario.resolved().to_toml() for case in cases]
    measure, stamps = code.measure, [_stamp(path) for case in cases for path in files_read(case.scenario)]
    manifest = {
        "format_version": SWEEP_FORMAT,
        "crowd_abm_version": version("crowd-abm"),
        "cases": json.loads(json.dumps([dict(case.labels) for case in cases], default=plain)),
        "measure": getattr(measure, "__qualname__", type(measure).__name__) if measure else None,
        "fingerprint": hashlib.sha256("\0".join(scenarios + stamps).encode()).hexdigest(),
        "code": code.digest(),
        "first_scenario": scenarios[0],
        "seeds": seeds,
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / ".lock", timeout=0):
            other_version = _claim(folder, manifest)
            rows = _read_rows(folder / JOURNAL)
            with (folder / JOURNAL).open("a", encoding="utf-8") as file:
                yield Journal(file, rows, other_version)
    except filelock.Timeout:
        raise ResultsError(f"Another sweep is running in {folder}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise ResultsError(f"Cannot write to {folder}: {error.strerror}. Finished runs are kept.") from error


def _stamp(path: Path) -> str:
    """Describe a file so that a new version of it makes a sweep another one."""
    return f"{path.stat().st_size} {path.stat().st_mtime_ns}" if path.is_file() else ""


def _claim(folder: Path, manifest: dict[str, Any]) -> str | None:
    """Returns the version that made the sweep in the folder, if that is another."""
    path, other_version = folder / MANIFEST, None
    if path.exists():
        try:
            earlier = dict(json.loads(path.read_text(encoding="utf-8")))
        except (ValueError, TypeError):
            raise ResultsError(f"{path} is not a sweep's. Choose another folder.") from None
        if isinstance(stored := earlier.get("format_version"), int) and stored > SWEEP_FORMAT:
            raise ResultsError(
                f"{path}: this crowd-abm reads sweeps up to version {SWEEP_FORMAT}, not {stored}. Upgrade it."
            )
        nouns = {"format_version": "format", "cases": "values", "fingerprint": "scenario", "measure": "measure"}
        if earlier.get("crowd_abm_version") != manifest["crowd_abm_version"]:
            other_version = str(earlier.get("crowd_abm_version"))
            for either in (earlier, manifest):
                either["fingerprint"] = _users_part(either.get("first_scenario"))
        elif "code" in earlier:
            nouns["code"] = "code in a measure or class"
        if differences := [noun for key, noun in nouns.items() if earlier.get(key) != manifest[key]]:
            raise ResultsError(f"{folder} holds a different sweep (other {differences[0]}). Choose another folder.")
        if earlier.get("seeds", math.inf) > manifest["seeds"]:
            raise ResultsError(f"{folder} holds a different sweep (more seeds). Ask for at least {earlier['seeds']}.")
    elif others := [name for name in (*FILES, JOURNAL, RUNS, MEANS) if (folder / name).exists()]:
        raise ResultsError(f"{folder} already holds {', '.join(others)}. Choose another folder.")
    if not other_version:
        save_text(path, json.dumps(manifest, indent=2) + "\n")
    return other_version


def _users_part(toml: object) -> dict[str, Any] | None:
    """A scenario without the built-in values that were spelt out in it, or notes. They differ between versions."""
    built_in: dict[str, Any] = {"notes": True, "presets": True, "choices": True, "gates": {"__all__": {"choice"}}}
    try:
        return Scenario.from_dict(parse_toml(str(toml))).model_dump(exclude=built_in)
    except ScenarioError:
        return None


def _read_rows(path: Path) -> list[Row]:
    """A last line without its end was cut off by a kill. It is dropped, and its run made again."""
    if not path.exists():
        return []
    content = path.read_bytes()
    whole = content[: content.rfind(b"\n") + 1]
    os.truncate(path, len(whole))
    rows = []
    for number, line in enumerate(whole.splitlines(), 1):
        try:
            rows.append(json.loads(line))
        except ValueError:
            raise ResultsError(
                f"Line {number} of {path} is damaged. Delete that line, and its run is made again."
            ) from None
    return rows
