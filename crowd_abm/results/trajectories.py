"""Frames of a run in JuPedSim's SQLite schema, version 2."""

import sqlite3
import time
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from crowd_abm.measures.trajectories import Recorder, trajectory_table
from spaces.kernels.jit import Array
from spaces.space import Space

COMMIT_INTERVAL = 2.0  # s of wall time; at most this much is lost if the process is killed
BATCH = 199  # rows a statement, which is several times as fast as one; old SQLite takes 999 values
SCHEMA = """
CREATE TABLE trajectory_data (
    frame INTEGER NOT NULL, id INTEGER NOT NULL,
    pos_x REAL NOT NULL, pos_y REAL NOT NULL, ori_x REAL NOT NULL, ori_y REAL NOT NULL
);
CREATE TABLE metadata (key TEXT NOT NULL UNIQUE PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
"""


class TrajectoryFile(Recorder):
    """Streams frames to a new file."""

    def __init__(self, space: Space, steps_a_frame: int, path: Path) -> None:
        super().__init__(space, steps_a_frame)
        area = space.floor.area
        wkt = shapely.to_wkt(area, rounding_precision=-1)
        self._hash = zlib.crc32(wkt.encode())
        metadata = {"version": 2, "fps": self.fps} | dict(
            zip(("xmin", "ymin", "xmax", "ymax"), area.bounds, strict=True)
        )
        self._next_commit = 0.0
        self._db = sqlite3.connect(path)
        self._db.executescript(SCHEMA)
        self._db.executemany("INSERT INTO metadata VALUES (?, ?)", [(k, repr(v)) for k, v in metadata.items()])
        self._db.execute("INSERT INTO geometry VALUES (?, ?)", (self._hash, wkt))
        self.record()

    def close(self) -> None:
        with closing(self._db):
            self._commit()

    def _store(self, frame: int, ids: Array, x: Array, y: Array, heading: Array) -> None:
        table = np.column_stack([ids, x, y, np.cos(heading), np.sin(heading)])
        whole = len(table) - len(table) % BATCH
        for rows, size in [(table[:whole], BATCH), (table[whole:], 1)]:
            values = ", ".join([f"({frame:d}, ?, ?, ?, ?, ?)"] * size)
            batches = map(np.ndarray.tolist, rows.reshape(-1, 5 * size))
            self._db.executemany(f"INSERT INTO trajectory_data VALUES {values}", batches)
        self._db.execute("INSERT INTO frame_data VALUES (?, ?)", (frame, self._hash))
        if time.monotonic() > self._next_commit:
            self._commit()

    def _commit(self) -> None:
        self._db.commit()
        self._next_commit = time.monotonic() + COMMIT_INTERVAL


def read_trajectories(path: Path, every_frame: int = 1, every_person: int = 1) -> pd.DataFrame:
    query = "SELECT * FROM trajectory_data WHERE frame % ? = 0 AND (id - 1) % ? = 0"
    layout = np.dtype([("frame", "i8"), ("id", "i8")] + [(name, "f8") for name in ("x", "y", "cos", "sin")])
    with closing(sqlite3.connect(path)) as db:
        rows = np.fromiter(db.execute(query, (every_frame, every_person)), layout)
    heading = np.arctan2(rows["sin"], rows["cos"])
    return trajectory_table(read_fps(path), rows["frame"], rows["id"], rows["x"], rows["y"], heading)


def read_fps(path: Path) -> float:
    with closing(sqlite3.connect(path)) as db:
        return float(db.execute("SELECT value FROM metadata WHERE key = 'fps'").fetchone()[0])
