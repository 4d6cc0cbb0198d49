"""What a kernel can ask of the processor, and Python has no word for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

CACHE_LINE = 64  # bytes
BYTE, INT32, INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def on_the_stack(builder: Any, kind: Any, count: int = 1) -> Any:
    """Make room once in a function, however often a loop comes by."""
    with builder.goto_entry_block():
        return builder.alloca(kind, count)


def call_llvm(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


@intrinsic(prefer_literal=True)
def stack_floats(_context: Any, count: Any) -> Any:
    """A pointer to a constant number of floats that live until the calling helper returns."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return on_the_stack(builder, ir.DoubleType(), count.literal_value)

    return types.CPointer(types.float64)(count), generate


@intrinsic
def trailing_zeros(_context: Any, bits: Any) -> Any:
    """Give the place of the lowest bit that is set."""
    return bits(bits), lambda _context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Have the processor start fetching an item of a flat, contiguous array. An index outside it does no harm."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        item = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        for byte in range(0, context.get_abi_sizeof(item.type.pointee), CACHE_LINE):
            line = builder.gep(builder.bitcast(item, BYTE.as_pointer()), [INT64(byte)])
            call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), line, *map(INT32, (0, 3, 1)))  # for reading data

    return types.none(array, types.int64), generate
