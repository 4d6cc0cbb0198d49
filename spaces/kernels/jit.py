"""How kernels are compiled and cached."""

import hashlib
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.extending import overload
from numpy.typing import NDArray

from spaces.kernels.in_python import in_python
from spaces.kernels.intrinsics import prefetch as prefetch
from spaces.kernels.intrinsics import stack_floats as stack_floats
from spaces.kernels.mode import MODE

if MODE == "fast":
    from spaces.kernels.private.disk_cache import ForgivingCache
    from spaces.kernels.private.linking import Helper, KernelCompiler

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
"""One element of a structured array. Kernels read its fields as attributes."""

F = TypeVar("F", bound=Callable[..., Any])

HEAD_START = 12  # items; so far ahead, a loop should `prefetch`
SOURCE_ROOT = Path(__file__).parents[2]
CACHE_ROOT = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("crowd-abm"))
PUBLIC_OPTIONS: dict[str, Any] = {"error_model": "numpy", "boundscheck": MODE == "checked"}
_OWN_IMPORT = re.compile(
    r"^ *from ((?:agents|spaces|crowd_abm\.(?:features|experiments\.assessment))\.[\w.]+) import", re.MULTILINE
)


@cache
def _fingerprint(module: str) -> str:
    """A digest of a module's source and of all that it imports from this project."""
    path = SOURCE_ROOT / (module.replace(".", "/") + ".py")
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    imported = "".join(_fingerprint(name) for name in _OWN_IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


def stored(name: str, module: str, make: Callable[[], Array]) -> Array:
    """What `make` gives, kept on disk for as long as a module and its imports stay the same."""
    path = CACHE_ROOT / _fingerprint(module) / f"{name}.npz"
    with suppress(Exception), path.open("rb") as file, np.load(file) as kept:  # it is missing or damaged
        return kept["array"]
    array, draft = make(), path.with_suffix(f".{uuid.uuid4().hex}.npz")
    with suppress(OSError):  # it is only a cache
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(draft, array=array)
        draft.replace(path)
    return array


def kernel(function: F, *, allocates: bool = True) -> F:
    """Compile a function that Python calls, and keep the machine code on disk.

    Numba notices a change to the kernel's own file only. Naming the cache folder after the
    fingerprint also catches a changed helper or record layout.
    """
    if MODE == "python":
        return in_python(function)
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(CACHE_ROOT / _fingerprint(function.__module__) / MODE)
    try:
        return _compiled(function, allocates)
    finally:
        numba.config.CACHE_DIR = usual


def _compiled(function: F, allocates: bool) -> F:
    """A RuntimeError means that there is nowhere to write."""
    if MODE != "fast":
        with suppress(RuntimeError):
            return numba.njit(function, nogil=True, cache=True, **PUBLIC_OPTIONS)
        return numba.njit(function, nogil=True, **PUBLIC_OPTIONS)
    private = {"_nrt": allocates, "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
    compiled = numba.njit(function, nogil=True, **PUBLIC_OPTIONS, **private)
    with suppress(RuntimeError):
        compiled._cache = ForgivingCache(function)
    return compiled


def lean_kernel(function: F) -> F:
    """A `kernel` that makes no array, and so, like a `helper`, need not count references."""
    return kernel(function, allocates=False)


def helper(function: F) -> F:
    """Compile a function that kernels call. It cannot allocate.

    In return it counts no references, which would cost more than the arithmetic in most helpers.
    """
    return _helper(function)


def allocating_helper(function: F) -> F:
    """A `helper` that makes arrays. Only a `kernel` can call it."""
    return _helper(function, allocates=True)


def inline(function: F) -> F:
    """A `helper` that is small or hot enough to be copied into its callers."""
    return _helper(function, inline=True)


def _helper(function: F, inline: bool = False, allocates: bool = False) -> F:
    if MODE == "fast":
        return cast(F, Helper(function, inline, allocates))
    if MODE == "python":
        return in_python(function)
    for_python = numba.njit(function, **PUBLIC_OPTIONS)

    @wraps(function)
    def called(*arguments: Any) -> Any:
        return for_python(*arguments)

    overload(called, jit_options=PUBLIC_OPTIONS | {"forceinline": inline}, strict=False)(lambda *_: function)
    return cast(F, called)


@inline
def coming(items: Array, place: int) -> int:
    """What a loop at this place should `prefetch` for."""
    return items[min(place + HEAD_START, len(items) - 1)]
