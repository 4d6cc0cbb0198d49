"""Read a results folder."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from crowd_abm.features.kinds import ResultTable
from crowd_abm.features.registry import FEATURES, RESULT_FILES, RESULT_TABLES
from crowd_abm.inputs.messages import about
from crowd_abm.inputs.text import in_any_case, parse_toml, read_text
from crowd_abm.measures.stairs import LOAD_COLUMNS
from crowd_abm.results.csvfiles import check_numbers, read_csv
from crowd_abm.results.trajectories import read_fps, read_trajectories, write_floor
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.versions import RESULTS_FORMAT
from spaces.errors import ResultsError

SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
PEOPLE = "people.csv"
TIMESERIES = "timeseries.csv"
TRAJECTORIES = "trajectories.sqlite"
HEAT_MAP = "heat_map.csv"
SERVICE = "level_of_service.csv"
STAIR_LOAD = "stair_load.csv"
SEEDS = "seeds.csv"
REPORT = "report.html"
FILES = (
    SCENARIO,
    PEOPLE,
    TIMESERIES,
    TRAJECTORIES,
    HEAT_MAP,
    SERVICE,
    STAIR_LOAD,
    *(table.file for table in RESULT_TABLES),
    *RESULT_FILES,
    SEEDS,
    REPORT,
    SUMMARY,
)


class Results:
    """What a run wrote, with the same tables as the model that wrote it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        with self._reading(SUMMARY) as path:
            self._summary = json.loads(path.read_text(encoding="utf-8"))
            if (version := self._summary["format_version"]) > RESULTS_FORMAT:
                raise ResultsError(
                    f"{path}: this crowd-abm reads results up to version {RESULTS_FORMAT}, not {version}. Upgrade it."
                )

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Callable[[], pd.DataFrame]:
            """Give the method that reads one of the features' `result_tables`."""

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def scenario(self) -> Scenario:
        with self._reading(SCENARIO) as path, about(path):
            data = parse_toml(read_text(path))
            for feature in FEATURES:
                data = feature.stored_in(data, self.folder.resolve())
            return Scenario.from_dict(data)

    def people(self) -> pd.DataFrame:
        with self._reading(PEOPLE) as path:
            names = ["crowd", "model", "exit", "floor", "last_floor", "profile", "activity"]
            names += [name for feature in FEATURES for name in feature.text_columns(self._summary)]
            people = read_csv(path, text_columns=tuple(names))
            check_numbers(people, ("id", "desired_speed", "entry_time", "exit_time", "travel_time", "distance"))
            if "shoulder_width" not in people:  # a result of an earlier release, whose bodies were round
                people["shoulder_width"] = 2 * people["radius"]
            return people.astype({"group": "Int64"} if "group" in people else {})

    def timeseries(self) -> pd.DataFrame:
        with self._reading(TIMESERIES) as path:
            return read_csv(path)

    def level_of_service(self) -> pd.DataFrame:
        with self._reading(SERVICE) as path:
            return read_csv(path, text_columns=("floor",))

    def stair_load(self) -> pd.DataFrame:
        if not self._summary.get("stairs"):
            return pd.DataFrame(columns=LOAD_COLUMNS)
        with self._reading(STAIR_LOAD) as path:
            return read_csv(path, text_columns=("stair", "part"))

    def heat_map(self) -> pd.DataFrame | None:
        """None unless the run was on a grid."""
        if not (self.folder / HEAT_MAP).exists():
            return None
        with self._reading(HEAT_MAP) as path:
            return read_csv(path)

    def seeds(self) -> pd.DataFrame | None:
        """A row for each seed, as in a sweep's runs.csv; None unless the run was repeated on several."""
        if not (self.folder / SEEDS).exists():
            return None
        with self._reading(SEEDS) as path:
            return read_csv(path, text_columns=("status", "error"))

    def trajectories(self, *, every_frame: int = 1, every_person: int = 1, person: int | None = None) -> pd.DataFrame:
        """As the model's; thinned, if asked, or only that of the `person` with some id, to spare memory."""
        with self._reading(TRAJECTORIES) as path:
            return read_trajectories(path, every_frame, every_person, person)

    def save_floor(self, floor: str, path: str | Path) -> Path:
        """Write the trajectories on one of several floors as a file that PedPy loads, with that floor's outline."""
        with self._reading(TRAJECTORIES) as source:
            if Path(path).exists():
                raise ResultsError(f"{path} exists already. Give another name.")
            write_floor(source, floor, Path(path))
        return Path(path)

    @property
    def fps(self) -> float | None:
        """The trajectories' frame rate; None if there are none."""
        if not (self.folder / TRAJECTORIES).exists():
            return None
        with self._reading(TRAJECTORIES) as path:
            return read_fps(path)

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        path = in_any_case(self.folder / name)
        if not path.is_file():
            raise ResultsError(f"{self.folder} has no {name}. Check the folder, and that the run wrote this file.")
        try:
            yield path
        except (OSError, ValueError, LookupError, TypeError, sqlite3.Error) as error:
            raise ResultsError(f"{path} cannot be read as a crowd-abm result: {error}") from None


def _offer(table: ResultTable) -> None:
    """Give `Results` the method that reads a feature's table."""

    def read(self: Results) -> pd.DataFrame:
        if not self._summary.get(table.counted_in):
            return pd.DataFrame(columns=table.columns)
        with self._reading(table.file) as path:
            return read_csv(path, text_columns=table.text_columns)

    read.__name__, read.__doc__ = table.name, f"Read {table.file}."
    setattr(Results, table.name, read)


for _table in RESULT_TABLES:
    _offer(_table)
