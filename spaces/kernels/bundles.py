"""Named tuples that Python passes to kernels."""

from typing import TypeVar, cast

from spaces.kernels.mode import MODE

T = TypeVar("T", bound=type)


def bundle(named_tuple: T) -> T:
    """Python makes it, and kernels read its fields by name. They must not make one, or return it or an array of it."""
    if MODE == "fast":
        from spaces.kernels.private.addresses import by_address

        return cast(T, by_address(named_tuple))
    return named_tuple
