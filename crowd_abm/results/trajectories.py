"""Frames of a run in JuPedSim's SQLite schema, version 2."""

import sqlite3
import time
import zlib
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from crowd_abm.inputs.messages import choices
from crowd_abm.measures.trajectories import Recorder, trajectory_table
from crowd_abm.saving import replacing
from spaces.errors import ResultsError
from spaces.kernels.jit import Array
from spaces.space import Space

COMMIT_INTERVAL = 2.0  # s of wall time; at most this much is lost if the process is killed
BATCHES = (110, 10, 1)  # rows in a statement; many are several times as fast, and old SQLite takes 999 values
MOST_WAITING = 4  # frames
SCHEMA = """
CREATE TABLE trajectory_data (
    frame INTEGER NOT NULL, id INTEGER NOT NULL,
    pos_x REAL NOT NULL, pos_y REAL NOT NULL, ori_x REAL NOT NULL, ori_y REAL NOT NULL
);
CREATE TABLE metadata (key TEXT NOT NULL UNIQUE PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
"""
FLOORS_SCHEMA = """
ALTER TABLE trajectory_data ADD COLUMN pos_z REAL;
ALTER TABLE trajectory_data ADD COLUMN floor TEXT;
ALTER TABLE trajectory_data ADD COLUMN connector TEXT;
CREATE TABLE floors (name TEXT NOT NULL, elevation REAL NOT NULL, wkt TEXT NOT NULL);
"""
FLAT_COLUMNS = "frame, id, pos_x, pos_y, ori_x, ori_y"


class TrajectoryFile(Recorder):
    """Streams frames to a new file, on a thread of its own."""

    def __init__(self, space: Space, steps_a_frame: int, path: Path) -> None:
        super().__init__(space, steps_a_frame)
        structure, self._next_commit = space.atlas.structure, 0.0
        areas = [surface.area for surface in structure.surfaces]
        self._db = sqlite3.connect(path, check_same_thread=False)
        self._writer, self._waiting = ThreadPoolExecutor(1), deque[Future]()
        self._hash = _begin(self._db, shapely.union_all(areas) if len(areas) > 1 else areas[0], self.fps)
        if space.atlas.has_floors:
            self._db.executescript(FLOORS_SCHEMA)
            floors = [(s.name, s.elevation, _as_wkt(area)) for s, area in zip(structure.storeys, areas, strict=False)]
            self._db.executemany("INSERT INTO floors VALUES (?, ?, ?)", floors)
        self.record()

    def close(self) -> None:
        with closing(self._db), self._writer:
            self._wait_until(0)
            self._commit()

    def _store(self, frame: int, ids: Array, x: Array, y: Array, heading: Array, *levels: Array) -> None:
        self._wait_until(MOST_WAITING)
        self._waiting.append(self._writer.submit(self._write, frame, ids, x, y, heading, *levels))

    def _wait_until(self, frames: int) -> None:
        """So many may still be unwritten. The error of a frame that could not be written is raised here."""
        while self._waiting and (len(self._waiting) > frames or self._waiting[0].done()):
            self._waiting.popleft().result()

    def _write(self, frame: int, ids: Array, x: Array, y: Array, heading: Array, *levels: Array) -> None:
        table = np.column_stack([np.full(len(ids), frame), ids, x, y, np.cos(heading), np.sin(heading), *levels])
        columns = table.shape[1]
        for size in BATCHES:
            whole = len(table) - len(table) % size
            values = ", ".join([f"({', '.join('?' * columns)})"] * size)
            batches, table = map(np.ndarray.tolist, table[:whole].reshape(-1, columns * size)), table[whole:]
            self._db.executemany(f"INSERT INTO trajectory_data VALUES {values}", batches)
        self._db.execute("INSERT INTO frame_data VALUES (?, ?)", (frame, self._hash))
        if time.monotonic() > self._next_commit:
            self._commit()

    def _commit(self) -> None:
        self._db.commit()
        self._next_commit = time.monotonic() + COMMIT_INTERVAL


def _begin(db: sqlite3.Connection, area: shapely.Geometry, fps: float) -> int:
    """Make the tables. Returns the hash of the geometry."""
    wkt = _as_wkt(area)
    metadata = {"version": 2, "fps": fps} | dict(zip(("xmin", "ymin", "xmax", "ymax"), area.bounds, strict=True))
    db.executescript(SCHEMA)
    db.executemany("INSERT INTO metadata VALUES (?, ?)", [(key, repr(value)) for key, value in metadata.items()])
    db.execute("INSERT INTO geometry VALUES (?, ?)", (zlib.crc32(wkt.encode()), wkt))
    return zlib.crc32(wkt.encode())


def _as_wkt(area: shapely.Geometry) -> str:
    return shapely.to_wkt(area, rounding_precision=-1)


def read_floors(path: Path) -> dict[str, str]:
    """Each floor's WKT, by its name. A file with one floor has none."""
    with closing(sqlite3.connect(path)) as db:
        has_floors = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'floors'").fetchone()
        return dict(db.execute("SELECT name, wkt FROM floors")) if has_floors else {}


def write_floor(source: Path, floor: str, path: Path) -> None:
    """One floor of a file with several, in JuPedSim's plain schema. Those on stairs and in lifts are left out."""
    floors = read_floors(source)
    if floor not in floors:
        raise ResultsError(f"{source} has no floor {floor!r}. {choices(floor, floors)}")
    with replacing(path) as draft:
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db:
            geometry = _begin(db, shapely.from_wkt(floors[floor]), read_fps(source))
            db.commit()
            db.execute("ATTACH ? AS whole", (str(source),))
            chosen = f"SELECT {FLAT_COLUMNS} FROM whole.trajectory_data WHERE floor = ? AND connector IS NULL"
            db.execute(f"INSERT INTO main.trajectory_data {chosen}", (floor,))
            db.execute("INSERT INTO main.frame_data SELECT frame, ? FROM whole.frame_data", (geometry,))
            db.commit()


def read_trajectories(
    path: Path, every_frame: int = 1, every_person: int = 1, person: int | None = None
) -> pd.DataFrame:
    query = "SELECT * FROM trajectory_data WHERE frame % ? = 0 AND (id - 1) % ? = 0 AND id = coalesce(?, id)"
    fields = [("frame", "i8"), ("id", "i8")] + [(name, "f8") for name in ("x", "y", "cos", "sin")]
    levels = [("height", "f8"), ("floor", "O"), ("connector", "O")] if read_floors(path) else []
    with closing(sqlite3.connect(path)) as db:
        rows = np.fromiter(
            db.execute(query, (every_frame, every_person, person and int(person))), np.dtype(fields + levels)
        )
    columns = [
        rows["id"],
        rows["x"],
        rows["y"],
        np.arctan2(rows["sin"], rows["cos"]),
        *(rows[name] for name, _ in levels),
    ]
    return trajectory_table(read_fps(path), rows["frame"], *columns)


def read_fps(path: Path) -> float:
    with closing(sqlite3.connect(path)) as db:
        return float(db.execute("SELECT value FROM metadata WHERE key = 'fps'").fetchone()[0])


def read_first_frame(path: Path) -> int:
    """Above 0 if the model had been stepped before its results were written."""
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT min(frame) FROM frame_data").fetchone()[0] or 0
