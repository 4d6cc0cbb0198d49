"""The files of an FDS run: the .smv that lists its meshes and slices, and a slice's frames.

The library fdsreader is not used, since it unpickles a file from the user's folder, or else deletes that file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from crowd_abm.features.fire.sources.series import damaged, found, reading
from crowd_abm.inputs.text import decode, read_bytes
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

_LABEL = [("start", "<i4"), ("text", "S30"), ("end", "<i4")]
HEADER = np.dtype([("labels", _LABEL, 3), ("start", "<i4"), ("bounds", "<i4", 6), ("end", "<i4")])
"""Fortran writes the length of a record before and after it."""
BEFORE_VALUES = 16  # bytes of a frame: the record of its time, and the length of its values


@dataclass
class Mesh:
    cells: list[int]
    nodes: list[Array] = field(default_factory=list)  # along x, y and z
    solids: Array = field(default_factory=lambda: np.empty((0, 6), int))  # the first and last node along each axis


@dataclass
class Slice:
    mesh: Mesh
    path: Path
    quantity: str
    unit: str
    bounds: Array  # the first and last node along each axis
    is_of_cells: bool

    @property
    def shape(self) -> Array:
        return self.bounds[1::2] - self.bounds[::2] + 1

    def times(self) -> Array:
        """Read the times of its frames, and check that each is whole."""
        count, path = int(self.shape.prod()), found(self.path)
        if not np.array_equal(read_bounds(path), self.bounds):
            raise damaged(path, "it does not have the size that the .smv gives it")
        fields = [("marks", "<i4"), ("time", "<f4"), ("more", "<i4", 2), ("values", f"V{4 * count}"), ("end", "<i4")]
        with reading(path):
            number, rest = divmod(path.stat().st_size - HEADER.itemsize, (frame := np.dtype(fields)).itemsize)
            if rest or not number:
                raise damaged(path, f"it ends within frame {number + 1}" if rest else "it has no frames")
            frames = np.memmap(path, frame, "r", HEADER.itemsize, number)
        marks, times = np.c_[frames["marks"], frames["more"], frames["end"]], np.array(frames["time"], float)
        for wrong in np.flatnonzero((marks != (4, 4, 4 * count, 4 * count)).any(axis=1) | ~np.isfinite(times)):
            raise damaged(path, f"frame {wrong + 1} is not laid out as one")
        for wrong in np.flatnonzero(np.diff(times) < 0):
            raise damaged(path, f"its time goes back after {times[wrong]:g} s")
        self.path = path
        return times

    def read_into(self, span: Array, number: int, first: int) -> None:
        """Fill an array with the values of a frame from the `first` on."""
        start = HEADER.itemsize + number * self._frame_size + BEFORE_VALUES + 4 * first
        with reading(self.path), self.path.open("rb", buffering=0) as file:
            file.seek(start)
            if file.readinto(span.data) < span.nbytes:
                raise damaged(self.path, f"it ends within frame {number + 1}")

    @cached_property
    def _frame_size(self) -> int:
        return BEFORE_VALUES + 4 * int(self.shape.prod()) + 4


def read_bounds(path: Path) -> Array:
    with reading(path):
        header = np.fromfile(path, HEADER, 1)
    marks = header["labels"]["start"], header["labels"]["end"], header["start"] + 6, header["end"] + 6
    if not len(header) or any((own != 30).any() for own in marks):
        raise damaged(path, "it does not begin as a slice file does")
    return header["bounds"][0].astype(int)


def read_smv(path: Path) -> tuple[list[Mesh], list[Slice]]:
    if path.suffix.lower() != ".smv":
        raise ScenarioError(f"name the .smv file of a finished FDS run, and not {path.name[-100:]!r}.")
    text = decode(read_bytes(path := found(path)), path.name)
    lines, meshes, slices = iter(text.splitlines()), list[Mesh](), list[Slice]()
    if not text.endswith(("\n", "\r")):
        raise damaged(path, "its last line has no end")
    for line in lines:
        keyword = line.partition(" ")[0]
        try:
            if keyword == "GRID":
                meshes.append(Mesh([int(word) for word in next(lines).split()[:3]]))
            elif keyword in ("TRNX", "TRNY", "TRNZ"):
                meshes[-1].nodes.append(_nodes(lines, meshes[-1].cells[len(meshes[-1].nodes)]))
            elif keyword == "OBST":
                rows = [next(lines) for _ in range(2 * int(next(lines).split()[0]))]
                meshes[-1].solids = np.array([row.split()[:6] for row in rows[len(rows) // 2 :]], int).reshape(-1, 6)
            elif keyword in ("SLCF", "SLCC"):
                slices.append(_slice(line, lines, meshes, path.parent))
        except ScenarioError:
            raise
        except (StopIteration, ValueError, LookupError, OverflowError):
            raise damaged(path, f"its entry {keyword} cannot be read") from None
    if not meshes or any(len(mesh.nodes) != 3 for mesh in meshes):
        raise damaged(path, "it lacks the meshes of an FDS run")
    return meshes, slices


def _nodes(lines: Iterator[str], cells: int) -> Array:
    for _ in range(int(next(lines))):  # how the mesh was stretched, which the nodes show too
        next(lines)
    nodes = np.array([float(next(lines).split()[1]) for _ in range(cells + 1)])
    if len(nodes) < 2 or not (np.isfinite(nodes).all() and (np.diff(nodes) > 0).all()):
        raise ValueError
    return nodes


def _slice(head: str, lines: Iterator[str], meshes: list[Mesh], folder: Path) -> Slice:
    keyword, number = head.split()[:2]
    mesh = dict(enumerate(meshes, 1))[int(number)]
    name, quantity, _, unit = [next(lines).strip() for _ in range(4)]
    path, given = folder / name.replace("\\", "/"), re.search(r"&((?:\s+\d+){6})", head)
    bounds = np.array(given[1].split(), int) if given else read_bounds(found(path))
    if (bounds[::2] < 0).any() or (bounds[::2] > bounds[1::2]).any() or (bounds[1::2] > mesh.cells).any():
        raise ValueError
    return Slice(mesh, path, quantity.upper(), unit.lower(), bounds, keyword == "SLCC")
