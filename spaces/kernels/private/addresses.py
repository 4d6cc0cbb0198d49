"""Named tuples that kernels hand on by their address, and that know their own type.

Numba passes a tuple as all the numbers in it, and an array is seven. A snapshot would be a hundred arguments in each
call of each helper. It would also go through them all to find the tuple's type, in each call from Python.
"""

import zlib
from typing import Any, ClassVar, Self

from numba import types
from numba._dispatcher import compute_fingerprint
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.core.typing.typeof import typeof
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox


def by_address(named_tuple: Any) -> type:
    """Make a stand-in for a named tuple's class, which Numba does not take for a tuple."""
    names = {name: getattr(named_tuple, name) for name in ("__module__", "__qualname__", "__doc__", "_fields")}
    return type(named_tuple.__name__, (_Typed,), names | {"_plain_class": named_tuple, "_kinds": {}})


class _Typed:
    _fields: ClassVar[tuple[str, ...]]
    _plain_class: ClassVar[Any]
    _kinds: ClassVar[dict[tuple, "_Bundle"]]
    _plain: Any
    _items: tuple  # in plain tuples all the way down
    _numba_type_: "_Bundle"

    def __init__(self, *given: Any, **named: Any) -> None:
        plain, own = self._plain_class(*given, **named), vars(self)
        items, outline, inner_types = list(plain), list(plain), []
        for place, item in enumerate(plain):
            if isinstance(item, _Typed):
                items[place], outline[place] = item._items, None
                inner_types.append(item._numba_type_._code)
        if (key := (compute_fingerprint(tuple(outline)), *inner_types)) not in self._kinds:
            self._kinds[key] = _Bundle(type(self).__name__, {n: typeof(v) for n, v in plain._asdict().items()})
        own.update(zip(self._fields, plain, strict=True))
        own["_plain"], own["_items"], own["_numba_type_"] = plain, tuple(items), self._kinds[key]

    def _replace(self, **changes: Any) -> Self:
        return type(self)(*self._plain._replace(**changes))

    def __getitem__(self, place: int | slice) -> Any:
        return self._plain[place]

    def __setattr__(self, name: str, _value: Any) -> None:
        raise AttributeError(f"{name} cannot be set. Use `_replace`.")

    def __reduce__(self) -> tuple:
        return type(self), tuple(self._plain)


class _Bundle(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.contents: Any = types.Tuple([k.contents if isinstance(k, _Bundle) else k for k in fields.values()])
        super().__init__(f"{name}_{zlib.crc32(repr(fields).encode()):x}")

    @property
    def key(self) -> tuple:
        return self.name, *self.fields.items()


@register_model(_Bundle)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Bundle) -> None:
        super().__init__(manager, kind, manager[kind.contents].get_value_type().as_pointer())


@unbox(_Bundle)
def _unpack(kind: _Bundle, value: Any, call: Any) -> NativeValue:
    """The caller holds the arrays for as long as the kernel runs, so their references are not counted."""
    python = call.context.subtarget(enable_nrt=False).get_python_api(call.builder)
    items = python.object_getattr_string(value, "_items")
    contents = python.to_native_value(kind.contents, items)
    python.decref(items)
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
