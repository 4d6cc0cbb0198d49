"""Run a kernel as plain Python, for a debugger. Its results agree with the compiled ones up to rounding."""

import builtins
import math
import operator
from collections.abc import Callable, Iterator
from functools import cache, wraps
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np

from spaces.kernels.lanes import FLOATS, LANES

F = TypeVar("F", bound=Callable[..., Any])


def in_python(function: F) -> F:
    """Give a function the words that it has when compiled: lanes, records with attributes, and no arithmetic errors."""

    @cache
    def with_stand_ins() -> FunctionType:
        names = {
            name: STAND_INS[name]
            for name in STAND_INS.keys() & function.__globals__.keys()
            if _is_compiled(function.__globals__[name])
        }
        names = function.__globals__ | names | {"np": _NUMPY, "math": _MATH, "min": _least, "max": _most}
        return FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return with_stand_ins()(*map(_as_in_a_kernel, arguments))

    return cast(F, run)


def _is_compiled(thing: Any) -> bool:
    return type(thing).__module__.startswith("numba")


class _Record(np.void):  # type: ignore[misc]  # NumPy's own `record` extends it too
    """Its fields are attributes. Narrow numbers are read as wide ones, since a kernel's arithmetic widens them."""

    def __getattribute__(self, name: str) -> Any:
        fields = np.void.__getattribute__(self, "dtype").fields
        return _as_in_a_kernel(self[name]) if name in fields else np.void.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _as_in_a_kernel(value: Any) -> Any:
    if isinstance(value, float | np.float32):
        return np.float64(value)
    if isinstance(value, np.int8 | np.int16 | np.int32 | np.uint32):
        return int(value)
    if isinstance(value, np.ndarray | np.void) and value.dtype.names and value.dtype.type is not _Record:
        return value.view(np.dtype((_Record, value.dtype)))
    if type(value) is not tuple and isinstance(value, tuple):
        return value._make(map(_as_in_a_kernel, value))  # type: ignore[attr-defined]
    return value


class _Lanes:
    """Sixteen float32 numbers, or as many flags."""

    __array_ufunc__ = None  # so that a NumPy number on the left leaves the arithmetic to us

    def __init__(self, items: Any) -> None:
        self.items = np.broadcast_to(items, LANES)

    def __repr__(self) -> str:
        return f"lanes {self.items}"

    def __getitem__(self, lane: int) -> Any:
        return np.float64(self.items[lane])

    def __bool__(self) -> bool:
        return bool(self.items.any())

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self.items).tolist())


def _items(value: Any) -> Any:
    return value.items if isinstance(value, _Lanes) else np.float32(value)


def _flags(value: Any) -> Any:
    return value.items if isinstance(value, _Lanes) else np.bool_(value)


def _by_lane(
    function: Callable[..., Any], read: Callable[[Any], Any] = _items, order: int = 1
) -> Callable[..., _Lanes]:
    return lambda *values: _Lanes(function(*map(read, values[::order])))


for _name in ("add", "sub", "mul", "truediv", "and", "or"):
    _operation, _read = getattr(operator, f"__{_name}__"), _flags if _name in ("and", "or") else _items
    setattr(_Lanes, f"__{_name}__", _by_lane(_operation, _read))
    setattr(_Lanes, f"__r{_name}__", _by_lane(_operation, _read, order=-1))
for _name in ("lt", "le", "eq", "ge", "gt", "neg", "abs", "invert"):
    setattr(_Lanes, f"__{_name}__", _by_lane(getattr(operator, _name)))
setattr(_Lanes, "__ne__", _by_lane(lambda one, other: (one < other) | (one > other)))  # noqa: B010


def _also_for_lanes(for_numbers: Callable[..., Any], for_lanes: Callable[..., Any]) -> Callable[..., Any]:
    def either(*values: Any) -> Any:
        return (_by_lane(for_lanes) if any(isinstance(own, _Lanes) for own in values) else for_numbers)(*values)

    return either


_least = _also_for_lanes(builtins.min, lambda one, other: np.where(other < one, other, one))
_most = _also_for_lanes(builtins.max, lambda one, other: np.where(other > one, other, one))


class _Batch:
    def __init__(self, kind: Any) -> None:
        self.__dict__["kind"] = kind

    def __setattr__(self, name: str, value: Any) -> None:
        self.__dict__[name] = _Lanes((_items if self.__dict__["kind"].typeof(name) == FLOATS else _flags)(value))


def _allocating(make: Callable[..., Any]) -> Callable[..., Any]:
    def allocate(shape: Any, kind: Any = float) -> Any:
        if hasattr(kind, "typeof"):
            return [_Batch(kind) for _ in range(shape)]
        return _as_in_a_kernel(make(shape, kind))

    return allocate


def _gather(table: Any, indices: Any, start: int, batch: _Batch) -> None:
    rows = table[indices[start : start + LANES]]
    for name in table.dtype.names:
        setattr(batch, name, _Lanes(rows[name]))


def _store(array: Any, start: int, lanes: Any) -> None:
    array[start : start + LANES] = _Lanes(_items(lanes)).items


def _append_lanes(indices: Any, count: int, flags: _Lanes, start: int) -> int:
    lanes = np.flatnonzero(flags.items)
    indices[count : count + len(lanes)] = start + lanes
    return count + len(lanes)


def _folded(combine: Callable[..., Any]) -> Callable[[Any], Any]:
    """Combine halves in the same order as the compiled code."""

    def fold(lanes: Any) -> Any:
        items = _Lanes(_items(lanes)).items
        while len(items) > 1:
            items = combine(*np.split(items, 2))
        return np.float64(items[0])

    return fold


_NUMPY = SimpleNamespace(
    **vars(np)
    | {"empty": _allocating(np.empty), "zeros": _allocating(np.zeros), "floor": _also_for_lanes(np.floor, np.floor)}
)
_FORGIVING = {
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan2": np.arctan2,
    "log": np.log,
    "exp": np.exp,
    "cos": np.cos,
    "sin": np.sin,
}
_MATH = SimpleNamespace(**vars(math) | _FORGIVING | {"sqrt": _also_for_lanes(np.sqrt, np.sqrt)})
STAND_INS: dict[str, Callable[..., Any]] = {
    "where": lambda flags, if_set, otherwise: _Lanes(np.where(_flags(flags), _items(if_set), _items(otherwise))),
    "total": _folded(operator.add),
    "least": _folded(lambda one, other: np.where(other < one, other, one)),
    "how_many": lambda flags: int(flags.items.sum()),
    "lane_numbers": lambda: _Lanes(np.arange(LANES, dtype=np.float32)),
    "load": lambda array, start, origin: _Lanes((array[start : start + LANES] - origin).astype(np.float32)),
    "store": _store,
    "append_lanes": _append_lanes,
    "gather": _gather,
    "stack_floats": np.empty,
    "prefetch": lambda _array, _index: None,
    "trailing_zeros": lambda bits: (int(bits) & -int(bits)).bit_length() - 1 if bits else 64,
}
