"""What every source gives: the course of one quantity in some squares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowd_abm.inputs.text import in_any_case
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array, kernel

SMALLEST, LARGEST = np.float32(np.finfo(np.float16).smallest_normal), np.float32(np.finfo(np.float16).max)


@dataclass
class Series:
    """`read` gives a frame by its number, with a value for each of the `squares` or one for all. Two are kept."""

    quantity: int
    squares: Array
    times: Array
    read: Callable[[int], Array]
    _kept: dict[int, Array] = field(default_factory=dict)

    def around(self, time: float) -> tuple[Array, Array, float]:
        """Give the frames before and after a time, and how far it is from one to the other."""
        place = float(np.interp(time, self.times, np.arange(len(self.times))))
        numbers = int(np.floor(place)), int(np.ceil(place))
        self._kept = {
            n: self._kept[n] if n in self._kept else np.asarray(self.read(n), np.float32) for n in set(numbers)
        }
        return self._kept[numbers[0]], self._kept[numbers[1]], place - numbers[0]


class Reading(NamedTuple):
    """A fire from files, laid over a plan."""

    series: list[Series]
    boxes: Array  # its meshes or rooms, each as its least and its greatest x, y and z in the plan
    levels: Array | None = None  # by square: the least height above it at which anything was taken, or NaN


@kernel
def round_as_stored(values: Array) -> None:
    """Round float32 values to the float16 that a result keeps, so that a replay makes the very same decisions.

    NumPy's own conversion, there and back, would take as long as reading the files.
    """
    bits = values.view(np.int32)
    for slot, value in enumerate(values):
        values[slot] = max(-LARGEST, min(value, LARGEST)) if abs(value) >= SMALLEST else np.float32(0.0)
        bits[slot] = (bits[slot] + 0x1000) & ~0x1FFF


def found(path: Path) -> Path:
    try:
        if (meant := in_any_case(path)).is_file():
            return meant
    except OSError:
        pass
    raise ScenarioError(f"there is no file {str(path)[-200:]!r}. Check the path.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ScenarioError(f"cannot read {path.name}: {error.strerror}.") from None


def damaged(path: Path, how: str) -> ScenarioError:
    return ScenarioError(f"{path.name} is cut off or damaged: {how}. Copy it again, once the fire's run has ended.")
