"""crowd-abm: a pedestrian simulator on Mesa. Everything public is imported from here, and listed in __init__.pyi."""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

# Names load on first use, so that the command line can answer `--help` without importing Mesa and Numba.
_HOME_OF = {
    name.name: statement.module or ""
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")).body
    if isinstance(statement, ast.ImportFrom)
    for name in statement.names
}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("crowd-abm")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'crowd_abm' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
