"""The one owner of every array that has an item for each person."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spaces.kernels.jit import Array

GROWTH = 1.5  # times its length, to which a column is extended when it is full


@dataclass
class _Column:
    values: Array
    newcomer: Any
    name: str | None
    storage: Array | None = None  # begins with `values`, and has room for more rows

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the storage, since a copy would part it from the values that are a view of it."""
        return vars(self) | {"storage": None}


class Columns(Mapping[str, Array]):
    """Grows all columns together when someone is added to a run. Those that have a name can be looked up by it.

    A column is a plain array, which its holders keep in an attribute, or in a named tuple there. Growing hands them
    the longer array, so nobody else may keep a column from one step to the next.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._columns: list[_Column] = []
        self._named: dict[str, _Column] = {}
        self._holders: list[object] = []

    def declare(self, holder: object, values: Array, newcomer: Any = 0, name: str | None = None) -> Array:
        """Make a column of some values, and return it for the `holder` to keep.

        `newcomer` is the value of those who are added, or a function that draws it from their rows and a generator.
        """
        assert len(values) == self.count and name not in self._named
        self._columns.append(column := _Column(values, newcomer, name))
        if name:
            self._named[name] = column
        self.lend_to(holder)
        return values

    def full(self, holder: object, value: Any, dtype: Any, *shape: int, name: str | None = None) -> Array:
        """Declare a column in which everyone starts with the same value, or with an array of that `shape`."""
        return self.declare(holder, np.full((self.count, *shape), value, dtype), value, name)

    def drop(self, values: Array) -> None:
        """Forget a column that has no name."""
        self._columns = [column for column in self._columns if column.values is not values]

    def lend_to(self, holder: object) -> None:
        """Keep the columns in an object's attributes up to date, whoever has declared them."""
        if not any(holder is known for known in self._holders):
            self._holders.append(holder)

    def append(self, given: Mapping[str, Any], rng: np.random.Generator) -> int:
        """Add a row, with the values that are `given` by name, and return its number."""
        row, longer = self.count, {}
        before = [column.values for column in self._columns]  # so that no id is used twice meanwhile
        for column, values in zip(self._columns, before, strict=True):
            if column.storage is None or len(column.storage) == row:
                column.storage = np.zeros((int(GROWTH * row) + 1, *values.shape[1:]), values.dtype)
                column.storage[:row] = values
            column.values = longer[id(values)] = column.storage[: row + 1]
        for holder in self._holders:
            vars(holder).update({key: _swapped(value, longer) for key, value in vars(holder).items()})
        self.count += 1
        for column in self._columns:
            value = given.get(column.name or "", column.newcomer)
            column.values[row:] = value(np.array([row]), rng) if callable(value) else value
        return row

    def __getitem__(self, name: str) -> Array:
        return self._named[name].values

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)


def _swapped(value: Any, longer: Mapping[int, Array]) -> Any:
    if hasattr(type(value), "_fields"):  # a named tuple, or what stands in for one
        items = [_swapped(item, longer) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else type(value)(*items)
    return longer.get(id(value), value)
