"""Take the air at head height from the two layers of CFAST's compartments, in its versions 7 and 8."""

import csv
import io
import math
import re
import warnings
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np

from crowd_abm.features.fire.laws import CO, CO2, EXTINCTION, HCN, O2, TEMPERATURE
from crowd_abm.features.fire.sources.series import Reading, Series, damaged, found, round_as_stored
from crowd_abm.features.fire.squares import Squares
from crowd_abm.features.fire.table import FireTable
from crowd_abm.inputs.text import read_text
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

COLUMNS = {EXTINCTION: "OD", TEMPERATURE: "T", CO: "CO", HCN: "HCN", CO2: "CO2", O2: "O2"}
"""Each follows UL or LL, for the upper or the lower layer, and comes before the room's number."""
TO_EXTINCTION = {"1/m": math.log(10), "mg/m^3": 0.0087}  # its optical density is to base 10
REACH = 0.3  # m beyond a room that it stands for, since CFAST's rooms leave out the doorways
HEADINGS = 4  # rows: the columns' short names, their long names, their rooms and their units
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")  # Fortran drops the E before three digits


def table_beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}_compartments.csv")


def cfast_boxes(path: Path, fire: FireTable) -> Array:
    if path.suffix.lower() not in (".in", ".smv"):
        raise ScenarioError(f"name the .in or .smv file of a finished CFAST run, and not {path.name[-100:]!r}.")
    text = read_text(path := found(path))
    try:
        rooms = np.array(_rooms_in_smv(text) if path.suffix.lower() == ".smv" else _rooms_in_input(text), float)
        sizes, origins = rooms.reshape(len(rooms), 2, 3).swapaxes(0, 1)
    except (ValueError, LookupError, TypeError, AssertionError, StopIteration, AttributeError):
        raise damaged(path, "its compartments cannot be read") from None
    if not (len(rooms) and np.isfinite(rooms).all() and (sizes > 0).all()):
        raise damaged(path, "it has no compartments with a size, as CFAST 7.3 and later write them")
    return np.stack([origins, origins + sizes], axis=1) + fire.offset


def read_cfast(path: Path, fire: FireTable, squares: Squares) -> Reading:
    boxes, table = cfast_boxes(path, fire), _Table(found(table_beside(path)))
    if (count := sum(name.startswith("ULT_") for name in table.units)) != len(boxes):
        raise ScenarioError(
            f"{path.name} has {len(boxes)} compartments, but {table.path.name} has {count}. One of them is cut off, "
            "or they are not of the same run."
        )
    heads = np.c_[squares.spots, squares.heights + fire.height]
    rooms = _rooms_of(heads, boxes)
    covered, numbers = np.flatnonzero(rooms >= 0), range(1, len(boxes) + 1)
    rooms, times = rooms[covered], table.column("TIME")
    if (np.diff(times) < 0).any():
        raise damaged(table.path, "its time goes back")
    # A shaft has only the upper layer.
    borders = [
        table.column(name) if (name := f"HGT_{n}") in table.units else np.full(len(times), -np.inf) for n in numbers
    ]
    series = []
    for quantity, name in COLUMNS.items():
        if all(f"UL{name}_{n}" in table.units for n in numbers):
            upper = [table.values(quantity, f"UL{name}_{n}") for n in numbers]
            lower = [
                table.values(quantity, f"{'LL' if f'HGT_{n}' in table.units else 'UL'}{name}_{n}") for n in numbers
            ]
            layers = np.transpose([borders, upper, lower], (2, 0, 1))
            series.append(
                Series(quantity, covered, times, partial(_frame, layers, rooms, heads[covered, 2] - boxes[rooms, 0, 2]))
            )
    return Reading(series * bool(len(covered)), boxes)


class _Table:
    """The file that has a row of all compartments' layers for each time."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path)
        if not (start := re.search(r'^"?Time"? *([,;\t|])', text, re.MULTILINE | re.IGNORECASE)):
            raise damaged(path, "it has no row of headings that begins with Time")
        lines = csv.reader(text[start.start() :].splitlines(), delimiter=start[1], skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in lines if "".join(row).strip()]
        names, self._rows = [name.upper() for name in rows[0]], rows[HEADINGS:]
        width = max(number for number, name in enumerate(names, 1) if name)
        if not self._rows or any(len(row) < width for row in rows[HEADINGS - 1 :]) or not self._rows[-1][width - 1]:
            raise damaged(path, "its last row is not whole")
        self._numbers = {name: number for number, name in enumerate(names)}
        self.units = {name: unit.lower() for name, unit in zip(names[:width], rows[HEADINGS - 1], strict=False)}
        self._cut_column = None if text.rstrip(" ").endswith(("\n", "\r")) else names[width - 1]

    def column(self, name: str) -> Array:
        if name not in self.units or name == self._cut_column:
            raise damaged(self.path, f"it lacks the column {name}, or the end of it")
        cells = (_BARE_EXPONENT.sub("E", row[self._numbers[name]].replace(",", ".")) for row in self._rows)
        try:
            return np.asarray_chkfinite([float(cell) for cell in cells])
        except ValueError:
            raise damaged(self.path, f"its column {name} holds something that is no number") from None

    def values(self, quantity: int, name: str) -> Array:
        """Read a column in our units."""
        values, unit = self.column(name), self.units[name]
        if quantity not in (EXTINCTION, TEMPERATURE):
            # Some versions say "mol frac" and hold per cent. The oxygen at the start tells which it is.
            is_per_cent = self.column("ULO2_1")[0] > 1.0
            return values * (1.0 if is_per_cent else 100.0) * (1e4 if quantity in (CO, HCN) else 1.0)
        if unit not in (units := TO_EXTINCTION if quantity == EXTINCTION else {"c": 1.0}):
            raise ScenarioError(f"{self.path.name} has {name} in {unit[:30]!r}. It must be in {' or '.join(units)}.")
        return values * units[unit]


def _frame(layers: Array, rooms: Array, heads: Array, number: int) -> Array:
    border, upper, lower = layers[number][:, rooms]
    round_as_stored(frame := np.where(heads >= border, upper, lower).astype(np.float32))
    return frame


def _rooms_of(heads: Array, boxes: Array) -> Array:
    """Give the number of the room that each head is in or just beside, or -1."""
    rooms, least = np.full(len(heads), -1), np.full(len(heads), REACH)
    for number, (low, high) in enumerate(boxes):
        outside = np.maximum(low - heads, heads - high).max(axis=1)
        rooms[outside < least], least = number, np.minimum(least, outside)
    return rooms


def _rooms_in_input(text: str) -> list[list[float]]:
    import f90nml

    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):  # it prints its errors too
        rooms = f90nml.reads(text).get("comp", [])
    rooms = rooms if isinstance(rooms, list) else [rooms]
    return [[room["width"], room["depth"], room["height"], *room.get("origin", (0, 0, 0))] for room in rooms]


def _rooms_in_smv(text: str) -> list[list[str]]:
    rooms = re.findall(r"^ROOM *\r?\n(.*)\n(.*)\n", text, re.MULTILINE)
    return [size.split()[:3] + origin.split()[:3] for size, origin in rooms]
