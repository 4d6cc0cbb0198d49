"""The air at head height, by square and time, from all sources together."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from crowd_abm.features.fire.laws import O2, QUANTITIES
from crowd_abm.features.fire.sources.cfast import cfast_boxes, read_cfast, table_beside
from crowd_abm.features.fire.sources.fds import fds_boxes, read_fds
from crowd_abm.features.fire.sources.series import Reading
from crowd_abm.features.fire.sources.stored import read_stored, stored_boxes
from crowd_abm.features.fire.sources.typed import typed_series
from crowd_abm.features.fire.squares import Squares
from crowd_abm.features.fire.table import FireTable, fire_of
from crowd_abm.findings import Finding, Kind, refusal
from crowd_abm.schema.scenario import CoreTables
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array, lean_kernel
from spaces.surfaces.atlas import Atlas

READERS = {"fds": read_fds, "cfast": read_cfast, "stored": read_stored}
BOX_READERS = {"fds": fds_boxes, "cfast": cfast_boxes, "stored": stored_boxes}


class HazardField:
    """Where sources overlap, the worse value holds.

    Outside typed-in hazards the air is clear. With a fire's files, whatever they do not cover is unknown instead.
    """

    def __init__(self, setup: CoreTables, atlas: Atlas) -> None:
        self.fire, self.squares = fire_of(setup), Squares(atlas)
        self.typed = list(typed_series(setup.hazards, self.squares))
        self.files: Reading | None = None
        if source := self.fire.source:
            with self._naming_the_key():
                self.files = READERS[source[0]](source[1], self.fire, self.squares)
        self.read = self.files.series if self.files else []
        ends = np.full((len(QUANTITIES), len(self.squares)), -math.inf if self.files else math.inf)
        for series in self.read:
            ends[series.quantity, series.squares] = series.times[-1]
        is_given = (ends > -math.inf).any(axis=1)
        self.missing = [name for name, own in zip(QUANTITIES, ends, strict=True) if own.max() == -math.inf]
        """The quantities that the files have nowhere."""
        self.known_until = ends[is_given | ~is_given.any()].min(axis=0)
        """By square: the time up to which all the others are known. It is minus infinity if they never are."""
        stamps = [(path, path.stat().st_mtime_ns) for path in files_of(self.fire) if path.exists()]
        self._identity = repr((self.fire, [(own, own._storeys) for own in setup.hazards], self.squares.digest, stamps))

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HazardField) and self._identity == other._identity

    def at(self, time: float, *, held: bool = True, only: int | None = None) -> Array:
        """Give the air by quantity and square. After the files' end it is `held` as it last was, or else unknown."""
        air = np.empty((len(QUANTITIES), len(self.squares)), np.float32)
        air[:] = np.nan if self.files else [[quantity.usual] for quantity in QUANTITIES.values()]
        with self._naming_the_key():
            for series in (*(own for own in self.read if held or time <= own.times[-1]), *self.typed):
                if only in (None, series.quantity):
                    _take_the_worse(air[series.quantity], series.squares, *series.around(time), series.quantity == O2)
        return air

    @contextmanager
    def _naming_the_key(self) -> Iterator[None]:
        try:
            yield
        except ScenarioError as error:
            assert self.fire.source
            raise refusal([Finding(Kind.INVALID, f"fire.{self.fire.source[0]}", str(error))]) from None


def files_of(fire: FireTable) -> list[Path]:
    """List the files that say what else is read."""
    if not fire.source:
        return []
    key, path = fire.source
    return [path, table_beside(path)] if key == "cfast" and path.name else [path]


@lean_kernel
def _take_the_worse(
    values: Array, squares: Array, before: Array, after: Array, share: float, less_is_worse: bool
) -> None:
    last, weight = len(before) - 1, np.float32(share)
    for slot, square in enumerate(squares):
        value = before[min(slot, last)] + weight * (after[min(slot, last)] - before[min(slot, last)])
        if not (values[square] <= value if less_is_worse else values[square] >= value):
            values[square] = value
