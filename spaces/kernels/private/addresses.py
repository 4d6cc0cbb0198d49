"""Named tuples that kernels hand on by their address.

Numba passes a tuple as all the numbers in it, and an array is seven. A snapshot would be a hundred arguments in each
call of each helper.
"""

import zlib
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.core.typing.typeof import typeof_impl
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox


def pass_by_address(named_tuple: type) -> None:
    typeof_impl.register(named_tuple)(_type_of)


class _Bundle(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.contents: Any = types.Tuple([k.contents if isinstance(k, _Bundle) else k for k in fields.values()])
        super().__init__(f"{name}_{zlib.crc32(repr(fields).encode()):x}")

    @property
    def key(self) -> tuple:
        return self.name, *self.fields.items()


def _type_of(value: Any, context: Any) -> _Bundle:
    return _Bundle(type(value).__name__, {name: typeof_impl(item, context) for name, item in value._asdict().items()})


@register_model(_Bundle)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Bundle) -> None:
        super().__init__(manager, kind, manager[kind.contents].get_value_type().as_pointer())


@unbox(_Bundle)
def _unpack(kind: _Bundle, value: Any, call: Any) -> NativeValue:
    """The caller holds the arrays for as long as the kernel runs, so their references are not counted."""
    python = call.context.subtarget(enable_nrt=False).get_python_api(call.builder)
    contents = python.to_native_value(kind.contents, value)
    return NativeValue(cgutils.alloca_once_value(call.builder, contents.value), contents.is_error, contents.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Bundle

    def generic_resolve(self, kind: _Bundle, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_Bundle)
def _read(_context: Any, builder: Any, kind: _Bundle, address: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, list(kind.fields).index(name))
    if isinstance(kind.fields[name], _Bundle):
        return place
    value = builder.load(place)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
