"""The part of a fire that a run has used, kept with its result so that it replays without the fire's own files."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from crowd_abm.features.fire.laws import QUANTITIES
from crowd_abm.features.fire.sources.series import Reading, Series, damaged, found
from crowd_abm.features.fire.squares import Squares
from crowd_abm.features.fire.table import FireTable
from crowd_abm.saving import replacing
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

FILE = "fire.sqlite"
SCHEMA = """
CREATE TABLE fire (plan TEXT, boxes BLOB);
CREATE TABLE series (id INTEGER PRIMARY KEY, quantity TEXT, squares BLOB, times BLOB);
CREATE TABLE frames (series INTEGER, number INTEGER, halves BLOB, PRIMARY KEY (series, number));
"""


def store(fire: Reading, squares: Squares, until: float, path: Path) -> None:
    with replacing(path) as draft, closing(sqlite3.connect(draft)) as db, db:
        db.executescript(SCHEMA)
        db.execute("INSERT INTO fire VALUES (?, ?)", (squares.digest, fire.boxes.astype("<f8").tobytes()))
        for key, series in enumerate(fire.series):
            times = series.times[: series.times.searchsorted(until) + 1]
            arrays = series.squares.astype("<i4").tobytes(), times.astype("<f8").tobytes()
            db.execute("INSERT INTO series VALUES (?, ?, ?, ?)", (key, list(QUANTITIES)[series.quantity], *arrays))
            frames = (zlib.compress(series.read(n).astype("<f2").tobytes(), 1) for n in range(len(times)))
            db.executemany("INSERT INTO frames VALUES (?, ?, ?)", ((key, n, own) for n, own in enumerate(frames)))


def stored_boxes(path: Path, _fire: FireTable) -> Array:
    with _opened(path) as db:
        return np.frombuffer(db.execute("SELECT boxes FROM fire").fetchone()[0], "<f8").reshape(-1, 2, 3)


def read_stored(path: Path, fire: FireTable, squares: Squares) -> Reading:
    series = []
    with _opened(path) as db:
        if db.execute("SELECT plan FROM fire").fetchone()[0] != squares.digest:
            raise ScenarioError("this fire was stored for another plan. To change the plan, use the fire's own files.")
        for key, name, own, times in db.execute("SELECT * FROM series"):
            own, times = np.frombuffer(own, "<i4").astype(int), np.frombuffer(times, "<f8")
            if not (own.min() >= 0 and own.max() < len(squares) and np.isfinite(times.max())):
                raise ValueError
            series.append(Series(list(QUANTITIES).index(name), own, times, partial(_frame, path, key, len(own))))
    return Reading(series, stored_boxes(path, fire))


def _frame(path: Path, key: int, count: int, number: int) -> Array:
    with _opened(path) as db:
        (packed,) = db.execute("SELECT halves FROM frames WHERE series = ? AND number = ?", (key, number)).fetchone()
        return np.frombuffer(zlib.decompressobj().decompress(packed, 2 * count + 1), "<f2").reshape(count)


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{found(path).absolute().as_uri()}?mode=ro", uri=True)) as db:
            yield db
    except ScenarioError:
        raise
    except (sqlite3.Error, zlib.error, ValueError, TypeError):
        raise damaged(path, "it does not hold a fire as a result stores one") from None
