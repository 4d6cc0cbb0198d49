"""Keep a scenario's building from one seed of a sweep to the next."""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from crowd_abm.scenario.scenario import Scenario

T = TypeVar("T")


class _Kept(threading.local):
    """Each thread has its own, since Shapely's prepared shapes must not be shared."""

    def __init__(self) -> None:
        self.scenario, self.is_in_use = b"", False
        self.parts: dict[str, tuple[object, Any]] = {}


_KEPT = _Kept()


@contextmanager
def reusing(scenario: Scenario) -> Iterator[None]:
    """Build a model of this scenario in the block, with any seed. The one that was built before must have ended."""
    if (packed := pickle.dumps(scenario)) != _KEPT.scenario:
        _KEPT.scenario, _KEPT.parts = packed, {}
    _KEPT.is_in_use = True
    try:
        yield
    finally:
        _KEPT.is_in_use = False


def reused(name: str, make: Callable[[], T], drawn: object = None) -> T:
    """Give what `make` does, or did for the last seed. `drawn` is all that it depends on, besides the scenario."""
    if not _KEPT.is_in_use:
        return make()
    if name not in _KEPT.parts or _KEPT.parts[name][0] != drawn:
        _KEPT.parts[name] = drawn, make()
    return _KEPT.parts[name][1]
