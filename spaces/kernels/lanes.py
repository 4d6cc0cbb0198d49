"""Sixteen float32 numbers that a kernel treats as one, and that the processor works on together.

They behave like a NumPy array of that length: arithmetic and comparisons go lane by lane, and a plain number counts
for every lane. A comparison gives flags. Flags are true if any is set, and a loop over them gives the lanes that are.
Sums are taken in a fixed order, so the result is the same on a processor with narrower registers.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from spaces.kernels.intrinsics import INT32, INT64, call_llvm, on_the_stack

LANES = 16
Lanes: TypeAlias = Any
Flags: TypeAlias = Any

VECTOR, BITS = ir.VectorType(ir.FloatType(), LANES), ir.IntType(LANES)


def _safely(context: Any) -> Any:
    """Give Numba's word for a conversion that loses nothing."""
    return context.can_convert(types.int32, types.float64)


class _Floats(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return _safely(context) if isinstance(other, types.Number) else None

    def unify(self, _context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class _Flags(types.IterableType):
    @property
    def iterator_type(self) -> Any:
        return _SET_LANES

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return _safely(context) if isinstance(other, types.Boolean) else None


class _SetLanes(types.SimpleIteratorType):
    """The address of the bits that a loop has yet to visit."""


FLOATS, FLAGS, _SET_LANES = _Floats("lanes"), _Flags("flags"), _SetLanes("set lanes", types.int64)
register_model(_Floats)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_SetLanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, BITS.as_pointer()))


@register_model(_Flags)
class _FlagsModel(models.PrimitiveModel):
    """In a record each flag takes as much room as a number, since most processors would unpack bits one by one."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), LANES))

    def get_data_type(self) -> Any:
        return ir.VectorType(INT32, LANES)

    def as_data(self, builder: Any, flags: Any) -> Any:
        return builder.sext(flags, self.get_data_type())

    def from_data(self, builder: Any, stored: Any) -> Any:
        return builder.icmp_signed("<", stored, stored.type(None))


def shuffled(builder: Any, first: Any, second: Any, places: Any) -> Any:
    """The items at some places in two vectors, laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(places))(list(places)))


def in_every_lane(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, INT32(0))
    return shuffled(builder, vector, vector, [0] * LANES)


@lower_cast(types.Number, FLOATS)
@lower_cast(types.Boolean, FLAGS)
def _spread(context: Any, builder: Any, kind: Any, to: Any, value: Any) -> Any:
    return in_every_lane(builder, context.cast(builder, value, kind, types.float32 if to == FLOATS else types.boolean))


def _define(function: Any, signature: Any, generate: Callable[..., Any]) -> None:
    """Give an operator or function a meaning for lanes. `generate` takes LLVM's builder and the arguments."""

    def typing(context: Any) -> Callable[..., Any]:
        def typed(first: Any, second: Any = None) -> Any:
            arguments = [first] if second is None else [first, second]
            if len(arguments) == len(signature.args) and (FLOATS in arguments or FLAGS in arguments):
                return signature if all(map(context.can_convert, arguments, signature.args)) else None
            return None

        return typed

    type_callable(function)(typing)
    lower_builtin(function, *signature.args)(lambda _context, builder, _, values: generate(builder, *values))


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, lanes: call_llvm(builder, f"llvm.{name}.v{LANES}f32", VECTOR, lanes)


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.fcmp_ordered(symbol, first, second)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.select(builder.fcmp_ordered(symbol, second, first), second, first)


_LLVM = ir.IRBuilder
for _name, _code in {"add": _LLVM.fadd, "sub": _LLVM.fsub, "mul": _LLVM.fmul, "truediv": _LLVM.fdiv}.items():
    _define(getattr(operator, _name), FLOATS(FLOATS, FLOATS), _code)
    _define(getattr(operator, f"i{_name}"), FLOATS(FLOATS, FLOATS), _code)
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), FLAGS(FLOATS, FLOATS), _compare(_symbol))
for _name, _code in {"and_": _LLVM.and_, "iand": _LLVM.and_, "or_": _LLVM.or_, "ior": _LLVM.or_}.items():
    _define(getattr(operator, _name), FLAGS(FLAGS, FLAGS), _code)
_define(operator.invert, FLAGS(FLAGS), _LLVM.not_)
_define(operator.neg, FLOATS(FLOATS), _LLVM.fneg)
_define(abs, FLOATS(FLOATS), _llvm("fabs"))
_define(math.sqrt, FLOATS(FLOATS), _llvm("sqrt"))
_define(np.floor, FLOATS(FLOATS), _llvm("floor"))
_define(min, FLOATS(FLOATS, FLOATS), _pick("<"))
_define(max, FLOATS(FLOATS, FLOATS), _pick(">"))
_define(
    bool,
    types.boolean(FLAGS),
    lambda builder, flags: builder.icmp_unsigned("!=", builder.bitcast(flags, BITS), BITS(0)),
)
_define(
    operator.getitem,
    types.float64(FLOATS, types.int64),
    lambda builder, lanes, lane: builder.fpext(builder.extract_element(lanes, lane), ir.DoubleType()),
)


@lower_builtin("getiter", FLAGS)
def _begin_loop(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    builder.store(builder.bitcast(values[0], BITS), bits := on_the_stack(builder, BITS))
    return bits


@lower_builtin("iternext", _SET_LANES)
def _next_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Give the pair of the next lane, and whether there was one."""
    bits, pair = builder.load(values[0]), context.get_value_type(signature.return_type)(ir.Undefined)
    builder.store(builder.and_(bits, builder.sub(bits, BITS(1))), values[0])
    pair = builder.insert_value(pair, builder.zext(builder.cttz(bits, ir.IntType(1)(0)), INT64), 0)
    return builder.insert_value(pair, builder.icmp_unsigned("!=", bits, BITS(0)), 1)


def _reduced(builder: Any, combine: Callable[..., Any], lanes: Any) -> Any:
    while half := lanes.type.count // 2:
        lanes = combine(builder, *(shuffled(builder, lanes, lanes, range(at, at + half)) for at in (0, half)))
    return builder.fpext(builder.extract_element(lanes, INT32(0)), ir.DoubleType())


@intrinsic
def where(_context: Any, flags: Any, if_set: Any, otherwise: Any) -> Any:
    return FLOATS(FLAGS, FLOATS, FLOATS), lambda _context, builder, _, values: builder.select(*values)


@intrinsic
def total(_context: Any, lanes: Any) -> Any:
    return types.float64(FLOATS), lambda _context, builder, _, values: _reduced(builder, _LLVM.fadd, *values)


@intrinsic
def least(_context: Any, lanes: Any) -> Any:
    return types.float64(FLOATS), lambda _context, builder, _, values: _reduced(builder, _pick("<"), *values)


@intrinsic
def how_many(_context: Any, flags: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.zext(builder.ctpop(builder.bitcast(values[0], BITS)), INT64)

    return types.int64(FLAGS), generate


@intrinsic
def lane_numbers(_context: Any) -> Any:
    """0, 1, 2 and so on."""
    return FLOATS(), lambda *_: VECTOR(list(map(float, range(LANES))))
