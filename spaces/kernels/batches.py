"""Move numbers between arrays and lanes. Every array must have room for a whole batch from the place given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from spaces.kernels.intrinsics import BYTE, INT32, INT64
from spaces.kernels.lanes import BITS, FLAGS, FLOATS, LANES, VECTOR, in_every_lane, shuffled

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
HALF = LANES // 2
SET_BITS = np.argsort(1 - (np.arange(2**HALF)[:, None] >> np.arange(HALF) & 1), kind="stable").astype(np.uint8)
"""For each byte, the places of its ones; and then those of its zeros."""


class _Batch(types.Record):
    @property
    def dtype(self) -> np.dtype:
        """NumPy has no name for its fields."""
        return np.dtype((np.void, self.size))


register_model(_Batch)(models.RecordModel)


def batch_type(floats: Sequence[str], flags: Sequence[str]) -> Any:
    """For `np.empty` in a kernel: records whose fields are lanes and flags."""
    kinds, size = dict.fromkeys(floats, FLOATS) | dict.fromkeys(flags, FLAGS), 4 * LANES
    fields = [(name, {"type": kind, "offset": size * place}) for place, (name, kind) in enumerate(kinds.items())]
    return _Batch(fields, size * len(kinds), aligned=False)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, form: Any) -> Any:
    start = array if isinstance(kind, types.CPointer) else context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [index]), form.as_pointer())


def _holds(kind: Any, item: Any) -> bool:
    return kind.dtype == item and getattr(kind, "layout", "C") == "C"


@intrinsic
def load(_context: Any, array: Any, start: Any, origin: Any) -> Any:
    """`array[start:start + LANES] - origin`. It is rounded after the subtraction, so a large origin does no harm."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        items = builder.load(_address(context, builder, array, values[0], values[1], DOUBLES), align=8)
        return builder.fptrunc(builder.fsub(items, in_every_lane(builder, values[2])), VECTOR)

    return (FLOATS(array, types.int64, types.float64), generate) if _holds(array, types.float64) else None


@intrinsic
def store(_context: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        items, start, lanes = values
        builder.store(builder.fpext(lanes, DOUBLES), _address(context, builder, array, items, start, DOUBLES), 8)

    return (types.none(array, types.int64, FLOATS), generate) if _holds(array, types.float64) else None


@intrinsic
def append_lanes(_context: Any, indices: Any, count: Any, flags: Any, start: Any) -> Any:
    """Put `start + lane` for each flag that is set after the first `count` indices. Returns the new count."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array, count, flags, start = values
        narrow, wide = ir.VectorType(BYTE, HALF), ir.VectorType(INT32, HALF)
        table = context.insert_const_bytes(builder.module, SET_BITS.tobytes(), "set bits")
        starts = builder.add(in_every_lane(builder, builder.trunc(start, INT32)), _HALVES)
        for at in (0, HALF):
            byte = builder.trunc(builder.lshr(builder.bitcast(flags, BITS), BITS(at)), BYTE)
            byte = builder.zext(byte, INT64)
            places = builder.load(builder.gep(builder.bitcast(table, narrow.as_pointer()), [byte]), align=1)
            found = builder.add(builder.zext(places, wide), shuffled(builder, starts, starts, range(at, at + HALF)))
            builder.store(found, _address(context, builder, indices, array, count, wide), 4)
            count = builder.add(count, builder.ctpop(byte))
        return count

    return (types.int64(indices, types.int64, FLAGS, types.int64), generate) if _holds(indices, types.uint32) else None


_HALVES = ir.VectorType(INT32, LANES)([0] * HALF + [HALF] * HALF)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Sixteen rows are four by four blocks of four by four numbers. First the blocks change places, then the numbers.

    Processors shuffle quickly within four numbers, or by whole fours, and many are slow at anything else.
    """
    places = np.arange(2 * LANES)
    by_blocks = places.reshape(2, 2, 2, 4).transpose(2, 0, 1, 3)
    within_blocks = places.reshape(2, 4, 2, 2).transpose(2, 1, 3, 0)
    for apart, halves in ((4, by_blocks), (8, by_blocks), (2, within_blocks), (1, within_blocks)):
        for first in (number for number in range(LANES) if not number & apart):
            pair = rows[first], rows[first + apart]
            rows[first], rows[first + apart] = (shuffled(builder, *pair, half.ravel().tolist()) for half in halves)
    return rows


@intrinsic
def gather(_context: Any, table: Any, indices: Any, start: Any, batch: Any) -> Any:
    """Give each lane of a batch one record of a table, by `indices[start:start + LANES]`.

    A record is sixteen float32 fields, and the batch begins with the same fields.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        first, rows = _address(context, builder, indices, values[1], values[2], INT32), []
        for lane in range(LANES):
            index = builder.zext(builder.load(builder.gep(first, [INT64(lane)])), INT64)
            rows.append(builder.load(_address(context, builder, table, values[0], index, VECTOR), align=4))
        fields = builder.bitcast(values[3], VECTOR.as_pointer())
        for place, column in enumerate(_transposed(builder, rows)):
            builder.store(column, builder.gep(fields, [INT64(place)]), 4)

    fits = list(table.dtype.fields) == list(batch.fields)[:LANES] and table.dtype.size == 4 * LANES
    return (
        (types.none(table, indices, types.int64, batch), generate) if fits and _holds(indices, types.uint32) else None
    )
